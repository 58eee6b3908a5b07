package dfa

import (
	"encoding/binary"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	"github.com/matchbound/matchbound/internal/engine/prefilter"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// thread is an instruction, how many of its bytes are taken, and how many turns of
// the program's Loop.
//
// The Loop ends the program. So of two threads in one place, a better one with as
// many turns matches whenever the other would, and makes it redundant.
type thread struct {
	pc, count, turns int32
	// stays says that it has taken the present byte.
	stays bool
}

// In a key, a thread's first word has its pc, its count, and a mark on the first
// of a generation. The turns are a second word, if the program has a Loop.
const (
	pcShift   = 14
	elder     = 1 << (pcShift - 1)
	countMask = elder - 1
)

// SpanScratch is the working space of a Spanner. The zero value is ready.
type SpanScratch struct {
	// Starved makes every cache start again after a few states.
	Starved bool

	filter prefilter.Scratch
	todo   []thread
	key    []byte
	kept   []uint16
	marks  []spanMarks
	tick   uint64
	trails vector.Trails
}

// spanMarks say which threads have entered an instruction in the present transition,
// have reached it for the next, and have stayed in it with its highest count.
type spanMarks struct {
	entered, reached, saturated mark
	// leader is the latest to have stayed in it, with leaderCount.
	leader      mark
	leaderCount int32
}

type mark struct {
	tick  uint64
	turns int32
}

// transition is the work of following every thread of a state over one column.
type transition struct {
	*SpanScratch
	insts        []nfa.Inst
	context      nfa.Context
	unknown      bool
	countsTurns  bool
	steps, funds uint64
	// first says that the present generation has no thread in the new state yet.
	first bool
}

// claim reports whether a thread is not made redundant by those that have set a mark.
func (t *transition) claim(m *mark, th thread) bool {
	if m.tick == t.tick && m.turns >= th.turns {
		return false
	}
	*m = mark{t.tick, th.turns}
	return true
}

// ending is how the moves of one thread have ended.
type ending uint8

const (
	movedOn ending = iota
	accepted
	needsByte
	unpaid
)

func (t *transition) begin(sp *Spanner, key string, column uint32) {
	d := sp.dfa
	t.tick++
	if len(t.marks) < len(t.insts) {
		t.marks = make([]spanMarks, len(t.insts))
	}
	t.context, t.unknown, t.countsTurns = nfa.Context{Prev: d.contexts[key[0]], Next: nfa.Edge}, column == sp.unknown(), sp.threadSize > 4
	class := d.classOf['\n']
	if column < sp.finalNewline() {
		class, t.context.Next = uint8(column), int(d.samples[column])
	} else if column == sp.finalNewline() {
		t.context.Next, t.context.Last = '\n', true
	}
	t.key, t.kept, t.steps = append(t.key[:0], d.contextOf[class], 0), t.kept[:0], transitionSteps
}

func wordAt(key string, at int) uint32 { return binary.LittleEndian.Uint32([]byte(key[at : at+4])) }

// follow leaves the key of the next state in t.key.
func (t *transition) follow(sp *Spanner, key string, column uint32) (e effect, paid bool) {
	t.begin(sp, key, column)
	e = effect{born: nobody, matched: nobody}
	generation, how := int32(nobody), movedOn
	for at := keyHeader; at < len(key) && how == movedOn; at += sp.threadSize {
		word := wordAt(key, at)
		th := thread{pc: int32(word >> pcShift), count: int32(word & countMask)}
		if t.countsTurns {
			th.turns = int32(wordAt(key, at+4))
		}
		if word&elder != 0 {
			generation, t.first = generation+1, true
		}
		first := t.first
		how = t.move(th)
		if first && !t.first {
			t.kept = append(t.kept, uint16(generation))
		}
	}
	starting := key[1] != 0
	if how == movedOn && starting {
		generation, t.first = newborn, true
		how = t.move(thread{pc: nfa.Start})
		if !t.first {
			e.born = int32(len(t.kept))
		}
	}
	if how == accepted {
		e.matched = generation
	} else if starting && !sp.dfa.program.Anchored && column != sp.end() {
		t.key[1] = 1
	}
	if n := len(t.kept); n > 0 && int(t.kept[n-1]) != n-1 {
		e.kept = t.kept
	}
	e.last = len(t.key) == keyHeader && t.key[1] == 0 && how != needsByte
	return e, how != unpaid
}

// move takes one thread through every move that consumes nothing, best first.
func (t *transition) move(th thread) ending {
	for t.todo = append(t.todo[:0], th); len(t.todo) > 0; {
		if t.steps+1+placeSteps > t.funds {
			return unpaid
		}
		t.steps++
		th, t.todo = t.todo[len(t.todo)-1], t.todo[:len(t.todo)-1]
		in := &t.insts[th.pc]
		switch {
		case th.stays:
			t.stay(in, th)
			continue
		case th.count > 0:
		case in.Op == nfa.Accept:
			return accepted
		case t.context.Next != nfa.Edge && !in.First.Has(byte(t.context.Next)):
			continue
		default:
			fresh := t.claim(&t.marks[th.pc].entered, th)
			if !fresh {
				continue
			}
		}
		if t.unknown && (in.Op == nfa.Byte || in.Op == nfa.Text || in.Op == nfa.Run || in.Op == nfa.Assert && in.Assertion.LooksAhead()) {
			return needsByte
		}
		t.expand(in, th)
	}
	return movedOn
}

func (t *transition) enter(pc, turns int32) { t.todo = append(t.todo, thread{pc: pc, turns: turns}) }

func (t *transition) expand(in *nfa.Inst, th thread) {
	next, present := byte(t.context.Next), t.context.Next != nfa.Edge
	switch in.Op {
	case nfa.Byte:
		if present && in.Set.Has(next) {
			t.reach(thread{pc: in.Out, turns: th.turns})
		}
	case nfa.Text:
		if in.Fold {
			next = ascii.Lower(next)
		}
		if present && next == in.Text[th.count] {
			t.stay(in, thread{pc: th.pc, count: th.count + 1, turns: th.turns})
		}
	case nfa.Run:
		takes, longer := present && in.Set.Has(next), thread{th.pc, min(th.count+1, highestCount(in)), th.turns, true}
		if takes && in.Greed == nfa.Lazy {
			t.todo = append(t.todo, longer)
		} else if takes {
			t.stay(in, longer)
		}
		if th.count >= in.Min && (!takes || in.Greed != nfa.Possessive) {
			t.enter(in.Out, th.turns)
		}
	case nfa.Assert:
		if in.Holds(t.context) {
			t.enter(in.Out, th.turns)
		}
	case nfa.Split:
		t.enter(in.Alt, th.turns)
		t.enter(in.Out, th.turns)
	case nfa.Join:
		t.enter(in.Out, th.turns)
	case nfa.Zero:
		t.enter(in.Out, 0)
	case nfa.Increment:
		t.enter(in.Out, min(th.turns+1, in.Max))
	case nfa.Loop:
		if th.turns >= in.Min {
			t.enter(in.Alt, 0)
		}
		if th.turns < in.Min || th.turns < in.Max && in.Greed != nfa.Lazy {
			t.enter(in.Out, th.turns)
		}
	}
}

// stay keeps a thread that has taken a byte of a Text or a Run. In a Run that has no
// limit or ends the program, a better thread with as high a count makes it redundant.
func (t *transition) stay(in *nfa.Inst, th thread) {
	marks := &t.marks[th.pc]
	switch {
	case in.Op == nfa.Text && int(th.count) == len(in.Text), in.Op == nfa.Run && th.count == in.Max:
		t.reach(thread{pc: in.Out, turns: th.turns})
	case in.Op == nfa.Text || in.Max != nfa.Unbounded && !acceptsAtOnce(t.insts, in.Out):
		t.reach(th)
	case marks.leader.tick != t.tick || marks.leader.turns < th.turns || marks.leaderCount < th.count:
		marks.leader, marks.leaderCount = mark{t.tick, th.turns}, th.count
		fresh := th.count < highestCount(in) || t.claim(&marks.saturated, th)
		if fresh {
			t.reach(th)
		}
	}
}

func (t *transition) reach(th thread) {
	fresh := th.count > 0 || th.pc != 0 && t.claim(&t.marks[th.pc].reached, th)
	if !fresh {
		return
	}
	word := uint32(th.pc)<<pcShift | uint32(th.count)
	if t.first {
		word, t.first = word|elder, false
	}
	t.key, t.steps = binary.LittleEndian.AppendUint32(t.key, word), t.steps+placeSteps
	if t.countsTurns {
		t.key = binary.LittleEndian.AppendUint32(t.key, uint32(th.turns))
	}
}
