package vector

const (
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
type Candidates [Chunk / Group]Candidate

// Filter nominates the positions where one of many windows may start. It never
// misses one. Bytes past the end of the text count as zeros.
type Filter interface {
	// Scan tests [from, to), which starts at a multiple of Group and is no
	// longer than a Chunk, and returns the number of candidates, in order.
	Scan(text []byte, from, to int, out *Candidates) int
	// Size is the memory held, in bytes.
	Size() int
}

// groupAt returns the bytes that a group's windows cover, in padded if the text ends first.
func groupAt(text []byte, base int, padded *[Group + 8]byte) *[Group + 8]byte {
	if base+len(padded) <= len(text) {
		return (*[Group + 8]byte)(text[base:])
	}
	clear(padded[copy(padded[:], text[base:]):])
	return padded
}

// filterInPlace returns how far a filter's kernel may go through [from, to).
func filterInPlace(text []byte, from, to int) int {
	if roomAfter(text) || to+Block <= len(text) {
		return to
	}
	return from + max(0, min(to, len(text)-GramWindow+1)-from)&^(Group-1)
}

// add appends a group's mask, unless it is empty.
func (c *Candidates) add(count, base int, mask uint32) int {
	if mask == 0 {
		return count
	}
	c[count] = Candidate{mask, uint32(base)}
	return count + 1
}
