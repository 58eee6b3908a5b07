// Package byteset holds the sets of byte values that regexes are made of.
package byteset

import (
	"fmt"
	"iter"
	"math/bits"
	"strings"

	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// Set is a set of byte values. The zero value is empty.
type Set [4]uint64

// All returns the set of every byte.
func All() Set { return Set{}.Not() }

// Of returns the set of the given bytes.
func Of(members ...byte) Set {
	var s Set
	for _, b := range members {
		s.Add(b)
	}
	return s
}

// Ranges returns the set of inclusive ranges given as pairs of bytes: "09af".
func Ranges(pairs string) Set {
	var s Set
	for ; len(pairs) >= 2; pairs = pairs[2:] {
		s.AddRange(pairs[0], pairs[1])
	}
	return s
}

// Add puts b in the set.
func (s *Set) Add(b byte) { s[b>>6] |= 1 << (b & 63) }

// AddRange puts the bytes from low to high, inclusive, in the set.
func (s *Set) AddRange(low, high byte) {
	for b := int(low); b <= int(high); b++ {
		s.Add(byte(b))
	}
}

// Has reports whether b is in the set.
func (s *Set) Has(b byte) bool { return s[b>>6]&(1<<(b&63)) != 0 }

// Or returns the union.
func (s Set) Or(t Set) Set { return Set{s[0] | t[0], s[1] | t[1], s[2] | t[2], s[3] | t[3]} }

// And returns the intersection.
func (s Set) And(t Set) Set { return Set{s[0] & t[0], s[1] & t[1], s[2] & t[2], s[3] & t[3]} }

// Not returns the complement.
func (s Set) Not() Set { return Set{^s[0], ^s[1], ^s[2], ^s[3]} }

// Empty reports whether the set has no member.
func (s Set) Empty() bool { return s[0]|s[1]|s[2]|s[3] == 0 }

// Len returns the number of members.
func (s Set) Len() int {
	return bits.OnesCount64(s[0]) + bits.OnesCount64(s[1]) + bits.OnesCount64(s[2]) + bits.OnesCount64(s[3])
}

// Folded returns the set with both cases of each ASCII letter in it.
func (s Set) Folded() Set {
	const upper = (1<<26 - 1) << ('A' - 64)
	letters := (s[1] | s[1]>>32) & upper
	s[1] |= letters | letters<<32
	return s
}

// Highest returns the largest member, or 0 if there is none.
func (s Set) Highest() byte {
	for word := 3; word >= 0; word-- {
		if s[word] != 0 {
			return byte(word<<6 + bits.Len64(s[word]) - 1)
		}
	}
	return 0
}

// Literal reports whether the set is one byte, or the two cases of one letter.
// A caseless letter is returned in lower case.
func (s *Set) Literal() (b byte, caseless, ok bool) {
	members := 0
	for i := range s {
		if word := s[i]; word != 0 {
			members, b = members+bits.OnesCount64(word), byte(i<<6+bits.Len64(word)-1)
		}
	}
	if members == 0 || members > 2 {
		return 0, false, false
	}
	caseless = members == 2 && 'a' <= b && b <= 'z' && s.Has(b-'a'+'A')
	return b, caseless, members == 1 || caseless
}

// Members yields the bytes of the set in ascending order.
func (s Set) Members() iter.Seq[byte] {
	return func(yield func(byte) bool) {
		for word, rest := range s {
			for ; rest != 0; rest &= rest - 1 {
				if !yield(byte(word<<6 + bits.TrailingZeros64(rest))) {
					return
				}
			}
		}
	}
}

// String writes the set as a regex class, in printable ASCII.
func (s Set) String() string {
	var out strings.Builder
	out.WriteByte('[')
	if size := s.Len(); size == 0 || size > 128 && size < 256 {
		out.WriteByte('^')
		s = s.Not()
	}
	write := func(b int) {
		if b <= ' ' || b > '~' || strings.IndexByte(`\]^-[`, byte(b)) >= 0 {
			fmt.Fprintf(&out, `\x%02x`, b)
		} else {
			out.WriteByte(byte(b))
		}
	}
	for low := 0; low < 256; low++ {
		if !s.Has(byte(low)) {
			continue
		}
		high := low
		for high < 255 && s.Has(byte(high+1)) {
			high++
		}
		write(low)
		if high > low+1 {
			out.WriteByte('-')
		}
		if high > low {
			write(high)
		}
		low = high
	}
	out.WriteByte(']')
	return out.String()
}

// Class returns the set in the layout that the vector kernels test.
func (s Set) Class() (class vector.Class) {
	inverted := s.Len() > 128
	if inverted {
		s = s.Not()
	}
	for b := range s.Members() {
		class.Add(b)
	}
	for i := 0; inverted && i < len(class); i++ {
		class[i] = ^class[i]
	}
	return class
}

// Share returns the expected share of the set's members among the bytes of traffic.
func (s Set) Share() float64 {
	if s.Len() > 128 {
		return 1 - s.Not().Share()
	}
	share := 0.0
	for b := range s.Members() {
		share += literal.Frequency(b)
	}
	return share
}
