package sip

import (
	"bytes"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/format/header"
	"github.com/matchbound/matchbound/internal/protocol"
)

// field is a buffer that is derived from the header, or from the session description in the body.
type field struct {
	buffer string
	// name and compact are the two names of a header field.
	name, compact string
	// letter starts the lines of a description that count, where they are in scope.
	letter byte
	scope  scope
}

// scope is the part of a description before its first media line, or the rest.
type scope uint8

const (
	ofSession scope = 1 << iota
	ofMedia
)

// fields is in the order of the buffers' numbers, from firstField on.
var fields = [...]field{
	{buffer: "sip.from", name: "from", compact: "f"},
	{buffer: "sip.to", name: "to", compact: "t"},
	{buffer: "sip.via", name: "via", compact: "v"},
	{buffer: "sip.user_agent", name: "user-agent"},
	{buffer: "sip.content_type", name: "content-type", compact: "c"},
	{buffer: "sip.content_length", name: "content-length", compact: "l"},
	{buffer: "sdp.origin", letter: 'o', scope: ofSession},
	{buffer: "sdp.session_name", letter: 's', scope: ofSession},
	{buffer: "sdp.session_info", letter: 'i', scope: ofSession},
	{buffer: "sdp.uri", letter: 'u', scope: ofSession},
	{buffer: "sdp.email", letter: 'e', scope: ofSession},
	{buffer: "sdp.phone_number", letter: 'p', scope: ofSession},
	{buffer: "sdp.connection_data", letter: 'c', scope: ofSession},
	{buffer: "sdp.bandwidth", letter: 'b', scope: ofSession},
	{buffer: "sdp.time", letter: 't', scope: ofSession},
	{buffer: "sdp.repeat_time", letter: 'r', scope: ofSession},
	{buffer: "sdp.timezone", letter: 'z', scope: ofSession},
	{buffer: "sdp.encryption_key", letter: 'k', scope: ofSession},
	{buffer: "sdp.attribute", letter: 'a', scope: ofSession},
	{buffer: "sdp.media.media", letter: 'm', scope: ofMedia},
	{buffer: "sdp.media.media_info", letter: 'i', scope: ofMedia},
	{buffer: "sdp.media.connection_data", letter: 'c', scope: ofMedia},
	{buffer: "sdp.media.encryption_key", letter: 'k', scope: ofMedia},
}

func fieldBuffers() []buffer.Spec {
	specs := make([]buffer.Spec, len(fields))
	for i, f := range fields {
		specs[i] = buffer.Spec{ID: firstField + buffer.ID(i), Name: f.buffer, Traits: buffer.Both | buffer.Multiple}
		if f.letter == 'i' && f.scope == ofMedia {
			specs[i].Keywords = []string{"sdp.media.session_info"} // The manual's spelling.
		}
	}
	return specs
}

// deriver is a protocol.Parsed that needs only the stored buffers.
type deriver struct{}

func (deriver) Start(*protocol.Message) {}
func (deriver) Release()                {}
func (deriver) Held() int               { return 0 }
func (deriver) Size() int               { return 0 }

func (deriver) Source(m *protocol.Message, _ buffer.ID) int {
	return len(m.Stored(Header)) + len(m.Stored(Body))
}

func (deriver) Derive(m *protocol.Message, id buffer.ID) (steps int) {
	if id < firstField {
		return 0
	}
	f := &fields[id-firstField]
	if f.letter != 0 {
		f.addLines(m, m.Stored(Body))
		return len(m.Stored(Body))
	}
	f.addValues(m, m.Stored(Header))
	return len(m.Stored(Header))
}

func (f *field) addValues(m *protocol.Message, block []byte) {
	for name, value := range header.All(block) {
		if ascii.EqualFold(name, f.name) || f.compact != "" && ascii.EqualFold(name, f.compact) {
			m.Add(value)
		}
	}
}

func (f *field) addLines(m *protocol.Message, body []byte) {
	in := ofSession
	for text := range bytes.Lines(body) {
		if len(text) < 2 || text[1] != '=' {
			continue
		}
		if text[0] == 'm' {
			in = ofMedia
		}
		if text[0] == f.letter && f.scope&in != 0 {
			m.Add(header.TrimEnding(text[2:]))
		}
	}
}
