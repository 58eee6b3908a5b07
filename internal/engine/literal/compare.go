package literal

import (
	"encoding/binary"
	"math/bits"

	"github.com/matchbound/matchbound/internal/ascii"
)

const eachByte = 0x0101010101010101

var asIs, asLower = func() (same, lower [256]byte) {
	for b := range same {
		same[b], lower[b] = byte(b), ascii.Lower(byte(b))
	}
	return same, lower
}()

// Spelling returns a shared table that maps each byte to what it is compared as.
func Spelling(caseless bool) *[256]byte {
	if caseless {
		return &asLower
	}
	return &asIs
}

// Folds reports whether the key matches any text but its own.
func (k Key) Folds() bool { return k.Caseless && k.hasLetter() }

// NeedsCase reports whether a search that ignores case can be wrong about the key.
func (k Key) NeedsCase() bool { return !k.Caseless && k.hasLetter() }

func (k Key) hasLetter() bool {
	for i := range len(k.Text) {
		if ascii.IsLetter(k.Text[i]) {
			return true
		}
	}
	return false
}

// IsRun reports whether the key is one byte repeated.
func (k Key) IsRun() bool { return k.Text[1:] == k.Text[:len(k.Text)-1] }

// CompareSteps is what one call of At costs.
func (k Key) CompareSteps() int { return 1 + len(k.Text)/32 }

// At reports whether the key occurs in text at start, which may be out of range.
func (k Key) At(text []byte, start int) bool {
	n := len(k.Text)
	if start < 0 || start > len(text)-n {
		return false
	}
	text = text[start : start+n]
	switch {
	case !k.Caseless:
		return string(text) == k.Text
	case n < 8:
		for i, b := range text {
			if ascii.Lower(b) != ascii.Lower(k.Text[i]) {
				return false
			}
		}
		return true
	}
	for i := 0; i < n-8; i += 8 {
		if !equalFolded(binary.LittleEndian.Uint64(text[i:]), word(k.Text[i:])) {
			return false
		}
	}
	return equalFolded(binary.LittleEndian.Uint64(text[n-8:]), word(k.Text[n-8:]))
}

// RunEnd returns the first offset from at on that does not hold b.
func RunEnd(text []byte, at int, b byte) int {
	for ; at+8 <= len(text); at += 8 {
		if differ := binary.LittleEndian.Uint64(text[at:]) ^ uint64(b)*eachByte; differ != 0 {
			return at + bits.TrailingZeros64(differ)/8
		}
	}
	for at < len(text) && text[at] == b {
		at++
	}
	return at
}

// equalFolded compares eight bytes, ignoring the case bit where key has a letter.
func equalFolded(text, key uint64) bool {
	small := key&(0x7f*eachByte) | ascii.CaseBit*eachByte
	letters := (small + (0x80-'a')*eachByte) &^ (small + (0x7f-'z')*eachByte) &^ key & (0x80 * eachByte)
	return (text^key)&^(letters>>2) == 0
}

func word(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}
