package ftp

import (
	"bytes"
	"math"
	"slices"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/format/line"
	"github.com/matchbound/matchbound/internal/protocol"
)

// noteCommand follows a command that names or uses a data connection. It
// returns the port of "PORT 192,0,2,1,4,1" or "EPRT |1|192.0.2.1|1025|", or 0.
func (r *controlReader) noteCommand(verb, argument []byte) uint16 {
	switch {
	case ascii.EqualFold(verb, "PORT"):
		return r.notePort(portOfOctets, argument, false)
	case ascii.EqualFold(verb, "EPRT"):
		return r.notePort(portBetweenDelimiters, argument, false)
	}
	purpose := slices.IndexFunc(DataCommands, func(known string) bool { return ascii.EqualFold(verb, known) })
	if purpose >= 0 && r.next.Port != 0 {
		r.next.Purpose, r.next.Name = uint8(purpose), string(argument[max(len(argument)-maxName, 0):])
		r.channel.Expect(r.next)
	}
	return 0
}

// noteReply returns the port of "227 (192,0,2,1,4,1)" or "229 (|||1025|)", or 0.
func (r *controlReader) noteReply(code int, text []byte) uint16 {
	const passive, extendedPassive = 227, 229
	switch code {
	case passive:
		return r.notePort(portOfOctets, text, true)
	case extendedPassive:
		_, inside, _ := bytes.Cut(text, []byte{'('})
		return r.notePort(portBetweenDelimiters, inside, true)
	}
	return 0
}

func (r *controlReader) notePort(read func([]byte) uint16, text []byte, passive bool) uint16 {
	r.channel.Charge(len(text) / 4)
	port := read(bytes.TrimSpace(text))
	if port != 0 {
		r.next = protocol.Expectation{Service: DataService, Port: port, Passive: passive}
	}
	return port
}

func portOfOctets(text []byte) uint16 {
	const addressOctets = 4
	for range addressOctets {
		_, text, _ = bytes.Cut(text, []byte{','})
	}
	high, low, found := bytes.Cut(text, []byte{','})
	if !found {
		return 0
	}
	return uint16(line.Number(bytes.TrimSpace(high))<<8 | line.Number(bytes.TrimSpace(low))&0xff)
}

func portBetweenDelimiters(text []byte) uint16 {
	const before = 3
	delimiter := text[:min(len(text), 1)]
	for range before {
		_, text, _ = bytes.Cut(text, delimiter)
	}
	if port := line.Number(text); port <= math.MaxUint16 {
		return uint16(port)
	}
	return 0
}
