//go:build !purego

package vector

import "golang.org/x/sys/cpu"

var (
	// Available reports whether the assembly is in use. GODEBUG=cpu.avx2=off clears it.
	Available = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2

	hasGather = Available
)

//go:noescape
func gramsKernel1(filter *Grams, text *byte, from, to, length int, out *Candidates) int

//go:noescape
func gramsKernel2(filter *Grams, text *byte, from, to, length int, out *Candidates) int

//go:noescape
func gramsKernel4(filter *Grams, text *byte, from, to, length int, out *Candidates) int

//go:noescape
func sparseGramsKernel4(filter *Grams, text *byte, from, to, length int, out *Candidates) int
