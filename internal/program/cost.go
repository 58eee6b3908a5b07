package program

import "github.com/matchbound/matchbound/internal/cost"

// Cost bounds the work of a set of rules. That of the review rules has two
// bounds, and the lesser holds: their own, and the budget with their overruns.
type Cost struct {
	line   line
	Linear cost.Bound
	// Review adds up their own bounds, and Overrun what they spend past Budget.
	Review, Overrun cost.Bound
	Budget          uint64
}

// line is a Cost for from <= m < from+length, and for no bytes if length is not 0.
type line struct {
	from, length          uint32
	fixed, perByte, empty uint64
}

// At evaluates the bound for m bytes.
func (c *Cost) At(m int) uint64 {
	if l := &c.line; uint64(m)-uint64(l.from) < uint64(l.length) {
		return l.fixed + l.perByte*uint64(m)
	}
	return c.offLine(m)
}

func (c *Cost) offLine(m int) uint64 {
	switch {
	case m == 0 && c.line.length > 0:
		return c.line.empty
	case len(c.Review) == 0:
		return c.Linear.At(m)
	}
	return cost.Add(c.Linear.At(m), c.Review.AtMost(m, cost.Add(c.Budget, c.Overrun.At(m))))
}

// Prepared returns a finished cost in the form that At is quickest with. At is asked
// several times for each packet, and for all but the smallest the answer lies on a line.
func (c Cost) Prepared() Cost {
	sum, from := c.Linear, 0
	if len(c.Review) > 0 {
		// Once the review rules' growth alone passes a line, it stays above it.
		sum, from = c.Polynomial(), 1
		for from < MaxText && c.Review.At(from) < cost.Add(c.Review.At(0), cost.Add(c.Budget, c.Overrun.At(from))) {
			from *= 2
		}
	}
	if sum.Degree() <= 1 && sum.At(MaxText) < cost.Unlimited {
		c.line = line{uint32(from), uint32(MaxText - from), sum.At(0), sum.At(1) - sum.At(0), c.offLine(0)}
	}
	return c
}

// Polynomial returns one bound for every m.
func (c *Cost) Polynomial() cost.Bound { return c.Linear.Plus(c.Overrun).Plus(cost.Constant(c.Budget)) }

// Plus returns the cost of both.
func (c Cost) Plus(other Cost) Cost { return c.combine(other, cost.Bound.Plus) }

// Max returns a cost that is at least either.
func (c Cost) Max(other Cost) Cost { return c.combine(other, cost.Bound.Max) }

func (c Cost) combine(other Cost, by func(a, b cost.Bound) cost.Bound) Cost {
	return Cost{Linear: by(c.Linear, other.Linear), Review: by(c.Review, other.Review), Overrun: by(c.Overrun, other.Overrun), Budget: max(c.Budget, other.Budget)}
}
