package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These kernels need no vector instruction. The compiler cannot keep six states in
// registers, and their loops do little else.

const (
	// trailBytes is the size of a lane of vector.Trails, and stateBits is vector.StateBits.
	trailBytes = 4 * 256
	stateBits  = 18
)

// lanes is a DFA in six stretches of a text.
type lanes struct {
	states                                [6]reg.GPVirtual
	table, classOf, first, fourth, stride reg.Register
	scratch                               reg.GPVirtual
	end                                   Mem
}

// loadLanes reads the arguments. The one named count is the bytes to take in each stretch.
func loadLanes(count string) lanes {
	l := lanes{table: Load(Param("table"), GP64()), classOf: Load(Param("classOf"), GP64()), fourth: GP64(), scratch: GP64(), end: AllocLocal(8)}
	l.first, l.stride = Load(Param("text"), GP64()), Load(Param("stride"), GP64())
	Load(Param(count), l.scratch)
	ADDQ(l.first, l.scratch)
	MOVQ(l.scratch, l.end)
	LEAQ(Mem{Base: l.stride, Index: l.stride, Scale: 2}, l.fourth)
	ADDQ(l.first, l.fourth)
	for i := range l.states {
		l.states[i] = GP64()
	}
	return l
}

// take replaces a lane's state with its entry for the present byte.
func (l *lanes) take(i int) {
	at := Mem{Base: [...]reg.Register{l.first, l.fourth}[i/3]}
	if i%3 > 0 {
		at.Index, at.Scale = l.stride, uint8(i%3)
	}
	MOVBLZX(at, l.scratch.As32())
	MOVBLZX(Mem{Base: l.classOf, Index: l.scratch, Scale: 1}, l.scratch.As32())
	ADDL(l.scratch.As32(), l.states[i].As32())
	MOVL(Mem{Base: l.table, Index: l.states[i], Scale: 4}, l.states[i].As32())
}

// repeat goes back to the loop for the next byte, if there is one.
func (l *lanes) repeat() {
	INCQ(l.first)
	INCQ(l.fourth)
	CMPQ(l.first, l.end)
	JB(LabelRef("loop"))
}

func lanesKernel() {
	TEXT("lanesKernel", NOSPLIT, "func(lanes *[6]uint32, table *uint32, classOf *[256]uint8, text *byte, stride, count int) int")
	l, saved := loadLanes("count"), parameter("lanes")
	for i, state := range l.states {
		MOVL(saved.Offset(4*i), state.As32())
	}

	alignLoop()
	Label("loop")
	for i := range l.states {
		l.take(i)
	}
	MOVL(l.states[0].As32(), l.scratch.As32())
	for _, state := range l.states[1:] {
		ORL(state.As32(), l.scratch.As32())
	}
	JS(LabelRef("done"))
	l.repeat()

	Label("done")
	saved = parameter("lanes")
	for i, state := range l.states {
		MOVL(state.As32(), saved.Offset(4*i))
	}
	SUBQ(Load(Param("text"), GP64()), l.first)
	Store(l.first, ReturnIndex(0))
	RET()
}

func trailsKernel() {
	TEXT("trailsKernel", NOSPLIT, "func(trails *[6][256]uint32, table *uint32, classOf *[256]uint8, text *byte, stride int, state uint32) uint32")
	l, trails, common := loadLanes("stride"), parameter("trails"), GP32()
	for _, state := range l.states {
		Load(Param("state"), state.As32())
	}
	MOVL(I32(-1), common)

	alignLoop()
	Label("loop")
	for i, state := range l.states {
		l.take(i)
		MOVL(state.As32(), trails.Offset(i*trailBytes))
		ANDL(state.As32(), common)
		ANDL(U32(1<<stateBits-1), state.As32())
	}
	ADDQ(Imm(4), trails.Base)
	l.repeat()
	Store(common, ReturnIndex(0))
	RET()
}
