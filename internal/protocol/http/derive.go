package http

import (
	"bytes"
	"net/netip"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/format/header"
	"github.com/matchbound/matchbound/internal/slab"
)

// fieldBuffers gives the field behind each buffer that is just a field's value.
var fieldBuffers = [256]header.Name{
	UserAgent: header.UserAgent, Referer: header.Referer, Accept: header.Accept,
	AcceptEnc: header.AcceptEncoding, AcceptLang: header.AcceptLanguage, Connection: header.Connection,
	ContentType: header.ContentType, ContentLen: header.ContentLength, Server: header.Server,
	Location: header.Location,
}

// derive makes a buffer of the head, and returns nil if the message has none.
// It also returns how many bytes it worked through, at most twice the head's length.
func (h *Head) derive(ref *buffer.Ref, arena *slab.Arena) (data []byte, work int) {
	switch ref.ID {
	case Method:
		return h.Method, 0
	case Version:
		return h.Version, 0
	case RequestLine, ResponseLine:
		return h.Line, 0
	case StatCode:
		return h.Status, 0
	case StatMsg:
		return h.Message, 0
	case URI, URIRaw:
		return h.uri(ref, arena), len(h.Target)
	case Host, HostRaw:
		data, work = h.host(ref.ID == HostRaw, arena)
		return data, work + len(h.Target)
	case Cookie, CookieRaw:
		data, work = h.value(h.cookieName(), arena)
		if data != nil && ref.ID == Cookie && h.Traits.UnescapesCookies {
			data, work = arena.Keep(appendUnescaped(*arena, data)), work+len(data)
		}
		return data, work
	case TrueIP:
		return h.trueIP(), len(h.Block)
	}
	if name := fieldBuffers[ref.ID]; name != header.Other {
		return h.value(name, arena)
	}
	if h.Block == nil {
		return nil, 0
	}
	return h.wholeBlock(ref, arena), len(h.Line) + len(h.Block)
}

func (h *Head) wholeBlock(ref *buffer.Ref, arena *slab.Arena) []byte {
	raw := ref.ID == HeaderRaw || ref.ID == TrailerRaw
	switch {
	case ref.Arg != "":
		if i := header.Find(&h.Fields, ref.Arg); i >= 0 {
			return arena.Keep(h.appendValues(*arena, i, !raw))
		}
		return nil
	case ref.ID == HeaderNames:
		return h.headerNames(arena)
	case ref.ID == Start:
		if h.Line == nil {
			return nil
		}
		arena.Reserve(len(h.Line) + h.tidySize())
		out := append(append(*arena, h.Line...), "\r\n"...)
		return arena.Keep(append(h.appendFields(out, header.Other), "\r\n"...))
	case raw && h.Traits.TrimsRawHeader:
		return header.TrimEnding(h.Block)
	case raw:
		return h.Block
	case h.Traits.Header == dialect.WithoutCookieLines:
		return h.withoutCookieLines(arena)
	case h.Traits.Header == dialect.WithoutCookieValues:
		return h.withoutCookieValues(arena)
	}
	arena.Reserve(h.tidySize())
	return arena.Keep(h.appendFields(*arena, h.cookieName()))
}

// tidySize is about the length of what appendFields writes.
func (h *Head) tidySize() int { return len(h.Block) + len(h.List) + len("\r\n\r\n") }

// eachField yields every field as "Name: value", repeated ones joined.
func (h *Head) eachField(arena *slab.Arena, yield func([]byte)) {
	for i := range h.List {
		if h.hasLine(&h.List[i]) {
			yield(arena.Keep(h.appendField(*arena, i)))
		}
	}
}

func (h *Head) cookieName() header.Name {
	if h.Direction == buffer.ToServer {
		return header.Cookie
	}
	return header.SetCookie
}

// value returns the joined values of the fields called name, and the bytes that it had to copy.
func (h *Head) value(name header.Name, arena *slab.Arena) ([]byte, int) {
	i := h.Index(name)
	if i < 0 {
		return nil, 0
	}
	if f := &h.List[i]; f.Next == 0 && !f.Folded && !h.Traits.SingleSpaces {
		return h.ValueOf(f), 0
	}
	span := int(h.List[h.List[i].Last].End - h.List[i].Start)
	arena.Reserve(span)
	return arena.Keep(h.appendValues(*arena, i, true)), span
}

// appendValues joins the values of field i and its repeats.
func (h *Head) appendValues(out []byte, i int, normalise bool) []byte {
	for f := &h.List[i]; ; f = &h.List[f.Next] {
		switch value := h.ValueOf(f); {
		case normalise && h.Traits.SingleSpaces:
			out = appendSingleSpaced(out, value)
		case normalise && f.Folded:
			for line := range bytes.Lines(value) {
				out = append(out, header.TrimEnding(line)...)
			}
		default:
			out = append(out, value...)
		}
		if f.Next == 0 || f.Name == header.ContentLength && h.Traits.OneContentLength {
			return out
		}
		out = append(out, h.Traits.RepeatSeparator...)
	}
}

func appendSingleSpaced(out, value []byte) []byte {
	spaced, start := false, len(out)
	for _, c := range value {
		if header.IsBlank(c) || c == '\r' || c == '\n' {
			spaced = len(out) > start
			continue
		}
		if spaced {
			out, spaced = append(out, ' '), false
		}
		out = append(out, c)
	}
	return out
}

// hasLine reports whether a field is not joined to an earlier one.
func (h *Head) hasLine(f *header.Field) bool { return !f.Repeated || h.Binary }

func (h *Head) appendField(out []byte, i int) []byte {
	out = append(append(out, h.NameOf(&h.List[i])...), ": "...)
	if h.Binary {
		return append(out, h.ValueOf(&h.List[i])...)
	}
	return h.appendValues(out, i, true)
}

// appendFields writes the fields as Suricata does: tidied, and repeats joined at their first place.
// It leaves out the known field called without, if that is one.
func (h *Head) appendFields(out []byte, without header.Name) []byte {
	for i := range h.List {
		if f := &h.List[i]; h.hasLine(f) && (without == header.Other || f.Name != without) {
			out = append(h.appendField(out, i), "\r\n"...)
		}
	}
	return out
}

func (h *Head) headerNames(arena *slab.Arena) []byte {
	if len(h.List) == 0 {
		return nil
	}
	out := append(*arena, "\r\n"...)
	for i := range h.List {
		if f := &h.List[i]; h.hasLine(f) {
			out = append(append(out, h.NameOf(f)...), "\r\n"...)
		}
	}
	return arena.Keep(append(out, "\r\n"...))
}

// withoutCookieLines is the block without its cookie lines and the last line's ending, unescaped.
func (h *Head) withoutCookieLines(arena *slab.Arena) []byte {
	text := header.TrimEnding(h.Block)
	if cookie := h.cookieName(); h.Index(cookie) >= 0 {
		out := *arena
		for _, f := range h.List {
			if f.Name != cookie {
				out = append(out, text[f.Start:min(int(f.End), len(text))]...)
			}
		}
		text = arena.Keep(out)
	}
	if bytes.IndexByte(text, '%') < 0 {
		return text
	}
	return arena.Keep(appendUnescaped(*arena, text))
}

// withoutCookieValues is the block as sent, without the values of its cookie fields.
func (h *Head) withoutCookieValues(arena *slab.Arena) []byte {
	out, from, cookie := *arena, int32(0), h.cookieName()
	for _, f := range h.List {
		if f.Name == cookie {
			out, from = append(out, h.Block[from:f.ValueStart]...), f.ValueEnd
		}
	}
	return arena.Keep(append(out, h.Block[from:]...))
}

// host prefers the authority, and then the target's host, to the Host field.
func (h *Head) host(raw bool, arena *slab.Arena) ([]byte, int) {
	if h.Authority != nil && raw {
		return h.Authority, 0
	}
	if h.Authority != nil {
		return normalHost(h.Authority[bytes.LastIndexByte(h.Authority, '@')+1:], arena), len(h.Authority)
	}
	if host := h.splitTarget().host; host != nil {
		return bytes.TrimRight(arena.Keep(ascii.AppendLower(*arena, arena.Keep(appendDecoded(*arena, host)))), "."), 0
	}
	value, work := h.value(header.Host, arena)
	if raw {
		return value, work
	}
	return normalHost(value, arena), work + len(value)
}

// normalHost returns the host in a Host field's value, in lower case, or nil.
func normalHost(value []byte, arena *slab.Arena) []byte {
	if len(value) == 0 {
		return nil
	}
	host, _ := splitPort(value)
	return arena.Keep(ascii.AppendLower(*arena, header.TrimRight(host)))
}

// trueIP is the address that a proxy put last in its forwarding field.
func (h *Head) trueIP() []byte {
	const longestAddress = 45
	value := h.Last(header.XForwardedFor)
	if value == nil {
		value = h.Last(header.TrueClientIP)
	}
	value = header.TrimBlanks(value[bytes.LastIndexByte(value, ',')+1:])
	if len(value) == 0 || len(value) > longestAddress {
		return nil
	}
	if _, err := netip.ParseAddr(string(value)); err != nil {
		return nil
	}
	return value
}

// eachParam yields the unescaped value of each parameter called ref.Arg, or of
// all if that is empty, in the query and then in a form body.
func (h *Head) eachParam(ref *buffer.Ref, body []byte, arena *slab.Arena, yield func([]byte)) {
	if !ascii.HasPrefixFold(h.First(header.ContentType), "application/x-www-form-urlencoded") {
		body = nil
	}
	unescape := func(text []byte) []byte {
		return replace(arena.Keep(appendUnescaped(*arena, text)), '+', ' ')
	}
	for _, form := range [...][]byte{h.splitTarget().query, body} {
		for len(form) > 0 {
			var pair []byte
			pair, form, _ = bytes.Cut(form, []byte{'&'})
			if len(pair) == 0 {
				continue
			}
			name, value, _ := bytes.Cut(pair, []byte{'='})
			if ref.Arg != "" {
				name = unescape(name)
			}
			if ref.Arg == "" || string(name) == ref.Arg || ref.Fold && ascii.EqualFold(name, ref.Arg) {
				yield(unescape(value))
			}
		}
	}
}
