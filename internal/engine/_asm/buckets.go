package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// bucketTables describes the tables of a vector.Nibbles or a vector.Sextets.
type bucketTables struct {
	// size is that of one table, and shift brings down the bits that index a high one.
	size  int
	shift uint64
	load  func(Mem) reg.VecVirtual
}

var (
	nibbleTables = bucketTables{16, 4, wideTable}
	sextetTables = bucketTables{64, 2, func(from Mem) reg.VecVirtual {
		v := ZMM()
		VMOVDQU8(from, v)
		return v
	}}
)

// wideFilterKernel is nibblesKernel for two groups at a time. It reads nothing past the end of the text.
func wideFilterKernel(name string, tables bucketTables, withHigh bool) {
	TEXT(name, NOSPLIT, filterSignature)
	filter, s := parameter("filter"), loadSpan()
	test := tables.tester(filter, withHigh)
	list, length := newCandidates(), Load(Param("length"), GP64())
	write := func(mask reg.GPVirtual) {
		second := GP64()
		list.add(mask, s.at)
		SHRQ(Imm(vectorBytes), mask)
		LEAQ(Mem{Base: s.at, Disp: vectorBytes}, second)
		list.add(mask, second)
	}
	last := s.lastWhole(length, nibblesWindow, blockBytes)

	alignLoop()
	Label("loop")
	mask := test(func(offset int, into reg.VecVirtual) { VMOVDQU8(s.here().Offset(offset), into) })
	TESTQ(mask, mask)
	JNZ(LabelRef("found"))
	Label("next")
	ADDQ(Imm(blockBytes), s.at)
	CMPQ(s.at, last)
	JLE(LabelRef("loop"))

	Label("tail")
	CMPQ(s.at, s.to)
	JGE(LabelRef("done"))
	tailMask := test(func(offset int, into reg.VecVirtual) {
		VMOVDQU8_Z(s.here().Offset(offset), bytesLeft(s, length, offset), into)
	})
	s.clip(tailMask, s.at)
	write(tailMask)
	ADDQ(Imm(blockBytes), s.at)
	JMP(LabelRef("tail"))

	Label("found")
	write(mask)
	JMP(LabelRef("next"))
	list.finish()
}

// tester loads a filter, and returns what gives a block's mask. Its load gives the text at an offset from the position.
func (t bucketTables) tester(filter Mem, withHigh bool) func(load func(offset int, into reg.VecVirtual)) reg.GPVirtual {
	var low, high [nibblesWindow]reg.VecVirtual
	for i := range nibblesWindow {
		low[i] = t.load(filter.Offset(t.size * i))
		if withHigh {
			high[i] = t.load(filter.Offset(t.size * (nibblesWindow + i)))
		}
	}
	return func(load func(int, reg.VecVirtual)) reg.GPVirtual {
		var allowed []reg.VecVirtual
		for i := range nibblesWindow {
			bytes, byLow := ZMM(), ZMM()
			load(i, bytes)
			VPERMB(low[i], bytes, byLow)
			allowed = append(allowed, byLow)
			if withHigh {
				VPSRLW(Imm(t.shift), bytes, bytes)
				VPERMB(high[i], bytes, bytes)
				allowed = append(allowed, bytes)
			}
		}
		return inSomeBucket(allowed)
	}
}

// inSomeBucket returns the mask of the bytes at which an even number of registers share a bit.
func inSomeBucket(allowed []reg.VecVirtual) reg.GPVirtual {
	const andOfThree = 0x80
	for i := 1; i+2 < len(allowed); i += 2 {
		VPTERNLOGD(Imm(andOfThree), allowed[i], allowed[i+1], allowed[0])
	}
	passed, mask := K(), GP64()
	VPTESTMB(allowed[len(allowed)-1], allowed[0], passed)
	KMOVQ(passed, mask)
	return mask
}
