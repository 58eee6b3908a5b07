package protocol

import (
	"cmp"
	"unsafe"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/dialect"
)

// Limits caps what one flow may hold. Zero stands for the default.
type Limits struct {
	// Head is the size of an HTTP head, a TLS handshake message or the like. The default is 256 KiB.
	Head int
	// Body is the size of a decoded body or mail message. The default is 1 MiB.
	Body int
	// Expansion is the ratio of inflated to compressed bytes. The default is 1,024.
	Expansion int
	// Pipeline is the number of requests that wait for responses. The default is 64.
	Pipeline int
	// Streams is the number of transactions at which a flow is Crowded. The default is 64.
	Streams int
}

const (
	defaultPipeline, defaultStreams = 64, 64
	// MaxOpen bounds Open at the default limits: the transactions that wait, and the messages being read.
	MaxOpen = max(defaultPipeline, defaultStreams) + 4
)

// Config is what the sessions of one ruleset share.
type Config struct {
	Table   *Table
	Dialect dialect.ID
	Limits  Limits
	// Needs holds the buffers that any rule reads. Events are about those alone.
	Needs buffer.Set
	// Keeps holds further buffers that Transaction.Get is to find, such as the
	// evidence for an alert. A reader may skip any that is in neither set.
	Keeps buffer.Set
	// Unescapes keeps the unescaped form of a request's body, for foreign references, in every dialect.
	Unescapes bool
}

// Flow is what is known of a flow beside its bytes.
type Flow struct {
	Datagram               bool
	ClientPort, ServerPort uint16
	// Service, if known, takes the place of detection.
	Service buffer.Service
	// Undirected says that the direction given is a guess. Events carry the one that the content shows.
	Undirected bool
}

// Session follows one flow. It must be Reset before use, and not copied after.
type Session struct {
	table   *Table
	dialect dialect.ID
	traits  *dialect.Traits
	// wants is needs with Config.Keeps.
	needs, wants          buffer.Set
	unescapes, undirected bool
	limits                Limits
	ports                 Ports

	// root is the flow's own bytes, and carried the channels inside it.
	root    Channel
	carried []*Channel
	// former is the service before a tunnel whose content is not known.
	former    buffer.Service
	detection detection
	expected  *Expectation
	// readers keeps each reader that root has needed, for reuse.
	readers shelf[*Reading, Reader]

	// open holds the transactions in use, and spare one for the next message. Size works out spareSize, which is 0 until then.
	open      []*Transaction
	spare     *Transaction
	spareSize int
	serial    uint64
	inflated  int
	// supplied is the latest request given to Supply, until its response comes.
	supplied *Transaction

	// meter and sink are those of the current call.
	meter *cost.Meter
	sink  Sink
	// inflateUntil is the reading at which the call stops inflating.
	inflateUntil uint64
	// starved says that the bytes being lost are lost for want of steps.
	starved bool
}

// shelf is a map for a few keys.
type shelf[Key comparable, Value any] []struct {
	key   Key
	value Value
}

// slot returns the place of a key's value, which is zero at first.
func (s *shelf[Key, Value]) slot(key Key) *Value {
	for i := range *s {
		if (*s)[i].key == key {
			return &(*s)[i].value
		}
	}
	*s = append(*s, make(shelf[Key, Value], 1)...)
	last := &(*s)[len(*s)-1]
	last.key = key
	return &last.value
}

// Reset drops what the session holds, and starts a new flow.
func (s *Session) Reset(c *Config, f Flow) {
	if s.root.reader != nil {
		s.meter, s.sink = &s.detection.unmetered, nil
		s.root.endReader()
	}
	for len(s.open) > 0 {
		s.open[0].Release()
	}
	s.table, s.dialect, s.traits = c.Table, c.Dialect, c.Dialect.Traits()
	s.needs, s.wants, s.unescapes = c.Needs, c.Needs.Union(c.Keeps), c.Unescapes
	s.ports, s.undirected = Ports{f.ClientPort, f.ServerPort}, f.Undirected
	s.limits = Limits{
		Head: min(cmp.Or(c.Limits.Head, 256<<10), 1<<30), Body: cmp.Or(c.Limits.Body, 1<<20),
		Expansion: cmp.Or(c.Limits.Expansion, 1024), Pipeline: cmp.Or(c.Limits.Pipeline, defaultPipeline),
		Streams: cmp.Or(c.Limits.Streams, defaultStreams),
	}
	s.serial, s.inflated, s.supplied, s.former = 0, 0, nil, buffer.Unknown
	s.detection.reset()
	s.root.session, s.root.datagrams, s.expected = s, f.Datagram, nil
	s.adopt(s.table.row(f.Service))
}

// Service returns the flow's service so far. It changes after CONNECT, an upgrade or STARTTLS.
func (s *Session) Service() buffer.Service {
	if s.root.row != nil {
		return s.root.row.Service
	}
	return s.former
}

// Detecting reports whether the service is unknown but may yet become known.
func (s *Session) Detecting() bool { return s.former == buffer.Unknown && s.detecting() }

// Unrecognised reports whether detection has failed, or has had more of one direction than it keeps and found nothing.
func (s *Session) Unrecognised() bool {
	d := &s.detection
	return d.over || d.failed[0] && d.sides[0].lost > 0 || d.failed[1] && d.sides[1].lost > 0
}

func (s *Session) detecting() bool { return s.root.row == nil && !s.detection.over }

// Inflated returns the number of bytes that decompression has produced in this flow, in all
// layers. Work that a library does beside its output counts as a byte for each step.
func (s *Session) Inflated() int { return s.inflated }

// Feed reads the next bytes of one direction, or one datagram. It keeps no reference to data.
func (s *Session) Feed(dir buffer.Direction, data []byte, m *cost.Meter, sink Sink) {
	if len(data) == 0 {
		return
	}
	s.enter(m, sink)
	if s.undirected {
		dir = s.orient(dir, data)
	}
	s.root.feed(dir, data)
}

// Gap tells the session that n bytes of one direction are lost.
func (s *Session) Gap(dir buffer.Direction, n int, m *cost.Meter, sink Sink) {
	s.enter(m, sink)
	if !s.root.datagrams {
		s.root.lose(dir, n)
		s.root.updateOwed()
	}
}

// End finishes the flow. Incomplete messages are announced as far as they go.
func (s *Session) End(m *cost.Meter, sink Sink) {
	s.enter(m, sink)
	s.endDetection()
	for s.root.reader != nil {
		s.root.endReader()
		s.endDetection()
	}
	if s.supplied != nil {
		s.supplied.Release()
		s.supplied = nil
	}
	s.root.updateOwed()
}

// Pending returns the needed buffers of messages that are now incomplete.
func (s *Session) Pending() buffer.Set {
	set := s.root.pending()
	for _, c := range s.carried {
		set = set.Union(c.pending())
	}
	return set.Intersect(s.needs)
}

// Open returns the number of transactions and carried channels in use, each of which Held and Size visit.
func (s *Session) Open() int { return len(s.open) + len(s.carried) }

// Sole returns the only open transaction whose message in a direction has begun, or
// else nil. Its buffers are then derived on m. It must not be called by a Sink.
func (s *Session) Sole(dir buffer.Direction, m *cost.Meter) (sole *Transaction) {
	s.meter = m
	for _, t := range s.open {
		if !t.sides[dir].used {
			continue
		}
		if sole != nil {
			return nil
		}
		sole = t
	}
	return sole
}

// Held returns the number of bytes, fed or inflated, that later calls may still work on.
func (s *Session) Held() int {
	held := s.buffered()
	for _, t := range s.open {
		held += t.sides[0].held() + t.sides[1].held()
	}
	for _, c := range s.carried {
		held += c.carrier.reading().Cost.BytesPerCarry // They pay for closing it.
	}
	return held
}

// Size returns about how much memory the session holds.
func (s *Session) Size() int {
	if s.spare != nil && s.spareSize == 0 {
		s.spareSize = s.spare.size()
	}
	size := int(unsafe.Sizeof(*s)) + s.root.size() + 2*s.buffered() + s.spareSize
	for _, t := range s.open {
		size += t.size()
	}
	for _, c := range s.carried {
		size += int(unsafe.Sizeof(*c)) + c.size()
	}
	return size
}

// buffered returns the bytes held outside transactions.
func (s *Session) buffered() int {
	total := s.detection.sides[0].Len() + s.detection.sides[1].Len() + s.root.buffered()
	for _, c := range s.carried {
		total += c.buffered()
	}
	return total
}

func (s *Session) enter(m *cost.Meter, sink Sink) {
	s.meter, s.sink = m, sink
	s.charge(callSteps)
	s.inflateUntil = m.Steps + m.Left()/2
}

func (s *Session) charge(steps int) { s.meter.Steps += uint64(steps) }

// adopt sets the flow's protocol, or nil, and its reader.
func (s *Session) adopt(r *row) {
	s.root.row, s.root.reader = r, nil
	if r == nil {
		return
	}
	if reading := s.root.reading(); reading.New != nil {
		reader := s.readers.slot(reading)
		if *reader == nil {
			*reader = reading.New(&s.root)
		}
		s.root.reader = *reader
	}
}

func (s *Session) cutOff(t *Transaction, dir buffer.Direction, set buffer.Set, cause Cause) {
	if cause == Lost && s.starved {
		cause = StepLimit
	}
	set = set.Intersect(s.needs)
	if cause != PipelineLimit {
		set = set.Intersect(s.table.Directed[dir])
	}
	if !set.Empty() && s.sink != nil {
		s.sink.Inspect(Event{Kind: CutOff, Tx: t, Dir: dir, Buffers: set, Cause: cause})
	}
}

// cutOffAll reports buffers in both directions.
func (s *Session) cutOffAll(set buffer.Set, cause Cause) {
	s.cutOff(nil, buffer.ToServer, set, cause)
	s.cutOff(nil, buffer.ToClient, set, cause)
}
