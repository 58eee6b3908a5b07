package protocol

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/slab"
)

// Framing describes a stream of records that start with their length.
type Framing struct {
	// Header is how many bytes Length needs. That returns the size of the whole record, or 0 if it is none.
	Header int
	Length func(header []byte) int
	// Anchor is how many bytes Starts needs, to find a record after a gap or a fault. Without them none is found.
	Anchor int
	Starts func(anchor []byte) bool
	// Most is how much of a record is collected, unless Limits.Head is less.
	Most int
	// PerByte is the most steps that reading a record takes for each of its bytes.
	PerByte int
	// Buffers holds those that the records give. If none is wanted, the stream is not read.
	Buffers buffer.Set
}

// Cost returns the cost of a reader that is made of Records.
func (f *Framing) Cost() Cost {
	const splitting = 8
	return Cost{PerByte: splitting + f.PerByte, PerCall: StreamCost.PerCall}
}

// Records is a Reader that splits a stream by its Framing.
type Records struct {
	Base
	Channel *Channel
	Framing *Framing
	// Read gets a record of so many bytes. It gets only the start of one that is too long, or is broken off.
	Read func(dir buffer.Direction, start []byte, length int)
	// Rest gets the other bytes of one that is too long. If it is nil, they are reported.
	Rest func(dir buffer.Direction, data []byte)

	sides [2]recordSide
}

type recordSide struct {
	held slab.Buffer
	// length is that of the record being collected, or 0 before its header is in.
	length int
	// remaining counts the bytes of a record that Read has had, and broken says that some were lost.
	remaining int
	broken    bool
	// adrift says that the start of the next record is not known.
	adrift bool
}

// Feed implements Reader.
func (r *Records) Feed(dir buffer.Direction, data []byte) []byte {
	if !r.Channel.Wants(r.Framing.Buffers.Union(r.Channel.label)) {
		return nil
	}
	side := &r.sides[dir]
	for len(data) > 0 {
		before := len(data)
		switch {
		case side.remaining > 0:
			n := min(len(data), side.remaining)
			if r.Rest != nil && !side.broken {
				r.Rest(dir, data[:n])
			}
			side.remaining, data = side.remaining-n, data[n:]
		case side.adrift && r.Framing.Starts == nil:
			return nil
		case side.adrift:
			data = r.seek(side, data)
		default:
			data = r.collect(dir, data)
		}
		r.Channel.Charge(LineSteps + CopySteps(before-len(data)))
	}
	return nil
}

func (s *recordSide) fill(size int, data []byte) (rest []byte) {
	n := min(max(size-len(s.held.Bytes), 0), len(data))
	s.held.Append(data[:n])
	return data[n:]
}

// seek slides a window over the bytes until a record starts in it.
func (r *Records) seek(side *recordSide, data []byte) []byte {
	for side.adrift && len(data) > 0 {
		data = side.fill(r.Framing.Anchor, data)
		r.Channel.Charge(2)
		switch window := side.held.Bytes; {
		case len(window) < r.Framing.Anchor:
		case r.Framing.Starts(window):
			side.adrift = false
		default:
			side.held.Bytes = window[:copy(window, window[1:])]
		}
	}
	return data
}

func (r *Records) collect(dir buffer.Direction, data []byte) []byte {
	side, framing := &r.sides[dir], r.Framing
	if side.length == 0 {
		data = side.fill(framing.Header, data)
		if len(side.held.Bytes) < framing.Header {
			return data
		}
		side.length = framing.Length(side.held.Bytes)
		if side.length == 0 {
			side.held.Release()
			side.adrift = true
			r.Channel.CutOff(nil, dir, framing.Buffers, Malformed)
			return data
		}
	}
	kept := min(side.length, framing.Most, r.Channel.Limits().Head)
	data = side.fill(kept, data)
	if len(side.held.Bytes) >= kept {
		r.flush(dir)
		if side.remaining > 0 && r.Rest == nil {
			r.Channel.CutOff(nil, dir, framing.Buffers, HeadLimit)
		}
	}
	return data
}

func (r *Records) flush(dir buffer.Direction) {
	side := &r.sides[dir]
	if side.length > 0 {
		side.remaining, side.broken = side.length-len(side.held.Bytes), false
		r.Read(dir, side.held.Bytes, side.length)
	}
	side.held.Release()
	side.length = 0
}

// Gap implements Reader.
func (r *Records) Gap(dir buffer.Direction, n int) {
	r.flush(dir)
	side := &r.sides[dir]
	side.adrift = side.adrift || n > side.remaining
	side.remaining, side.broken = max(side.remaining-n, 0), true
	r.Channel.CutOff(nil, dir, r.Framing.Buffers, Lost)
}

// End implements Reader.
func (r *Records) End() {
	r.flush(buffer.ToServer)
	r.flush(buffer.ToClient)
	r.sides = [2]recordSide{}
}

// Pending implements Reader.
func (r *Records) Pending(dir buffer.Direction) (buffer.Set, int) {
	if n := len(r.sides[dir].held.Bytes); n > 0 {
		return r.Framing.Buffers, n
	}
	return buffer.Set{}, 0
}

// Owed implements Reader.
func (r *Records) Owed() int {
	return r.Framing.PerByte * (len(r.sides[0].held.Bytes) + len(r.sides[1].held.Bytes))
}

// EachDatagram returns a Reading that keeps nothing between datagrams, and reads them if one of the buffers is wanted.
func EachDatagram(buffers buffer.Set, read func(*Channel, buffer.Direction, []byte)) Reading {
	return Reading{Cost: DatagramCost, New: func(c *Channel) Reader { return &eachDatagram{channel: c, buffers: buffers, read: read} }}
}

type eachDatagram struct {
	Base
	channel *Channel
	buffers buffer.Set
	read    func(*Channel, buffer.Direction, []byte)
}

func (r *eachDatagram) Feed(dir buffer.Direction, data []byte) []byte {
	if r.channel.Wants(r.buffers) {
		r.read(r.channel, dir, data)
	}
	return nil
}
