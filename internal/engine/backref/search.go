package backref

import (
	"bytes"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/nfa"
)

// Prices of the work that an instruction's Cost leaves out.
const (
	// MaskSteps is charged for testing 64 bytes against a set. The walk does it
	// once for each word of the text and distinct set.
	MaskSteps = 8
	// ComparedPerStep is the bytes of a back-reference that make one step.
	ComparedPerStep = 16
)

// RegisterSteps is the price of clearing or copying a program's registers.
func RegisterSteps(p *nfa.Program) uint64 { return 1 + uint64(p.Registers())/8 }

// Outcome is how a search ended.
type Outcome uint8

// The outcomes.
const (
	NoMatch Outcome = iota
	Matched
	// GaveUp: the meter's limit was passed, it was cancelled, or memory ran out.
	GaveUp
)

// Span is the bytes from Start up to End. Start is -1 if there are none to give.
type Span struct{ Start, End int }

// None is the Span of no match.
var None = Span{-1, -1}

// Order says how Find visits configurations.
type Order uint8

// The orders.
const (
	WalkOnly     Order = iota
	WalkThenScan       // the scan takes over at HandOverCells
	ScanWhenFull       // the scan takes over at MaxCells
	ScanOnly
)

// Searcher is the scratch space of a search. The zero value is ready.
type Searcher struct {
	program *nfa.Program
	text    []byte
	// origin is where the subject starts, and from is where \G holds.
	origin, from int32

	allowance
	// consulted says that the text of a capture may have decided the present attempt.
	consulted bool
	// trying is set during Try.
	trying bool
	// straight is the words of text that runs may still scan without the memo.
	straight int32

	regs, result []int32
	stack        []frame
	memo         memo
	scan         scanState
}

// begin starts a search that looks for no match before first. If it returns
// false, the search has given up.
func (s *Searcher) begin(p *nfa.Program, meter *cost.Meter, text []byte, first int) bool {
	if len(text) > MaxText || !s.open(p, meter) {
		return false
	}
	s.program, s.text = p, text
	s.origin, s.maxCells = 0, cellLimit(p, text)
	if n := p.Registers(); n > cap(s.regs) {
		s.regs, s.result = make([]int32, n), make([]int32, n)
	} else {
		s.regs, s.result = s.regs[:n], s.result[:n]
	}
	s.resume()
	s.restart(int32(first))
	return true
}

// restart forgets all that the search has learnt. It goes on from first.
func (s *Searcher) restart(first int32) {
	s.steps += RegisterSteps(s.program)
	s.stack, s.straight = s.stack[:0], int32(len(s.text)>>6)+1
	s.memo.reset(s.program.Slots, max(first-int32(s.program.Behind), 0)>>6)
	for i := range s.regs {
		s.regs[i] = -1
	}
}

// finish settles with the meter, and lets go of the caller's data and of outsize
// tables, which only a long search can have made.
func (s *Searcher) finish() {
	s.meter.Steps = s.steps
	s.meter, s.text = nil, nil
	if s.steps-s.began > CheckEvery && s.size() > keptBytes {
		s.stack, s.memo, s.scan = nil, memo{}, scanState{}
	}
}

// Find returns the leftmost match of a search that begins at from. The caller
// knows that none starts before first.
func (s *Searcher) Find(p *nfa.Program, meter *cost.Meter, text []byte, from, first int, order Order) (Span, Outcome) {
	if !s.begin(p, meter, text, first) {
		return None, GaveUp
	}
	s.from = int32(from)
	start, end := int32(first), int32(stopped)
	switch order {
	case WalkThenScan:
		s.maxCells = HandOverCells
	case ScanWhenFull:
		s.maxCells = MaxCells + len(text)
	}
	if order != ScanOnly {
		start, end = s.attempts(start, s.lastStart(), discard)
	}
	if order == ScanOnly || order != WalkOnly && s.full {
		s.resume()
		s.restart(start)
		s.maxCells = cellLimit(p, text)
		start, end = s.scanText(start)
	}
	s.finish()
	return s.span(start, end)
}

// Try is Find by the walk, within so many steps. If they run out, it
// returns GaveUp and a position before which no match starts.
func (s *Searcher) Try(p *nfa.Program, meter *cost.Meter, text []byte, from, first int, steps uint64) (Span, Outcome, int) {
	limit := meter.Limit
	if meter.Affords(steps) {
		meter.Limit = meter.Steps + steps
	}
	start, end := int32(first), int32(stopped)
	if s.begin(p, meter, text, first) {
		s.from, s.trying = int32(from), true
		start, end = s.attempts(start, s.lastStart(), discard)
		s.trying = false
		s.finish()
	}
	meter.Limit = limit
	span, outcome := s.span(start, end)
	return span, outcome, int(start)
}

func (s *Searcher) lastStart() int32 {
	if s.program.Anchored {
		return s.from
	}
	return int32(len(s.text))
}

func (s *Searcher) span(start, end int32) (Span, Outcome) {
	switch {
	case end == failed:
		return None, NoMatch
	case end == stopped:
		return None, GaveUp
	case s.program.Keeps && s.result[0] >= 0:
		start = s.result[0]
	}
	return Span{int(start), int(end)}, Matched
}

// attempts walks from each start up to last, until one matches or is stopped.
func (s *Searcher) attempts(start, last int32, mode onWin) (at, end int32) {
	for ; start <= last; start++ {
		if start < last {
			start = s.nextStart(start, last)
		}
		s.consulted = false
		if end := s.walk(nfa.Start, start, mode, failed); end != failed {
			return start, end
		}
		// Later starts in the opening run have only exits that this one had. Unless
		// a capture told them apart, they would fail alike.
		if s.program.Opening != 0 && start < last && !s.consulted {
			run := &s.program.Insts[s.program.Opening]
			s.steps += uint64(run.Cost)
			start = max(start, s.runEnd(run, start)-1)
		}
	}
	return start, failed
}

// nextStart returns the first position at which a match might start, or else
// last, or where the limit is passed. It costs at most a step for each position that it skips.
func (s *Searcher) nextStart(pos, last int32) int32 {
	in := &s.program.Insts[nfa.Start]
	if in.Op == nfa.Assert && in.Assertion == nfa.LineStart {
		return s.nextLine(pos, last)
	}
	first := &in.First
	for near := min(pos+MaskSteps, last); pos < near; pos++ {
		if first.Has(s.text[pos]) {
			return pos
		}
	}
	if pos == last {
		return last
	}
	last = s.cut(pos, last, 64/MaskSteps)
	base, mask := s.program.Classes[0].Next(s.text[:last], int(pos))
	s.steps += MaskSteps * uint64(1+(int32(base)-pos)/64)
	if mask == 0 {
		return last
	}
	return int32(base) + lowest(mask)
}

func (s *Searcher) nextLine(pos, last int32) int32 {
	if pos == s.origin {
		return pos
	}
	last = s.cut(pos, last, 16)
	skipped := int32(bytes.IndexByte(s.text[pos-1:last], '\n'))
	if skipped < 0 {
		skipped = last - pos
	}
	s.steps += uint64(skipped / 16)
	return pos + skipped
}

// Groups fills in groups, from group 1 on, the captures of the latest match that
// Find or FindAll gave for p. It leaves those that took no part as they are.
func (s *Searcher) Groups(p *nfa.Program, groups []Span) {
	for capture, group := range p.Groups {
		if open := nfa.OpenRegister(int32(capture)); s.result[open+1] >= 0 {
			groups[group-1] = Span{int(s.result[open+1]), int(s.result[open+2])}
		}
	}
}
