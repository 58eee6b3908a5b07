//go:build purego || !amd64

package vector

const (
	hasGather  = false
	noAssembly = "vector: call of a kernel that this build lacks"
)

func gramsKernel1(*Grams, *byte, int, int, int, *Candidates) int       { panic(noAssembly) }
func gramsKernel2(*Grams, *byte, int, int, int, *Candidates) int       { panic(noAssembly) }
func gramsKernel4(*Grams, *byte, int, int, int, *Candidates) int       { panic(noAssembly) }
func sparseGramsKernel4(*Grams, *byte, int, int, int, *Candidates) int { panic(noAssembly) }
