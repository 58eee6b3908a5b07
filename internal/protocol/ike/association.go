package ike

import (
	"encoding/binary"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/protocol"
)

// The types of attribute that rules can name.
const (
	Encryption     = 1
	Hash           = 2
	Authentication = 3
	Group          = 4
	GroupType      = 5
	LifeType       = 11
	LifeDuration   = 12
	PRF            = 13
	KeyLength      = 14
	FieldSize      = 15
)

// firstTransforms returns the transforms of the first proposal.
func firstTransforms(proposals []byte) payloads {
	const spiSizeAt, header = 2, 4
	_, proposal := (&payloads{rest: proposals}).next()
	if len(proposal) < header {
		return payloads{}
	}
	return payloads{rest: from(proposal, header+int(proposal[spiSizeAt]))}
}

func from(data []byte, at int) []byte { return data[min(at, len(data)):] }

// storeAttributes reads an association of version 1, whose first transform has all that was chosen.
func storeAttributes(m *protocol.Message, association []byte) {
	const beforeProposals, header, isShort = 8, 4, 0x8000
	transforms := firstTransforms(from(association, beforeProposals))
	_, transform := transforms.next()
	for rest := from(transform, header); len(rest) >= header; {
		kind, value := binary.BigEndian.Uint16(rest), rest[2:header]
		rest = rest[header:]
		if kind&isShort == 0 {
			size := min(int(buffer.Number(value)), len(rest))
			value, rest = rest[:size], rest[size:]
		}
		if len(value) > 0 && len(value) <= 4 {
			m.StoreNumber(Chosen, uint64(kind&^isShort)<<32|buffer.Number(value))
		}
	}
}

// storeTransforms reads an association of version 2, which has a transform for each algorithm.
func storeTransforms(m *protocol.Message, association []byte) {
	attributeOf := [...]uint64{1: Encryption, 2: PRF, 3: Authentication, 4: Group}
	transforms := firstTransforms(association)
	for _, transform := transforms.next(); len(transform) >= 4; _, transform = transforms.next() {
		if kind := int(transform[0]); kind < len(attributeOf) {
			m.StoreNumber(Chosen, attributeOf[kind]<<32|buffer.Number(transform[2:4]))
		}
	}
}
