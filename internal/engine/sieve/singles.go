package sieve

import (
	"math/bits"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// placesPerStep is the number of a block's members looked at in one step.
const placesPerStep = 4

// singles finds the keys of one byte, which would flood a filter. It searches
// for a class, and takes each byte out of the class once it is found.
type singles struct {
	class vector.Class
	// keys[starts[b]:starts[b+1]] match byte b.
	starts [257]uint32
	keys   []int32
}

// newSingles returns nil if no key is one byte long.
func newSingles(keys []literal.Key) *singles {
	var matching map[byte][]int32
	for i, key := range keys {
		if len(key.Text) != 1 {
			continue
		}
		if matching == nil {
			matching = map[byte][]int32{}
		}
		b := key.Text[0]
		matching[b] = append(matching[b], int32(i))
		if key.Folds() {
			matching[b^ascii.CaseBit] = append(matching[b^ascii.CaseBit], int32(i))
		}
	}
	if matching == nil {
		return nil
	}
	g := &singles{}
	for b := range 256 {
		if list := matching[byte(b)]; list != nil {
			g.class.Add(byte(b))
			g.keys = append(g.keys, list...)
		}
		g.starts[b+1] = uint32(len(g.keys))
	}
	return g
}

func (g *singles) search(s *literal.Scratch, meter *cost.Meter, text []byte) {
	if !meter.Spend(uint64(len(text)/bytesPerStep + 1)) {
		return
	}
	wanted := g.class
	for from := s.Searched; from < len(text); {
		base, mask := wanted.Next(text, from)
		if !meter.Spend(uint64(bits.OnesCount64(mask) / placesPerStep)) {
			return
		}
		for ; mask != 0; mask &= mask - 1 {
			at := base + bits.TrailingZeros64(mask)
			b := text[at]
			if !wanted.Has(b) {
				continue
			}
			wanted.Remove(b)
			keys := g.keys[g.starts[b]:g.starts[int(b)+1]]
			if !meter.Spend(2 * uint64(len(keys))) {
				return
			}
			for _, key := range keys {
				s.Record(key, at)
			}
		}
		from = base + vector.Block
	}
}

// mostSteps bounds all but the filtering. A block is looked at only if it holds
// a byte not found before.
func (g *singles) mostSteps() uint64 {
	return uint64(1 + min(256, len(g.keys))*vector.Block/placesPerStep + 2*len(g.keys))
}

func (g *singles) size() int { return len(g.class) + 4*len(g.starts) + 4*len(g.keys) }
