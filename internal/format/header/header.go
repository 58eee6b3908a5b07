// Package header reads a block of header fields, as HTTP, mail and SIP have them.
// It takes time linear in its input.
//
// net/textproto will not do: it refuses a line without a colon, changes the case
// of names and loses their order, and rules test all three. It also takes over
// five times as long, and allocates, in BenchmarkParse.
package header

import (
	"bytes"
	"slices"
	"unsafe"

	"github.com/matchbound/matchbound/internal/ascii"
)

// Name is a header field that has a meaning here.
type Name uint8

// The known fields.
const (
	Other Name = iota
	Accept
	AcceptEncoding
	AcceptLanguage
	Connection
	ContentDisposition
	ContentEncoding
	ContentLength
	ContentTransferEncoding
	ContentType
	Cookie
	Host
	Location
	Referer
	Server
	SetCookie
	TransferEncoding
	TrueClientIP
	UserAgent
	XForwardedFor
	nameCount
)

var names = [nameCount]string{
	Accept: "accept", AcceptEncoding: "accept-encoding", AcceptLanguage: "accept-language",
	Connection: "connection", ContentDisposition: "content-disposition", ContentEncoding: "content-encoding",
	ContentLength: "content-length", ContentType: "content-type", Cookie: "cookie", Host: "host",
	Location: "location", Referer: "referer", Server: "server", SetCookie: "set-cookie",
	TransferEncoding: "transfer-encoding", TrueClientIP: "true-client-ip", UserAgent: "user-agent",
	XForwardedFor: "x-forwarded-for", ContentTransferEncoding: "content-transfer-encoding",
}

var namesByLength = func() (table [26][]Name) {
	for name := Other + 1; name < nameCount; name++ {
		table[len(names[name])] = append(table[len(names[name])], name)
	}
	return table
}()

func classify(name []byte) Name {
	if len(name) < len(namesByLength) {
		for _, known := range namesByLength[len(name)] {
			if ascii.EqualFold(name, names[known]) {
				return known
			}
		}
	}
	return Other
}

// Field is one header field, as offsets into the block.
type Field struct {
	// The field's lines are Start to End, with the last line's ending.
	Start, NameEnd, ValueStart, ValueEnd, End int32
	// Next is the index of the next field of the same name, or 0.
	Next int32
	// Last is, in the first field of a name, the index of the last one.
	Last int32
	Name Name
	// Repeated says that an earlier field has the name, and Folded that the value spans lines.
	Repeated, Folded bool
}

// Fields is a parsed block. It points into the text that it was given.
type Fields struct {
	// Block is the fields as sent, with the blank line that ends them. It is nil until Parse.
	Block []byte
	List  []Field
	// first holds one more than the index of each known name's first field.
	first [nameCount]int32
}

// Reset empties the fields and keeps their storage, unless that is large.
func (h *Fields) Reset() {
	h.Block, h.List, h.first = nil, h.List[:0], [nameCount]int32{}
	if cap(h.List) > fewFields {
		h.List = nil
	}
}

// Size returns the memory that the fields hold beside themselves.
func (h *Fields) Size() int { return cap(h.List) * int(unsafe.Sizeof(Field{})) }

// Index returns the index of the first field called name, or -1.
func (h *Fields) Index(name Name) int { return int(h.first[name]) - 1 }

// Parse reads a block of header fields. A line without a colon is a value without a name.
func (h *Fields) Parse(block []byte) {
	h.Block = block
	end := 0
	for line := range bytes.Lines(block) {
		start := end
		end += len(line)
		line = TrimEnding(line)
		if len(line) == 0 {
			continue
		}
		if n := len(h.List); n > 0 && IsBlank(line[0]) {
			f := &h.List[n-1]
			f.End = int32(end)
			if len(TrimBlanks(line)) > 0 {
				f.Folded = f.ValueEnd > f.ValueStart
				if !f.Folded {
					f.ValueStart = int32(start + len(line) - len(TrimLeft(line)))
				}
				f.ValueEnd = int32(start + len(TrimRight(line)))
			}
			continue
		}
		colon := bytes.IndexByte(line, ':')
		name, value := TrimRight(line[:max(colon, 0)]), TrimLeft(line[colon+1:])
		valueStart := start + len(line) - len(value)
		if len(h.List) == fewFields {
			h.List = slices.Grow(h.List, bytes.Count(block[start:], []byte{'\n'})+1)
		}
		h.List = append(h.List, Field{
			Start: int32(start), NameEnd: int32(start + len(name)), End: int32(end),
			ValueStart: int32(valueStart), ValueEnd: int32(valueStart + len(TrimRight(value))),
			Name: classify(name),
		})
	}
	h.linkRepeats()
}

// Adopt takes fields that the caller has found in a block. It fills in all but their offsets.
func (h *Fields) Adopt(block []byte, list []Field) {
	h.Block, h.List = block, list
	for i := range list {
		list[i].Name = classify(h.NameOf(&list[i]))
	}
	h.linkRepeats()
}

// fewFields is how many fields may be compared each with each.
const fewFields = 48

// linkRepeats chains the fields that share a name.
func (h *Fields) linkRepeats() {
	var byName map[string]int
	if len(h.List) > fewFields {
		byName = make(map[string]int)
	}
	var lower []byte
	for i := range h.List {
		f := &h.List[i]
		first := i
		switch {
		case f.Name != Other:
			if h.first[f.Name] == 0 {
				h.first[f.Name] = int32(i + 1)
			}
			first = int(h.first[f.Name]) - 1
		case byName == nil:
			first = Find(h, h.NameOf(f))
		default:
			lower = ascii.AppendLower(lower[:0], h.NameOf(f))
			if known, ok := byName[string(lower)]; ok {
				first = known
			} else {
				byName[string(lower)] = i
			}
		}
		if head := &h.List[first]; first != i {
			f.Repeated, h.List[head.Last].Next = true, int32(i)
		}
		h.List[first].Last = int32(i)
	}
}

// Find returns the index of the first field called name, or -1.
func Find[Text string | []byte](h *Fields, name Text) int {
	for i := range h.List {
		if ascii.EqualFold(h.NameOf(&h.List[i]), name) {
			return i
		}
	}
	return -1
}

// NameOf returns a field's name.
func (h *Fields) NameOf(f *Field) []byte { return h.Block[f.Start:f.NameEnd] }

// ValueOf returns a field's value, without the blanks around it.
func (h *Fields) ValueOf(f *Field) []byte { return h.Block[f.ValueStart:f.ValueEnd] }

// First returns the value of the first field called name, as it was sent.
func (h *Fields) First(name Name) []byte {
	if h.first[name] == 0 {
		return nil
	}
	return h.ValueOf(&h.List[h.first[name]-1])
}

// Last is like First, for the last such field.
func (h *Fields) Last(name Name) []byte {
	if h.first[name] == 0 {
		return nil
	}
	return h.ValueOf(&h.List[h.List[h.first[name]-1].Last])
}
