package bounds

import (
	"math"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/nfa"
)

// count is an upper bound, top*M^degree + rest*M^(degree-1), where M = m+1 is
// the number of positions in the text. Lower powers are folded into rest.
type count struct {
	degree    int
	top, rest float64
}

var (
	one       = constant(1)
	positions = count{degree: 1, top: 1}
)

// typicalText is the size at which the smaller of two bounds is chosen. Either
// is sound; a constant above it would only hide a factor of m.
const typicalText = 1 << 16

// ceiling keeps coefficients finite. It is far above where cost.Bound saturates.
const ceiling = 1e30

func constant(c float64) count { return count{top: c} }

// choices counts the integers from low to high, of which no more than M can be lengths.
func choices(low, high int) count {
	if high >= nfa.Unbounded {
		return positions
	}
	return constant(float64(high - low + 1)).min(positions)
}

func (c count) zero() bool { return c.top == 0 }

func (c count) plus(d count) count {
	if c.degree < d.degree {
		c, d = d, c
	}
	if c.degree == d.degree {
		return count{c.degree, min(c.top+d.top, ceiling), min(c.rest+d.rest, ceiling)}
	}
	return count{c.degree, c.top, min(c.rest+d.top+d.rest, ceiling)}
}

func (c count) times(d count) count {
	if c.zero() || d.zero() {
		return count{}
	}
	return count{c.degree + d.degree, min(c.top*d.top, ceiling), min(c.top*d.rest+c.rest*(d.top+d.rest), ceiling)}
}

func (c count) scale(factor float64) count { return c.times(constant(factor)) }

func (c count) less(d count) bool {
	size := func(c count) float64 { return c.top + c.rest/typicalText }
	if c.zero() || d.zero() || c.degree == d.degree {
		return size(c) < size(d)
	}
	return math.Ldexp(size(c), 16*(c.degree-d.degree)) < size(d)
}

func (c count) min(d count) count {
	if d.less(c) {
		return d
	}
	return c
}

// bound rounds the count up to a polynomial in m.
func (c count) bound() cost.Bound {
	if c.degree == 0 {
		return cost.Constant(roundUp(c.top))
	}
	bound := cost.Linear(roundUp(c.top), roundUp(c.top+c.rest))
	for range c.degree - 1 {
		bound = bound.Times(cost.Linear(1, 1))
	}
	return bound
}

func roundUp(x float64) uint64 {
	if x >= math.MaxInt64 {
		return cost.Unlimited
	}
	return uint64(math.Ceil(x))
}
