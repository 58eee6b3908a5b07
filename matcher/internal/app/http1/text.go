package http1

import (
	"bytes"

	"github.com/matchbound/matchbound/internal/ascii"
)

// IsToken reports whether c may be part of a method or field name.
func IsToken(c byte) bool {
	const separators = `"(),/:;<=>?@[\]{}`
	return ascii.IsLetter(c) || c > ' ' && c < 0x7f && bytes.IndexByte([]byte(separators), c) < 0
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

func skipSpace(text []byte) []byte {
	for len(text) > 0 && ascii.IsSpace(text[0]) {
		text = text[1:]
	}
	return text
}

func trimLeft(text []byte) []byte {
	for len(text) > 0 && isBlank(text[0]) {
		text = text[1:]
	}
	return text
}

func trimRight(text []byte) []byte {
	for len(text) > 0 && isBlank(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

func trimBlanks(text []byte) []byte { return trimLeft(trimRight(text)) }

func trimEnding(line []byte) []byte {
	for len(line) > 0 && (line[len(line)-1] == '\n' || line[len(line)-1] == '\r') {
		line = line[:len(line)-1]
	}
	return line
}

func nilIfEmpty(text []byte) []byte {
	if len(text) == 0 {
		return nil
	}
	return text
}

// cutWord returns the first word of text and what follows the space after it. Each is nil if empty.
func cutWord(text []byte) (word, rest []byte) {
	text = skipSpace(text)
	end := 0
	for end < len(text) && !ascii.IsSpace(text[end]) {
		end++
	}
	return nilIfEmpty(text[:end]), nilIfEmpty(skipSpace(text[end:]))
}
