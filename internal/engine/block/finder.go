package block

import (
	"math/bits"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

const (
	// A Finder may spend openingCredit steps on comparisons, and one more for
	// each bytesPerCredit bytes that it moves past. Then twoWay takes over.
	openingCredit  = 8
	bytesPerCredit = 4
	// pairReach limits the part of a key in which its rarest bytes are sought.
	pairReach = 48
)

// Finder searches for one key. It is a small value with no tables, so that a
// ruleset can hold one for each content option.
type Finder struct {
	literal.Key
	pair vector.Pair
}

// NewFinder returns a finder for key. An empty key occurs at every offset.
func NewFinder(key literal.Key) Finder {
	f := Finder{Key: literal.Key{Text: key.Text, Caseless: key.Folds()}}
	if key.Text == "" {
		return f
	}
	text := key.Text[:min(len(key.Text), pairReach)]
	first, best := 0, -1
	for i := range len(text) {
		if score := literal.Surprise(text[i], key.Caseless); score > best {
			first, best = i, score
		}
	}
	// Neighbours tend to come together, and a byte repeated adds least of all.
	second, best := first, -1
	for i := range len(text) {
		score := literal.Surprise(text[i], key.Caseless) + min(3, max(i-first, first-i))*literal.Bit/2
		if text[i] == text[first] {
			score /= 4
		}
		if i != first && score > best {
			second, best = i, score
		}
	}
	for i, offset := range [2]int{first, second} {
		if key.Caseless && ascii.IsLetter(text[offset]) {
			f.pair.Fold[i] = ascii.CaseBit
		}
		f.pair.Offset[i], f.pair.Byte[i] = uint32(offset), text[offset]|f.pair.Fold[i]
	}
	return f
}

// Len returns the length of the key.
func (f *Finder) Len() int { return len(f.Text) }

// Bound is the most steps that Index or Each takes.
func (f *Finder) Bound() cost.Bound {
	if f.Len() <= len(f.pair.Byte) {
		return cost.Linear(1, 2)
	}
	// Filtering and credit come to less than twoWay's rate on the part before it.
	return cost.Linear(2, f.fixedSteps())
}

func (f *Finder) fixedSteps() uint64 {
	return uint64(openingCredit + 2 + f.CompareSteps() + twoWayFixed*f.Len())
}

// Index returns the offset of the first occurrence, or -1.
func (f *Finder) Index(meter *cost.Meter, text []byte) int {
	found := -1
	f.each(meter, text, func(start int) bool {
		found = start
		return false
	})
	return found
}

// Each yields the occurrences in order, overlapping ones too, until yield returns
// false. Unlike Index it keeps to the meter's limit, and returns false if that stopped it.
func (f *Finder) Each(meter *cost.Meter, text []byte, yield func(start int) bool) bool {
	first, stopped := 0, false
	shifted := func(start int) bool {
		stopped = !yield(first + start)
		return !stopped
	}
	for search := (Piecewise{PerByte: 2, Fixed: f.fixedSteps(), Width: f.Len()}); ; {
		end, next := search.Next(meter, first, len(text))
		if end < 0 {
			return false
		}
		f.each(meter, text[first:end], shifted)
		if stopped || end == len(text) {
			return true
		}
		first = next
	}
}

func (f *Finder) each(meter *cost.Meter, text []byte, yield func(start int) bool) {
	end := len(text) - f.Len() + 1
	switch {
	case end <= 0:
		meter.Steps++
		return
	case f.Len() == 0:
		for at := range end {
			meter.Steps++
			if !yield(at) {
				break
			}
		}
		return
	case f.Len() <= len(f.pair.Byte):
		f.eachPair(meter, text, end, yield)
		return
	}
	spent, price := 0, f.CompareSteps()
	for from := 0; from < end; {
		base, mask := f.pair.Next(text, from, end)
		for ; mask != 0; mask &= mask - 1 {
			at := base + bits.TrailingZeros64(mask)
			if spent > openingCredit+at/bytesPerCredit {
				meter.Steps += filterSteps(at) + uint64(spent)
				twoWay(f.Key, meter, text, at, yield)
				return
			}
			spent += price
			if f.At(text, at) && !yield(at) {
				meter.Steps += filterSteps(at) + uint64(spent)
				return
			}
		}
		from = base + vector.Block
	}
	meter.Steps += filterSteps(end) + uint64(spent)
}

// eachPair serves keys that the pair covers, and that need no comparison. A step
// is two occurrences.
func (f *Finder) eachPair(meter *cost.Meter, text []byte, end int, yield func(start int) bool) {
	var found uint64
	for from := 0; from < end; {
		base, mask := f.pair.Next(text, from, end)
		for ; mask != 0; mask &= mask - 1 {
			found++
			if at := base + bits.TrailingZeros64(mask); !yield(at) {
				meter.Steps += filterSteps(at) + found/2
				return
			}
		}
		from = base + vector.Block
	}
	meter.Steps += filterSteps(end) + found/2
}
