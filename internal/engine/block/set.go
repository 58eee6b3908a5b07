package block

import (
	"cmp"
	"slices"

	"github.com/matchbound/matchbound/internal/engine/csiv"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/sieve"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// These are shares of all places that a filter is expected to nominate.
const (
	// Above lowOnlyShare, testing whole bytes is faster than testing low nibbles.
	lowOnlyShare = 1.0 / 2000
	// Above floodedShare, csiv will read most texts, and is built for speed.
	// Above drownedShare, the pass would only delay it.
	floodedShare, drownedShare = 1.0 / 8, 1.0 / 2
)

// mostLowOnly is the most windows for each bucket of a filter that tests only low bits.
const mostLowOnly = 8

// NewSet returns the block engine for keys. It takes any number, and is fast
// for a few; package sieve gives its steps and bound.
func NewSet(keys []literal.Key) literal.Set {
	var members []int32
	for i, key := range keys {
		if len(key.Text) > 1 {
			members = append(members, int32(i))
		}
	}
	if members == nil {
		return sieve.New(keys, csiv.NewCompact(keys))
	}
	pass, share := NewPass(keys, members)
	switch {
	case share > drownedShare:
		return drowned{csiv.New(keys)}
	case share > floodedShare:
		return sieve.New(keys, csiv.New(keys), pass)
	}
	return sieve.New(keys, csiv.NewCompact(keys), pass)
}

// drowned is a set that hands every text over at once.
type drowned struct{ *csiv.Set }

// Fallback returns the automaton that the set hands over to.
func (d drowned) Fallback() *csiv.Set { return d.Set }

// NewPass returns a pass for keys[i], each of two bytes or more, for each i in
// members, and the share of places that it is expected to nominate.
func NewPass(keys []literal.Key, members []int32) (pass *sieve.Pass, share float64) {
	windows, width := rarestWindows(keys, members)
	// Short keys go first, to share buckets with their own kind.
	slices.SortStableFunc(windows, func(a, b sieve.Window) int {
		return cmp.Compare(min(vector.Window, len(keys[a.Key].Text)), min(vector.Window, len(keys[b.Key].Text)))
	})
	// In a crowded bucket a near miss needs all of a byte to be told from a key.
	crowded := len(windows) > mostLowOnly*vector.Buckets
	filter, share := fill(keys, windows, !crowded)
	if !crowded && share > lowOnlyShare {
		filter, share = fill(keys, windows, false)
	}
	return sieve.NewPass(keys, windows, width, filter), share
}

// NewCommonPass is NewPass for at most vector.Buckets keys that are expected to
// occur again and again. It stops looking for each one once it is found.
func NewCommonPass(keys []literal.Key, members []int32) *sieve.Pass {
	windows, width := rarestWindows(keys, members)
	filter := vector.NewNibbles(false)
	for bucket, w := range windows {
		allow(filter, bucket, keys[w.Key].Text[w.Offset:], keys[w.Key].Caseless)
	}
	return sieve.NewCommonPass(keys, windows, width, filter)
}

// rarestWindows also returns the length of the shortest.
func rarestWindows(keys []literal.Key, members []int32) (windows []sieve.Window, width int) {
	windows, width = make([]sieve.Window, len(members)), vector.Window
	for i, key := range members {
		windows[i] = sieve.Window{Key: key, Offset: rarestWindow(keys[key].Text)}
		width = min(width, len(keys[key].Text))
	}
	return windows, width
}

func rarestWindow(text string) (offset int32) {
	best := 0
	for i := 0; i+vector.Window <= len(text) && i <= sieve.MaxOffset; i++ {
		window := text[i : i+vector.Window]
		score := literal.Key{Text: window, Caseless: true}.Rarity()
		for j := range len(window) {
			// A low nibble of zero is shared with padding and spaces.
			if window[j]&15 == 0 {
				score -= 2 * literal.Bit
			}
		}
		if score > best {
			offset, best = int32(i), score
		}
	}
	return offset
}
