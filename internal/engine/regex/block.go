package regex

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

// Block is a search of the block engine.
type Block struct {
	index func(meter *cost.Meter, text []byte) int
	bound cost.Bound
	size  int
	// A match has least bytes, and goes on over those of class, up to most.
	least, most int
	class       block.Class
}

// KeyBlock returns the search for a pattern that is one literal.
func KeyBlock(key literal.Key) *Block {
	finder := block.NewFinder(key)
	size := int(unsafe.Sizeof(finder)) + finder.Len()
	return &Block{index: finder.Index, bound: finder.Bound(), size: size, least: finder.Len(), most: finder.Len()}
}

// SequenceBlock returns the search for a pattern that is a fixed string of classes.
func SequenceBlock(sets []byteset.Set) *Block {
	classes := make([]block.Class, len(sets))
	for i := range sets {
		classes[i] = block.ClassOf(sets[i].Has)
	}
	sequence := block.NewSequence(classes, 0)
	return &Block{index: sequence.Index, bound: sequence.Bound(), size: sequence.Size(), least: len(sets), most: len(sets)}
}

// RunBlock returns the search for a pattern that is one greedy run of a class,
// at least one byte long.
func RunBlock(set byteset.Set, least, most int) *Block {
	b := &Block{bound: block.ClassBound().Plus(cost.Constant(1)), least: least, most: most, class: block.ClassOf(set.Has)}
	b.index = func(meter *cost.Meter, text []byte) int { return b.class.IndexRun(meter, text, least) }
	return b
}

// Bound is the most steps that a search takes.
func (b *Block) Bound() cost.Bound { return b.bound }

// Size returns the bytes that the search occupies.
func (b *Block) Size() int { return int(unsafe.Sizeof(*b)) + b.size }

// blockSlack is how far past the limit the bound of one piece of a search may reach.
const blockSlack = MaxOverrun - 64

// start returns where the leftmost match from first on starts.
func (b *Block) start(meter *cost.Meter, text []byte, first int) (int, Outcome) {
	for end, next := len(text), 0; ; first = next {
		if meter.Limit != 0 {
			fixed := b.bound.At(0)
			search := block.Piecewise{PerByte: b.bound.At(1) - fixed, Fixed: fixed, Slack: blockSlack, Width: b.least}
			end, next = search.Next(meter, first, len(text))
		}
		if end < 0 {
			return -1, GaveUp
		}
		switch at := b.index(meter, text[first:end]); {
		case at >= 0:
			return first + at, Matched
		case end == len(text):
			return -1, NoMatch
		case meter.OverLimit():
			return -1, GaveUp
		}
	}
}

// spannedPerStep is the bytes of a run that the block engine crosses in a step.
const spannedPerStep = 8

// end returns where the match at start ends.
func (b *Block) end(meter *cost.Meter, text []byte, start int) (int, Outcome) {
	end := start + b.least
	if b.most == b.least {
		return end, Matched
	}
	rest := text[end : start+min(b.most, len(text)-start)]
	piece := rest[:meter.Cut(len(rest), spannedPerStep)]
	more := b.class.Span(meter, piece)
	if more == len(piece) && len(piece) < len(rest) {
		return -1, GaveUp
	}
	return end + more, Matched
}
