// Package ike reads the plain-text payloads of IKE, in versions 1 (RFC 2408) and 2 (RFC 7296).
// As in Suricata, version 2 gives only its header and the chosen algorithms.
package ike

import (
	"encoding/binary"
	"encoding/hex"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
)

// Service is the protocol's number.
const Service buffer.Service = 24

// The buffers.
const (
	InitiatorSPI buffer.ID = 215 + iota
	ResponderSPI
	ExchangeType
	Vendor
	KeyExchange
	KeyExchangeLength
	Nonce
	NonceLength
	// Chosen holds an attribute's type, as version 1 numbers it, above its 32 bits of value.
	Chosen
)

// Buffers declares them.
var Buffers = []buffer.Spec{
	{ID: InitiatorSPI, Name: "ike.init_spi", Traits: buffer.Request},
	{ID: ResponderSPI, Name: "ike.resp_spi", Traits: buffer.Response},
	{ID: ExchangeType, Name: "ike.exchtype", Traits: buffer.Both | buffer.Numeric},
	{ID: Vendor, Name: "ike.vendor", Traits: buffer.Request | buffer.Multiple},
	{ID: KeyExchange, Name: "ike.key_exchange_payload", Traits: buffer.Both},
	{ID: KeyExchangeLength, Name: "ike.key_exchange_payload_length", Traits: buffer.Both | buffer.Numeric},
	{ID: Nonce, Name: "ike.nonce_payload", Traits: buffer.Both},
	{ID: NonceLength, Name: "ike.nonce_payload_length", Traits: buffer.Both | buffer.Numeric},
	{ID: Chosen, Name: "ike.chosen_sa_attribute", Traits: buffer.Response | buffer.Numeric | buffer.Multiple},
}

var all = buffer.Declared(Buffers)

// Protocol is the row.
var Protocol = protocol.Protocol{
	Service:   Service,
	Names:     []string{"ike", "ikev2"},
	Signs:     protocol.Signs{Datagram: isDatagram},
	Buffers:   Buffers,
	Datagrams: protocol.EachDatagram(all, read),
}

// The layout of the header.
const (
	spiSize                                     = 8
	firstTypeAt, versionAt, exchangeAt, flagsAt = 16, 17, 18, 19
	headerSize                                  = 28
)

// The types of payload.
const association, keyExchange, nonce, vendor, secondAssociation = 1, 4, 10, 13, 33

// majorVersion returns 1 or 2, or 0 for a datagram that is neither.
func majorVersion(data []byte) byte {
	if len(data) < headerSize || data[versionAt]>>4 > 2 {
		return 0
	}
	return data[versionAt] >> 4
}

func isDatagram(s protocol.Sample) bool {
	const port = 500
	return s.By == dialect.ByProbes && s.Ports.Either(port) && majorVersion(s.Data) != 0
}

func read(c *protocol.Channel, dir buffer.Direction, data []byte) {
	const encrypted = 0x01
	c.Charge(4 * len(data))
	version := majorVersion(data)
	if version == 0 {
		c.CutOff(nil, dir, all, protocol.Malformed)
		return
	}
	m := c.Begin().Open(dir)
	storeHex(m, InitiatorSPI, data[:spiSize])
	storeHex(m, ResponderSPI, data[spiSize:2*spiSize])
	m.StoreNumber(ExchangeType, uint64(data[exchangeAt]))
	var failure protocol.Cause
	if version == 2 || data[flagsAt]&encrypted == 0 {
		failure = storePayloads(m, payloads{data[firstTypeAt], data[headerSize:]})
	}
	m.AnnounceWhole(all, failure)
}

func storeHex(m *protocol.Message, id buffer.ID, data []byte) {
	m.Store(id, m.Arena.Keep(hex.AppendEncode(m.Arena, data)))
}

// payloads is a chain, in which each has the type of the next, and its own length.
type payloads struct {
	kind byte
	rest []byte
}

// next takes a payload off the chain. At its end, or at a fault, the body is nil.
func (p *payloads) next() (kind byte, body []byte) {
	const header = 4
	if len(p.rest) < header {
		return 0, nil
	}
	size := int(binary.BigEndian.Uint16(p.rest[2:]))
	if size < header || size > len(p.rest) {
		return 0, nil
	}
	kind, body = p.kind, p.rest[header:size]
	p.kind, p.rest = p.rest[0], p.rest[size:]
	return kind, body
}

func storePayloads(m *protocol.Message, chain payloads) (failure protocol.Cause) {
	var last [secondAssociation + 1][]byte
	for kind, body := chain.next(); body != nil; kind, body = chain.next() {
		if kind == vendor {
			storeHex(m, Vendor, body)
		} else if int(kind) < len(last) && len(body) > 0 {
			last[kind] = body
		}
	}
	storeSized(m, KeyExchange, KeyExchangeLength, last[keyExchange])
	storeSized(m, Nonce, NonceLength, last[nonce])
	storeAttributes(m, last[association])
	storeTransforms(m, last[secondAssociation])
	if len(chain.rest) > 0 && chain.kind != 0 {
		return protocol.Malformed
	}
	return 0
}

func storeSized(m *protocol.Message, id, length buffer.ID, body []byte) {
	if body != nil {
		m.Store(id, body)
		m.StoreNumber(length, uint64(len(body)))
	}
}
