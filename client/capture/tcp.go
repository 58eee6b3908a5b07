package capture

import (
	"bytes"
	"net/netip"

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

type connection struct {
	streams [2]stream
	// carried says that a segment has had data.
	carried bool
	// A SYN in the middle of a connection starts a new one only once it is
	// answered or followed, lest a stray one split the stream.
	reopening bool
	reopenDir matcher.Direction
	reopenAt  sequence
}

func (r *Reader) decodeTCP(d *datagram) {
	if !r.holds(d.data, 20, "TCP") {
		return
	}
	size := max(int(d.data[12]>>4)*4, 20)
	if !r.holds(d.data, size, "TCP") {
		return
	}
	var s segment
	s.start, s.data, s.time, s.frame, s.missing = sequence(u32(d.data[4:])), d.data[size:], r.now, r.frame, d.missing
	s.fields = d.fields
	s.fields.Seq, s.fields.Ack = uint32(s.start), u32(d.data[8:])
	s.fields.TCPFlags, s.fields.Window, s.fields.TransportHeader = d.data[13], u16(d.data[14:]), d.data[:size]
	if s.has(flagSYN) {
		s.start++
	}
	from, to := netip.AddrPortFrom(d.from, u16(d.data)), netip.AddrPortFrom(d.to, u16(d.data[2:]))
	f := r.connectionOf(d, from, to, &s)
	s.fields.FlowAgeSeconds = f.ageAt(r.now)
	r.addSegment(f, f.directionFrom(from), &s)
	r.flows.touch(f, r.now)
	f.frame = r.frame
}

// connectionOf finds the flow of a segment, and starts one for a new connection.
func (r *Reader) connectionOf(d *datagram, from, to netip.AddrPort, s *segment) *flow {
	old := r.flows.find(d, from, to)
	if old == nil {
		f := r.openConnection(d, from, to, sentByClient(from, to, s))
		if !s.has(flagSYN) {
			r.stats.Midstream++
		}
		return f
	}
	c, dir := old.tcp, old.directionFrom(from)
	own := &c.streams[dir]
	// A server that still knows an earlier connection answers a SYN with a bare ACK. The client resets that one, and repeats its SYN.
	retries := !old.info.Handshake && !c.carried
	opens := s.has(flagSYN) && !s.has(flagACK) && (!own.started || s.start != own.first || retries)
	switch {
	case opens && (old.ended || old.info.Handshake && own.started):
		r.dropFlow(old, false)
		return r.openConnection(d, from, to, true)
	case opens && !old.info.Handshake:
		c.reopening, c.reopenDir, c.reopenAt = true, dir, s.start
	case c.reopening && c.confirmsReopening(dir, s):
		r.dropFlow(old, false)
		f := r.openConnection(d, from, to, dir == c.reopenDir)
		f.tcp.streams[matcher.ToServer].begin(c.reopenAt)
		return f
	}
	return old
}

func (c *connection) confirmsReopening(dir matcher.Direction, s *segment) bool {
	if dir == c.reopenDir {
		return !s.has(flagSYN) && s.start == c.reopenAt && s.start != c.streams[dir].next
	}
	repeated := c.reopenAt == c.streams[dir^1].first && s.start == c.streams[dir].first
	return s.has(flagSYN) && s.has(flagACK) && sequence(s.fields.Ack) == c.reopenAt && !repeated
}

func (r *Reader) openConnection(d *datagram, from, to netip.AddrPort, fromClient bool) *flow {
	if !fromClient {
		from, to = to, from
	}
	f := r.openFlow(keyOf(d, from, to), from, to)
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
	f.tcp.carried = f.tcp.carried || len(s.data) > 0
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
	switch {
	case own.started || s.has(flagRST):
	case s.has(flagSYN):
		own.begin(s.start)
	default:
		own.pickUp(s.start)
	}
	if s.has(flagACK) && !s.has(flagRST) && !peer.started {
		peer.announce(sequence(s.fields.Ack))
	}
	if ack := sequence(s.fields.Ack); s.has(flagACK) && peer.started && ack.minus(peer.acknowledged) > 0 {
		peer.acknowledged = ack
		r.release(f, dir^1, false)
		if peer.pushed && ack.minus(peer.next) >= 0 && !f.ended {
			peer.pushed = false
			r.emit(&f.info, dir^1, nil, nil).Flush = true
		}
	}

	switch {
	case s.has(flagRST):
		r.reset(f, dir, s)
		return
	case s.has(flagSYN) && s.start != own.first:
		r.emitApart(f, dir, s)
	case s.start.minus(own.next) <= 0:
		r.compare(s, own.waiting[:min(len(own.waiting), 1)])
		r.deliver(f, dir, s)
	case s.end() == s.start && !s.has(flagFIN):
		if s.start.minus(own.sent) > 0 {
			own.sent = s.start
		}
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
	f.markEnded()
	if n := len(r.queue); n > 0 && r.queue[n-1].flow.ID == f.info.ID {
		r.queue[n-1].payload.End = true
		return
	}
	r.emit(&f.info, matcher.ToServer, nil, nil).End = true
}
