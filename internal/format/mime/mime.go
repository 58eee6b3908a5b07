// Package mime extracts files from mail messages and multipart bodies as their
// bytes arrive. The result does not depend on the cuts.
//
// Each byte is copied a fixed number of times, and each line that starts with
// two hyphens is compared with at most maxDepth boundaries.
//
// mime/multipart and the standard decoders will not do: they pull their input,
// which would take a goroutine for each flow, and stop at faults that mail
// readers pass over. TestReadsWhatTheStandardLibraryRefuses has the cases.
package mime

import (
	"bytes"
	"sync"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/format/header"
	"github.com/matchbound/matchbound/internal/slab"
)

const (
	maxDepth    = 8
	maxBoundary = 250
	maxFiles    = 256
	maxHeader   = 64 << 10
	// usualHeader is the most storage for a header that a parser keeps between messages.
	usualHeader = 4 << 10
)

// File is a part of a message.
type File struct {
	// Name is nil if the part has none.
	Name  []byte
	start int
}

// Parser splits one message. It comes from Borrow.
type Parser struct {
	// Files lists the parts so far. The last one may still grow.
	Files []File
	// Incomplete says that a limit on nesting, header size or files was passed.
	Incomplete bool
	// Encoded says that a file is in an encoding that is not undone.
	Encoded bool

	// unnamed says that parts without a file name count as files too.
	unnamed    bool
	boundaries [][]byte
	contents   slab.Buffer
	arena      slab.Arena

	inHeader bool
	header   slab.Buffer
	blank    header.BlankLine
	fields   header.Fields

	// keep says that the current part is a file.
	keep    bool
	decoder decoder
	// held is the line ending and the start of the next line, which may be a delimiter.
	held []byte
	// lineStart is where that line starts in held, or -1 in the middle of a line.
	lineStart   int
	inDelimiter bool
}

// parsers lends what is too large for every flow to own.
var parsers = sync.Pool{New: func() any { return new(Parser) }}

// Borrow returns a parser for a message that begins with its header. With unnamed, parts without a file name count as files too.
func Borrow(unnamed bool) *Parser {
	p, _ := parsers.Get().(*Parser)
	p.unnamed, p.inHeader = unnamed, true
	return p
}

// Release gives the parser back. Its files' names stay valid.
func (p *Parser) Release() {
	p.contents.Release()
	p.header.Bytes = p.header.Bytes[:0]
	if cap(p.header.Bytes) > usualHeader {
		p.header.Release()
	}
	p.Files, p.boundaries, p.held, p.arena = p.Files[:0], p.boundaries[:0], p.held[:0], nil
	p.Incomplete, p.Encoded, p.keep, p.inDelimiter = false, false, false, false
	p.blank, p.decoder, p.lineStart = header.BlankLine{}, decoder{}, 0
	parsers.Put(p)
}

// SkipHeader starts on the body of a message of the given type, and reports whether that is multipart.
func (p *Parser) SkipHeader(contentType []byte) bool {
	p.inHeader = false
	return p.enter(contentType)
}

// IsMultipart reports whether a Content-Type announces parts.
func IsMultipart(contentType []byte) bool {
	return ascii.HasPrefixFold(contentType, "multipart/") && len(Parameter(contentType, "boundary")) > 0
}

// Size returns the memory that the parser holds.
func (p *Parser) Size() int {
	const perFile = 32
	return cap(p.contents.Bytes) + cap(p.header.Bytes) + cap(p.arena) + cap(p.held) + perFile*cap(p.Files) + p.fields.Size()
}

// Length returns the size of all files together.
func (p *Parser) Length() int { return len(p.contents.Bytes) }

// Ended returns how many files a delimiter has ended.
func (p *Parser) Ended() int {
	if p.keep {
		return len(p.Files) - 1
	}
	return len(p.Files)
}

// Data returns the decoded contents of file i so far.
func (p *Parser) Data(i int) []byte {
	end := len(p.contents.Bytes)
	if i+1 < len(p.Files) {
		end = p.Files[i+1].start
	}
	return p.contents.Bytes[p.Files[i].start:end]
}

// Write reads the next bytes of the message.
func (p *Parser) Write(data []byte) {
	for len(data) > 0 {
		switch {
		case p.inDelimiter:
			_, data, p.inDelimiter = bytes.Cut(data, []byte{'\n'})
			p.inDelimiter = !p.inDelimiter
		case p.inHeader:
			data = p.readHeader(data)
		case len(p.boundaries) == 0:
			p.emit(data)
			return
		case p.lineStart >= 0:
			data = p.readLineStart(data)
		default:
			data = p.readLine(data)
		}
	}
}

// Close gives up waiting for a delimiter.
func (p *Parser) Close() {
	if p.lineStart < 0 || !p.delimit() {
		p.release()
	}
	if p.keep {
		p.decoder.flush(&p.contents)
	}
}

func (p *Parser) readHeader(data []byte) []byte {
	end := p.blank.Find(data)
	text := data
	if end >= 0 {
		text = data[:end]
	}
	room := maxHeader - len(p.header.Bytes)
	p.Incomplete = p.Incomplete || len(text) > room
	p.header.Append(text[:min(len(text), room)])
	if end >= 0 {
		p.startPart()
	}
	return data[len(text):]
}

func (p *Parser) startPart() {
	p.fields.Reset()
	p.fields.Parse(p.header.Bytes)
	p.header.Bytes = p.header.Bytes[:0]
	contentType := p.fields.First(header.ContentType)
	p.inHeader = ascii.HasPrefixFold(contentType, "message/rfc822")
	if p.inHeader || p.enter(contentType) {
		return
	}
	name := Parameter(p.fields.First(header.ContentDisposition), "filename")
	if name == nil {
		name = Parameter(contentType, "name")
	}
	if name == nil && !p.unnamed {
		return
	}
	if len(p.Files) == maxFiles {
		p.Incomplete = true
		return
	}
	if name != nil {
		name = p.arena.Keep(append(p.arena, name...))
	}
	p.Files = append(p.Files, File{name, len(p.contents.Bytes)})
	p.keep, p.decoder = true, newDecoder(p.fields.First(header.ContentTransferEncoding))
	p.Encoded = p.Encoded || p.decoder.encoding == unsupported
}

func (p *Parser) enter(contentType []byte) bool {
	if !IsMultipart(contentType) {
		return false
	}
	boundary := Parameter(contentType, "boundary")
	if len(p.boundaries) == maxDepth || len(boundary) > maxBoundary {
		p.Incomplete = true
		return false
	}
	p.boundaries = append(p.boundaries, p.arena.Keep(append(append(p.arena, "--"...), boundary...)))
	return true
}

// readLine passes on a line, and holds back its ending, which belongs to a delimiter if one follows.
func (p *Parser) readLine(data []byte) []byte {
	line, rest, ended := bytes.Cut(data, []byte{'\n'})
	if len(line) > 0 {
		p.release()
		text, returned := bytes.CutSuffix(line, []byte{'\r'})
		p.emit(text)
		if returned {
			p.held = append(p.held, '\r')
		}
	}
	if ended {
		p.held = append(p.held, '\n')
		p.lineStart = len(p.held)
	}
	return rest
}

// readLineStart collects a line for as long as it may be a delimiter.
func (p *Parser) readLineStart(data []byte) []byte {
	for ; len(data) > 0; data = data[1:] {
		c, column := data[0], len(p.held)-p.lineStart
		if c == '\r' || c == '\n' || column < 2 && c != '-' || column > maxBoundary+4 {
			if !p.delimit() {
				p.release()
				p.lineStart = -1
			}
			break
		}
		p.held = append(p.held, c)
	}
	return data
}

// delimit ends the current part if the held line is a delimiter.
func (p *Parser) delimit() bool {
	line := bytes.TrimRight(p.held[p.lineStart:], " \t")
	for depth := len(p.boundaries) - 1; depth >= 0 && len(line) > 2; depth-- {
		rest, ok := bytes.CutPrefix(line, p.boundaries[depth])
		if !ok || len(rest) > 0 && string(rest) != "--" {
			continue
		}
		if p.keep {
			p.decoder.flush(&p.contents)
		}
		p.held, p.lineStart, p.keep, p.inDelimiter = p.held[:0], 0, false, true
		p.inHeader = len(rest) == 0
		if p.inHeader {
			depth++
		}
		p.boundaries = p.boundaries[:depth]
		return true
	}
	return false
}

func (p *Parser) release() {
	p.emit(p.held)
	p.held = p.held[:0]
}

func (p *Parser) emit(data []byte) {
	if p.keep && len(data) > 0 {
		p.decoder.write(&p.contents, data)
	}
}

// Parameter returns the value of name in a field such as `attachment; name="value"`, or nil.
func Parameter(field []byte, name string) []byte {
	const space = " \t\r\n"
	for len(field) > 0 {
		key, rest, found := bytes.Cut(field, []byte{'='})
		if !found {
			break
		}
		key = bytes.TrimRight(key, space+"*")
		key = key[bytes.LastIndexAny(key, space+";,")+1:]
		var value []byte
		if quoted, ok := bytes.CutPrefix(bytes.TrimLeft(rest, space), []byte{'"'}); ok {
			value, field, _ = bytes.Cut(quoted, []byte{'"'})
		} else {
			value, field, _ = bytes.Cut(rest, []byte{';'})
			value = bytes.Trim(value, space)
		}
		if ascii.EqualFold(key, name) {
			return value
		}
	}
	return nil
}
