package prefilter

import (
	"math"

	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

// Rarity estimates how seldom a string of classes occurs in traffic, in bits:
// one more is half as often.
func Rarity(sets []byteset.Set) float64 {
	total, surprise := 0.0, 0.0
	for i := 0; i < len(sets); {
		if key := LeadingKey(sets[i:]); key.Text != "" {
			total += float64(key.Rarity()) / literal.Bit
			i += len(key.Text)
			continue
		}
		if i == 0 || sets[i] != sets[i-1] {
			surprise = -math.Log2(max(sets[i].Share(), 1e-6))
		}
		// Bytes of a kind come in runs: digits follow digits, and letters letters.
		if i > 0 && sets[i-1].Len() > 2 && !sets[i].And(sets[i-1]).Empty() {
			total += surprise / 4
		} else {
			total += surprise
		}
		i++
	}
	return total
}

// LeadingKey returns the literal that sets begin with. It ignores case if any
// of its letters does.
func LeadingKey(sets []byteset.Set) (key literal.Key) {
	text := make([]byte, 0, MaxWidth)
	for _, set := range sets {
		b, caseless, ok := set.Literal()
		if !ok {
			break
		}
		text, key.Caseless = append(text, b), key.Caseless || caseless
	}
	key.Text = string(text)
	return key
}
