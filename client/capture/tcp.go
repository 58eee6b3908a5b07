package capture

import (
	"bytes"
	"net/netip"
	"slices"
	"sort"
	"time"

	"github.com/matchbound/matchbound/matcher"
)

// TCP flags.
const (
	flagFIN = 0x01
	flagSYN = 0x02
	flagRST = 0x04
	flagPSH = 0x08
	flagACK = 0x10
)

// Segments that came early wait for the bytes before them, up to these limits.
// Past one, the missing bytes are given up as a gap.
const (
	maxWaitingSegments = 4096
	maxWaitingStream   = 8 << 20
	maxWaitingTotal    = 64 << 20
)

// pickupReach is how far before the first segment seen of a stream without a
// handshake an earlier one is still taken for new.
const pickupReach = 1 << 16

// sequence is a TCP sequence number. It wraps.
type sequence uint32

// minus returns how far s is ahead of other.
func (s sequence) minus(other sequence) int { return int(int32(s - other)) }

func (s sequence) plus(n int) sequence { return s + sequence(n) }

type segment struct {
	// start is the sequence number of data's first byte.
	start  sequence
	data   []byte
	fields matcher.Packet
	time   time.Time
	// missing is the number of bytes after data that were not captured.
	missing int
}

func (s *segment) has(flag uint8) bool { return s.fields.TCPFlags&flag != 0 }
func (s *segment) end() sequence       { return s.start.plus(len(s.data) + s.missing) }
func (s *segment) memory() int         { return len(s.data) + pieceOverhead }

// stream is one direction of a connection.
type stream struct {
	// first and next are the sequence numbers of the first byte and of the next to deliver.
	first, next sequence
	// acknowledged is how far the receiver says that it has got.
	acknowledged sequence
	// All bytes given up as lost lie between skippedFrom and skippedTo.
	skippedFrom, skippedTo sequence
	started, finished      bool
	// pushed says that the latest data had PSH set and is not yet acknowledged.
	pushed bool
	// gap is the number of lost bytes that the next payload must report.
	gap int
	// waiting is ordered by start, then by arrival, which settles overlaps.
	waiting []*segment
	memory  int
}

func (s *stream) begin(at sequence) {
	s.started = true
	s.first, s.next, s.acknowledged, s.skippedFrom, s.skippedTo = at, at, at, at, at
}

// closed reports whether the receiver has acknowledged the FIN.
func (s *stream) closed() bool { return s.finished && s.acknowledged.minus(s.next) > 0 }

type connection struct {
	streams [2]stream
	// A SYN in the middle of a connection starts a new one only once it is
	// answered or followed, lest a stray one split the stream.
	reopening bool
	reopenDir matcher.Direction
	reopenAt  sequence
}

func (r *Reader) decodeTCP(d *datagram) {
	if r.short(d.data, 20) {
		return
	}
	size := max(int(d.data[12]>>4)*4, 20)
	if r.short(d.data, size) {
		return
	}
	d.fields.Seq, d.fields.Ack = u32(d.data[4:]), u32(d.data[8:])
	d.fields.TCPFlags, d.fields.Window = d.data[13], u16(d.data[14:])
	s := segment{start: sequence(d.fields.Seq), data: d.data[size:], fields: d.fields, time: r.now, missing: d.missing}
	if s.has(flagSYN) {
		s.start++
	}
	from, to := netip.AddrPortFrom(d.from, u16(d.data)), netip.AddrPortFrom(d.to, u16(d.data[2:]))
	f := r.connectionOf(keyOf(d, from, to), from, to, &s)
	r.addSegment(f, f.directionFrom(from), &s)
	r.flows.touch(f, r.now)
}

// connectionOf finds the flow of a segment, and starts one for a new connection.
func (r *Reader) connectionOf(key flowKey, from, to netip.AddrPort, s *segment) *flow {
	old := r.flows.byKey[key]
	if old == nil {
		f := r.openConnection(key, from, to, sentByClient(from, to, s))
		if !s.has(flagSYN) {
			r.stats.Midstream++
		}
		return f
	}
	c, dir := old.tcp, old.directionFrom(from)
	own := &c.streams[dir]
	opens := s.has(flagSYN) && !s.has(flagACK) && (!own.started || s.start != own.first)
	switch {
	case opens && (old.ended || old.info.Handshake && own.started):
		r.dropFlow(old, false)
		return r.openConnection(key, from, to, true)
	case opens && !old.info.Handshake:
		c.reopening, c.reopenDir, c.reopenAt = true, dir, s.start
	case c.reopening && c.confirmsReopening(dir, s):
		r.dropFlow(old, false)
		f := r.openConnection(key, from, to, dir == c.reopenDir)
		f.tcp.streams[matcher.ToServer].begin(c.reopenAt)
		return f
	}
	return old
}

func (c *connection) confirmsReopening(dir matcher.Direction, s *segment) bool {
	if dir == c.reopenDir {
		return !s.has(flagSYN) && s.start == c.reopenAt && s.start != c.streams[dir].next
	}
	return s.has(flagSYN) && s.has(flagACK) && sequence(s.fields.Ack) == c.reopenAt
}

func (r *Reader) openConnection(key flowKey, from, to netip.AddrPort, fromClient bool) *flow {
	if !fromClient {
		from, to = to, from
	}
	f := r.openFlow(key, from, to)
	f.tcp, f.info.Handshake = &connection{}, true
	f.info.Service = r.transfers.claim(to, r.now)
	return f
}

// sentByClient guesses who sent the first segment seen of a connection.
func sentByClient(from, to netip.AddrPort, s *segment) bool {
	const firstEphemeral = 32768
	switch {
	case s.has(flagSYN):
		return !s.has(flagACK)
	case len(s.data) == 0 && s.fields.TCPFlags&(flagACK|flagRST) == 0:
		return true // A probe, not part of any connection.
	case bytes.HasPrefix(s.data, []byte("HTTP/1.")):
		return false
	case bytes.HasPrefix(s.data, []byte("GET /")), bytes.HasPrefix(s.data, []byte("POST /")):
		return true
	case from.Port() < 1024 && to.Port() >= 1024:
		return false
	}
	return from.Port() >= firstEphemeral || to.Port() < firstEphemeral
}

func (r *Reader) addSegment(f *flow, dir matcher.Direction, s *segment) {
	own, peer := &f.tcp.streams[dir], &f.tcp.streams[dir^1]
	if !s.has(flagSYN) && (len(s.data) > 0 || s.has(flagACK) && !s.has(flagRST) && peer.started) {
		f.info.Handshake = false
	}
	if s.has(flagSYN) && s.has(flagACK) && f.info.Handshake {
		// The answer settles where both streams start, unless data has already moved one.
		if own.next == own.first {
			own.begin(s.start)
		}
		if !peer.started {
			peer.begin(sequence(s.fields.Ack))
		}
	}
	if !own.started && !s.has(flagRST) {
		own.begin(s.start)
		if !s.has(flagSYN) {
			own.skippedFrom -= pickupReach
		}
	}
	if ack := sequence(s.fields.Ack); s.has(flagACK) && peer.started && ack.minus(peer.acknowledged) > 0 {
		peer.acknowledged = ack
		r.release(f, dir^1, false)
		if peer.pushed && ack.minus(peer.next) >= 0 && !f.ended {
			peer.pushed = false
			r.emit(f.towards(dir^1), nil, nil).Flush = true
		}
	}

	switch {
	case s.has(flagRST):
		r.reset(f, dir, s)
		return
	case s.has(flagSYN) && s.start != own.first:
		r.emitApart(f, dir, s)
	case s.start.minus(own.next) <= 0:
		r.deliver(f, dir, s)
	case s.end() == s.start && !s.has(flagFIN):
		r.emitSegment(f, dir, s, nil)
	default:
		r.hold(own, s)
	}
	r.release(f, dir, false)
	if own.closed() && peer.closed() {
		r.end(f)
	}
}

// reset ends a connection, unless the receiver would ignore the segment as out of place.
func (r *Reader) reset(f *flow, dir matcher.Direction, s *segment) {
	own := &f.tcp.streams[dir]
	ahead := s.start.minus(own.next)
	accepted := !own.started || ahead == 0 || ahead == 1 || s.start == own.acknowledged
	if len(s.data) > 0 {
		r.emitApart(f, dir, s)
	} else {
		r.emitSegment(f, dir, s, nil)
	}
	if accepted {
		r.end(f)
	}
}

// end closes a flow, but remembers it, so that stragglers are known for what they are.
func (r *Reader) end(f *flow) {
	r.flush(f)
	if f.ended {
		return
	}
	f.ended = true
	if n := len(r.queue); n > 0 && r.queue[n-1].flow.ID == f.info.ID {
		r.queue[n-1].payload.End = true
		return
	}
	r.emit(f.info, nil, nil).End = true
}

func (r *Reader) hold(own *stream, s *segment) {
	kept := *s
	kept.data = bytes.Clone(s.data)
	at := sort.Search(len(own.waiting), func(i int) bool { return own.waiting[i].start.minus(s.start) > 0 })
	own.waiting = slices.Insert(own.waiting, at, &kept)
	own.memory += kept.memory()
	r.flows.waiting += kept.memory()
}

// release delivers the waiting segments that are now in order, and those whose
// predecessors will not come: the receiver has them, or there is no room to wait.
func (r *Reader) release(f *flow, dir matcher.Direction, all bool) {
	own := &f.tcp.streams[dir]
	for len(own.waiting) > 0 {
		s := own.waiting[0]
		if hole := s.start.minus(own.next); hole > 0 {
			full := len(own.waiting) > maxWaitingSegments || own.memory > maxWaitingStream || r.flows.waiting > maxWaitingTotal
			if !all && !full && own.acknowledged.minus(s.start) < 0 {
				return
			}
			r.skip(own, hole)
		}
		own.waiting[0], own.waiting = nil, own.waiting[1:]
		own.memory -= s.memory()
		r.flows.waiting -= s.memory()
		r.deliver(f, dir, s)
	}
}

// flush delivers all that a connection holds, and reports the gaps at its end.
func (r *Reader) flush(f *flow) {
	for _, dir := range [...]matcher.Direction{matcher.ToServer, matcher.ToClient} {
		r.release(f, dir, true)
		if own := &f.tcp.streams[dir]; own.gap > 0 {
			r.emit(f.towards(dir), nil, nil).Gap = own.gap
			own.gap, f.ended = 0, false
		}
	}
}

func (r *Reader) skip(own *stream, n int) {
	r.stats.Gaps++
	if own.skippedFrom == own.skippedTo {
		own.skippedFrom = own.next
	}
	own.gap += n
	own.next = own.next.plus(n)
	own.skippedTo = own.next
}

// deliver emits the new bytes of a segment that starts at or before the stream's next byte.
func (r *Reader) deliver(f *flow, dir matcher.Direction, s *segment) {
	own := &f.tcp.streams[dir]
	old := min(max(own.next.minus(s.start), 0), len(s.data))
	// One old byte is a keep-alive. More may be bytes that came after they were given up.
	if old > 1 && s.start.minus(own.skippedTo) < 0 && s.start.plus(old).minus(own.skippedFrom) > 0 {
		r.emitApart(f, dir, s)
	}
	if fresh := s.data[old:]; len(fresh) > 0 || len(s.data) == 0 || s.has(flagFIN) {
		r.emitSegment(f, dir, s, fresh)
		own.next = own.next.plus(len(fresh))
	}
	if lost := s.end().minus(own.next); lost > 0 && s.missing > 0 {
		r.skip(own, lost)
	}
	if s.has(flagFIN) && s.end() == own.next {
		own.finished = true
	}
}

func (r *Reader) emitSegment(f *flow, dir matcher.Direction, s *segment, data []byte) {
	payload := r.emit(f.towards(dir), &s.fields, data)
	payload.Time = s.time
	if own := &f.tcp.streams[dir]; len(data) > 0 {
		payload.Gap, own.gap, f.ended = own.gap, 0, false
		own.pushed = s.has(flagPSH)
		if f.info.Server.Port() == ftpPort {
			r.transfers.watch(f.towards(dir), data, r.now)
		}
	}
	payload.End = f.ended
}

// emitApart delivers a segment that has no place in its stream as a flow of its own.
func (r *Reader) emitApart(f *flow, dir matcher.Direction, s *segment) {
	info := f.towards(dir)
	info.ID = r.flows.newID()
	info.Handshake = info.Handshake || s.has(flagSYN)
	payload := r.emit(info, &s.fields, s.data)
	payload.Time, payload.End = s.time, true
}
