package vector

import "encoding/binary"

// Fold is ORed into a window before it is hashed, so that case does not count.
const Fold = 0x20202020

// Grams is a filter for many windows: a Bloom filter with both bits of a window
// in one word. The first Width bytes of a window pick the word; the first three
// or more pick a bit of its upper half; all four pick a bit of its lower half.
// A window too short to pick a bit sets the whole half, so windows of mixed
// lengths share one look-up. The assembly knows its layout.
type Grams struct {
	words []uint32
	// multipliers hash a window for the word and for each half. Shifting one
	// left by a byte makes it blind to one more of the window's last bytes.
	multipliers [3]uint32
	shift       uint32
	width       int
	stride      int
}

// NewGrams returns an empty filter of 2^logWords words, for windows of at least
// width bytes (2 to 4), that tests the multiples of stride (1, 2 or 4).
func NewGrams(logWords, width, stride int) *Grams {
	return &Grams{
		words:       make([]uint32, 1<<logWords),
		multipliers: [3]uint32{Multiplier(width), uint32(0x85ebca6b) << (8 * (Window - max(width, 3))), 0xc2b2ae35},
		shift:       uint32(32 - logWords),
		width:       width,
		stride:      stride,
	}
}

// Multiplier returns a hash multiplier under which only the first width bytes
// of a window count. The top bits of the product are the hash.
func Multiplier(width int) uint32 {
	return [...]uint32{1: 0x9d << 24, 2: 0x9e37 << 16, 3: 0x9e3779 << 8, 4: 0x9e3779b1}[width]
}

// Add puts in a window, of which the first length bytes are known.
func (f *Grams) Add(window uint32, length int) {
	window |= Fold
	upper, lower := uint32(0xffff0000), uint32(0xffff)
	if length >= 3 {
		upper = 1 << 31 >> (window * f.multipliers[1] >> 28)
	}
	if length >= Window {
		lower = 1 << 15 >> (window * f.multipliers[2] >> 28)
	}
	f.words[window*f.multipliers[0]>>f.shift] |= upper | lower
}

// Size implements Filter.
func (f *Grams) Size() int { return 4*len(f.words) + 56 }

// Scan implements Filter.
func (f *Grams) Scan(text []byte, from, to int, out *Candidates) (count int) {
	if hasGather && from < to {
		end := whole(text, from, to)
		switch f.stride {
		case 1:
			count = gramsKernel1(f, &text[0], from, end, out)
		case 2:
			count = gramsKernel2(f, &text[0], from, end, out)
		default:
			count = gramsKernel4(f, &text[0], from, end, out)
		}
		if end == to {
			return count
		}
		from = (end + f.stride - 1) &^ (f.stride - 1)
	}
	return f.scanPortable(text, from, to, out, count)
}

func (f *Grams) scanPortable(text []byte, from, to int, out *Candidates, count int) int {
	base := from
	for ; base+Group+Window <= to; base += Group {
		group := (*[Group + Window]byte)(text[base:])
		var mask uint32
		for i := 0; i < Group; i += f.stride {
			mask |= f.passes(binary.LittleEndian.Uint32(group[i&31:])) << (i & 31)
		}
		count = out.add(count, base, mask)
	}
	for ; base < to; base += Group {
		var mask uint32
		for at := base; at < min(to, base+Group); at += f.stride {
			mask |= f.passes(windowAt(text, at)) << ((at - base) & 31)
		}
		count = out.add(count, base, mask)
	}
	return count
}

// passes returns 1 or 0.
func (f *Grams) passes(window uint32) uint32 {
	window |= Fold
	word := f.words[window*f.multipliers[0]>>(f.shift&31)]
	return word << (window * f.multipliers[1] >> 28) & (word << 16 << (window * f.multipliers[2] >> 28)) >> 31
}
