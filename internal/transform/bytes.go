package transform

import (
	"math/bits"
	"slices"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/engine/byteset"
)

func upper(b byte) byte {
	if ascii.IsLetter(b) {
		return b &^ ascii.CaseBit
	}
	return b
}

func nullToSpace(b byte) byte {
	if b == 0 {
		return ' '
	}
	return b
}

func zeroParity(b byte) byte { return b & 0x7f }

// evenParity counts the highest bit too, as ModSecurity does.
func evenParity(b byte) byte { return b&0x7f | byte(bits.OnesCount8(b))<<7 }
func oddParity(b byte) byte  { return evenParity(b) ^ 0x80 }

func changedBy(change func(byte) byte) (changed byteset.Set) {
	for b := range anyByte.Members() {
		if change(b) != b {
			changed.Add(b)
		}
	}
	return changed
}

// mapping changes each byte by itself. Its row must need just the bytes that change.
func mapping(change func(byte) byte) func(dst, src []byte) ([]byte, bool) {
	var to [256]byte
	for b := range to {
		to[b] = change(byte(b))
	}
	return func(dst, src []byte) ([]byte, bool) {
		out := append(dst, src...) //nolint:gocritic // dst keeps the old length.
		added := out[len(dst):]
		// A loop of one byte takes twice as long when its code straddles two cache lines.
		for ; len(added) >= 4; added = added[4:] {
			added[0], added[1], added[2], added[3] = to[added[0]], to[added[1]], to[added[2]], to[added[3]]
		}
		for i, b := range added {
			added[i] = to[b]
		}
		return out, true
	}
}

// dropping removes the bytes of a set, which its row must need. It has no branch
// to mispredict, since in prose they come every few bytes.
func dropping(set byteset.Set) func(dst, src []byte) ([]byte, bool) {
	var kept [256]uint8
	for b := range set.Not().Members() {
		kept[b] = 1
	}
	return func(dst, src []byte) ([]byte, bool) {
		dst = slices.Grow(dst, len(src))
		room, size := dst[len(dst):][:len(src)], 0
		for _, b := range src {
			room[size] = b
			size += int(kept[b])
		}
		return dst[:len(dst)+size], true
	}
}

func spaceRun(rest []byte) (int, piece) {
	size := 1
	for size < len(rest) && ascii.IsSpace(rest[size]) {
		size++
	}
	if size == 1 && rest[0] == ' ' {
		return 0, nothing
	}
	return size, one(' ')
}

func trimming(left, right bool) func(dst, src []byte) ([]byte, bool) {
	return func(dst, src []byte) ([]byte, bool) {
		kept := src
		for left && len(kept) > 0 && ascii.IsSpace(kept[0]) {
			kept = kept[1:]
		}
		for right && len(kept) > 0 && ascii.IsSpace(kept[len(kept)-1]) {
			kept = kept[:len(kept)-1]
		}
		return appendIfOther(dst, src, kept)
	}
}

func appendIfOther(dst, src, result []byte) ([]byte, bool) {
	if string(result) == string(src) {
		return dst, false
	}
	return append(dst, result...), true
}
