package block

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// Anchors ties a sequence to the ends of the text.
type Anchors uint8

// The anchors may be combined.
const (
	AtStart Anchors = 1 << iota
	AtEnd
)

// probeSteps is the cost of trying one more class on a block.
const probeSteps = 4

// Sequence searches for a fixed-length string of classes.
type Sequence struct {
	// probes has the rarest class first, and none that holds every byte.
	probes  vector.Sequence
	length  int
	anchors Anchors
}

// NewSequence returns the search for classes, one for each byte.
func NewSequence(classes []Class, anchors Anchors) *Sequence {
	s := &Sequence{length: len(classes), anchors: anchors}
	shares := make([]float64, len(classes))
	for i := range classes {
		if classes[i].Negated() != (Class{}) {
			s.probes = append(s.probes, vector.Probe{Class: classes[i].members, Offset: int64(i)})
			shares[i] = classes[i].frequency()
		}
	}
	slices.SortStableFunc(s.probes, func(a, b vector.Probe) int { return cmp.Compare(shares[a.Offset], shares[b.Offset]) })
	// Neighbours tend to come together, so look a little further for the second.
	for i := 1; i < min(4, len(s.probes)); i++ {
		if gap := s.probes[i].Offset - s.probes[0].Offset; gap*gap > 1 && shares[s.probes[i].Offset] < 2*shares[s.probes[1].Offset] {
			s.probes[1], s.probes[i] = s.probes[i], s.probes[1]
			break
		}
	}
	return s
}

// Size returns the memory held, in bytes.
func (s *Sequence) Size() int { return 40 + 40*cap(s.probes) }

// Bound is the most steps that Index takes.
func (s *Sequence) Bound() cost.Bound {
	if s.anchors != 0 {
		return cost.Constant(uint64(len(s.probes)/probeSteps + 1))
	}
	perBlock := uint64(probeSteps * max(0, len(s.probes)-2))
	return cost.Linear((perBlock+vector.Block/bytesPerStep+vector.Block-1)/vector.Block, perBlock+1)
}

// Index returns the offset of the first match, or -1.
func (s *Sequence) Index(meter *cost.Meter, text []byte) int {
	last := len(text) - s.length
	switch {
	case last < 0 || s.anchors == AtStart|AtEnd && last != 0:
		meter.Steps++
		return -1
	case s.anchors&AtEnd != 0:
		return s.only(meter, text, last)
	case s.anchors&AtStart != 0 || len(s.probes) == 0:
		return s.only(meter, text, 0)
	case len(s.probes) == 1:
		class := Class{s.probes[0].Class}
		return class.Index(meter, text[s.probes[0].Offset:][:last+1])
	}
	for from := 0; ; from += stretch {
		to := min(last+1, from+stretch)
		at, mask, tried := s.probes.Next(text, from, to)
		meter.Steps += probeSteps * uint64(tried)
		if mask != 0 {
			at += bits.TrailingZeros64(mask)
			meter.Steps += filterSteps(at)
			return at
		}
		if to > last || meter.Cancelled() {
			meter.Steps += filterSteps(to)
			return -1
		}
	}
}

// only tries one place.
func (s *Sequence) only(meter *cost.Meter, text []byte, at int) int {
	i := 0
	for i < len(s.probes) && s.probes[i].Class.Has(text[at+int(s.probes[i].Offset)]) {
		i++
	}
	meter.Steps += uint64(i/probeSteps + 1)
	if i < len(s.probes) {
		return -1
	}
	return at
}
