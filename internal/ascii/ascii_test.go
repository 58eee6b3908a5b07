package ascii

import (
	"bytes"
	"encoding/base64"
	"math/rand/v2"
	"strconv"
	"testing"
	"unicode"
)

func TestEveryByteAgainstTheStandardLibrary(t *testing.T) {
	for n := range 256 {
		b, isASCII := byte(n), n <= unicode.MaxASCII
		lower, hex, digit := b, -1, -1
		if isASCII {
			lower = byte(unicode.ToLower(rune(b)))
		}
		if value, err := strconv.ParseUint(string([]byte{b}), 16, 8); err == nil {
			hex = int(value)
		}
		if decoded, err := base64.StdEncoding.DecodeString(string([]byte{b, 'A', 'A', 'A'})); err == nil {
			digit = int(decoded[0] >> 2)
		}
		if IsLetter(b) != (isASCII && unicode.IsLetter(rune(b))) || IsSpace(b) != (isASCII && unicode.IsSpace(rune(b))) ||
			Lower(b) != lower || HexValue(b) != hex || Base64Value(b) != digit {
			t.Errorf("byte %#x: letter %v, space %v, lower %#x, hex %d, base64 %d", b, IsLetter(b), IsSpace(b), Lower(b), HexValue(b), Base64Value(b))
		}
	}
}

func TestOnlyLettersFold(t *testing.T) {
	if got := AppendLower([]byte("A"), []byte("B[\xc9")); !bytes.Equal(got, []byte("Ab[\xc9")) {
		t.Errorf("AppendLower = %q", got)
	}
	for text, want := range map[string]int{"gzip, CHUNKED": 6, "chunke": -1, "chun\u212aed": -1, "cchunked": 1, "": -1} {
		if got := IndexFold([]byte(text), "chunKed"); got != want {
			t.Errorf("IndexFold(%q) = %d, want %d", text, got, want)
		}
	}
}

func TestIndexFoldEqualsASearchInSmallLetters(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func(size int) (b []byte) {
		for range size {
			b = append(b, "aAbB/\x0f "[random.IntN(7)])
		}
		return b
	}
	for range 20_000 {
		in, word := text(random.IntN(40)), text(1+random.IntN(3))
		if got, want := IndexFold(in, string(word)), bytes.Index(bytes.ToLower(in), bytes.ToLower(word)); got != want {
			t.Fatalf("IndexFold(%q, %q) = %d, want %d", in, word, got, want)
		}
	}
}
