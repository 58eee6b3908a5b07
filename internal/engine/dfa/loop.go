package dfa

import (
	"math/bits"

	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

const (
	// loops marks a transition from a state to itself, if most bytes make one.
	loops = 1 << 31
	// loopShare is the share of traffic that must loop for a skip to pay.
	loopShare = 0.85
	// loopSteps is the price of noting that a class loops.
	loopSteps = 24
)

// loop is what is known so far of the bytes that keep the DFA in one state.
type loop struct {
	leaves vector.Class // every other byte
	share  float64
}

func (c *cache) loopOf(d *DFA, state uint32) *loop { return c.loops[state/d.stride()] }

func (c *cache) noteLoop(d *DFA, state uint32, class uint8) {
	l := c.loopOf(d, state)
	if l == nil {
		l = &loop{leaves: byteset.All().Class()}
		c.loops[state/d.stride()] = l
	}
	for b, of := range d.classOf {
		if of == class {
			l.leaves.Remove(byte(b))
			l.share += literal.Frequency(byte(b))
		}
	}
	for column, next := range c.table[state : state+d.stride()-2] {
		if next == state && l.share >= loopShare {
			c.table[state+uint32(column)] |= loops
		}
	}
}

// span returns how many of the first bytes of text loop.
func (l *loop) span(text []byte) int {
	base, mask := l.leaves.Next(text, 0)
	if mask == 0 {
		return len(text)
	}
	return base + bits.TrailingZeros64(mask)
}
