package acbm

import (
	"bytes"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/keytree"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/literal/literaltest"
)

// The hits of every engine are tested together, in compile/internal/literals.

func caseless(texts ...string) (keys []literal.Key) {
	for _, text := range texts {
		keys = append(keys, literal.Key{Text: text, Caseless: true})
	}
	return keys
}

func nodeOf(set *Set, prefix string) (node uint32) {
	node = keytree.Root
	for _, b := range []byte(prefix) {
		node = set.tree.Child(node, ascii.Lower(b))
	}
	return node
}

func TestShiftsOfThePaper(t *testing.T) {
	set := New(caseless("time", "tinsel", "tomato", "tornado"))
	if got := set.badCharacter('s', 0); got != 3 {
		t.Errorf("figure 4: the s of tinsel gives a shift of %d, want 3", got)
	}
	if got := set.goodPrefix[nodeOf(set, "to")]; got != 4 {
		t.Errorf("figure 5: the end of tomato gives a shift of %d, want 4", got)
	}
}

// The good-prefix shift is the least at which some key agrees with the prefix
// wherever the two overlap.
func TestGoodPrefixShiftEqualsItsDefinition(t *testing.T) {
	for seed := range 300 {
		source := literaltest.NewSource(seed)
		keys := source.Keys(1+source.IntN(6), 1+source.IntN(9), 12)
		var folded []string
		for _, key := range keys {
			text := []byte(key.Text)
			for i, b := range text {
				text[i] = ascii.Lower(b)
			}
			folded = append(folded, string(text))
		}
		set := New(keys)
		for end := 1; end <= len(folded[0]); end++ {
			prefix, want := folded[0][:end], set.shortest
			for _, other := range folded {
				for shift := 1; shift < want; shift++ {
					if strings.HasPrefix(other[shift:], prefix) || strings.HasPrefix(prefix, other[shift:]) {
						want = shift
					}
				}
			}
			if got := int(set.goodPrefix[nodeOf(set, prefix)]); got != want {
				t.Fatalf("%q after %q: shift %d, want %d", folded, prefix, got, want)
			}
		}
	}
}

func TestLongKeysSkipMostOfTheText(t *testing.T) {
	text := bytes.Repeat([]byte("0123456789"), 1000)
	var meter cost.Meter
	New(caseless("scripts/cgimail.exe", "scripts/fpcount.exe")).First(new(literal.Scratch), &meter, text)
	if most := uint64(len(text)/19 + 2); meter.Steps > most {
		t.Errorf("%d steps, want at most %d", meter.Steps, most)
	}
}
