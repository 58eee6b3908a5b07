// Package sip reads SIP messages, and the session descriptions in their bodies.
package sip

import (
	"bytes"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
)

// Service is the protocol's number.
const Service buffer.Service = 12

// The buffers.
const (
	Method buffer.ID = 57 + iota
	URI
	StatCode
	Header
	Body
)

// The other buffers of the first line. Those of fields follow them.
const (
	Version buffer.ID = 173 + iota
	RequestLine
	ResponseLine
	StatMsg
	firstField
)

// Buffers declares them.
var Buffers = append([]buffer.Spec{
	{ID: Method, Name: "sip.method", Traits: buffer.Both},
	{ID: URI, Name: "sip.uri", Traits: buffer.Both},
	{ID: StatCode, Name: "sip.stat_code", Traits: buffer.Both},
	{ID: Header, Name: "sip.header", Traits: buffer.Both, Keywords: []string{"sip_header"}},
	{ID: Body, Name: "sip.body", Traits: buffer.Both, Keywords: []string{"sip_body"}},
	{ID: Version, Name: "sip.protocol", Traits: buffer.Both},
	{ID: RequestLine, Name: "sip.request_line", Traits: buffer.Both},
	{ID: ResponseLine, Name: "sip.response_line", Traits: buffer.Both},
	{ID: StatMsg, Name: "sip.stat_msg", Traits: buffer.Both},
}, fieldBuffers()...)

var all = buffer.Declared(Buffers)

// Protocol is the row.
var Protocol = protocol.Protocol{
	Service: Service,
	Names:   []string{"sip"},
	Signs: protocol.Signs{
		Marks: []protocol.Marks{
			{By: dialect.ByProbes, In: buffer.Request, Texts: openings},
			{By: dialect.ByProbes, In: buffer.Response, Exact: true, Texts: []string{"SIP/2.0"}},
			{By: dialect.ByWizard, In: buffer.Request, Texts: strings.Fields("INVITE CANCEL BYE REGISTER PRACK PUBLISH REFER INFO MESSAGE")},
			{By: dialect.ByWizard, In: buffer.Response, Texts: []string{"SIP/"}},
		},
		Words:      []protocol.Words{{By: dialect.ByWizard, In: buffer.Request, Texts: []string{" SIP/"}}},
		Datagram:   isDatagram,
		IsResponse: func(data []byte, _ bool) (response, known bool) { return isResponse(data), true },
	},
	Buffers:   Buffers,
	Kinds:     []buffer.Set{all.Minus(buffer.SetOf(ResponseLine, StatCode, StatMsg)), all.Minus(buffer.SetOf(RequestLine, Method, URI))},
	NewParsed: func() protocol.Parsed { return deriver{} },
	Stream: protocol.Reading{
		New:  func(c *protocol.Channel) protocol.Reader { return &streamReader{channel: c} },
		Cost: protocol.StreamCost,
	},
	Datagrams: protocol.EachDatagram(all, read),
}

// openings are how requests start. The scheme tells them from those of HTTP and RTSP.
var openings = func() (texts []string) {
	for method := range strings.FieldsSeq("OPTIONS UPDATE REGISTER INVITE ACK BYE CANCEL REFER PRACK SUBSCRIBE NOTIFY PUBLISH MESSAGE INFO") {
		texts = append(texts, method+" sip:", method+" sips:", method+" tel:")
	}
	return texts
}()

var atAnyPort = protocol.NewMarkSet(append([]string{"SIP/2.0 "}, openings...)...)

func isDatagram(s protocol.Sample) bool {
	const port = 5060
	if !s.Ports.Either(port) && s.Ports != (protocol.Ports{}) && s.By == dialect.ByProbes {
		return atAnyPort.Test(s.Data) == protocol.Yes
	}
	start, _, _ := bytes.Cut(s.Data[:min(len(s.Data), protocol.Window)], []byte{'\n'})
	return isResponse(start) || bytes.Contains(start, []byte(" SIP/"))
}
