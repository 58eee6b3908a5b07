// Package block searches a whole block of text at a time, after Zhang, Sun and
// Wang: compare every byte of the block with one byte of the key, shift, AND,
// and leave as soon as the mask is empty. The shift, and its carry from block to
// block, are done by loading the block at the key byte's offset. So a key of
// any length needs no more windows, and its rarest bytes can be tried first.
//
//   - Sequence is that algorithm, for a fixed-length string of classes.
//   - Finder tries the two rarest bytes of one key, then compares the rest.
//   - Class finds members, and runs by mask arithmetic and a counter.
//   - NewSet compares a block with a byte of eight keys at once, by shuffles.
//
// Every search is linear. A step is eight bytes filtered, or one place
// confirmed; each type gives its own bound. Searches cost in proportion to the
// offset that they return, and the same with or without the assembly. One whose
// meter is cancelled may return early, as if it had found no more.
package block

const (
	// bytesPerStep is the number of bytes filtered in one step.
	bytesPerStep = 8
	// stretch is how far the slower searches go between looks at the meter.
	stretch = 64 << 10
)

// filterSteps is the cost of filtering n positions.
func filterSteps(n int) uint64 { return uint64(n)/bytesPerStep + 1 }
