// Package ascii classifies and compares bytes as C's default locale does. The
// standard library would read them as UTF-8, in which "K" also equals the Kelvin sign.
package ascii

import (
	"bytes"
	"strings"
	"unicode/utf8"
)

// CaseBit is the bit in which the two cases of a letter differ.
const CaseBit = 0x20

// IsLetter reports whether b is a letter.
func IsLetter(b byte) bool { return b|CaseBit-'a' < 26 }

// IsSpace reports whether b is a space, a tab, a line or page break, or a carriage return.
func IsSpace(b byte) bool { return b == ' ' || b-'\t' <= '\r'-'\t' }

// Lower returns b with a capital made small.
func Lower(b byte) byte {
	if b-'A' < 26 {
		return b | CaseBit
	}
	return b
}

// AppendLower appends text with its capitals made small.
func AppendLower(out, text []byte) []byte {
	start := len(out)
	out = append(out, text...)
	for i := start; i < len(out); i++ {
		out[i] = Lower(out[i])
	}
	return out
}

// EqualFold reports whether two texts differ only in the case of letters.
func EqualFold[A, B string | []byte](a A, b B) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range len(a) {
		if a[i] != b[i] && Lower(a[i]) != Lower(b[i]) {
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
	// A byte that has no case is found fastest.
	if pivot := strings.LastIndexFunc(word, func(r rune) bool { return r < utf8.RuneSelf && !IsLetter(byte(r)) }); pivot >= 0 {
		return indexFoldBy(text, word, pivot)
	}
	for i, c := range text {
		if c|CaseBit == word[0]|CaseBit && HasPrefixFold(text[i:], word) {
			return i
		}
	}
	return -1
}

func indexFoldBy(text []byte, word string, pivot int) int {
	for at := 0; at+len(word) <= len(text); at++ {
		if text[at+pivot] != word[pivot] {
			skip := bytes.IndexByte(text[at+pivot:], word[pivot])
			if skip < 0 {
				return -1
			}
			at += skip
		}
		if HasPrefixFold(text[at:], word) {
			return at
		}
	}
	return -1
}

// HexValue returns the value of a hexadecimal digit, or -1.
func HexValue(b byte) int {
	switch {
	case b-'0' < 10:
		return int(b - '0')
	case b|CaseBit-'a' < 6:
		return int(b|CaseBit-'a') + 10
	}
	return -1
}

// Base64Value returns the value of a digit of base64, or -1.
func Base64Value(b byte) int { return int(base64Values[b]) - 1 }

// base64Values holds one more than each digit's value.
var base64Values = func() (values [256]uint8) {
	for i, digit := range "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/" {
		values[digit] = uint8(i + 1)
	}
	return values
}()
