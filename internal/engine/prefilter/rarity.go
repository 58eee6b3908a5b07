package prefilter

import (
	"math"

	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

// Rating says how seldom a string of classes occurs in traffic, in bits: one
// more is half as often.
type Rating struct {
	Rarity float64
	// The rarest literal in it is the LeadingKey at KeyOffset, if KeyRarity is above 0.
	KeyOffset int
	KeyRarity float64
}

// Rate estimates the rarity of a string of classes.
func Rate(sets []byteset.Set) (r Rating) {
	surprise := 0.0
	var room [MaxWidth]byte
	for i := 0; i < len(sets); {
		if text, caseless := appendLiteral(room[:0], sets[i:]); len(text) > 0 {
			rarity := float64(literal.Key{Text: string(text), Caseless: caseless}.Rarity()) / literal.Bit
			r.Rarity += rarity
			if rarity > r.KeyRarity {
				r.KeyOffset, r.KeyRarity = i, rarity
			}
			i += len(text)
			continue
		}
		if i == 0 || sets[i] != sets[i-1] {
			surprise = -math.Log2(max(sets[i].Share(), 1e-6))
		}
		// Bytes of a kind come in runs: digits follow digits, and letters letters.
		if i > 0 && sets[i-1].Len() > 2 && !sets[i].And(sets[i-1]).Empty() {
			r.Rarity += surprise / 4
		} else {
			r.Rarity += surprise
		}
		i++
	}
	return r
}

// LeadingKey returns the literal that sets begin with. It ignores case if any
// of its letters does.
func LeadingKey(sets []byteset.Set) literal.Key {
	text, caseless := appendLiteral(make([]byte, 0, MaxWidth), sets)
	return literal.Key{Text: string(text), Caseless: caseless}
}

func appendLiteral(text []byte, sets []byteset.Set) (_ []byte, caseless bool) {
	for _, set := range sets {
		b, folds, ok := set.Literal()
		if !ok {
			break
		}
		text, caseless = append(text, b), caseless || folds
	}
	return text, caseless
}
