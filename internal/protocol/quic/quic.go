// Package quic reads the hellos in QUIC's Initial packets, whose keys follow from
// what the packets show, and in the first packets of Google's earlier versions.
// Each long-header packet up to a side's hello is a transaction.
//
// The ciphers are the standard library's. No QUIC library exports a reader of another endpoint's packets.
package quic

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/tls"
)

// Service is the protocol's number.
const Service buffer.Service = 23

// The buffers.
const (
	Version buffer.ID = 85 + iota
	SNI
	UserAgent
	CYUString
	CYUHash
)

// Buffers declares them.
var Buffers = []buffer.Spec{
	{ID: Version, Name: "quic.version", Traits: buffer.Both},
	{ID: SNI, Name: "quic.sni", Traits: buffer.Request},
	{ID: UserAgent, Name: "quic.ua", Traits: buffer.Request},
	{ID: CYUString, Name: "quic.cyu.string", Traits: buffer.Request},
	{ID: CYUHash, Name: "quic.cyu.hash", Traits: buffer.Request},
}

var (
	all          = buffer.Declared(Buffers).Union(tls.Fingerprints)
	helloBuffers = all.Minus(buffer.SetOf(Version))
)

// Protocol is the row.
var Protocol = protocol.Protocol{
	Service:   Service,
	Names:     []string{"quic"},
	Signs:     protocol.Signs{Datagram: isDatagram},
	Buffers:   Buffers,
	Shares:    tls.Fingerprints,
	NewParsed: func() protocol.Parsed { return new(parsed) },
	Datagrams: protocol.Reading{
		New: func(c *protocol.Channel) protocol.Reader { return &reader{channel: c} },
		// Keys are derived if the steps are there, at most once for a datagram.
		Cost: protocol.Cost{PerByte: protocol.DatagramCost.PerByte, PerCall: protocol.DatagramCost.PerCall, DecodePerCall: keySteps},
	},
}

// isDatagram takes any packet at the web's ports, and where there are no ports one of a known version.
func isDatagram(s protocol.Sample) bool {
	atPort := s.Ports.Either(443) || s.Ports.Either(80)
	if s.By != dialect.ByProbes || !atPort && s.Ports != (protocol.Ports{}) {
		return false
	}
	p, _, sound := readPacket(s.Data)
	return sound && (atPort || p.kind == initial && salts[p.version] != "" && len(s.Data) >= leastInitialSize)
}

// leastInitialSize is what a client pads its first datagrams to.
const leastInitialSize = 1200

// parsed is the hello that a packet has completed. It points into the message's Text.
type parsed struct{ hello tls.Hello }

func (*parsed) Start(*protocol.Message)                 {}
func (p *parsed) Release()                              { *p = parsed{} }
func (*parsed) Source(*protocol.Message, buffer.ID) int { return 0 }
func (*parsed) Held() int                               { return 0 }
func (p *parsed) Size() int                             { return int(unsafe.Sizeof(*p)) }

func (p *parsed) Derive(m *protocol.Message, id buffer.ID) (steps int) {
	if id == SNI {
		m.Add(p.hello.ServerName)
	} else if tls.Fingerprints.Has(id) {
		return p.hello.DeriveFingerprint(m, id, tls.OverQUIC)
	}
	return 0
}
