package keyword

import (
	"encoding/binary"
	"errors"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// parseRPC tests the program, version and procedure of an ONC RPC call (RFC 5531) that starts a packet.
func parseRPC(b *Builder, value string) error {
	list := Arguments(value)
	if len(list) > 3 || list[0] == "*" {
		return errors.New("want a program's number, and then perhaps a version and a procedure")
	}
	// The words of a call are its id, type 0, the protocol's version, and those three.
	const call, protocolVersion = 0, 2
	words := [6]Range{everyNumber, {Low: call, High: call}, everyNumber, everyNumber, everyNumber, everyNumber}
	if b.Dialect.ChecksRPCVersion {
		words[2] = Range{Low: protocolVersion, High: protocolVersion}
	}
	for i, text := range list {
		if text == "*" {
			continue
		}
		n, err := Unsigned32(text)
		if err != nil {
			return err
		}
		words[3+i] = Range{Low: uint64(n), High: uint64(n)}
	}
	b.PerPacket = true
	return b.add(b.ownChain(buffer.Raw, EitherSide), wholeTest(func(m *rulevm.Machine, text []byte) bool {
		protocol, known := m.State.Field(rulevm.IPProtocol)
		const recordMark = 4
		return (!known || protocol == program.UDP) && hasWords(text, words[:]) ||
			(!known || protocol == program.TCP) && hasWords(text[min(recordMark, len(text)):], words[:])
	}))
}

func hasWords(text []byte, words []Range) bool {
	for i, allowed := range words {
		if len(text) < 4*len(words) || !allowed.Contains(uint64(binary.BigEndian.Uint32(text[4*i:]))) {
			return false
		}
	}
	return true
}
