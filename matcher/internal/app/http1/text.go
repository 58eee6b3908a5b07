package http1

import "bytes"

func lower(c byte) byte {
	if c-'A' < 26 {
		return c | 0x20
	}
	return c
}

// EqualFold reports whether two texts differ only in the case of ASCII letters.
func EqualFold[Text string | []byte](a []byte, b Text) bool {
	if len(a) != len(b) {
		return false
	}
	for i, c := range a {
		if c != b[i] && lower(c) != lower(b[i]) {
			return false
		}
	}
	return true
}

// HasPrefixFold is like EqualFold, for the start of text.
func HasPrefixFold(text []byte, prefix string) bool {
	return len(text) >= len(prefix) && EqualFold(text[:len(prefix)], prefix)
}

// IndexFold returns where a short word first stands in text in either case, or -1.
func IndexFold(text []byte, word string) int {
	for i, c := range text {
		if lower(c) == lower(word[0]) && HasPrefixFold(text[i:], word) {
			return i
		}
	}
	return -1
}

// IsToken reports whether c may be part of a method or field name.
func IsToken(c byte) bool {
	const separators = `"(),/:;<=>?@[\]{}`
	return lower(c)-'a' < 26 || c > ' ' && c < 0x7f && bytes.IndexByte([]byte(separators), c) < 0
}

func appendLower(out, text []byte) []byte {
	start := len(out)
	out = append(out, text...)
	for i := start; i < len(out); i++ {
		out[i] = lower(out[i])
	}
	return out
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }
func isSpace(c byte) bool { return c == ' ' || c-'\t' <= '\r'-'\t' }

func skipSpace(text []byte) []byte {
	for len(text) > 0 && isSpace(text[0]) {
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
	for end < len(text) && !isSpace(text[end]) {
		end++
	}
	return nilIfEmpty(text[:end]), nilIfEmpty(skipSpace(text[end:]))
}

// HexValue returns the value of a hexadecimal digit, or -1.
func HexValue(c byte) int {
	switch {
	case c-'0' < 10:
		return int(c - '0')
	case lower(c)-'a' < 6:
		return int(lower(c)-'a') + 10
	}
	return -1
}

// Arena is storage for derived buffers. What it hands out stays valid until it is reset.
type Arena []byte

// Keep takes a slice made by appending to the arena, and returns the appended part, never nil.
func (a *Arena) Keep(grown []byte) []byte {
	start := len(*a)
	if *a = grown; grown == nil {
		return []byte{}
	}
	return grown[start:len(grown):len(grown)]
}
