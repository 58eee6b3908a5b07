package literal

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestAtFoldsLettersAlone(t *testing.T) {
	for _, around := range []string{"", "12345", "123456789"} {
		for a := range 256 {
			key := Key{around + string([]byte{byte(a)}) + around, true}
			for b := range 256 {
				text := []byte(around + string([]byte{byte(b)}) + around)
				want := a == b || a < 128 && b < 128 && strings.EqualFold(string(rune(a)), string(rune(b)))
				if key.At(text, 0) != want {
					t.Fatalf("%q at %q: want %t", key.Text, text, want)
				}
			}
		}
	}
}

func TestRarityPrefersWhatIsUnusual(t *testing.T) {
	for _, pair := range [][2]string{
		{"\x00\x00\x00\x00\x00\x00\x00\x00", "\xde\xad\xbe\xef"},
		{"\r\nContent-Type: ", "xq7Zk"},
		{"GET ", "QUUX"},
		{"ab", "abc"},
	} {
		if common, rare := (Key{Text: pair[0]}).Rarity(), (Key{Text: pair[1]}).Rarity(); common >= rare {
			t.Errorf("%q scores %d, and %q only %d", pair[0], common, pair[1], rare)
		}
	}
	if folded, exact := (Key{"Zebra", true}).Rarity(), (Key{"Zebra", false}).Rarity(); folded >= exact {
		t.Errorf("caseless scores %d, exact %d", folded, exact)
	}
}

func TestMarksSurviveTheCounterWrapping(t *testing.T) {
	s := Scratch{round: math.MaxUint32 - 5, marks: make([]uint32, 4)}
	for range 5 {
		marks, round := s.Marks(4)
		if slices.Max(marks) >= round {
			t.Fatalf("marks %v in round %d", marks, round)
		}
		marks[1] = round + 1
	}
}
