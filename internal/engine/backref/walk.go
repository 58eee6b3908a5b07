package backref

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/nfa"
)

// What a walk returns in place of an end.
const (
	failed  = -1
	stopped = -2
	// resumed is what a frame returns when it has found another way on.
	resumed = -3
)

// onWin says what becomes of the marks on a path that reaches Accept.
type onWin uint8

const (
	discard   onWin = iota // the memo is not used again
	forget                 // erase them, so that the path can be walked again
	recordWin              // remember that they lead to Accept
	recordEnd              // and where
)

type frameKind uint8

const (
	retry   frameKind = iota // go on from an instruction at pos
	restore                  // set a register back to pos
	trail                    // the path passed the Join of a row at pos
	exits                    // a Run has exits from low to high, marked in row, and is trying pos
)

type frame struct {
	kind frameKind
	// of is the instruction, register or row that the kind speaks of.
	of, pos        int32
	row, low, high int32
}

// push writes a frame in place: building one and copying it stalls the processor.
func (s *Searcher) push(kind frameKind, of, pos int32) *frame {
	top := len(s.stack)
	if top == cap(s.stack) {
		s.stack = append(s.stack, frame{})
	}
	s.stack = s.stack[:top+1]
	f := &s.stack[top]
	f.kind, f.of, f.pos = kind, of, pos
	return f
}

// walk returns the end of the best path from pc at pos to an Accept, failed or
// stopped. A top-level walk must not end at notEnd.
func (s *Searcher) walk(pc, pos int32, mode onWin, notEnd int32) int32 {
	insts, text, base := s.program.Insts, s.text, len(s.stack)
	for {
		at, in := pc, &insts[pc]
		s.steps += uint64(in.Cost)
		if s.spent() {
			return stopped
		}
		pc = in.Out
		switch in.Op {
		case nfa.Byte:
			if int(pos) < len(text) && in.Set.Has(text[pos]) {
				pos++
				continue
			}
		case nfa.Text:
			if int(pos) < len(text) && in.First.Has(text[pos]) && (literal.Key{Text: in.Text, Caseless: in.Fold}).At(text, int(pos)) {
				pos += int32(len(in.Text))
				continue
			}
		case nfa.Split:
			switch {
			case !viable(&insts[pc], text, pos):
				pc = in.Alt
			case viable(&insts[in.Alt], text, pos):
				s.push(retry, in.Alt, pos)
			}
			continue
		case nfa.Run:
			high := s.runEnd(in, pos)
			if high-pos < in.Min {
				break
			}
			if in.Greed == nfa.Possessive {
				pos = high
				if viable(&insts[pc], text, pos) {
					continue
				}
				break
			}
			if end := s.enterRun(at, pos+in.Min, high, mode); end >= 0 {
				return s.win(base, mode, end)
			}
		case nfa.Join:
			if !viable(in, text, pos) {
				break
			}
			row := s.rowOf(in)
			c, bit := s.memo.marks(row, pos>>6), uint64(1)<<(pos&63)
			if c.won&bit != 0 {
				return s.win(base, mode, s.memo.endOf(c, pos))
			}
			if c.seen&bit == 0 {
				c.seen |= bit
				if mode != discard {
					s.push(trail, row, pos)
				}
				continue
			}
		case nfa.Assert:
			if in.Holds(s.contextAt(pos)) {
				continue
			}
		case nfa.Open, nfa.Close:
			s.capture(in, pos)
			continue
		case nfa.Accept:
			if pos != notEnd {
				return s.win(base, mode, pos)
			}
		case nfa.Fail:
		default:
			pc, pos = s.execute(in, pos)
			if pos == stopped {
				return stopped
			}
			if pc != 0 {
				continue
			}
		}

		// This path has failed: take the latest choice that is left.
		for pc = 0; pc == 0; {
			top := len(s.stack) - 1
			if top < base {
				return s.unlessHalted(failed)
			}
			switch f := &s.stack[top]; f.kind {
			case retry:
				pc, pos = f.of, f.pos
			case restore:
				s.regs[f.of] = f.pos
			case exits:
				if end := s.nextExit(f); end == resumed {
					pc, pos = insts[f.of].Out, f.pos
					continue
				} else if end >= 0 {
					return s.win(base, mode, end)
				}
			}
			s.stack = s.stack[:top]
		}
	}
}

// execute runs an instruction that reads or writes registers, or has a body. It
// returns the next instruction, which is 0 on failure, and its position, which
// may be stopped. The scan shares it.
func (s *Searcher) execute(in *nfa.Inst, pos int32) (pc, next int32) {
	switch in.Op {
	case nfa.Open, nfa.Close:
		s.capture(in, pos)
	case nfa.Keep:
		s.set(0, pos)
	case nfa.Zero:
		s.set(s.program.CounterRegister(in.Arg), 0)
	case nfa.Increment:
		counter := s.program.CounterRegister(in.Arg)
		s.set(counter, min(s.regs[counter]+1, in.Max))
	case nfa.Loop:
		return s.turn(in, pos), pos
	case nfa.IfSet:
		if s.regs[nfa.OpenRegister(in.Arg)+1] < 0 {
			return in.Alt, pos
		}
	case nfa.Back:
		if pos-in.Min < s.origin {
			return 0, pos
		}
		pos -= in.Min
	case nfa.Boundary:
		if !s.atBoundary(pos) {
			return 0, pos
		}
	case nfa.Ref:
		return after(in, pos, s.compare(in, pos))
	case nfa.Atomic:
		return after(in, pos, s.descend(in, pos, recordEnd))
	case nfa.Look:
		if end := s.descend(in, pos, recordWin); end == stopped {
			return 0, stopped
		} else if end == failed {
			return in.Alt, pos
		}
	}
	return in.Out, pos
}

// after gives the way on from a Ref or an Atomic that took the text from pos to end.
func after(in *nfa.Inst, pos, end int32) (pc, next int32) {
	switch {
	case end < 0:
		return 0, end
	case end == pos:
		return in.Alt, end
	}
	return in.Out, end
}

func (s *Searcher) capture(in *nfa.Inst, pos int32) {
	register := nfa.OpenRegister(in.Arg)
	if in.Op == nfa.Close {
		// A lookbehind of varying length comes to a group's end first.
		opened := s.regs[register]
		s.set(register+1, min(opened, pos))
		register, pos = register+2, max(opened, pos)
	}
	s.set(register, pos)
}

func (s *Searcher) set(register, value int32) {
	s.push(restore, register, s.regs[register])
	s.regs[register] = value
}

func (s *Searcher) turn(in *nfa.Inst, pos int32) int32 {
	first, second := in.Out, in.Alt
	switch count := s.regs[s.program.CounterRegister(in.Arg)]; {
	case count < in.Min:
		return first
	case count == in.Max:
		return second
	case in.Greed == nfa.Lazy:
		first, second = second, first
	}
	s.push(retry, second, pos)
	return first
}

// descend walks the body of a Look or an Atomic. What the body exports stays in
// the registers, and can be undone like any other change to them.
func (s *Searcher) descend(in *nfa.Inst, pos int32, mode onWin) int32 {
	if !viable(&s.program.Insts[in.Arg], s.text, pos) {
		return failed
	}
	if !in.Exports {
		return s.walk(in.Arg, pos, mode, failed)
	}
	end := s.walk(in.Arg, pos, forget, failed)
	if end >= 0 {
		s.steps += RegisterSteps(s.program)
		for register, value := range s.result {
			if value != s.regs[register] {
				s.set(int32(register), value)
			}
		}
	}
	return end
}

// win ends a walk at end. Unless the memo records the win, the registers are
// saved in result; then, unless the memo is finished with, they are restored.
func (s *Searcher) win(base int, mode onWin, end int32) int32 {
	if mode == discard || mode == forget {
		copy(s.result, s.regs)
	}
	for top := len(s.stack) - 1; top >= base && mode != discard; top-- {
		switch f := &s.stack[top]; {
		case f.kind == restore:
			s.regs[f.of] = f.pos
		case f.kind == trail:
			s.settle(f.of, f.pos, f.pos, mode, end)
		case f.kind == exits && s.program.Insts[f.of].Max == nfa.Unbounded:
			s.settle(f.row, f.low, f.pos, mode, end)
		case f.kind == exits:
			s.settle(f.row, f.pos, f.pos, mode, end)
		}
	}
	s.stack = s.stack[:base]
	return s.unlessHalted(end)
}

func (s *Searcher) unlessHalted(end int32) int32 {
	if s.halted {
		return stopped
	}
	return end
}

// settle applies mode to the marks of a row from low to high.
func (s *Searcher) settle(row, low, high int32, mode onWin, end int32) {
	if low > high {
		return
	}
	for word := low >> 6; word <= high>>6 && !s.spent(); word++ {
		if word > low>>6 {
			s.steps++
		}
		c, mask := s.memo.marks(row, word), between(word, low, high)
		if mode == forget {
			c.seen &^= mask
			continue
		}
		c.won |= mask
		if mode == recordEnd {
			s.memo.recordEnd(c, mask, end)
		}
	}
}

func (s *Searcher) rowOf(in *nfa.Inst) int32 {
	if in.Live == nil {
		return in.Slot
	}
	row, fresh := s.memo.keyedRowOf(s.program, in, s.regs, s.text)
	s.consulted = s.consulted || !fresh && in.Live.Opens|in.Live.Captures != 0
	return row
}

func (s *Searcher) contextAt(pos int32) nfa.Context {
	c := nfa.Context{Prev: nfa.Edge, Next: nfa.Edge, Last: int(pos)+1 == len(s.text), AtSearchStart: pos == s.from}
	if pos > s.origin {
		c.Prev = int(s.text[pos-1])
	}
	if int(pos) < len(s.text) {
		c.Next = int(s.text[pos])
	}
	return c
}

// compare returns the end of a back-reference's text at pos, failed or stopped.
func (s *Searcher) compare(in *nfa.Inst, pos int32) int32 {
	s.consulted = true
	open := nfa.OpenRegister(in.Arg)
	start, end := s.regs[open+1], s.regs[open+2]
	if start >= 0 && s.program.FoldsUnicode(in) {
		return s.compareCharacters(s.text[start:end], pos)
	}
	if start < 0 || int(end-start) > len(s.text)-int(pos) {
		return failed
	}
	want, have := s.text[start:end], s.text[pos:pos+end-start]
	if len(want) > 0 && (want[0]^have[0])&^0x20 != 0 {
		return failed
	}
	for len(want) > 0 {
		if s.spent() {
			return stopped
		}
		n := min(len(want), 8*ComparedPerStep)
		s.steps += uint64(n / ComparedPerStep)
		if !(literal.Key{Text: unsafe.String(&want[0], n), Caseless: in.Fold}).At(have, 0) {
			return failed
		}
		want, have = want[n:], have[n:]
	}
	return pos + end - start
}

// viable reports whether a path from in could succeed at pos.
func viable(in *nfa.Inst, text []byte, pos int32) bool {
	return uint(pos) >= uint(len(text)) || in.First.Has(text[pos])
}
