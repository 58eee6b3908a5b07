package http1

import (
	"bytes"
	"math"

	"github.com/matchbound/matchbound/internal/ascii"
)

// Length returns the Content-Length: the first number in the field, or -1.
func (h *Head) Length() int64 {
	length := int64(-1)
	for _, c := range h.First(ContentLength) {
		switch {
		case c-'0' < 10:
			length = min(max(length, 0), math.MaxInt64/10-1)*10 + int64(c-'0')
		case length >= 0:
			return length
		}
	}
	return length
}

// IsChunked reports whether the body comes in chunks.
func (h *Head) IsChunked() bool {
	return ascii.IndexFold(h.First(TransferEncoding), "chunked") >= 0 || ascii.IndexFold(h.last(TransferEncoding), "chunked") >= 0
}

// StatusCode returns the number of a response's status, or 0.
func (h *Head) StatusCode() int {
	if len(h.Status) != 3 {
		return 0
	}
	code := 0
	for _, c := range h.Status {
		if c-'0' >= 10 {
			return 0
		}
		code = code*10 + int(c-'0')
	}
	return code
}

// Coding is the compression of a body.
type Coding uint8

// The codings. Unsupported includes several layers of any.
const (
	Identity Coding = iota
	Gzip
	Deflate
	Unsupported
)

// Coding returns the compression that the content and transfer codings name.
// Names that are not of a known compression are ignored, as clients ignore them.
func (h *Head) Coding() Coding {
	coding := Identity
	for _, name := range [...]Name{ContentEncoding, TransferEncoding} {
		for i := h.first[name] - 1; i >= 0; {
			for rest := h.valueOf(&h.fields[i]); len(rest) > 0; {
				var word []byte
				word, rest, _ = bytes.Cut(rest, []byte{','})
				if layer := codingNamed(trimRight(skipSpace(word))); coding == Identity {
					coding = layer
				} else if layer != Identity {
					return Unsupported
				}
			}
			if i = h.fields[i].next; i == 0 {
				break
			}
		}
	}
	return coding
}

func codingNamed(name []byte) Coding {
	if ascii.HasPrefixFold(name, "x-") {
		name = name[2:]
	}
	switch {
	case ascii.EqualFold(name, "gzip"):
		return Gzip
	case ascii.EqualFold(name, "deflate"):
		return Deflate
	}
	for _, known := range [...]string{"br", "zstd", "compress", "lzma", "xz", "bzip2", "dcb", "dcz", "sdch"} {
		if ascii.EqualFold(name, known) {
			return Unsupported
		}
	}
	return Identity
}

// Path returns the normalised path of a request's target, or nil.
func (h *Head) Path(arena *Arena) []byte {
	path := h.splitTarget().path
	if path == nil {
		return nil
	}
	return arena.Keep(h.appendNormal(*arena, path, true))
}

// ChunkSize reads the line before a chunk, in any number of pieces. Blank lines
// before it are skipped, so it also passes the ending of the previous chunk.
type ChunkSize struct {
	Size           int64
	started, ended bool
}

// ChunkState says how far a ChunkSize has got.
type ChunkState uint8

// The states of a ChunkSize.
const (
	SizePending ChunkState = iota
	SizeKnown
	SizeBroken
)

// Read returns how many bytes of data belong to the line.
func (c *ChunkSize) Read(data []byte) (int, ChunkState) {
	for i, b := range data {
		switch digit := ascii.HexValue(b); {
		case c.started && b == '\n':
			return i + 1, SizeKnown
		case c.ended:
		case digit >= 0:
			c.Size, c.started = min(c.Size, math.MaxInt64>>4)<<4|int64(digit), true
		case c.started:
			c.ended = true
		case !ascii.IsSpace(b):
			return i, SizeBroken
		}
	}
	return len(data), SizePending
}

// BlankLine finds the end of a block of lines, in any number of pieces.
type BlankLine struct {
	// inLine says that the current line holds something but carriage returns.
	inLine bool
}

// Find returns the length of data up to the end of the first blank line, or -1.
func (b *BlankLine) Find(data []byte) int {
	for at := 0; at < len(data); at++ {
		switch {
		case b.inLine:
			end := bytes.IndexByte(data[at:], '\n')
			if end < 0 {
				return -1
			}
			at, b.inLine = at+end, false
		case data[at] == '\n':
			return at + 1
		case data[at] != '\r':
			b.inLine = true
		}
	}
	return -1
}
