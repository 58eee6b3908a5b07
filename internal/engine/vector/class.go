package vector

import (
	"encoding/binary"
	"math/bits"
)

// Class is a set of bytes, laid out as two shuffle tables: the low nibble and
// the top bit of a byte pick an element, and its other three bits pick a bit.
type Class [32]byte

func place(b byte) (element, bit byte) { return b&15 | b>>7<<4, b >> 4 & 7 }

// Has reports whether b is a member.
func (c *Class) Has(b byte) bool { return c.bit(b) != 0 }

func (c *Class) bit(b byte) uint64 {
	element, bit := place(b)
	return uint64(c[element&31]>>bit) & 1
}

// Add makes b a member.
func (c *Class) Add(b byte) {
	element, bit := place(b)
	c[element&31] |= 1 << bit
}

// Remove makes b no member.
func (c *Class) Remove(b byte) {
	element, bit := place(b)
	c[element&31] &^= 1 << bit
}

// Toggle adds the members of other that c lacks, and removes those that it has.
func (c *Class) Toggle(other *Class) {
	for i := 0; i < len(c); i += 8 {
		binary.LittleEndian.PutUint64(c[i:], binary.LittleEndian.Uint64(c[i:])^binary.LittleEndian.Uint64(other[i:]))
	}
}

// Last returns the offset of the last member in text[from:], or from-1.
func (c *Class) Last(text []byte, from int) int {
	for end := len(text); end > from; end -= Block {
		if base, mask := c.Next(text[:end], max(end-Block, from)); mask != 0 {
			return base + bits.Len64(mask) - 1
		}
	}
	return from - 1
}

// Next returns the first block of text[from:] that holds a member, or an empty mask.
func (c *Class) Next(text []byte, from int) (base int, mask uint64) {
	if level != Portable && from < len(text) {
		end := inPlace(text, from, len(text))
		if level == AVX512 {
			base, mask = wideClassKernel(c, &text[0], from, end)
		} else {
			base, mask = classKernel(c, &text[0], from, end)
		}
		if mask != 0 || end == len(text) {
			return base, mask
		}
		from = end
	}
	return c.nextPortable(text, from)
}

func (c *Class) nextPortable(text []byte, from int) (base int, mask uint64) {
	for base = from; base < len(text); base += Block {
		mask = c.members(text[base:min(len(text), base+Block)])
		if mask != 0 {
			return base, mask
		}
	}
	return len(text), 0
}

func (c *Class) members(block []byte) (mask uint64) {
	for i, b := range block {
		mask |= c.bit(b) << (i & 63)
	}
	return mask
}

// Probe asks that the byte at Offset from a position be in Class. The assembly
// knows its layout.
type Probe struct {
	Class  Class
	Offset int64
}

// Sequence is two or more probes that must all hold. The first two are tried on
// every block, and each of the others only while some position is left.
type Sequence []Probe

// Next returns the first block of [from, to) where a position passes, or an
// empty mask, and how many times a probe past the second was tried on a block.
// Every offset from every position must lie inside text.
func (s Sequence) Next(text []byte, from, to int) (base int, mask uint64, tried int) {
	if level != Portable && from < to {
		end := inPlace(text, from, to)
		if level == AVX512 {
			base, mask, tried = wideSequenceKernel(&s[0], len(s), &text[0], from, end)
		} else {
			base, mask, tried = sequenceKernel(&s[0], len(s), &text[0], from, end)
		}
		if mask != 0 || end == to {
			return base, mask, tried
		}
		from = end
	}
	base, mask, more := s.nextPortable(text, from, to)
	return base, mask, tried + more
}

func (s Sequence) nextPortable(text []byte, from, to int) (base int, mask uint64, tried int) {
	for base = from; base < to; base += Block {
		mask = s[0].Class.members(text[base+int(s[0].Offset):][:min(Block, to-base)])
		i := 1
		for ; i < len(s) && mask != 0; i++ {
			block := text[base+int(s[i].Offset):]
			for left := mask; left != 0; left &= left - 1 {
				at := bits.TrailingZeros64(left)
				mask &^= (s[i].Class.bit(block[at]) ^ 1) << at
			}
		}
		tried += max(0, i-2)
		if mask != 0 {
			return base, mask, tried
		}
	}
	return to, 0, tried
}
