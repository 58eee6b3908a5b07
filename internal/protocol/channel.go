package protocol

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
)

// Channel is the bytes that one Reader reads, in both directions: those of the
// flow, or those that another reader carries. It is the reader's way to its session.
type Channel struct {
	session *Session
	// row is nil while the protocol is not known, and reader while there is nothing to parse.
	row       *row
	reader    Reader
	datagrams bool
	// owed is what the meter's limit has been lowered by for the bytes held.
	owed uint64

	// carrier is nil for the flow's own channel.
	carrier *Channel
	// label holds the Numeric buffer, if any, that the carrier gives to its messages, with that value.
	label buffer.Set
	value uint64
	// lost counts the bytes of a carried channel whose Gap waits for steps.
	lost [2]int
	// starved says that some of them were lost for want of steps.
	starved [2]bool
}

// Traits returns the dialect in which the flow is parsed.
func (c *Channel) Traits() *dialect.Traits { return c.session.traits }

// Limits returns the flow's limits, with the defaults filled in. They must not be changed.
func (c *Channel) Limits() *Limits { return &c.session.limits }

// Wants reports whether any of the buffers will be read.
func (c *Channel) Wants(set buffer.Set) bool { return c.session.wants.Overlaps(set) }

// Charge counts the reader's work.
func (c *Channel) Charge(steps int) { c.session.charge(steps) }

// Spend is Charge for work that the reader can do without, which its Cost has under Decode.
// It reports whether the steps were there.
func (c *Channel) Spend(steps int) bool {
	afforded := c.session.meter.Affords(uint64(steps))
	if afforded {
		c.Charge(steps)
	}
	return afforded
}

// Spare returns how many steps a reader may Charge now for decompressing. As many stay for the search of the output.
func (c *Channel) Spare() int { return c.session.spareSteps() }

// CountInflated adds to Session.Inflated the bytes that the reader has decompressed by itself.
func (c *Channel) CountInflated(n int) { c.session.inflated += n }

// Abandoned reports whether End is called only to drop the flow, so that nothing need be announced.
func (c *Channel) Abandoned() bool { return c.session.sink == nil }

// Begin opens a transaction, which the reader must Release.
func (c *Channel) Begin() *Transaction {
	return c.session.begin(c.row, c.session.root.row.Service)
}

// CutOff reports that bytes of the buffers will never be inspected. t is nil if that concerns no one transaction.
func (c *Channel) CutOff(t *Transaction, dir buffer.Direction, set buffer.Set, cause Cause) {
	c.session.cutOff(t, dir, set, cause)
}

// Restart ends the reader, which calls it from Feed, because the bytes turn to
// another protocol. That is detected afresh if it is Unknown. A carried channel
// cannot turn, and the rest of it is reported.
func (c *Channel) Restart(service buffer.Service) {
	if c.carrier == nil {
		c.session.former = c.row.Service
	}
	c.endReader()
	c.turnTo(c.session.table.row(service))
}

// Become changes the flow's service to the one that its row Becomes, if any. The reader goes on.
func (c *Channel) Become() {
	if next := c.session.table.row(c.row.Becomes); next != nil {
		c.row = next
	}
}

// Redetect is for a reader's End, before it replays bytes whose protocol it does not know.
func (c *Channel) Redetect() { c.turnTo(nil) }

func (c *Channel) turnTo(r *row) {
	s := c.session
	if c.carrier != nil {
		s.cutOffAll(s.table.derived, NotParsed)
		return
	}
	s.detection.reset()
	s.adopt(r)
}

// Replay passes a backlog to the channel's reader, and uses it up.
func (c *Channel) Replay(dir buffer.Direction, b Backlog) {
	c.route(dir, b.bytes.Bytes)
	b.bytes.Release()
	if b.lost > 0 {
		c.lose(dir, b.lost)
	}
}

func (c *Channel) reading() *Reading {
	if c.datagrams {
		return &c.row.Datagrams
	}
	return &c.row.Stream
}

func (c *Channel) detecting() bool { return c.carrier == nil && c.session.detecting() }

func (c *Channel) feed(dir buffer.Direction, data []byte) {
	if c.datagrams {
		c.readDatagram(dir, data)
	} else {
		c.route(dir, data)
	}
}

// route gives stream bytes to the reader, or to detection while there is none.
func (c *Channel) route(dir buffer.Direction, data []byte) {
	s := c.session
	for len(data) > 0 && (c.reader != nil || c.detecting()) {
		price := &StreamCost
		if c.reader != nil {
			price = &c.row.Stream.Cost
		}
		size := s.affordableSlice(len(data), price)
		most := price.at(size)
		afforded := size > 0 && s.setAside(most)
		if !afforded {
			c.starve(dir, len(data))
			return
		}
		var rest []byte
		if c.reader != nil {
			rest = c.reader.Feed(dir, data[:size])
		} else {
			rest = s.detect(dir, data[:size])
		}
		c.putBack(most)
		data = data[size-len(rest):]
	}
}

func (c *Channel) readDatagram(dir buffer.Direction, data []byte) {
	s := c.session
	most := c.datagramSteps(len(data))
	afforded := s.setAside(most)
	if !afforded {
		s.cutOff(nil, dir, c.readable(), StepLimit)
		return
	}
	if c.reader == nil && c.carrier == nil {
		s.detectDatagram(dir, data)
	}
	// A protocol that has just been recognised may cost more than was set aside.
	more := max(c.datagramSteps(len(data))-most, 0)
	afforded = more == 0 || s.setAside(more)
	if !afforded {
		more = 0
		s.cutOff(nil, dir, c.readable(), StepLimit)
	} else if c.reader != nil {
		c.reader.Feed(dir, data)
	}
	c.putBack(most + more)
}

func (c *Channel) datagramSteps(size int) int {
	if c.reader == nil {
		return DatagramCost.at(size)
	}
	return c.row.Datagrams.Cost.at(size)
}

func (c *Channel) lose(dir buffer.Direction, n int) {
	if c.detecting() {
		c.session.detectBeforeGap(dir, n)
	} else if c.reader != nil {
		c.reader.Gap(dir, n)
	}
}

// endReader ends the reader, and then what it carried. The reader may leave another in its place.
func (c *Channel) endReader() {
	last := c.reader
	c.reader = nil
	last.End()
	if len(c.session.carried) > 0 {
		c.closeCarried()
	}
}

// readable returns the buffers that the channel's bytes could give.
func (c *Channel) readable() buffer.Set {
	if c.row == nil {
		return c.session.table.derived
	}
	if next := c.session.table.row(c.row.Becomes); next != nil {
		return next.reach
	}
	return c.row.reach
}

func (c *Channel) pending() (set buffer.Set) {
	if c.reader != nil {
		for dir := range buffer.Direction(2) {
			incomplete, _ := c.reader.Pending(dir)
			set = set.Union(incomplete.Intersect(c.session.table.Directed[dir]))
		}
	}
	return set
}

func (c *Channel) buffered() int {
	if c.reader == nil {
		return 0
	}
	_, toServer := c.reader.Pending(buffer.ToServer)
	_, toClient := c.reader.Pending(buffer.ToClient)
	return toServer + toClient
}

func (c *Channel) size() int {
	const readerSize = 256
	if c.reader == nil {
		return readerSize
	}
	return readerSize + c.reader.Size()
}
