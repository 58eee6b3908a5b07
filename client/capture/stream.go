package capture

import (
	"bytes"
	"slices"
	"sort"
	"time"

	"github.com/matchbound/matchbound/internal/format/line"
	"github.com/matchbound/matchbound/matcher"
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

// maxWindow is the most that a sender can have in flight (RFC 7323).
const maxWindow = 1 << 30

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
	frame  uint64
	// missing is the number of bytes after data that were not captured.
	missing int
}

func (s *segment) has(flag uint8) bool { return s.fields.TCPFlags&flag != 0 }
func (s *segment) end() sequence       { return s.start.plus(len(s.data) + s.missing) }
func (s *segment) memory() int         { return len(s.data) + len(s.fields.IPHeader) + pieceOverhead }

// stream is one direction of a connection.
type stream struct {
	// first and next are the sequence numbers of the first byte and of the next to deliver.
	first, next sequence
	// acknowledged is how far the receiver says that it has got.
	acknowledged sequence
	// sent is how far the sender's empty segments say that it has got.
	sent sequence
	// length is the number of bytes delivered or given up.
	length int64
	// All bytes given up as lost lie between skippedFrom and skippedTo.
	skippedFrom, skippedTo sequence
	// started says that the stream has been seen, or its start settled by a handshake.
	// Before that, announced says that an acknowledgement has given its position.
	started, announced, finished bool
	// interrupted says that the flow was ended after the stream's latest data.
	interrupted bool
	// pushed says that the latest data had PSH set and is not yet acknowledged.
	pushed bool
	// gap is the number of lost bytes that the next payload must report.
	gap int
	// line collects the lines of an FTP control connection.
	line *line.Start
	// waiting is ordered by start, then by arrival, which settles overlaps.
	waiting []*segment
	memory  int
}

func (s *stream) begin(at sequence) {
	s.started = true
	s.moveTo(at)
}

func (s *stream) moveTo(at sequence) {
	s.first, s.next, s.acknowledged, s.sent, s.skippedFrom, s.skippedTo = at, at, at, at, at, at
}

// pickUp starts a stream whose SYN was not seen. If its receiver has asked for
// earlier bytes than these, they are waited for like any others.
func (s *stream) pickUp(at sequence) {
	if ahead := at.minus(s.first); s.announced && ahead > 1 && ahead <= maxWaitingStream {
		s.started = true
	} else {
		s.begin(at)
	}
	s.skippedFrom -= pickupReach
}

// announce takes an acknowledgement of a stream that has not been seen.
func (s *stream) announce(ack sequence) {
	if !s.announced {
		s.announced = true
		s.moveTo(ack)
	}
	if ack.minus(s.acknowledged) > 0 {
		s.acknowledged = ack
	}
}

// unseen returns the number of bytes past next that either end says were sent.
func (s *stream) unseen() int {
	const fin = 1 // It takes a number too, and may be all that was missed.
	if n := max(s.acknowledged.minus(s.next), s.sent.minus(s.next)); n > fin && !s.finished {
		return n
	}
	return 0
}

func (s *stream) advance(n int) {
	s.next, s.length = s.next.plus(n), s.length+int64(n)
	// Left behind, these would seem ahead once the numbers wrap.
	if s.sent.minus(s.next) < 0 {
		s.sent = s.next
	}
	if s.next.minus(s.acknowledged) > maxWindow {
		s.acknowledged = s.next.plus(-maxWindow)
	}
}

// closed reports whether the receiver has acknowledged the FIN.
func (s *stream) closed() bool { return s.finished && s.acknowledged.minus(s.next) > 0 }

func (r *Reader) hold(own *stream, s *segment) {
	kept := *s
	kept.data = bytes.Clone(s.data)
	keepHeaders(&kept.fields)
	at := sort.Search(len(own.waiting), func(i int) bool { return own.waiting[i].start.minus(s.start) > 0 })
	r.compare(s, own.waiting[max(at-1, 0):min(at+1, len(own.waiting))])
	own.waiting = slices.Insert(own.waiting, at, &kept)
	own.memory += kept.memory()
	r.flows.waiting += kept.memory()
}

// compare reports a segment that contradicts one of its waiting neighbours. Only
// one version is delivered, and the receiver may take the other.
func (r *Reader) compare(s *segment, neighbours []*segment) {
	for _, other := range neighbours {
		ahead := other.start.minus(s.start)
		own, theirs := s.data[min(max(ahead, 0), len(s.data)):], other.data[min(max(-ahead, 0), len(other.data)):]
		if shared := min(len(own), len(theirs)); !bytes.Equal(own[:shared], theirs[:shared]) {
			r.undecoded("TCP segments that overlap with different bytes")
			return
		}
	}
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
		own := &f.tcp.streams[dir]
		if lost := own.unseen(); lost > 0 {
			r.skip(own, lost)
		}
		if own.gap > 0 {
			r.emit(&f.info, dir, nil, nil).Gap = own.gap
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
	own.advance(n)
	own.skippedTo = own.next
}

// deliver emits the new bytes of a segment that starts at or before the stream's next byte.
func (r *Reader) deliver(f *flow, dir matcher.Direction, s *segment) {
	own := &f.tcp.streams[dir]
	old := min(max(own.next.minus(s.start), 0), len(s.data))
	// One old byte is a keep-alive. More may be bytes that came after they were
	// given up, or that lie where the stream has never been.
	givenUp := s.start.minus(own.skippedTo) < 0 && s.start.plus(old).minus(own.skippedFrom) > 0
	if old > 1 && (givenUp || int64(own.next.minus(s.start)) > min(own.length, maxWindow)) {
		r.emitApart(f, dir, s)
	}
	if fresh := s.data[old:]; len(fresh) > 0 || len(s.data) == 0 || s.has(flagFIN) {
		r.emitSegment(f, dir, s, fresh)
		own.advance(len(fresh))
	}
	if lost := s.end().minus(own.next); lost > 0 && s.missing > 0 {
		r.skip(own, lost)
	}
	if s.has(flagFIN) && s.end() == own.next {
		own.finished = true
	}
}

func (r *Reader) emitSegment(f *flow, dir matcher.Direction, s *segment, data []byte) {
	payload := r.emit(&f.info, dir, &s.fields, data)
	payload.Time, payload.FrameNumber = s.time, s.frame
	if own := &f.tcp.streams[dir]; len(data) > 0 {
		if own.interrupted {
			own.gap = max(own.gap, 1)
		}
		payload.Gap, own.gap, own.interrupted, f.ended = own.gap, 0, false, false
		own.pushed = s.has(flagPSH)
		if f.info.Server.Port() == ftpPort {
			r.watchFTP(f.towards(dir), own, payload)
		}
	}
	payload.End = f.ended
}

// emitApart delivers a segment that has no place in its stream as a flow of its own.
func (r *Reader) emitApart(f *flow, dir matcher.Direction, s *segment) {
	info := f.info
	info.ID = r.flows.newID()
	info.Handshake = info.Handshake || s.has(flagSYN)
	payload := r.emit(&info, dir, &s.fields, s.data)
	payload.Time, payload.FrameNumber, payload.End, payload.Truncated = s.time, s.frame, true, s.missing > 0
}
