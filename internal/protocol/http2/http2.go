// Package http2 makes a transaction of each stream of an HTTP/2 connection.
// Package http derives its buffers, and package dns reads the queries in it.
//
// HPACK is x/net's. Its Framer will not do: it pulls its input, holds a frame
// back until it is whole, and ends the connection at faults that peers pass over.
package http2

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/format/coding"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/dns"
	"github.com/matchbound/matchbound/internal/protocol/http"
)

// The numbers of the protocol, and of a connection that has carried DNS.
const (
	Service    buffer.Service = 16
	DoHService buffer.Service = 21
)

// The buffers.
const (
	FrameType buffer.ID = 74 + iota
	ErrorCode
	Priority
	Window
	SizeUpdate
	// Settings holds a setting's identifier above its 32 bits of value.
	Settings
	HeaderName
)

// ofFrames is the traits of a number that is known when its stream closes.
const ofFrames = buffer.Both | buffer.Multiple | buffer.Late | buffer.Numeric

// Buffers declares them.
var Buffers = []buffer.Spec{
	{ID: FrameType, Name: "http2.frametype", Traits: ofFrames},
	{ID: ErrorCode, Name: "http2.errorcode", Traits: ofFrames},
	{ID: Priority, Name: "http2.priority", Traits: ofFrames},
	{ID: Window, Name: "http2.window", Traits: ofFrames},
	{ID: SizeUpdate, Name: "http2.size_update", Traits: ofFrames},
	{ID: Settings, Name: "http2.settings", Traits: ofFrames},
	{ID: HeaderName, Name: "http2.header_name", Traits: buffer.Both | buffer.Multiple},
}

var (
	frameBuffers = buffer.SetOf(FrameType, ErrorCode, Priority, Window, SizeUpdate, Settings)
	headBuffers  = http.HeadBuffers.With(HeaderName)
	dnsBuffers   = buffer.Declared(dns.Protocol.Buffers)
	all          = http.All.Union(buffer.Declared(Buffers)).Union(dnsBuffers)
)

const preface = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"

// Protocol is the row.
var Protocol = protocol.Protocol{
	Service:   Service,
	Names:     []string{"http2"},
	StandsFor: []buffer.Service{http.Service},
	Signs:     protocol.Signs{Marks: []protocol.Marks{{By: dialect.EitherWay, In: buffer.Request, Texts: []string{"PRI * HTTP/2.0\r\n"}}}},
	Buffers:   Buffers,
	Shares:    http.All,
	Pairs:     true,
	NewParsed: http.NewParsed,
	Stream:    reading,
	Becomes:   DoHService,
}

// DoH is the row of a connection from its first DNS message on.
var DoH = protocol.Protocol{
	Service:   DoHService,
	Names:     []string{"doh2"},
	StandsFor: []buffer.Service{http.Service, Service, dns.Service},
	Shares:    all,
	Pairs:     true,
	NewParsed: http.NewParsed,
	Stream:    reading,
	Carries:   []buffer.Service{dns.Service},
}

// A byte is framing, a header block or content, of which compressed content costs
// the most. A DNS message comes after a head that names its type.
var reading = protocol.Reading{
	New: func(c *protocol.Channel) protocol.Reader { return &reader{channel: c} },
	Cost: protocol.Cost{
		PerByte: protocol.StreamCost.PerByte, DecodePerByte: coding.StepsPerByte - protocol.StreamCost.PerByte,
		PerCall: protocol.StreamCost.PerCall, DecodePerCall: 2 * coding.StepsPerCall,
		BytesPerCarry: frameHeaderSize + len("accept: "+dnsMessage) + dnsHeaderSize,
	},
}
