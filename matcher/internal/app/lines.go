package app

import "bytes"

// lineStart collects the first bytes of a line, and its last, in constant space.
type lineStart struct {
	text   [256]byte
	length int
	// tail is the line's last bytes.
	tail [16]byte
}

// read consumes data up to the end of the line, and reports whether it got there.
func (l *lineStart) read(data []byte) (rest []byte, ended bool) {
	line, rest, ended := bytes.Cut(data, []byte{'\n'})
	l.length += copy(l.text[l.length:], line)
	last := line[max(len(line)-len(l.tail), 0):]
	copy(l.tail[copy(l.tail[:], l.tail[len(last):]):], last)
	return rest, ended
}

// take returns the start of the line and its tail, without the ending, and starts the next.
func (l *lineStart) take() (start []byte, tail [16]byte) {
	start, tail = bytes.TrimRight(l.text[:l.length], "\r"), l.tail
	l.length, l.tail = 0, [16]byte{}
	return start, tail
}
