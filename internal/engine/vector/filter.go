package vector

import "encoding/binary"

const (
	// Window is the number of bytes that a filter looks at from each position.
	Window = 4
	// Chunk is the most positions that one call of Filter.Scan takes.
	Chunk = 4096
	// Group is the number of positions that a Candidate covers.
	Group = 32
)

// Candidate says which of the positions from Base on passed a filter. The
// assembly knows its layout.
type Candidate struct {
	Mask uint32
	Base uint32
}

// Candidates is room for the results of one Scan.
type Candidates [Chunk/Group + 2]Candidate

// Filter nominates the positions where one of many windows may start. It never
// misses one. Bytes past the end of the text count as zeros.
type Filter interface {
	// Scan tests [from, to), which starts at a multiple of Chunk and is no
	// longer than one, and returns the number of candidates, in order.
	Scan(text []byte, from, to int, out *Candidates) int
	// Size is the memory held, in bytes.
	Size() int
}

// windowAt loads the window at a position, padded with zeros.
func windowAt(text []byte, at int) (window uint32) {
	if at+Window <= len(text) {
		return binary.LittleEndian.Uint32(text[at:])
	}
	for i, b := range text[at:] {
		window |= uint32(b) << (8 * i & 31)
	}
	return window
}

// whole returns how far a filter's kernel may go through [from, to).
func whole(text []byte, from, to int) int {
	return inPlace(text, from, max(from, min(to, len(text)-Window+1)), Group)
}

// add appends a group's mask, unless it is empty.
func (c *Candidates) add(count, base int, mask uint32) int {
	if mask == 0 {
		return count
	}
	c[count] = Candidate{mask, uint32(base)}
	return count + 1
}
