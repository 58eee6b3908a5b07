//go:build !purego

package vector

import "golang.org/x/sys/cpu"

// level is lowered by GODEBUG=cpu.avx512f=off, and further by cpu.avx2=off.
var level = detect()

func detect() Level {
	switch x86 := &cpu.X86; {
	case !x86.HasAVX2 || !x86.HasBMI1 || !x86.HasBMI2:
		return Portable
	case x86.HasAVX512F && x86.HasAVX512BW && x86.HasAVX512VL && x86.HasAVX512VBMI:
		return AVX512
	}
	return AVX2
}

//go:noescape
func gramsKernel1(filter *Grams, text *byte, from, to, length int, out *Candidates) int

//go:noescape
func gramsKernel2(filter *Grams, text *byte, from, to, length int, out *Candidates) int

//go:noescape
func gramsKernel4(filter *Grams, text *byte, from, to, length int, out *Candidates) int

//go:noescape
func sparseGramsKernel4(filter *Grams, text *byte, from, to, length int, out *Candidates) int

//go:noescape
func wideClassKernel(class *Class, text *byte, from, to int) (base int, mask uint64)

//go:noescape
func wideSequenceKernel(probes *Probe, count int, text *byte, from, to int) (base int, mask uint64, tried int)

//go:noescape
func wideNibblesKernel(filter *Nibbles, text *byte, from, to, length int, out *Candidates) int

//go:noescape
func sextetsKernel(filter *Sextets, text *byte, from, to, length int, out *Candidates) int

//go:noescape
func lowSextetsKernel(filter *Sextets, text *byte, from, to, length int, out *Candidates) int

//go:noescape
func lanesKernel(lanes *Lanes, table *uint32, classOf *[256]uint8, text *byte, stride, count int) int

//go:noescape
func trailsKernel(trails *Trails, table *uint32, classOf *[256]uint8, text *byte, stride int, state uint32) uint32

//go:noescape
func windowsKernel(codeOf *[256]uint8, groups *uint8, count int, text *byte, length int, masks *uint64)
