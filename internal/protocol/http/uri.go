package http

import (
	"bytes"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/slab"
)

// target is a request target in parts. Those that it lacks are nil.
type target struct {
	scheme, host, port, path, query, fragment []byte
	// opaque marks a target that is neither a path nor a URL.
	opaque bool
}

func (h *Head) splitTarget() target {
	var t target
	rest := h.Target
	switch {
	case len(rest) == 0:
		return t
	case string(h.Method) == "CONNECT":
		t.host, t.port = splitPort(rest)
		t.opaque = true
		return t
	case rest[0] == '/':
	case h.Traits.AnyScheme:
		rest = t.cutAnyScheme(rest)
	default:
		rest = t.cutStrictScheme(rest)
		if t.opaque {
			return t
		}
	}
	if at := bytes.IndexByte(rest, '#'); at >= 0 {
		rest, t.fragment = rest[:at], rest[at+1:]
	}
	if at := bytes.IndexByte(rest, '?'); at >= 0 {
		rest, t.query = rest[:at], rest[at+1:]
	}
	t.path = rest
	return t
}

// cutAnyScheme takes whatever stands before a colon for the scheme, as Suricata does.
func (t *target) cutAnyScheme(text []byte) []byte {
	scheme, rest, found := bytes.Cut(text, []byte{':'})
	if !found {
		return text
	}
	t.scheme = scheme
	if len(rest) < 3 || string(rest[:2]) != "//" || rest[2] == '/' {
		return rest
	}
	rest = rest[2:]
	end := bytes.IndexAny(rest, "/?#")
	if end < 0 {
		end = len(rest)
	}
	t.host, t.port = splitPort(rest[bytes.IndexByte(rest[:end], '@')+1 : end])
	return rest[end:]
}

// cutStrictScheme wants "scheme://authority/", as Snort does.
func (t *target) cutStrictScheme(text []byte) []byte {
	scheme, rest, found := bytes.Cut(text, []byte("://"))
	end := bytes.IndexByte(rest, '/')
	t.opaque = !found || end < 0 || !ascii.IsLetter(text[0])
	for _, c := range scheme {
		t.opaque = t.opaque || !ascii.IsLetter(c) && c-'0' >= 10 && c != '+' && c != '-' && c != '.'
	}
	if t.opaque {
		return text
	}
	t.scheme = scheme
	t.host, t.port = splitPort(rest[:end])
	return rest[end:]
}

func splitPort(authority []byte) (host, port []byte) {
	from := 0
	if len(authority) > 0 && authority[0] == '[' {
		from = max(bytes.IndexByte(authority, ']'), 0)
	}
	if at := bytes.IndexByte(authority[from:], ':'); at >= 0 {
		return authority[:from+at], authority[from+at+1:]
	}
	return authority, nil
}

func (t *target) part(name string) []byte {
	switch name {
	case "scheme":
		return t.scheme
	case "host":
		return t.host
	case "port":
		return t.port
	case "path":
		return t.path
	case "query":
		return t.query
	}
	return t.fragment
}

func (h *Head) uri(ref *buffer.Ref, arena *slab.Arena) []byte {
	if h.Target == nil || ref.Arg == "" && (ref.ID == URIRaw || isPlain(h.Target)) {
		return h.Target
	}
	t := h.splitTarget()
	if ref.Arg != "" {
		switch part := t.part(ref.Arg); {
		case part == nil, ref.ID == URIRaw, ref.Arg == "port":
			return part
		case ref.Arg == "scheme":
			return arena.Keep(ascii.AppendLower(*arena, part))
		default:
			return arena.Keep(h.appendNormal(*arena, part, ref.Arg == "path"))
		}
	}
	if t.opaque && h.Traits.KeepsOpaqueTargets {
		return h.Target
	}
	out := h.appendNormal(*arena, t.path, true)
	if t.query != nil {
		out = h.appendNormal(append(out, '?'), t.query, false)
	}
	if t.fragment != nil {
		out = h.appendNormal(append(out, '#'), t.fragment, false)
	}
	return arena.Keep(out)
}

// isPlain reports whether a target is already normal in every dialect.
func isPlain(target []byte) bool {
	previous := byte(0)
	for _, c := range target {
		if c == '%' || c == '+' || c == '\\' || c >= 0x80 || previous == '/' && c|1 == '/' {
			return false
		}
		previous = c
	}
	return len(target) > 0 && target[0] == '/'
}

// appendNormal appends a part of a target, decoded and, if it is the path, simplified.
func (h *Head) appendNormal(out, part []byte, path bool) []byte {
	start := len(out)
	switch {
	case h.Traits.Escapes == dialect.DecodeOnce && !path:
		return appendDecoded(out, part)
	case h.Traits.Escapes == dialect.Unescape:
		out = appendUnescaped(out, part)
		replace(out[start:], '+', ' ')
	case h.Traits.Escapes == dialect.DecodeTwice:
		out = append(out, part...)
		out = out[:start+len(decodeWide(decodeWide(out[start:])))]
		if path {
			out = out[:start+len(narrowUTF8(out[start:], false))]
		}
	default:
		out = append(out, part...)
		out = out[:start+len(narrowUTF8(decodeWide(out[start:]), true))]
	}
	if path || h.Traits.Escapes == dialect.Unescape {
		replace(out[start:], '\\', '/')
	}
	if path {
		out = out[:start+len(simplifyPath(out[start:], h.Traits.DropsLastSlash))]
	}
	return out
}

// simplifyPath removes repeated slashes and dot segments, in place.
func simplifyPath(path []byte, dropLastSlash bool) []byte {
	out := path[:0]
	for rest := path; len(rest) > 0; {
		if rest[0] == '/' {
			if len(out) == 0 || out[len(out)-1] != '/' {
				out = append(out, '/')
			}
			rest = rest[1:]
			continue
		}
		end := bytes.IndexByte(rest, '/')
		if end < 0 {
			end = len(rest)
		}
		segment := rest[:end]
		rest = rest[end:]
		if string(segment) != "." && string(segment) != ".." {
			out = append(out, segment...)
			continue
		}
		if len(out) == 0 {
			rest = rest[min(1, len(rest)):] // A relative path stays relative.
			continue
		}
		if len(segment) == 2 && len(out) > 1 {
			out = out[:bytes.LastIndexByte(out[:len(out)-1], '/')+1]
		}
		if len(rest) == 0 && dropLastSlash && len(out) > 0 {
			out = out[:len(out)-1]
		}
	}
	return out
}

func replace(text []byte, old, with byte) []byte {
	first := bytes.IndexByte(text, old)
	for i := first; first >= 0 && i < len(text); i++ {
		if text[i] == old {
			text[i] = with
		}
	}
	return text
}
