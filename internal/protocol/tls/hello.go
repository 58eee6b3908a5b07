package tls

import (
	"crypto/md5"
	"encoding/binary"
	"encoding/hex"
	"strconv"

	"golang.org/x/crypto/cryptobyte"
)

// Extension types.
const (
	serverName        = 0
	supportedGroups   = 10
	pointFormats      = 11
	signatureSchemes  = 13
	alpn              = 16
	supportedVersions = 43
)

// Hello is a ClientHello or ServerHello. Parts that it lacks are nil.
type Hello struct {
	// Version is two bytes: the first real one of the supported_versions extension, or else the hello's own.
	Version    []byte
	Random     []byte
	ServerName []byte
	// Whole says that the message was read to its end without fault.
	Whole bool

	client                                 bool
	legacyVersion                          []byte
	ciphers, extensions, groups, protocols cryptobyte.String
	versions, signatures, formats          cryptobyte.String
}

// Parse reads as much of a hello's body as is sound.
func (h *Hello) Parse(body []byte, client bool) {
	*h = Hello{}
	h.client = client
	s := cryptobyte.String(body)
	var skipped cryptobyte.String
	ok := s.ReadBytes(&h.legacyVersion, 2) && s.ReadBytes(&h.Random, 32) && s.ReadUint8LengthPrefixed(&skipped)
	h.Version = h.legacyVersion
	if client {
		ok = ok && s.ReadUint16LengthPrefixed(&h.ciphers) && s.ReadUint8LengthPrefixed(&skipped)
	} else {
		ok = ok && s.ReadBytes((*[]byte)(&h.ciphers), 2) && s.Skip(1)
	}
	var size uint16
	if !ok || !s.ReadUint16(&size) {
		h.Whole = ok
		return
	}
	h.extensions = s[:min(len(s), int(size))]
	h.Whole = len(h.extensions) == int(size)
	for rest := h.extensions; !rest.Empty(); {
		var kind uint16
		var data cryptobyte.String
		if !rest.ReadUint16(&kind) || !rest.ReadUint16LengthPrefixed(&data) {
			h.Whole = false
			break
		}
		h.Whole = (data.Empty() || h.readExtension(kind, data)) && h.Whole
	}
}

func (h *Hello) readExtension(kind uint16, data cryptobyte.String) bool {
	switch kind {
	case serverName:
		return h.ServerName != nil || data.Skip(3) && data.ReadUint16LengthPrefixed((*cryptobyte.String)(&h.ServerName))
	case supportedGroups:
		return data.ReadUint16LengthPrefixed(&h.groups)
	case pointFormats:
		return data.ReadUint8LengthPrefixed(&h.formats)
	case signatureSchemes:
		data.ReadUint16LengthPrefixed(&h.signatures)
	case alpn:
		return data.ReadUint16LengthPrefixed(&h.protocols)
	case supportedVersions:
		if h.client {
			data.Skip(1)
		}
		h.versions = data
		for ; len(data) >= 2; data = data[2:] {
			if !isGrease(binary.BigEndian.Uint16(data)) {
				h.Version = data[:2]
				break
			}
		}
	}
	return true
}

// isGrease reports whether a value is one of those that RFC 8701 reserves to be ignored.
func isGrease(value uint16) bool { return value&0x0f0f == 0x0a0a && value>>8 == value&0xff }

// EachProtocol yields the names of the ALPN extension.
func (h *Hello) EachProtocol(yield func([]byte)) {
	var name cryptobyte.String
	for rest := h.protocols; rest.ReadUint8LengthPrefixed(&name); {
		yield(name)
	}
}

// AppendJA3 appends the JA3 string of a whole ClientHello, or the JA3S string of a ServerHello.
func (h *Hello) AppendJA3(out []byte) []byte {
	out = append(strconv.AppendUint(out, uint64(binary.BigEndian.Uint16(h.legacyVersion)), 10), ',')
	out = append(appendNumbers(out, h.ciphers), ',')
	var kind uint16
	var data cryptobyte.String
	for rest := h.extensions; rest.ReadUint16(&kind) && rest.ReadUint16LengthPrefixed(&data); {
		out = appendNumber(out, kind)
	}
	if !h.client {
		return out
	}
	out = append(appendNumbers(append(out, ','), h.groups), ',')
	for _, format := range h.formats {
		out = appendNumber(out, uint16(format))
	}
	return out
}

// AppendJA3Hash appends the digest of a JA3 or JA3S string.
func AppendJA3Hash(out, ja3 []byte) []byte {
	sum := md5.Sum(ja3)
	return hex.AppendEncode(out, sum[:])
}

func appendNumbers(out, pairs []byte) []byte {
	for ; len(pairs) >= 2; pairs = pairs[2:] {
		out = appendNumber(out, binary.BigEndian.Uint16(pairs))
	}
	return out
}

// appendNumber adds to a list that a comma has opened.
func appendNumber(out []byte, value uint16) []byte {
	if isGrease(value) {
		return out
	}
	if out[len(out)-1] != ',' {
		out = append(out, '-')
	}
	return strconv.AppendUint(out, uint64(value), 10)
}
