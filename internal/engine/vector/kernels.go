//go:build !purego && (amd64 || arm64)

package vector

// Each kernel tests the positions [from, to) of text, as its twin does.

//go:noescape
func pairKernel(pair *Pair, text *byte, from, to int) (base int, mask uint64)

//go:noescape
func classKernel(class *Class, text *byte, from, to int) (base int, mask uint64)

//go:noescape
func sequenceKernel(probes *Probe, count int, text *byte, from, to int) (base int, mask uint64, tried int)

//go:noescape
func nibblesKernel(filter *Nibbles, text *byte, from, to, length int, out *Candidates) int

//go:noescape
func lowNibblesKernel(filter *Nibbles, text *byte, from, to, length int, out *Candidates) int
