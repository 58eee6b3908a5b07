// Package ring captures the frames of a network interface, through a buffer
// that the kernel shares with this process.
package ring

// A block is the unit in which the kernel hands frames over. A small one has room for the
// 64 KiB segments that receive offload makes. Large ones wake a core less often.
const smallBlock, largeBlock = 256 << 10, 1 << 20

// MinSize is the smallest ring that works.
const MinSize = 4 * smallBlock

// Config describes a capture.
type Config struct {
	Interface string
	// Size is the ring's, in bytes.
	Size int
	// Promiscuous captures the frames that are for other machines too.
	Promiscuous bool
	// OnDrop is told of frames that the kernel had no room for, or that were
	// in the ring when it had to be closed.
	OnDrop func(frames uint64)
	// OnLink is told when the interface goes down or away, and when it is back.
	OnLink func(up bool)
}
