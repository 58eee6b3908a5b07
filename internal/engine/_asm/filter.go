package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels here list every group of 32 positions with a result.
const (
	filterSignature = "func(filter, text *byte, from, to int, out *byte) int"
	window          = 4

	nibblesHigh = 64

	gramsWords       = 0
	gramsMultipliers = 24
	gramsShift       = 36

	candidateBase = 4
	candidateSize = 8
)

// scan emits the loop over groups; test returns a group's mask. Each group is
// written out, and kept only if its mask is not empty, so that the loop has no
// branch that depends on the text.
func scan(s span, test func() reg.GPVirtual) {
	out, count := Load(Param("out"), GP64()), GP64()
	candidate := Mem{Base: out, Index: count, Scale: candidateSize}
	XORQ(count, count)
	CMPQ(s.at, s.to)
	JGE(LabelRef("done"))
	Label("loop")
	mask := test()
	MOVL(mask.As32(), candidate)
	MOVL(s.at.(reg.GPVirtual).As32(), candidate.Offset(candidateBase))
	CMPL(mask.As32(), Imm(1))
	SBBQ(I8(-1), count)
	ADDQ(Imm(vectorBytes), s.at)
	CMPQ(s.at, s.to)
	JLT(LabelRef("loop"))

	Comment("Take the last group back, clip it, and write it again.")
	CMPL(mask.As32(), Imm(1))
	ADCQ(I8(-1), count)
	SUBQ(Imm(vectorBytes), s.at)
	s.clip(mask, s.at)
	MOVL(mask.As32(), candidate)
	CMPL(mask.As32(), Imm(1))
	SBBQ(I8(-1), count)
	Label("done")
	Store(count, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

func nibblesKernel(name string, withHigh bool) {
	TEXT(name, NOSPLIT, filterSignature)
	filter, s := parameter("filter"), loadSpan()
	var low, high [window]reg.VecVirtual
	for i := range window {
		low[i] = shuffleTable(filter.Offset(16 * i))
		if withHigh {
			high[i] = shuffleTable(filter.Offset(nibblesHigh + 16*i))
		}
	}
	nibble, zero := splat("lowNibble", 0x0f0f0f0f), YMM()
	VPXOR(zero, zero, zero)
	scan(s, func() reg.GPVirtual {
		var buckets reg.VecVirtual
		for i := range window {
			allowed := YMM()
			if withHigh {
				bytes := YMM()
				VMOVDQU(s.here().Offset(i), bytes)
				VPAND(nibble, bytes, allowed)
				VPSHUFB(allowed, low[i], allowed)
				VPSRLW(Imm(4), bytes, bytes)
				VPAND(nibble, bytes, bytes)
				VPSHUFB(bytes, high[i], bytes)
				VPAND(bytes, allowed, allowed)
			} else {
				VPAND(s.here().Offset(i), nibble, allowed)
				VPSHUFB(allowed, low[i], allowed)
			}
			if i > 0 {
				VPAND(buckets, allowed, allowed)
			}
			buckets = allowed
		}
		mask := GP64()
		VPCMPEQB(zero, buckets, buckets)
		VPMOVMSKB(buckets, mask.As32())
		NOTL(mask.As32())
		return mask
	})
}

func gramsKernel(stride int) {
	TEXT(fmt.Sprintf("gramsKernel%d", stride), NOSPLIT, filterSignature)
	filter, s := parameter("filter"), loadSpan()
	words, shift, fold := GP64(), YMM(), splat("fold", 0x20202020)
	MOVQ(filter.Offset(gramsWords), words)
	VPBROADCASTD(filter.Offset(gramsShift), shift)
	multipliers := [3]reg.VecVirtual{YMM(), YMM(), YMM()}
	for i, v := range multipliers {
		VPBROADCASTD(filter.Offset(gramsMultipliers+4*i), v)
	}
	scan(s, func() reg.GPVirtual {
		mask := GP64()
		// Each phase tests eight windows, four bytes apart.
		for phase := 0; phase < window; phase += stride {
			windows, index, lanes, word, upper, lower := YMM(), YMM(), YMM(), YMM(), YMM(), YMM()
			VPOR(s.here().Offset(phase), fold, windows)
			VPMULLD(multipliers[0], windows, index)
			VPSRLVD(shift, index, index)
			VPCMPEQD(lanes, lanes, lanes)
			VPXOR(word, word, word)
			VPGATHERDD(lanes, Mem{Base: words, Index: index, Scale: 4}, word)
			VPMULLD(multipliers[1], windows, upper)
			VPSRLD(Imm(28), upper, upper)
			VPMULLD(multipliers[2], windows, lower)
			VPSRLD(Imm(28), lower, lower)
			VPSLLVD(upper, word, upper)
			VPSLLD(Imm(16), word, word)
			VPSLLVD(lower, word, lower)
			VPAND(upper, lower, lower)
			passed := GP32()
			VPMOVMSKB(lower, passed)
			ANDL(U32(0x88888888), passed)
			SHRL(Imm(uint64(window-1-phase)), passed)
			if phase == 0 {
				MOVL(passed, mask.As32())
			} else {
				ORL(passed, mask.As32())
			}
		}
		return mask
	})
}
