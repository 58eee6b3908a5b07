// Package line reads the lines of text protocols in constant space.
package line

import (
	"bytes"
	"math"

	"github.com/matchbound/matchbound/internal/format/header"
)

// Start collects the first bytes of a line, and its last.
type Start struct {
	text   [256]byte
	length int
	// tail is the last bytes of a line that has overflowed text.
	tail       [16]byte
	overflowed bool
}

// Read consumes data up to the end of the line, and reports whether it got there.
func (l *Start) Read(data []byte) (rest []byte, ended bool) {
	line := data
	if end := bytes.IndexByte(data, '\n'); end >= 0 {
		line, rest, ended = data[:end], data[end+1:], true
	}
	n := copy(l.text[l.length:], line)
	l.length += n
	if n < len(line) {
		l.overflow(line[n:])
	}
	return rest, ended
}

func (l *Start) overflow(more []byte) {
	if !l.overflowed {
		l.overflowed = true
		copy(l.tail[:], l.text[len(l.text)-len(l.tail):])
	}
	last := more[max(len(more)-len(l.tail), 0):]
	copy(l.tail[copy(l.tail[:], l.tail[len(last):]):], last)
}

// Take returns the start of the line and its tail, without the ending, and starts the next. They are valid until Read.
func (l *Start) Take() (start, tail []byte) {
	start, tail = l.text[:l.length], l.text[max(l.length-len(l.tail), 0):l.length]
	if l.overflowed {
		tail = l.tail[:]
	}
	l.length, l.overflowed = 0, false
	return header.TrimEnding(start), header.TrimEnding(tail)
}

// Len returns the number of bytes kept of the line so far.
func (l *Start) Len() int { return l.length }

// Full reports whether the line may be longer than what is kept of it.
func (l *Start) Full() bool { return l.length == len(l.text) }

// Number reads the digits at the start of text.
func Number(text []byte) int {
	n := 0
	for ; len(text) > 0 && text[0]-'0' < 10; text = text[1:] {
		n = min(n, math.MaxInt/10-1)*10 + int(text[0]-'0')
	}
	return n
}
