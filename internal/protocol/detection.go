package protocol

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/slab"
)

// maxBacklog is how much of a direction is kept while it is not known what it is.
const maxBacklog = 32 << 10

// Backlog is the start of a direction, kept for Channel.Replay.
type Backlog struct {
	bytes slab.Buffer
	// lost counts the bytes after those, which did not fit or never came.
	lost int
}

// Add keeps what fits of data.
func (b *Backlog) Add(data []byte) {
	room := 0
	if b.lost == 0 {
		room = min(len(data), maxBacklog-len(b.bytes.Bytes))
	}
	b.bytes.Append(data[:room])
	b.lost += len(data) - room
}

// Lose counts bytes that never came.
func (b *Backlog) Lose(n int) { b.lost += n }

// Len returns the number of bytes kept.
func (b *Backlog) Len() int { return len(b.bytes.Bytes) }

// Empty reports whether there is nothing to replay, not even a gap.
func (b *Backlog) Empty() bool { return b.Len() == 0 && b.lost == 0 }

// Release drops the bytes.
func (b *Backlog) Release() { b.bytes.Release() }

// detection waits for either direction to show the service. The other one is
// then parsed from its start too, even if it looked like nothing.
type detection struct {
	sides [2]Backlog
	// failed marks the directions whose first bytes show no service.
	failed [2]bool
	// blind marks those whose first bytes were lost before they could show one.
	blind [2]bool
	over  bool
	// unmetered takes the steps of Reset.
	unmetered cost.Meter
}

func (d *detection) reset() {
	d.sides[0].Release()
	d.sides[1].Release()
	*d = detection{}
}

func (s *Session) sample(dir buffer.Direction, data []byte) Sample {
	return Sample{Data: data, Ports: s.ports, Dir: dir, By: s.traits.Recognition}
}

func (s *Session) probe(dir buffer.Direction, prefix []byte, final bool) (_ *row, decided bool) {
	s.charge(probeSteps + min(len(prefix), Window)/bytesPerProbeStep)
	return s.table.stream(s.sample(dir, prefix), final)
}

// detect returns the bytes that are still to be routed.
func (s *Session) detect(dir buffer.Direction, data []byte) []byte {
	d := &s.detection
	own := &d.sides[dir]
	if !d.failed[dir] && own.Len() == 0 {
		found, decided := s.probe(dir, data, false)
		if found != nil {
			s.identify(found, dir)
			return data
		}
		d.failed[dir] = decided
	} else if !d.failed[dir] {
		n := min(len(data), Window)
		own.Add(data[:n])
		s.probeBacklog(dir, false)
		return data[n:]
	}
	if d.failed[0] && d.failed[1] {
		s.giveUp()
		return nil
	}
	before := own.Len()
	own.Add(data)
	s.charge(CopySteps(own.Len() - before))
	return nil
}

func (s *Session) probeBacklog(dir buffer.Direction, final bool) {
	d := &s.detection
	var found *row
	decided := final
	if prefix := d.sides[dir].bytes.Bytes; len(prefix) > 0 {
		found, decided = s.probe(dir, prefix, final)
	}
	d.failed[dir] = decided
	if found != nil {
		s.identify(found, dir)
	} else if d.failed[0] && d.failed[1] {
		s.giveUp()
	}
}

func (s *Session) giveUp() {
	for dir, blind := range s.detection.blind {
		if blind {
			s.cutOff(nil, buffer.Direction(dir), s.table.derived, Lost)
		}
	}
	s.detection.reset()
	s.detection.over = true
}

// identify starts the reader of the protocol that direction dir has shown.
func (s *Session) identify(r *row, dir buffer.Direction) {
	sides := s.detection.sides
	s.detection = detection{}
	s.adopt(r)
	s.root.Replay(dir.Reverse(), sides[dir.Reverse()])
	s.root.Replay(dir, sides[dir])
}

func (s *Session) detectBeforeGap(dir buffer.Direction, n int) {
	s.detection.sides[dir].Lose(n)
	if !s.detection.failed[dir] {
		s.detection.blind[dir] = !s.undirected // A payload without a flow need not start a message.
		s.probeBacklog(dir, true)
	}
}

func (s *Session) endDetection() {
	for dir := range buffer.Direction(2) {
		if s.detecting() && !s.detection.failed[dir] {
			s.probeBacklog(dir, true)
		}
	}
	if s.detecting() {
		s.giveUp()
	}
}

// detectDatagram starts the reader of a flow of datagrams, if its protocol is known or shows now.
func (s *Session) detectDatagram(dir buffer.Direction, data []byte) {
	r := s.root.row
	if r == nil {
		s.charge(probeSteps + min(len(data), Window)/bytesPerCopyStep)
		r = s.table.datagram(s.sample(dir, data))
		// A later datagram may still be recognised, but this one will not be.
		s.detection.over = true
	}
	s.adopt(r)
}

// orient returns the direction that a payload without a flow shows, or else the one given.
func (s *Session) orient(dir buffer.Direction, data []byte) buffer.Direction {
	s.charge(min(len(data), Window) / bytesPerProbeStep)
	if s.Detecting() && s.buffered() == 0 {
		r := s.table.datagram(Sample{Data: data, Dir: dir, By: s.traits.Recognition})
		if r != nil && r.Datagrams.New != nil {
			s.root.datagrams = true
			s.adopt(r)
		}
	}
	response, known := s.root.row.isResponse(data, s.root.datagrams)
	if !known {
		response, known = s.looksLikeResponse(data)
	}
	switch {
	case !known:
		return dir
	case response:
		return buffer.ToClient
	}
	return buffer.ToServer
}

func (s *Session) looksLikeResponse(data []byte) (response, known bool) {
	asResponse, _ := s.probe(buffer.ToClient, data, true)
	response, known = asResponse.isResponse(data, false)
	if known {
		return response, true
	}
	asRequest, _ := s.probe(buffer.ToServer, data, true)
	return asResponse != nil, asRequest != asResponse
}

func (r *row) isResponse(data []byte, datagram bool) (response, known bool) {
	if r == nil || r.Signs.IsResponse == nil {
		return false, false
	}
	return r.Signs.IsResponse(data, datagram)
}
