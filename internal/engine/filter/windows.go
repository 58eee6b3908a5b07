package filter

import (
	"math"
	"math/bits"

	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/sieve"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// chooseWindows picks, for each key and each remainder of the stride, the
// window least likely to occur. A window that many of the keys hold is taken
// to be common in their texts too, and would make a long chain besides.
func chooseWindows(keys []literal.Key, members []int32, width, stride int) []sieve.Window {
	counts := countGrams(keys, members, width)
	windows := make([]sieve.Window, 0, stride*len(members))
	for _, key := range members {
		text := keys[key].Text
		var offsets, scores [4]int
		for i := range min(len(text)-width, sieve.MaxOffset) + 1 {
			window := text[i:min(len(text), i+vector.Window)]
			score := literal.WindowRarity(window) - 2*literal.Bit*bits.Len16(*counts.of(window))
			if remainder := i & (stride - 1); i < stride || score > scores[remainder] {
				offsets[remainder], scores[remainder] = i, score
			}
		}
		for _, offset := range offsets[:stride] {
			windows = append(windows, sieve.Window{Key: key, Offset: int32(offset)})
		}
	}
	return windows
}

// gramCounts counts the first bytes of windows, in a hash table that lets them collide.
type gramCounts struct {
	counts            []uint16
	multiplier, shift uint32
}

func countGrams(keys []literal.Key, members []int32, width int) gramCounts {
	total := 0
	for _, key := range members {
		total += len(keys[key].Text)
	}
	logSize := min(bits.Len(uint(total))+1, 8*width, 22)
	g := gramCounts{make([]uint16, 1<<logSize), vector.Multiplier(width), uint32(32 - logSize)}
	for _, key := range members {
		text := keys[key].Text
		for i := range min(len(text)-width, sieve.MaxOffset) + 1 {
			if count := g.of(text[i:]); *count < math.MaxUint16 {
				*count++
			}
		}
	}
	return g
}

func (g gramCounts) of(window string) *uint16 {
	return &g.counts[(gram(window)|vector.Fold)*g.multiplier>>g.shift]
}

// gram returns the first four bytes of text, padded with zeros.
func gram(text string) (window uint32) {
	if len(text) >= vector.Window {
		return uint32(text[0]) | uint32(text[1])<<8 | uint32(text[2])<<16 | uint32(text[3])<<24
	}
	for i := range len(text) {
		window |= uint32(text[i]) << (8 * i)
	}
	return window
}
