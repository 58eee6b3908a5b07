package capture

import (
	"cmp"
	"container/list"
	"net/netip"
	"time"

	"github.com/matchbound/matchbound/internal/idle"
	"github.com/matchbound/matchbound/matcher"
)

const (
	dnsPort  = 53
	maxFlows = 1 << 18
	// An established TCP connection may idle for longIdle, any other flow for shortIdle.
	longIdle  = time.Hour
	shortIdle = 5 * time.Minute
)

// flowKey is the same for both directions.
type flowKey struct {
	tags      uint64
	low, high netip.AddrPort
	protocol  matcher.Protocol
}

func keyOf(d *datagram, from, to netip.AddrPort) flowKey {
	if from.Compare(to) > 0 {
		from, to = to, from
	}
	return flowKey{d.network.tags, from, to, d.protocol}
}

type flow struct {
	key  flowKey
	info matcher.Flow
	seen time.Time
	// frame is the number of its latest packet.
	frame uint64
	// began is the time of the first packet, in Unix seconds.
	began int64
	// place is the flow's element of queue, one of the table's lists.
	queue *list.List
	place *list.Element
	// ended says that the flow's latest payload had End set.
	ended bool
	// tcp is nil for other protocols.
	tcp *connection
}

// directionFrom returns the direction of a packet that sender sent.
func (f *flow) directionFrom(sender netip.AddrPort) matcher.Direction {
	if sender == f.info.Client {
		return matcher.ToServer
	}
	return matcher.ToClient
}

func (f *flow) ageAt(now time.Time) uint32 { return uint32(max(now.Unix()-f.began, 0)) }

func (f *flow) towards(dir matcher.Direction) matcher.Flow {
	info := f.info
	info.Direction = dir
	return info
}

type flowTable struct {
	byKey map[flowKey]*flow
	// latest is the flow that find returned last, or nil. Packets come in runs.
	latest *flow
	// brief and lasting hold the flows by idle limit, the longest idle first.
	brief, lasting         *list.List
	briefIdle, lastingIdle time.Duration
	// dormant holds the connections that were ended for idling, in case they go on.
	dormant *list.List
	lastID  uint64
	// waiting is the memory of all segments that wait for earlier ones.
	waiting int
}

func newFlowTable() flowTable {
	return flowTable{
		byKey: map[flowKey]*flow{}, brief: list.New(), lasting: list.New(), dormant: list.New(),
		briefIdle: shortIdle, lastingIdle: longIdle,
	}
}

// find returns the flow of a packet between two ends, or nil.
func (t *flowTable) find(d *datagram, from, to netip.AddrPort) *flow {
	if f := t.latest; f != nil && f.key.tags == d.network.tags && f.key.protocol == d.protocol &&
		(f.key.low == from && f.key.high == to || f.key.low == to && f.key.high == from) {
		return f
	}
	t.latest = t.byKey[keyOf(d, from, to)]
	return t.latest
}

// oldest returns the flow that is least likely to go on, or nil.
func (t *flowTable) oldest() *flow {
	return cmp.Or(front[flow](t.dormant), front[flow](t.brief), front[flow](t.lasting))
}

func (t *flowTable) newID() uint64 {
	t.lastID++
	return t.lastID
}

func (t *flowTable) touch(f *flow, now time.Time) {
	f.seen = now
	queue := t.brief
	if f.tcp != nil && !f.info.Handshake && !f.ended {
		queue = t.lasting
	}
	f.moveTo(queue)
}

func (f *flow) moveTo(queue *list.List) {
	if f.queue == queue {
		queue.MoveToBack(f.place)
		return
	}
	if f.queue != nil {
		f.queue.Remove(f.place)
	}
	f.queue, f.place = queue, queue.PushBack(f)
}

func (r *Reader) openFlow(key flowKey, client, server netip.AddrPort) *flow {
	if len(r.flows.byKey) >= maxFlows {
		oldest := r.flows.oldest()
		if !oldest.ended {
			r.stats.Evicted++
		}
		r.dropFlow(oldest, true)
	}
	r.stats.Flows++
	f := &flow{key: key, began: r.now.Unix(), info: matcher.Flow{ID: r.flows.newID(), Protocol: key.protocol, Client: client, Server: server}}
	r.flows.byKey[key] = f
	r.flows.touch(f, r.now)
	return f
}

func (r *Reader) expireFlows() {
	for f := r.idler(r.flows.brief, r.flows.briefIdle); f != nil; f = r.idler(r.flows.brief, r.flows.briefIdle) {
		r.dropFlow(f, false)
	}
	for f := r.idler(r.flows.lasting, r.flows.lastingIdle); f != nil; f = r.idler(r.flows.lasting, r.flows.lastingIdle) {
		r.endFlow(f, false)
		f.moveTo(r.flows.dormant)
	}
}

// idler returns the first flow of a queue if it has idled for longer than limit, or nil.
func (r *Reader) idler(queue *list.List, limit time.Duration) *flow {
	if f := front[flow](queue); f != nil && idle.Longer(f.seen, r.now, limit) {
		return f
	}
	return nil
}

// endFlow delivers what a flow still holds, and ends it.
func (r *Reader) endFlow(f *flow, cutShort bool) {
	if f.tcp != nil {
		r.flush(f)
	}
	if f.ended {
		return
	}
	cutShort = cutShort && f.tcp != nil
	if cutShort && f.tcp.streams[matcher.ToClient].length > 0 {
		cut := r.emit(&f.info, matcher.ToClient, nil, nil)
		cut.Time, cut.FrameNumber, cut.Truncated = f.seen, f.frame, true
	}
	last := r.emit(&f.info, matcher.ToServer, nil, nil)
	last.Time, last.FrameNumber, last.End, last.Truncated = f.seen, f.frame, true, cutShort
	f.markEnded()
}

// markEnded notes that a payload has ended the flow, so that no match can span this point.
func (f *flow) markEnded() {
	f.ended = true
	if f.tcp == nil {
		return
	}
	for i := range f.tcp.streams {
		f.tcp.streams[i].interrupted = f.tcp.streams[i].length > 0
	}
}

// dropFlow ends a flow and forgets it.
func (r *Reader) dropFlow(f *flow, cutShort bool) {
	r.endFlow(f, cutShort)
	delete(r.flows.byKey, f.key)
	r.flows.latest = nil
	f.queue.Remove(f.place)
}

// addMessage delivers a packet of any protocol but TCP. Whoever speaks first is the client.
func (r *Reader) addMessage(d *datagram, fromPort, toPort uint16, data []byte) {
	from, to := netip.AddrPortFrom(d.from, fromPort), netip.AddrPortFrom(d.to, toPort)
	f := r.flows.find(d, from, to)
	// An answer whose query was not captured must not make its sender the client of later queries.
	strayAnswer := f == nil && fromPort == dnsPort && len(data) > 2 && data[2]&0x80 != 0
	if f == nil {
		f = r.openFlow(keyOf(d, from, to), from, to)
	}
	r.flows.touch(f, r.now)
	f.frame = r.frame
	d.fields.FlowAgeSeconds = f.ageAt(r.now)
	r.emit(&f.info, f.directionFrom(from), &d.fields, data).Truncated = d.missing > 0
	if strayAnswer {
		r.dropFlow(f, false)
	}
}

// emitAlone delivers data as a flow of one packet, without ports.
func (r *Reader) emitAlone(d *datagram, protocol matcher.Protocol, data []byte) *matcher.Payload {
	payload := r.emit(&matcher.Flow{
		ID: r.flows.newID(), Protocol: protocol,
		Client: netip.AddrPortFrom(d.from, 0), Server: netip.AddrPortFrom(d.to, 0),
	}, matcher.ToServer, &d.fields, data)
	payload.End = true
	return payload
}
