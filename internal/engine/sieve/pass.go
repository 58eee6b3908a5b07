package sieve

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// MaxOffset is the furthest into a key that a window may start.
const MaxOffset = math.MaxUint8

const (
	// A context is eight bytes with case folded, from lead bytes before a window.
	lead        = 2
	contextFold = 0x2020202020202020
	// repeatsPerStep is the number of places passed over in one step because
	// their context is the same as the last one's.
	repeatsPerStep = 4
)

// Window says that a filter nominates the place Offset bytes into Key.
type Window struct {
	Key    int32
	Offset int32
}

// Pass is a filter, and a hash table from the first bytes of a window to the
// keys that have it.
type Pass struct {
	filter            vector.Filter
	multiplier, shift uint32
	// entries[starts[h]:starts[h+1]] have hash h.
	starts  []uint32
	entries []entry
	// width bytes are hashed; reach is the largest offset of a window.
	width, reach, shortest int
}

// entry is a window with its context, which turns most places away without a
// look at the key.
type entry struct {
	context uint64
	key     int32
	offset  uint8
	// The key does not cover this many bits at each end of the context.
	before, after uint8
}

// NewPass returns the pass for windows that filter nominates. At least width
// bytes (2 to 4) of each lie inside its key.
func NewPass(keys []literal.Key, windows []Window, width int, filter vector.Filter) *Pass {
	logBuckets := min(max(6, bits.Len(uint(len(windows)))), 8*width)
	p := &Pass{
		filter: filter, multiplier: vector.Multiplier(width), shift: uint32(32 - logBuckets), width: width, shortest: math.MaxInt,
		starts: make([]uint32, 1<<logBuckets+1), entries: make([]entry, len(windows)),
	}
	unsorted := make([]entry, len(windows))
	for i, w := range windows {
		text := keys[w.Key].Text
		unsorted[i] = newEntry(text, w)
		p.starts[p.hash(unsorted[i].context)]++
		p.reach, p.shortest = max(p.reach, int(w.Offset)), min(p.shortest, len(text))
	}
	for h := 1; h < len(p.starts); h++ {
		p.starts[h] += p.starts[h-1]
	}
	for _, e := range unsorted {
		h := p.hash(e.context)
		p.starts[h]--
		p.entries[p.starts[h]] = e
	}
	return p
}

func newEntry(text string, w Window) entry {
	first := int(w.Offset) - lead
	before := max(0, -first)
	var context [8]byte
	after := 8 - before - copy(context[before:], text[first+before:])
	e := entry{key: w.Key, offset: uint8(w.Offset), before: uint8(8 * before), after: uint8(8 * after)}
	e.context = binary.LittleEndian.Uint64(context[:]) | contextFold
	return e
}

func (p *Pass) hash(context uint64) uint32 {
	return uint32(context>>(8*lead)) * p.multiplier >> (p.shift & 31)
}

func (e *entry) fits(context uint64) bool {
	return (context^e.context)<<(e.after&63)>>((e.after+e.before)&63) == 0
}

func (p *Pass) size() int { return p.filter.Size() + 4*len(p.starts) + 16*len(p.entries) }

// edgeContext loads a context that overhangs the text, padded with zeros.
func edgeContext(text []byte, at int) (context uint64) {
	first := at - lead
	switch {
	case len(text) < 8:
		for i := max(0, first); i < len(text); i++ {
			context |= uint64(text[i]) << (8 * (i - first))
		}
		return context
	case first < 0:
		return binary.LittleEndian.Uint64(text) << (8 * -first & 63)
	default:
		return binary.LittleEndian.Uint64(text[len(text)-8:]) >> (8 * (first + 8 - len(text)) & 63)
	}
}

// confirm records the occurrences at the first count candidates. It returns the
// credit spent and, if that ran out, the place where it stopped, or else -1.
func (set *Set) confirm(p *Pass, s *literal.Scratch, meter *cost.Meter, text []byte, count, credit int) (spent, stop int) {
	var (
		// settled is a context under which nothing is left to find.
		settled uint64
		repeats uint64
	)
	stop = -1
places:
	for _, candidate := range s.Candidates[:count] {
		for mask := candidate.Mask; mask != 0; mask &= mask - 1 {
			at := int(candidate.Base) + bits.TrailingZeros32(mask)
			var context uint64
			if at >= lead && at+8-lead <= len(text) {
				context = binary.LittleEndian.Uint64(text[at-lead:]) | contextFold
			} else {
				context = edgeContext(text, at) | contextFold
			}
			if context == settled {
				repeats++
				continue
			}
			settled = context
			h := p.hash(context)
			entries := p.entries[p.starts[h]:p.starts[h+1]]
			allowed, price := credit+at*set.rate>>3, 1+len(entries)>>2
			if spent+price > allowed {
				stop = at
				break places
			}
			spent += price
			for i := range entries {
				e := &entries[i]
				if !e.fits(context) {
					continue
				}
				start := at - int(e.offset)
				if s.Has(e.key, start) {
					continue
				}
				settled = 0
				key := &set.keys[e.key]
				if spent+key.CompareSteps() > allowed {
					stop = at
					break places
				}
				spent += key.CompareSteps()
				if key.At(text, start) {
					s.Record(e.key, start)
				}
			}
		}
	}
	meter.Steps += uint64(spent) + repeats/repeatsPerStep
	return spent, stop
}
