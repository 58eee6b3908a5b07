// Package cost holds the arithmetic of worst-case bounds: polynomials in the
// number of bytes inspected, m, whose operations saturate and never wrap.
package cost

import (
	"math"
	"math/bits"
	"strconv"
	"strings"
)

// Unlimited is the value at which all arithmetic saturates.
const Unlimited = math.MaxUint64

// Bound is a polynomial in m; element i is the coefficient of m^i. The nil
// Bound is zero. No operation changes its operands.
type Bound []uint64

// Constant returns the bound c.
func Constant(c uint64) Bound { return Bound{c}.trim() }

// Linear returns the bound perByte*m + fixed.
func Linear(perByte, fixed uint64) Bound { return Bound{fixed, perByte}.trim() }

// Add returns a+b, saturating.
func Add(a, b uint64) uint64 {
	sum, carry := bits.Add64(a, b, 0)
	if carry != 0 {
		return Unlimited
	}
	return sum
}

// Mul returns a*b, saturating.
func Mul(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	if high != 0 {
		return Unlimited
	}
	return low
}

// At evaluates the bound for m bytes.
func (b Bound) At(m int) uint64 {
	var total uint64
	for i := len(b) - 1; i >= 0; i-- {
		total = Add(Mul(total, uint64(m)), b[i])
	}
	return total
}

// AtMost returns the lesser of At(m) and limit. It is quick for a bound of high degree.
func (b Bound) AtMost(m int, limit uint64) uint64 {
	if m == 0 {
		b = b[:min(len(b), 1)]
	}
	var total uint64
	for i := len(b) - 1; i >= 0 && total < limit; i-- {
		total = Add(Mul(total, uint64(m)), b[i])
	}
	return min(total, limit)
}

// Degree returns the highest power of m, and 0 for a constant.
func (b Bound) Degree() int { return max(len(b.trim())-1, 0) }

// Plus returns the bound of doing both jobs.
func (b Bound) Plus(other Bound) Bound {
	// Inlined, this keeps the sums on the way to another off the heap.
	return make(Bound, max(len(b), len(other))).add(b, other)
}

// add writes the sum to b, which has the length of the longer.
func (b Bound) add(x, y Bound) Bound {
	copy(b, x)
	for i, coefficient := range y {
		b[i] = Add(b[i], coefficient)
	}
	return b.trim()
}

// Max returns a bound that is at least either one for every m.
func (b Bound) Max(other Bound) Bound {
	result := make(Bound, max(len(b), len(other)))
	copy(result, b)
	for i, y := range other {
		result[i] = max(result[i], y)
	}
	return result.trim()
}

// Times returns the product of two bounds.
func (b Bound) Times(other Bound) Bound {
	product := make(Bound, len(b)+len(other))
	for i, x := range b {
		for j, y := range other {
			product[i+j] = Add(product[i+j], Mul(x, y))
		}
	}
	return product.trim()
}

// Scale returns the bound of doing the job n times.
func (b Bound) Scale(n uint64) Bound { return make(Bound, len(b)).scale(b, n) }

// scale writes n times x to b, which has its length.
func (b Bound) scale(x Bound, n uint64) Bound {
	for i, coefficient := range x {
		b[i] = Mul(coefficient, n)
	}
	return b.trim()
}

// String writes the bound as a formula, such as "3m^2 + 12m + 40".
func (b Bound) String() string {
	var terms []string
	for power := len(b) - 1; power >= 0; power-- {
		if b[power] == 0 {
			continue
		}
		term := strconv.FormatUint(b[power], 10)
		if power > 0 {
			if b[power] == 1 {
				term = ""
			}
			term += "m"
		}
		if power > 1 {
			term += "^" + strconv.Itoa(power)
		}
		terms = append(terms, term)
	}
	if terms == nil {
		return "0"
	}
	return strings.Join(terms, " + ")
}

func (b Bound) trim() Bound {
	for len(b) > 0 && b[len(b)-1] == 0 {
		b = b[:len(b)-1]
	}
	return b
}
