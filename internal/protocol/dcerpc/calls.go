package dcerpc

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/protocol"
)

// packet is a packet with the order of its numbers.
type packet struct {
	bytes     []byte
	bigEndian bool
}

// packetOf takes the first byte of the data representation.
func packetOf(data []byte, representation byte) packet { return packet{data, representation&0x10 == 0} }

func (p packet) uint16(at int) uint16 {
	if p.bigEndian {
		return binary.BigEndian.Uint16(p.bytes[at:])
	}
	return binary.LittleEndian.Uint16(p.bytes[at:])
}

func (p packet) uint32(at int) uint32 {
	if p.bigEndian {
		return binary.BigEndian.Uint32(p.bytes[at:])
	}
	return binary.LittleEndian.Uint32(p.bytes[at:])
}

// syntax is an interface in the form of the buffer, up to FirstSeenAt.
type syntax [FirstSeenAt]byte

func (p packet) syntax(at int, version uint32) (s syntax) {
	binary.BigEndian.PutUint32(s[0:], p.uint32(at))
	binary.BigEndian.PutUint16(s[4:], p.uint16(at+4))
	binary.BigEndian.PutUint16(s[6:], p.uint16(at+6))
	copy(s[8:VersionAt], p.bytes[at+8:])
	binary.BigEndian.PutUint32(s[VersionAt:], version)
	return s
}

// callKey tells the fragments of one message from those of others.
type callKey struct {
	activity [16]byte
	number   uint32
	dir      buffer.Direction
}

// target is what a call is addressed to.
type target struct {
	syntax                  syntax
	operation               uint16
	hasSyntax, hasOperation bool
}

// fragment is a piece of a request or a response.
type fragment struct {
	key                    callKey
	target                 target
	stub                   []byte
	first, last, bigEndian bool
}

// calls joins fragments.
type calls struct {
	channel *protocol.Channel
	open    []openCall
}

type openCall struct {
	key       callKey
	message   *protocol.Message
	fragments int
	overlong  bool
}

// fragmentSteps is the cost of a fragment, beside its bytes and its message.
const fragmentSteps = 24

func (c *calls) find(key callKey) int {
	return slices.IndexFunc(c.open, func(call openCall) bool { return call.key == key })
}

func (c *calls) add(f *fragment) {
	c.channel.Charge(fragmentSteps + protocol.CopySteps(len(f.stub)))
	at := c.find(f.key)
	if at >= 0 && f.first {
		c.finish(at, 0)
		at = -1
	}
	if at < 0 {
		if !f.last && len(c.open) > 1 && c.channel.Crowded() {
			c.finish(0, protocol.StreamLimit)
		}
		at, c.open = len(c.open), append(c.open, openCall{key: f.key, message: c.begin(f)})
	}
	call := &c.open[at]
	call.fragments++
	if text := &call.message.Text; c.channel.Wants(buffer.SetOf(Stub)) {
		room := c.channel.Limits().Body - len(text.Bytes)
		text.Append(f.stub[:min(len(f.stub), room)])
		call.overlong = call.overlong || len(f.stub) > room
	}
	if f.last {
		c.finish(at, 0)
	}
}

func (c *calls) begin(f *fragment) *protocol.Message {
	m := c.channel.Begin().Open(f.key.dir)
	if f.target.hasSyntax {
		m.Store(Interface, m.Arena.Keep(append(append(m.Arena, f.target.syntax[:]...), bit(f.first))))
	}
	if f.target.hasOperation {
		m.StoreNumber(Operation, uint64(f.target.operation))
	}
	m.StoreNumber(BigEndian, uint64(bit(f.bigEndian)))
	return m
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}

func (c *calls) finish(at int, failure protocol.Cause) {
	call := c.open[at]
	c.open = slices.Delete(c.open, at, at+1)
	if call.overlong {
		failure = protocol.BodyLimit
	}
	m := call.message
	if len(m.Text.Bytes) > 0 {
		m.Store(Stub, m.Text.Bytes)
	}
	label := c.channel.StoreLabel(m)
	m.Announce(protocol.Head, All.Union(label))
	if failure != 0 {
		m.CutOff(buffer.SetOf(Stub), failure)
	}
	m.Announce(protocol.Done, buffer.Set{})
	m.Tx().Release()
}

func (c *calls) finishAll() {
	for len(c.open) > 0 {
		c.finish(0, 0)
	}
}

func (c *calls) pending(dir buffer.Direction) buffer.Set {
	if slices.ContainsFunc(c.open, func(call openCall) bool { return call.key.dir == dir }) {
		return All
	}
	return buffer.Set{}
}

func (c *calls) size() int { return cap(c.open) * int(unsafe.Sizeof(openCall{})) }
