package vector

import "encoding/binary"

// A Bucketed filter has this many buckets, and windows of this many bytes.
const (
	Buckets = 8
	Window  = 4
)

// Bucketed is a filter for a few windows, sorted into buckets.
type Bucketed interface {
	Filter
	// Allow lets byte i of a bucket's windows be b, and AllowAny lets it be anything.
	Allow(bucket, i int, b byte)
	AllowAny(bucket, i int)
}

// Nibbles passes a position if some bucket allows both nibbles of each byte of
// its window. The assembly knows its layout.
type Nibbles struct {
	low, high [Window][16]byte
	// lowOnly says that the high tables allow everything.
	lowOnly bool
}

// NewNibbles returns an empty filter. One that tests low nibbles only is twice
// as fast and lets more through.
func NewNibbles(lowOnly bool) *Nibbles {
	f := &Nibbles{lowOnly: lowOnly}
	if lowOnly {
		for i := range f.high {
			allowAll(f.high[i][:], 0xff)
		}
	}
	return f
}

// Allow implements Bucketed.
func (f *Nibbles) Allow(bucket, i int, b byte) {
	f.low[i][b&15] |= 1 << bucket
	f.high[i][b>>4] |= 1 << bucket
}

// AllowAny implements Bucketed.
func (f *Nibbles) AllowAny(bucket, i int) {
	allowAll(f.low[i][:], 1<<bucket)
	allowAll(f.high[i][:], 1<<bucket)
}

func allowAll(table []byte, buckets byte) {
	for i := range table {
		table[i] |= buckets
	}
}

// Drop empties a bucket.
func (f *Nibbles) Drop(bucket int) {
	for _, half := range [2][]byte{f.low[0][:8], f.low[0][8:]} {
		binary.LittleEndian.PutUint64(half, binary.LittleEndian.Uint64(half)&^(0x0101010101010101<<bucket))
	}
}

// Size implements Filter.
func (f *Nibbles) Size() int { return 2*Window*16 + 1 }

// Scan implements Filter.
func (f *Nibbles) Scan(text []byte, from, to int, out *Candidates) (count int) {
	switch {
	case from >= to:
	case level == AVX512 && !f.lowOnly:
		return wideNibblesKernel(f, &text[0], from, to, len(text), out)
	case level != Portable:
		end := filterInPlace(text, from, to)
		if f.lowOnly {
			count = lowNibblesKernel(f, &text[0], from, end, len(text), out)
		} else {
			count = nibblesKernel(f, &text[0], from, end, len(text), out)
		}
		if end == to {
			return count
		}
		from = end
	}
	return f.scanPortable(text, from, to, out, count)
}

func (f *Nibbles) scanPortable(text []byte, from, to int, out *Candidates, count int) int {
	var padded [Group + 8]byte
	for base := from; base < to; base += Group {
		group := groupAt(text, base, &padded)
		var mask uint32
		for i := min(Group, to-base) - 1; i >= 0; i-- {
			w := binary.LittleEndian.Uint32(group[i&31:])
			buckets := f.low[0][w&15] & f.high[0][w>>4&15] & f.low[1][w>>8&15] & f.high[1][w>>12&15] &
				f.low[2][w>>16&15] & f.high[2][w>>20&15] & f.low[3][w>>24&15] & f.high[3][w>>28]
			mask = mask<<1 | (uint32(buckets)+0xff)>>8
		}
		count = out.add(count, base, mask)
	}
	return count
}
