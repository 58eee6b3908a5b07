package vector

import "encoding/binary"

// Sextets is Nibbles for AVX-512, whose shuffles look up six bits of a byte in the
// time of four. The windows of a bucket then seldom combine into a byte that none
// of them has. At a lower level it runs without vectors. The assembly knows its layout.
type Sextets struct {
	// low is indexed by a byte's lowest six bits, and high by its highest.
	low, high [Window][64]byte
	lowOnly   bool
}

// NewSextets is like NewNibbles.
func NewSextets(lowOnly bool) *Sextets { return &Sextets{lowOnly: lowOnly} }

// Allow implements Bucketed.
func (f *Sextets) Allow(bucket, i int, b byte) {
	f.low[i][b&63] |= 1 << bucket
	f.high[i][b>>2] |= 1 << bucket
}

// AllowAny implements Bucketed.
func (f *Sextets) AllowAny(bucket, i int) {
	allowAll(f.low[i][:], 1<<bucket)
	allowAll(f.high[i][:], 1<<bucket)
}

// Size implements Filter.
func (f *Sextets) Size() int { return 2*Window*64 + 1 }

// Scan implements Filter.
func (f *Sextets) Scan(text []byte, from, to int, out *Candidates) (count int) {
	switch {
	case from >= to || level != AVX512:
		return f.scanPortable(text, from, to, out)
	case f.lowOnly:
		return lowSextetsKernel(f, &text[0], from, to, len(text), out)
	}
	return sextetsKernel(f, &text[0], from, to, len(text), out)
}

func (f *Sextets) scanPortable(text []byte, from, to int, out *Candidates) (count int) {
	var padded [Group + 8]byte
	for base := from; base < to; base += Group {
		group := groupAt(text, base, &padded)
		var mask uint32
		for at := range min(Group, to-base) {
			if f.passes(binary.LittleEndian.Uint32(group[at:])) {
				mask |= 1 << at
			}
		}
		count = out.add(count, base, mask)
	}
	return count
}

func (f *Sextets) passes(window uint32) bool {
	buckets := byte(0xff)
	for i := range Window {
		b := byte(window >> (8 * i))
		buckets &= f.low[i][b&63]
		if !f.lowOnly {
			buckets &= f.high[i][b>>2]
		}
	}
	return buckets != 0
}
