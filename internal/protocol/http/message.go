package http

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/format/header"
	"github.com/matchbound/matchbound/internal/format/mime"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/slab"
)

// Parsed is the state of one message. Its head points into the message's Text.
type Parsed struct {
	Head Head
	// Trailer holds the fields after the body, with their blank line.
	Trailer slab.Buffer

	// isFile says that the whole body is one file.
	isFile    bool
	unescaped unescapedBody
}

// NewParsed is for a row whose messages are HTTP's.
func NewParsed() protocol.Parsed { return new(Parsed) }

// Of returns the state of such a message, or nil if it has not begun.
func Of(m *protocol.Message) *Parsed {
	p, _ := m.Parsed().(*Parsed)
	return p
}

// Start implements protocol.Parsed.
func (p *Parsed) Start(m *protocol.Message) {
	p.Head.Reset(&m.Traits().HTTP, m.Dir())
	p.isFile = false
}

// Release implements protocol.Parsed.
func (p *Parsed) Release() { p.Trailer.Release() }

// Held implements protocol.Parsed.
func (p *Parsed) Held() int { return len(p.Trailer.Bytes) }

// Size implements protocol.Parsed.
func (p *Parsed) Size() int {
	return int(unsafe.Sizeof(*p)) + p.Head.Size() + cap(p.Trailer.Bytes) + cap(p.unescaped.text.Bytes)
}

// Source implements protocol.Parsed.
func (p *Parsed) Source(m *protocol.Message, id buffer.ID) int {
	size := len(p.Trailer.Bytes)
	if id == Param {
		body, _ := m.Body()
		size += len(body)
	}
	if request := requestOf(m); request != nil && (id == Param || id == buffer.FileName) {
		size += len(request.Head.Target)
	}
	return size
}

func requestOf(m *protocol.Message) *Parsed { return Of(m.Tx().Side(buffer.ToServer)) }

// Derive implements protocol.Parsed.
func (p *Parsed) Derive(m *protocol.Message, id buffer.ID) (steps int) {
	return p.derive(m, &p.Head, &buffer.Ref{ID: id})
}

// DerivePart implements protocol.Divisible.
func (p *Parsed) DerivePart(m *protocol.Message, ref buffer.Ref) (steps int) {
	head := p.Head
	if ref.Foreign {
		head.Traits = &ref.Dialect.Traits().HTTP
	}
	return p.derive(m, &head, &ref)
}

func (p *Parsed) derive(m *protocol.Message, head *Head, ref *buffer.Ref) (steps int) {
	switch ref.ID {
	case buffer.FileName:
		return p.deriveFileName(m)
	case RequestHeader, ResponseHeader:
		head.eachField(&m.Arena, m.Add)
		return len(head.Block)
	case Param:
		body, _ := m.Body()
		head.eachParam(ref, body, &m.Arena, m.Add)
		return protocol.DerivedByteSteps * (len(head.Target) + len(body))
	case Trailer, TrailerRaw:
		if !p.HasTrailer() {
			return 0
		}
		head = &Head{Traits: head.Traits, Direction: head.Direction}
		head.Fields.Parse(p.Trailer.Bytes)
	}
	data, steps := head.derive(ref, &m.Arena)
	m.Add(data)
	return steps
}

// HasTrailer reports whether the trailer is more than its blank line.
func (p *Parsed) HasTrailer() bool { return len(p.Trailer.Bytes) > len("\r\n") }

// deriveFileName names a body by its Content-Disposition, or else by the request's path.
func (p *Parsed) deriveFileName(m *protocol.Message) (steps int) {
	if _, started := m.Body(); !p.isFile || !started {
		return 0
	}
	disposition := p.Head.First(header.ContentDisposition)
	name := mime.Parameter(disposition, "filename")
	if request := requestOf(m); name == nil && request != nil {
		name, steps = request.Head.Path(&m.Arena), len(request.Head.Target)
	}
	m.Add(name)
	return steps + len(disposition)
}

// OpenBody prepares for the body that the head describes.
func (p *Parsed) OpenBody(m *protocol.Message) {
	plan := protocol.BodyPlan{Buffers: m.Wanted(fromBody)}
	if plan.Buffers.Empty() {
		return
	}
	plan.Codings, p.isFile = p.Head.Codings(), true
	if m.Dir() == buffer.ToServer {
		p.planUpload(m, &plan)
	}
	m.OpenBody(plan)
	if plan.Buffers.Overlaps(buffer.FileFacts) && p.Head.isPartial() {
		m.CutShort()
	}
}

func (p *Parsed) planUpload(m *protocol.Message, plan *protocol.BodyPlan) {
	traits := p.Head.Traits
	if (traits.UnescapesBody || m.Unescapes()) && plan.Buffers.Has(RequestBody) {
		plan.View = &p.unescaped
	}
	method, contentType := string(p.Head.Method), p.Head.First(header.ContentType)
	switch {
	case traits.UploadsByPostOrPut && !p.Head.Binary && method != "POST" && method != "PUT" && method != "":
		p.isFile, plan.Buffers = false, plan.Buffers.Minus(buffer.Files)
	case plan.Buffers.Overlaps(buffer.Files) && mime.IsMultipart(contentType):
		p.isFile, plan.MIME, plan.ContentType = false, true, contentType
	}
}

// Assemble implements protocol.Assembler.
func (p *Parsed) Assemble(m *protocol.Message) (steps int) {
	pick := func(fallback []byte, ids ...buffer.ID) []byte {
		for _, id := range ids {
			if data := m.Stored(id); data != nil {
				return data
			}
		}
		return fallback
	}
	h := &p.Head
	if start := m.Stored(Start); start != nil {
		h.Parse(start)
	} else if block := pick(nil, HeaderRaw, Header); block != nil {
		h.Fields.Parse(block)
	}
	if line := pick(nil, RequestLine, ResponseLine); line != nil {
		h.ParseLine(line)
	}
	h.Method, h.Target = pick(h.Method, Method), pick(h.Target, URIRaw, URI)
	h.Status, h.Message = pick(h.Status, StatCode), pick(h.Message, StatMsg)
	h.Version = pick(h.Version, Version)

	words := [...][]byte{h.Method, h.Target, h.Version}
	if h.Direction == buffer.ToClient {
		words = [...][]byte{h.Version, h.Status, h.Message}
	}
	if h.Line == nil && words[0] != nil && words[1] != nil {
		line := append(append(append(m.Arena, words[0]...), ' '), words[1]...)
		if words[2] != nil {
			line = append(append(line, ' '), words[2]...)
		}
		h.Line = m.Arena.Keep(line)
	}
	if host := m.Stored(HostRaw); host != nil && m.Stored(Host) == nil {
		m.Store(Host, normalHost(host, &m.Arena))
	}
	return protocol.FieldSteps * len(h.List)
}

// unescapedBody is a request's body in the dialects that unescape it. It is made from the first settled bytes.
type unescapedBody struct {
	text    slab.Buffer
	settled int
}

func (u *unescapedBody) Grow(body []byte, before int) {
	u.settle(body[:u.settled+settledLength(body[u.settled:], before-u.settled)])
}

func (u *unescapedBody) Close(body []byte) int {
	late := len(body) - u.settled
	u.settle(body)
	return late
}

func (u *unescapedBody) settle(body []byte) {
	u.text.Reserve(len(body) - u.settled)
	u.text.Bytes = appendUnescaped(u.text.Bytes, body[u.settled:])
	u.settled = len(body)
}

func (u *unescapedBody) Get(id buffer.ID, in dialect.ID) ([]byte, bool) {
	return u.text.Bytes, id == RequestBody && in.Traits().HTTP.UnescapesBody
}

func (u *unescapedBody) Release() {
	u.text.Release()
	u.settled = 0
}
