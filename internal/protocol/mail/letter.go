package mail

import (
	"bytes"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/format/header"
	"github.com/matchbound/matchbound/internal/format/mime"
	"github.com/matchbound/matchbound/internal/protocol"
)

// fields names the fields that have buffers, from firstField on.
var fields = [...]struct{ buffer, name string }{
	{"email.from", "from"}, {"email.to", "to"}, {"email.cc", "cc"}, {"email.subject", "subject"}, {"email.date", "date"},
	{"email.message_id", "message-id"}, {"email.x_mailer", "x-mailer"}, {"email.received", "received"},
}

func fieldBuffers() []buffer.Spec {
	specs := make([]buffer.Spec, len(fields))
	for i, f := range fields {
		specs[i] = buffer.Spec{ID: firstField + buffer.ID(i), Name: f.buffer, Traits: buffer.Request | buffer.Multiple}
	}
	return specs
}

// The costs of a byte: of the header, through the MIME parser, and in the search for links.
const headerSteps, mimeSteps, linkSteps = len(fields), 4, 2

// letter reads the header and the links of a message that SMTP sends. The header is collected in the message's Text.
type letter struct {
	inHeader, overlong bool
	blank              header.BlankLine
	// parts is set if links are wanted, and has had so many bytes.
	parts   *mime.Parser
	written int
}

func newLetter(m *protocol.Message) letter {
	l := letter{inHeader: !m.Wanted(ofHeader).Empty()}
	if m.Wanted(ofText).Has(URL) {
		l.parts = mime.Borrow(true)
	}
	return l
}

func (l *letter) write(c *protocol.Channel, m *protocol.Message, data []byte) {
	if l.parts != nil {
		n := min(len(data), max(c.Limits().Body-l.written, 0))
		c.Charge(mimeSteps * n)
		l.parts.Write(data[:n])
		l.written += len(data)
	}
	if !l.inHeader {
		return
	}
	end := l.blank.Find(data)
	if end >= 0 {
		data = data[:end]
	}
	room := c.Limits().Head - len(m.Text.Bytes)
	m.Text.Append(data[:min(len(data), room)])
	l.overlong = l.overlong || len(data) > room
	c.Charge(len(data))
	if end >= 0 {
		l.announceHeader(c, m)
	}
}

func (l *letter) announceHeader(c *protocol.Channel, m *protocol.Message) {
	l.inHeader = false
	for id := range m.Wanted(ofHeader).IDs() {
		c.Charge(len(m.Text.Bytes))
		for name, value := range header.All(m.Text.Bytes) {
			if ascii.EqualFold(name, fields[id-firstField].name) {
				m.Store(id, m.Arena.Keep(appendUnfolded(m.Arena, value)))
			}
		}
	}
	m.Announce(protocol.Head, ofHeader)
	if l.overlong {
		m.CutOff(ofHeader, protocol.HeadLimit)
	}
}

// appendUnfolded drops each line break with the one blank after it, as Suricata does.
func appendUnfolded(out, value []byte) []byte {
	skip := 0
	for text := range bytes.Lines(value) {
		out, skip = append(out, header.TrimEnding(text[skip:])...), 1
	}
	return out
}

// finish comes before the message's Finish.
func (l *letter) finish(c *protocol.Channel, m *protocol.Message) {
	if l.inHeader {
		l.announceHeader(c, m)
	}
	if l.parts != nil {
		l.parts.Close()
		c.Charge(linkSteps * l.parts.Length())
		for i, part := range l.parts.Files {
			if part.Name == nil {
				storeLinks(m, l.parts.Data(i))
			}
		}
		if l.parts.Incomplete || l.written > c.Limits().Body {
			m.CutOff(buffer.SetOf(URL), protocol.BodyLimit)
		}
		if l.parts.Encoded {
			m.CutOff(buffer.SetOf(URL), protocol.Encoding)
		}
		l.parts.Release()
	}
	*l = letter{}
}

// storeLinks finds the web addresses in a text, and stores them without their schemes.
func storeLinks(m *protocol.Message, text []byte) {
	for len(text) > 0 {
		before, link, _ := bytes.Cut(text, []byte("://"))
		text = link
		scheme := before[max(len(before)-len("https"), 0):]
		if link == nil || !ascii.EqualFold(scheme, "https") && !ascii.EqualFold(scheme[max(len(scheme)-len("http"), 0):], "http") {
			continue
		}
		if end := bytes.IndexAny(link, " \t\r\n\"'<>]"); end >= 0 {
			link = link[:end]
		}
		m.StoreCopy(URL, link)
		text = text[len(link):]
	}
}

// held returns the bytes kept for the search for links.
func (l *letter) held(c *protocol.Channel) int { return min(l.written, c.Limits().Body) }

func (r *reader) Owed() int {
	side := &r.sides[buffer.ToServer]
	steps := len(r.envelope.recipients) + linkSteps*side.letter.held(r.channel)
	if side.letter.inHeader {
		steps += headerSteps * len(side.message.Text.Bytes)
	}
	return steps
}

func (r *reader) Size() int {
	if parts := r.sides[buffer.ToServer].letter.parts; parts != nil {
		return parts.Size()
	}
	return 0
}
