// Package kerberos reads the messages between a Kerberos 5 client and its key distribution centre.
package kerberos

import (
	"encoding/binary"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/format/ber"
	"github.com/matchbound/matchbound/internal/protocol"
)

// Service is the protocol's number.
const Service buffer.Service = 30

// The buffers.
const (
	MessageType buffer.ID = 120 + iota
	ClientName
	ServerName
	ErrorCode
	// TicketEncryption is a signed number of 32 bits.
	TicketEncryption
)

// Buffers declares them.
var Buffers = []buffer.Spec{
	{ID: MessageType, Name: "krb5.msg_type", Traits: buffer.Both | buffer.Numeric},
	{ID: ClientName, Name: "krb5.cname", Traits: buffer.Response | buffer.Multiple, Keywords: []string{"krb5_cname"}},
	{ID: ServerName, Name: "krb5.sname", Traits: buffer.Response | buffer.Multiple, Keywords: []string{"krb5_sname"}},
	{ID: ErrorCode, Name: "krb5.err_code", Traits: buffer.Both | buffer.Numeric},
	{ID: TicketEncryption, Name: "krb5.ticket_encryption", Traits: buffer.Response | buffer.Numeric},
}

var all = buffer.Declared(Buffers)

// The types of message.
const (
	ASRequest  = 10
	ASReply    = 11
	TGSRequest = 12
	TGSReply   = 13
	APRequest  = 14
	APReply    = 15
	Error      = 30
)

const port, prefix, stepsPerByte = 88, 4, 8

var framing = protocol.Framing{Header: prefix, Length: recordLength, Most: 1 << 17, PerByte: stepsPerByte, Buffers: all}

// Protocol is the row.
var Protocol = protocol.Protocol{
	Service:   Service,
	Names:     []string{"krb5"},
	Signs:     protocol.Signs{AtPort: atPort, Datagram: isDatagram},
	Buffers:   Buffers,
	Kinds:     []buffer.Set{all.Minus(buffer.SetOf(ErrorCode)), all.Minus(buffer.SetOf(TicketEncryption))},
	Stream:    protocol.Reading{New: newStreamReader, Cost: framing.Cost()},
	Datagrams: protocol.EachDatagram(all, read),
}

func isMessageTag(tag byte) bool { return tag-ber.Application-ASRequest <= Error-ASRequest }

func atPort(s protocol.Sample) protocol.Verdict {
	switch {
	case s.By != dialect.ByProbes || s.Ports.Server != port || s.Data[0] != 0:
		return protocol.No
	case len(s.Data) <= prefix:
		return protocol.Maybe
	}
	return protocol.YesIf(isMessageTag(s.Data[prefix]))
}

func isDatagram(s protocol.Sample) bool {
	return s.By == dialect.ByProbes && s.Ports.Either(port) && isMessageTag(s.Data[0]) &&
		ber.Elements(s.Data).Inside(s.Data[0]).Inside(ber.Sequence) != nil
}

func recordLength(header []byte) int {
	if header[0] != 0 {
		return 0
	}
	return prefix + int(binary.BigEndian.Uint32(header))
}

func newStreamReader(c *protocol.Channel) protocol.Reader {
	return &protocol.Records{Channel: c, Framing: &framing, Read: func(dir buffer.Direction, record []byte, _ int) {
		read(c, dir, record[prefix:])
	}}
}

// read makes a transaction of one message. The fields' numbers are those of RFC 4120, 5.4 and 5.9.
func read(c *protocol.Channel, dir buffer.Direction, message []byte) {
	data := ber.Elements(message)
	c.Charge(stepsPerByte / 2 * len(data))
	tag, content := data.Next()
	kind, fields := tag-ber.Application, content.Inside(ber.Sequence)
	if !isMessageTag(tag) || len(fields) == 0 {
		c.CutOff(nil, dir, all, protocol.Malformed)
		return
	}
	if kind > TGSReply && kind != Error {
		return // It is between a client and a service.
	}
	m := c.Begin().Open(dir)
	m.StoreNumber(MessageType, uint64(kind))
	whole := true
	switch kind {
	case ASReply, TGSReply:
		ticket := fields.Field(5).Inside(ber.Application + 1).Inside(ber.Sequence)
		storeName(m, ClientName, fields.Field(4))
		storeName(m, ServerName, ticket.Field(2))
		whole = storeInteger(m, TicketEncryption, ticket.Field(3).Inside(ber.Sequence).Field(0))
	case Error:
		storeName(m, ClientName, fields.Field(8))
		storeName(m, ServerName, fields.Field(10))
		whole = storeInteger(m, ErrorCode, fields.Field(6))
	}
	var failure protocol.Cause
	if !whole {
		failure = protocol.Malformed
	}
	m.AnnounceWhole(all, failure)
}

func storeName(m *protocol.Message, id buffer.ID, principal ber.Elements) {
	for parts := principal.Inside(ber.Sequence).Field(1).Inside(ber.Sequence); len(parts) > 0; {
		_, part := parts.Next()
		m.Store(id, part)
	}
}

func storeInteger(m *protocol.Message, id buffer.ID, field ber.Elements) (found bool) {
	digits := field.Inside(ber.Integer)
	if digits != nil {
		m.StoreNumber(id, uint64(digits.Int()))
	}
	return digits != nil
}
