// Package filter searches for hundreds to millions of keys: a hashed vector
// filter nominates places, and package sieve confirms them.
//
// Short keys flood a filter that is built for long ones, so keys are split by
// length, and each part gets the cheapest pass that it allows. A pass with a
// stride of s tests every s-th place, and so holds s windows of each key, one
// for each remainder of its offset. Each is the rarest such window in the key.
//
// Package sieve gives the steps, the bound, and the hand-over to csiv.
package filter

import (
	"math/bits"

	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/sieve"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

const (
	// From these lengths on, keys allow a stride of two, and of four.
	middleLength, longLength = 4, 7
	// A part goes to the block engine's pass if it has at most mostShuffled
	// keys, and that is expected to nominate at most shuffledShare of places.
	mostShuffled  = 96
	shuffledShare = 1.0 / 150
)

// New returns the filter engine for keys.
func New(keys []literal.Key) literal.Set {
	var short, middle, long []int32
	for i, key := range keys {
		switch n := len(key.Text); {
		case n >= longLength:
			long = append(long, int32(i))
		case n >= middleLength:
			middle = append(middle, int32(i))
		case n > 1:
			short = append(short, int32(i))
		}
	}
	passes := shortPasses(keys, short, middle)
	if long != nil {
		passes = append(passes, hashed(keys, long, 4))
	}
	return sieve.New(keys, passes...)
}

func shortPasses(keys []literal.Key, short, middle []int32) []*sieve.Pass {
	both := append(short, middle...) //nolint:gocritic // short keeps its length.
	if both == nil {
		return nil
	}
	if pass := shuffled(keys, both); pass != nil {
		return []*sieve.Pass{pass}
	}
	if short == nil {
		return []*sieve.Pass{hashed(keys, middle, 2)}
	}
	if pass := shuffled(keys, short); pass != nil {
		return []*sieve.Pass{pass, hashed(keys, middle, 2)}
	}
	return []*sieve.Pass{hashed(keys, both, 1)}
}

// shuffled returns the block engine's pass, or nil if a hashed one is better.
func shuffled(keys []literal.Key, members []int32) *sieve.Pass {
	if !vector.Available || len(members) > mostShuffled {
		return nil
	}
	if pass, share := block.NewPass(keys, members); share <= shuffledShare {
		return pass
	}
	return nil
}

func hashed(keys []literal.Key, members []int32, stride int) *sieve.Pass {
	width := vector.Window
	for _, key := range members {
		width = min(width, len(keys[key].Text)-stride+1)
	}
	windows := chooseWindows(keys, members, width, stride)
	filter := vector.NewGrams(logWords(len(windows), width), width, stride)
	for _, w := range windows {
		text := keys[w.Key].Text[w.Offset:]
		filter.Add(gram(text), len(text))
	}
	return sieve.NewPass(keys, windows, width, filter)
}

// logWords sizes a filter: sparse while it fits the first-level cache, and from
// there on about one word for each window.
func logWords(windows, width int) int {
	const firstLevel = 12
	n := bits.Len(uint(windows))
	if width < vector.Window {
		// Some windows fill a whole half of their word.
		return min(n+5, max(n+1, firstLevel+1), 8*width)
	}
	return min(n+3, max(n, firstLevel))
}
