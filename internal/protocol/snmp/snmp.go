// Package snmp reads the envelope of SNMP messages, in versions 1, 2c and 3.
package snmp

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/format/ber"
	"github.com/matchbound/matchbound/internal/protocol"
)

// Service is the protocol's number.
const Service buffer.Service = 20

// The buffers.
const (
	Version buffer.ID = 200 + iota
	Community
	User
	PDUType
	TrapType
)

// Buffers declares them.
var Buffers = []buffer.Spec{
	{ID: Version, Name: "snmp.version", Traits: buffer.Both | buffer.Numeric},
	{ID: Community, Name: "snmp.community", Traits: buffer.Both},
	{ID: User, Name: "snmp.usm", Traits: buffer.Both},
	{ID: PDUType, Name: "snmp.pdu_type", Traits: buffer.Both | buffer.Numeric},
	{ID: TrapType, Name: "snmp.trap_type", Traits: buffer.Both | buffer.Numeric},
}

var all = buffer.Declared(Buffers)

// Protocol is the row.
var Protocol = protocol.Protocol{
	Service:   Service,
	Names:     []string{"snmp"},
	Signs:     protocol.Signs{Datagram: isDatagram},
	Buffers:   Buffers,
	Kinds:     []buffer.Set{buffer.SetOf(Version, PDUType, TrapType, Community), buffer.SetOf(Version, PDUType, User)},
	Datagrams: protocol.EachDatagram(all, read),
}

func isDatagram(s protocol.Sample) bool {
	const port, trapPort, sequence = 161, 162, 0x30
	return s.By == dialect.ByProbes && (s.Ports.Either(port) || s.Ports.Either(trapPort)) && len(s.Data) >= 4 && s.Data[0] == sequence
}

func read(c *protocol.Channel, dir buffer.Direction, data []byte) {
	c.Charge(8*protocol.LineSteps + len(data)/4)
	fields := ber.Elements(data).Inside(ber.Sequence)
	version := fields.Take(ber.Integer)
	if version == nil {
		c.CutOff(nil, dir, all, protocol.Malformed)
		return
	}
	m := c.Begin().Open(dir)
	encrypted := false
	if n := version.Int(); n < 2 {
		m.StoreNumber(Version, uint64(n+1))
		m.Store(Community, fields.Take(ber.OctetString))
	} else {
		m.StoreNumber(Version, uint64(n))
		fields.Next() // The global data.
		m.Store(User, userOf(fields.Take(ber.OctetString)))
		tag, scoped := fields.Next()
		scoped.Next() // The context's engine,
		scoped.Next() // and its name.
		fields, encrypted = scoped, tag == ber.OctetString
	}
	const firstTrap, lastType = 4, 8
	var failure protocol.Cause
	tag, unit := fields.Next()
	switch {
	case encrypted:
	case tag-ber.Context <= lastType:
		m.StoreNumber(PDUType, uint64(tag-ber.Context))
		if tag-ber.Context == firstTrap {
			storeTrapType(m, unit)
		}
	default:
		failure = protocol.Malformed
	}
	m.AnnounceWhole(all, failure)
}

// storeTrapType reads the generic type of a trap of version 1.
func storeTrapType(m *protocol.Message, trap ber.Elements) {
	trap.Next() // The enterprise,
	trap.Next() // and the agent's address.
	digits := trap.Take(ber.Integer)
	if digits != nil {
		m.StoreNumber(TrapType, uint64(digits.Int()))
	}
}

// userOf reads the parameters of the user-based security model.
func userOf(security ber.Elements) []byte {
	const before = 3 // The engine, its boots and its time.
	fields := security.Inside(ber.Sequence)
	for range before {
		fields.Next()
	}
	return fields.Take(ber.OctetString)
}
