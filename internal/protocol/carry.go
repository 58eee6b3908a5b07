package protocol

import (
	"fmt"
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
)

// Inner is a channel as its carrier sees it. Its reader's transactions are judged
// under the flow's service. The session counts its steps, bytes and memory, and
// closes it after the carrier's End. A nil Inner ignores every call.
type Inner Channel

// Crowded reports whether the flow holds as many streams as Limits.Streams allows.
// A reader that would have more than two transactions open asks first, and reports a StreamLimit.
func (c *Channel) Crowded() bool {
	const perChannel = 3 // Itself, and two transactions.
	s := c.session
	return len(s.open)+perChannel*len(s.carried) >= s.limits.Streams
}

// CarryStream opens a stream of one of the protocols that the row Carries. If
// there is no room for it, or no steps, its buffers are reported and it is nil.
func (c *Channel) CarryStream(service buffer.Service) *Inner { return c.carry(service, false) }

// CarryDatagrams is like CarryStream, for a protocol that is fed whole messages.
func (c *Channel) CarryDatagrams(service buffer.Service) *Inner { return c.carry(service, true) }

func (c *Channel) carry(service buffer.Service, datagrams bool) *Inner {
	s := c.session
	inner := Channel{session: s, row: s.table.row(service), datagrams: datagrams, carrier: c}
	if !slices.Contains(c.row.Carries, service) || inner.reading().New == nil {
		panic(fmt.Sprintf("protocol: %s cannot carry %s in this way", c.row.Names[0], s.table.ServiceName(service)))
	}
	if c.Crowded() {
		s.cutOffAll(inner.row.reach, StreamLimit)
		return nil
	}
	most := openSteps + inner.reading().Cost.PerCall
	afforded := s.setAside(most)
	if !afforded {
		s.cutOffAll(inner.row.reach, StepLimit)
		return nil
	}
	s.charge(openSteps)
	opened := new(inner)
	opened.reader = opened.reading().New(opened)
	s.carried = append(s.carried, opened)
	opened.putBack(most)
	return (*Inner)(opened)
}

// Label gives a Numeric buffer of the carrier's to the messages inside, so that a rule can read it with theirs.
func (in *Inner) Label(id buffer.ID, value uint64) {
	if in != nil {
		in.label, in.value = buffer.SetOf(id), value
	}
}

// StoreLabel gives a message the buffer of Inner.Label, if there is one, and returns it for announcing.
func (c *Channel) StoreLabel(m *Message) buffer.Set {
	for id := range c.label.IDs() {
		m.StoreNumber(id, c.value)
	}
	return c.label
}

// Carried reports whether the channel's bytes are inside another protocol.
func (c *Channel) Carried() bool { return c.carrier != nil }

// Feed passes on the next bytes of one direction, or one datagram.
func (in *Inner) Feed(dir buffer.Direction, data []byte) {
	c := (*Channel)(in)
	if c == nil || c.reader == nil || len(data) == 0 {
		return
	}
	c.catchUp(dir)
	if c.lost[dir] > 0 {
		c.starve(dir, len(data))
		return
	}
	c.feed(dir, data)
}

// Gap says that n bytes of a stream are lost.
func (in *Inner) Gap(dir buffer.Direction, n int) {
	c := (*Channel)(in)
	if c == nil || c.reader == nil || c.datagrams {
		return
	}
	c.lost[dir] += n
	c.catchUp(dir)
	if c.lost[dir] > 0 {
		c.starve(dir, 0)
	}
}

// Close ends the channel.
func (in *Inner) Close() {
	c := (*Channel)(in)
	if c == nil {
		return
	}
	s := c.session
	at := slices.Index(s.carried, c)
	if at < 0 {
		return
	}
	s.carried = slices.Delete(s.carried, at, at+1)
	c.passGap(buffer.ToServer)
	c.passGap(buffer.ToClient)
	if c.reader != nil {
		c.endReader()
	}
	c.updateOwed()
}

// catchUp tells the reader of the bytes lost, if there are steps for that.
func (c *Channel) catchUp(dir buffer.Direction) {
	most := c.reading().Cost.PerCall
	afforded := c.lost[dir] > 0 && c.session.setAside(most)
	if afforded {
		c.passGap(dir)
		c.putBack(most)
	}
}

func (c *Channel) passGap(dir buffer.Direction) {
	s, n := c.session, c.lost[dir]
	if n == 0 {
		return
	}
	former := s.starved
	s.starved = former || c.starved[dir]
	c.lost[dir], c.starved[dir] = 0, false
	c.lose(dir, n)
	s.starved = former
}

func (c *Channel) closeCarried() {
	for {
		at := slices.IndexFunc(c.session.carried, func(inner *Channel) bool { return inner.carrier == c })
		if at < 0 {
			return
		}
		(*Inner)(c.session.carried[at]).Close()
	}
}
