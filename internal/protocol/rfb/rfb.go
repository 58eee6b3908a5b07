// Package rfb reads the handshake of the remote framebuffer protocol, which VNC speaks (RFC 6143).
package rfb

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
)

// Service is the protocol's number.
const Service buffer.Service = 14

// The buffers.
const (
	SecurityType buffer.ID = 224 + iota
	SecurityResult
	Name
)

// Buffers declares them.
var Buffers = []buffer.Spec{
	{ID: SecurityType, Name: "rfb.sectype", Traits: buffer.Request | buffer.Numeric},
	{ID: SecurityResult, Name: "rfb.secresult", Traits: buffer.Response | buffer.Numeric},
	{ID: Name, Name: "rfb.name", Traits: buffer.Response},
}

var all = buffer.Declared(Buffers)

// Protocol is the row.
var Protocol = protocol.Protocol{
	Service: Service,
	Names:   []string{"rfb", "vnc"},
	Signs:   protocol.Signs{Marks: []protocol.Marks{{By: dialect.EitherWay, In: buffer.Both, Exact: true, Texts: []string{"RFB 00"}}}},
	Buffers: Buffers,
	Pairs:   true,
	Stream: protocol.Reading{
		New:  func(c *protocol.Channel) protocol.Reader { return &reader{channel: c} },
		Cost: protocol.StreamCost,
	},
}
