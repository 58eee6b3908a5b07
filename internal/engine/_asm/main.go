// Command asm writes the AVX2 and AVX-512 kernels of package vector. It is a
// module of its own so that the product does not depend on avo. "go generate" in
// that package runs it.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// vectorBytes is the width of an AVX2 register.
const vectorBytes = 32

func main() {
	ConstraintExpr("!purego")
	pairKernel()
	classKernel()
	sequenceKernel()
	nibblesKernel("nibblesKernel", true)
	nibblesKernel("lowNibblesKernel", false)
	gramsKernel("gramsKernel1", 1, false)
	gramsKernel("gramsKernel2", 2, false)
	gramsKernel("gramsKernel4", 4, false)
	gramsKernel("sparseGramsKernel4", 4, true)
	wideClassKernel()
	wideSequenceKernel()
	wideFilterKernel("wideNibblesKernel", nibbleTables, true)
	wideFilterKernel("sextetsKernel", sextetTables, true)
	wideFilterKernel("lowSextetsKernel", sextetTables, false)
	windowsKernel()
	lanesKernel()
	trailsKernel()
	Generate()
}

// span is the arguments that every kernel has: a text, and the positions left.
type span struct{ text, at, to reg.Register }

func loadSpan() span {
	return span{Load(Param("text"), GP64()), Load(Param("from"), GP64()), Load(Param("to"), GP64())}
}

// here addresses the text at the current position.
func (s span) here() Mem { return Mem{Base: s.text, Index: s.at, Scale: 1} }

// clip clears the bits of mask, for the block at base, from position s.to on.
// It sets the zero flag if none is left.
func (s span) clip(mask, base reg.Register) {
	left, all := GP64(), GP64()
	MOVQ(s.to, left)
	SUBQ(base, left)
	MOVQ(U32(64), all)
	CMPQ(left, all)
	CMOVQGT(all, left)
	BZHIQ(left, mask, mask)
}

// alignLoop starts the next instruction on a cache line, so that a loop's speed
// does not depend on where the linker puts it.
func alignLoop() { Instruction(&ir.Instruction{Opcode: "PCALIGN", Operands: []Op{Imm(64)}}) }

// parameter addresses what a pointer argument points to.
func parameter(name string) Mem { return Mem{Base: Load(Param(name), GP64())} }

// constants holds what is already written to the data section.
var constants = map[string]Mem{}

// splat returns a register filled with a four-byte pattern.
func splat(name string, pattern uint32) reg.VecVirtual {
	if _, ok := constants[name]; !ok {
		constants[name] = ConstData(name, U32(pattern))
	}
	v := YMM()
	VPBROADCASTD(constants[name], v)
	return v
}

// shuffleTable returns a register with 16 bytes in each half.
func shuffleTable(from Mem) reg.VecVirtual {
	v := YMM()
	VBROADCASTI128(from, v)
	return v
}
