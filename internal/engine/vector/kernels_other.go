//go:build purego || !amd64

package vector

const noAssembly = "vector: call of a kernel that this build lacks"

func gramsKernel1(*Grams, *byte, int, int, int, *Candidates) int       { panic(noAssembly) }
func gramsKernel2(*Grams, *byte, int, int, int, *Candidates) int       { panic(noAssembly) }
func gramsKernel4(*Grams, *byte, int, int, int, *Candidates) int       { panic(noAssembly) }
func sparseGramsKernel4(*Grams, *byte, int, int, int, *Candidates) int { panic(noAssembly) }

func wideClassKernel(*Class, *byte, int, int) (int, uint64)              { panic(noAssembly) }
func wideSequenceKernel(*Probe, int, *byte, int, int) (int, uint64, int) { panic(noAssembly) }
func sextetsKernel(*Sextets, *byte, int, int, int, *Candidates) int      { panic(noAssembly) }
func lowSextetsKernel(*Sextets, *byte, int, int, int, *Candidates) int   { panic(noAssembly) }
func wideNibblesKernel(*Nibbles, *byte, int, int, int, *Candidates) int  { panic(noAssembly) }

func lanesKernel(*Lanes, *uint32, *[256]uint8, *byte, int, int) int         { panic(noAssembly) }
func trailsKernel(*Trails, *uint32, *[256]uint8, *byte, int, uint32) uint32 { panic(noAssembly) }
func windowsKernel(*[256]uint8, *uint8, int, *byte, int, *uint64)           { panic(noAssembly) }
