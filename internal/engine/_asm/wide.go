package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The AVX-512 kernels take a block of 64 positions in one register. A byte
// permutation reads six bits of each index, so with a table of 16 bytes repeated
// four times it looks up a nibble that has not been masked. The other loops
// are limited by loads or gathers, and are no faster at this width.

// wideTable returns a register with 16 bytes in each quarter.
func wideTable(from Mem) reg.VecVirtual {
	v := ZMM()
	VBROADCASTI32X4(from, v)
	return v
}

// wideSearch is search for a test that gives a whole block's mask.
func wideSearch(s span, test func() reg.OpmaskVirtual, refine func(mask reg.Register)) {
	mask := GP64()
	JMP(LabelRef("check"))
	alignLoop()
	Label("loop")
	passed := test()
	KORTESTQ(passed, passed)
	JNZ(LabelRef("found"))
	s.advance(mask)

	Label("found")
	KMOVQ(passed, mask)
	s.finish(mask, refine)
}

// wideMembers tests a block for the vector.Class whose halves are in c.
func wideMembers(c class, bits reg.VecVirtual, text Mem) reg.OpmaskVirtual {
	bytes, element, upper, members := ZMM(), ZMM(), K(), K()
	VMOVDQU8(text, bytes)
	VPMOVB2M(bytes, upper)
	VPSHUFB(bytes, c.ascii, element)
	VPERMB(c.upper, bytes, upper, element)
	VPSRLW(Imm(4), bytes, bytes)
	VPERMB(bits, bytes, bytes)
	VPTESTMB(bytes, element, members)
	return members
}

func loadWideClass(from Mem) class { return class{wideTable(from), wideTable(from.Offset(16))} }

func wideClassKernel() {
	TEXT("wideClassKernel", NOSPLIT, classSignature)
	c, s, bits := loadWideClass(parameter("class")), loadSpan(), bitOfNibble(ZMM())
	wideSearch(s, func() reg.OpmaskVirtual { return wideMembers(c, bits, s.here()) }, nil)
	RET()
}

func wideSequenceKernel() {
	TEXT("wideSequenceKernel", NOSPLIT, sequenceSignature)
	q, bits := loadSequence(), bitOfNibble(ZMM())
	classes := [2]class{loadWideClass(q.probes), loadWideClass(q.probes.Offset(probeSize))}
	texts := [2]Mem{q.shifted(q.probes), q.shifted(q.probes.Offset(probeSize))}
	wideSearch(q.span, func() reg.OpmaskVirtual {
		both := wideMembers(classes[0], bits, texts[0])
		KANDQ(wideMembers(classes[1], bits, texts[1]), both, both)
		return both
	}, q.laterProbes(func(probe Mem, passed reg.GPVirtual) {
		KMOVQ(wideMembers(loadWideClass(probe), bits, q.shifted(probe)), passed)
	}))
	Store(q.tried, Return("tried"))
	RET()
}

// bytesLeft returns a bit for each byte that lies in the text, of the block at an
// offset from the position.
func bytesLeft(s span, length reg.Register, offset int) reg.OpmaskVirtual {
	left, limit, inText := GP64(), GP64(), K()
	LEAQ(Mem{Base: length, Disp: -offset}, left)
	XORL(limit.As32(), limit.As32())
	SUBQ(s.at, left)
	CMOVQLT(limit, left)
	MOVL(U32(blockBytes), limit.As32())
	CMPQ(left, limit)
	CMOVQGT(limit, left)
	MOVQ(I32(-1), limit)
	BZHIQ(left, limit, limit)
	KMOVQ(limit, inText)
	return inText
}

// windowsKernel turns each block into codes of six bits, so that one permutation
// looks up a byte of the window for eight buckets. It reads nothing past the end of the text.
func windowsKernel() {
	const windowLength, pastEnd, andOfThree, orWithAnd = 6, 63, 0x80, 0xf8
	TEXT("windowsKernel", NOSPLIT, "func(codeOf *[256]uint8, groups *uint8, count int, text *byte, length int, masks *uint64)")
	codeOf, masks, length := parameter("codeOf"), parameter("masks"), Load(Param("length"), GP64())
	s := span{text: Load(Param("text"), GP64()), at: GP64()}
	var quarters [4]reg.VecVirtual
	for i := range quarters {
		quarters[i] = ZMM()
		VMOVDQU8(codeOf.Offset(i*blockBytes), quarters[i])
	}
	padding, code := ZMM(), GP32()
	MOVL(U32(pastEnd), code)
	VPBROADCASTB(code, padding)
	encode := func(offset int, codes reg.VecVirtual) {
		inText, upper, high := bytesLeft(s, length, offset), K(), ZMM()
		VMOVDQU8_Z(s.here().Offset(offset), inText, codes)
		VPMOVB2M(codes, upper)
		VMOVDQA64(codes, high)
		VPERMI2B(quarters[1], quarters[0], codes)
		VPERMI2B(quarters[3], quarters[2], high)
		VMOVDQU8(high, upper, codes)
		VPBLENDMB(codes, padding, inText, codes)
	}
	XORQ(s.at, s.at)
	next := ZMM()
	encode(0, next)

	alignLoop()
	Label("loop")
	shifted, later, passed := [windowLength]reg.VecVirtual{ZMM()}, ZMM(), ZMM()
	VMOVDQA64(next, shifted[0])
	encode(blockBytes, next)
	PREFETCHT0(s.here().Offset(8 * blockBytes))
	VALIGNQ(Imm(2), shifted[0], next, later)
	for i := 1; i < windowLength; i++ {
		shifted[i] = ZMM()
		VPALIGNR(Imm(uint64(i)), shifted[0], later, shifted[i])
	}
	VPXORQ(passed, passed, passed)
	group, left := parameter("groups"), Load(Param("count"), GP64())

	Label("group")
	var allowed [windowLength]reg.VecVirtual
	for i := range allowed {
		allowed[i] = ZMM()
		VPERMB(group.Offset(i*blockBytes), shifted[i], allowed[i])
	}
	for i := 1; i+2 < windowLength; i += 2 {
		VPTERNLOGD(Imm(andOfThree), allowed[i], allowed[i+1], allowed[0])
	}
	VPTERNLOGD(Imm(orWithAnd), allowed[windowLength-1], allowed[0], passed)
	ADDQ(U32(windowLength*blockBytes), group.Base)
	DECQ(left)
	JNZ(LabelRef("group"))

	mask := K()
	VPTESTMB(passed, passed, mask)
	KMOVQ(mask, masks)
	ADDQ(Imm(8), masks.Base)
	ADDQ(Imm(blockBytes), s.at)
	CMPQ(s.at, length)
	JL(LabelRef("loop"))
	VZEROUPPER()
	RET()
}
