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
	"slices"

	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/engine/csiv"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/sieve"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

const (
	// From these lengths on, keys allow a stride of two, and of four.
	middleLength, longLength = 4, 7
	// A part goes to the block engine's pass if it has at most mostShuffled
	// keys, and that is expected to nominate at most shuffledShare of places.
	// With AVX-512 that pass is faster, and the estimate is no longer too low.
	mostShuffled                     = 96
	shuffledShare, wideShuffledShare = 1.0 / 150, 1.0 / 60
	// A key with a window no rarer than poorWindow moves on to a shorter stride,
	// where it has more choice. Only padding is worth a pass of its own.
	poorWindow = 14 * literal.Bit
	// Keys no rarer than commonKey would flood a hashed pass.
	commonKey = 12 * literal.Bit
	// mostSparse is the most windows with which most groups have no candidate.
	mostSparse = 2000
	// mostShared is the most keys whose filter, at a stride of two, fits the second-level cache.
	mostShared = 60_000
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
	b := builder{keys: keys}
	if sharePass(keys, short, middle, long) {
		middle, long = append(middle, long...), nil
	}
	middle = append(middle, b.hash(long, 4, len(short)+len(middle) > mostShuffled)...)
	b.addShort(short, middle)
	return sieve.New(keys, csiv.NewCompact(keys), b.passes...)
}

// sharePass reports whether the long keys should join the middle ones, which
// need a hashed pass of their own in any case. That saves a third of the
// look-ups, unless the longer keys lose a hashed byte or the table leaves the cache.
func sharePass(keys []literal.Key, short, middle, long []int32) bool {
	tooShort := func(key int32) bool { return len(keys[key].Text) == middleLength }
	return len(short) <= mostShuffled && len(middle) > mostShuffled && len(long) <= mostShared && !slices.ContainsFunc(middle, tooShort)
}

type builder struct {
	keys   []literal.Key
	passes []*sieve.Pass
}

// addShort adds the passes for the keys that allow no stride of four.
func (b *builder) addShort(short, middle []int32) {
	both := slices.Concat(short, middle)
	shuffled := b.shuffle(both)
	if shuffled {
		return
	}
	if len(short) > mostShuffled {
		short = both
	} else {
		short = append(short, b.hash(middle, 2, false)...)
	}
	shuffled = b.shuffle(short)
	if !shuffled {
		b.hash(b.setApartCommon(short), 1, false)
	}
}

// shuffle adds the block engine's pass, or returns false if a hashed one is better.
func (b *builder) shuffle(members []int32) bool {
	if len(members) == 0 {
		return true
	}
	if vector.CPU() == vector.Portable || len(members) > mostShuffled {
		return false
	}
	pass, share := block.NewPass(b.keys, members)
	most := shuffledShare
	if vector.CPU() == vector.AVX512 {
		most = wideShuffledShare
	}
	if share > most && len(members) > vector.Buckets {
		return false
	}
	b.passes = append(b.passes, pass)
	return true
}

// setApartCommon adds a pass for the commonest keys, and returns the others.
func (b *builder) setApartCommon(members []int32) (others []int32) {
	rarity := func(i int32) int {
		key := b.keys[i]
		if key.IsRun() {
			// A run is nominated wherever a shorter one is.
			key.Text = key.Text[:2]
		}
		return key.Rarity()
	}
	var common []int32
	for _, key := range members {
		if vector.CPU() != vector.Portable && rarity(key) <= commonKey {
			common = append(common, key)
		} else {
			others = append(others, key)
		}
	}
	if common == nil {
		return others
	}
	slices.SortStableFunc(common, func(x, y int32) int { return rarity(x) - rarity(y) })
	n := min(len(common), vector.Buckets)
	b.passes = append(b.passes, block.NewCommonPass(b.keys, common[:n]))
	return append(others, common[n:]...)
}

// hash adds a hashed pass, and returns the members that need a shorter stride.
func (b *builder) hash(members []int32, stride int, hashedLater bool) (poor []int32) {
	if len(members) == 0 {
		return nil
	}
	chooser := newChooser(b.keys, members, stride)
	windows := make([]sieve.Window, 0, stride*len(members))
	for _, key := range members {
		offsets, rarity := chooser.choose(b.keys[key])
		if stride > 1 && rarity <= poorWindow && (hashedLater || hasPadding(b.keys[key].Text, offsets[:stride])) {
			poor = append(poor, key)
			continue
		}
		for _, offset := range offsets[:stride] {
			windows = append(windows, sieve.Window{Key: key, Offset: offset})
		}
	}
	if len(windows) == 0 {
		return poor
	}
	filter := vector.NewGrams(logWords(len(windows), chooser.width), chooser.width, stride, len(windows) <= mostSparse)
	b.passes = append(b.passes, sieve.NewHashedPass(b.keys, windows, chooser.width, filter))
	return poor
}

// hasPadding reports whether one of the windows is a run of a single byte.
func hasPadding(text string, offsets []int32) bool {
	for _, offset := range offsets {
		if (literal.Key{Text: text[offset:min(len(text), int(offset)+vector.GramWindow)]}).IsRun() {
			return true
		}
	}
	return false
}

// logWords sizes a filter: sparse while it fits the first-level cache, and from
// there on about one word for each window.
func logWords(windows, width int) int {
	const firstLevel = 12
	n := bits.Len(uint(windows))
	if width < 4 {
		// Some windows fill most of their word.
		return min(n+5, max(n+3, firstLevel+1), 8*width)
	}
	return min(n+3, max(n, firstLevel))
}
