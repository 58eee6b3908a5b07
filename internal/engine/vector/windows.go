package vector

import "unsafe"

const (
	// WindowLength is the bytes of a window in Windows.
	WindowLength = 6
	// Codes is how many kinds of byte Windows tells apart. One more stands for the
	// bytes past the end of a text, and every bucket allows it.
	Codes = 63
)

// CodeWindow has, for each byte of a window, a bit for each code that it allows.
type CodeWindow [WindowLength]uint64

// Windows is a filter for short strings of classes, sorted into buckets. A position
// passes if some bucket allows each byte of its window. Only AVX-512 makes it fast.
type Windows struct {
	codeOf [256]uint8
	// A group has a bit for each of eight buckets.
	groups [][WindowLength][Codes + 1]uint8
}

// NewWindows returns the filter with some buckets, at least one.
func NewWindows(codeOf *[256]uint8, buckets []CodeWindow) *Windows {
	w := &Windows{*codeOf, make([][WindowLength][Codes + 1]uint8, (len(buckets)+7)/8)}
	for n, bucket := range buckets {
		for i, allowed := range bucket {
			for code := range Codes + 1 {
				w.groups[n/8][i][code] |= uint8((allowed|1<<Codes)>>code&1) << (n % 8)
			}
		}
	}
	return w
}

// Size returns the bytes that the filter occupies.
func (w *Windows) Size() int { return int(unsafe.Sizeof(*w)) + len(w.groups)*WindowLength*(Codes+1) }

// Mark writes a mask for each Block of a text that is not empty, and returns those masks.
func (w *Windows) Mark(text []byte, masks []uint64) []uint64 {
	masks = masks[:(len(text)+Block-1)/Block]
	if level != AVX512 {
		w.markPortable(text, masks)
		return masks
	}
	windowsKernel(&w.codeOf, &w.groups[0][0][0], len(w.groups), &text[0], len(text), &masks[0])
	masks[len(masks)-1] &= ^uint64(0) >> (-len(text) & (Block - 1))
	return masks
}

func (w *Windows) markPortable(text []byte, masks []uint64) {
	clear(masks)
	for at := range text {
		for g := range w.groups {
			buckets := uint8(0xff)
			for i := 0; i < WindowLength && at+i < len(text) && buckets != 0; i++ {
				buckets &= w.groups[g][i][w.codeOf[text[at+i]]]
			}
			masks[at/Block] |= uint64(min(buckets, 1)) << (at % Block)
		}
	}
}
