package regex

import (
	"bytes"
	"slices"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/backref"
	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/dfa"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	"github.com/matchbound/matchbound/internal/engine/prefilter"
)

// Outcome is how a search ended.
type Outcome = backref.Outcome

// The outcomes. GaveUp means that the meter's limit was passed, that it was
// cancelled, or that the captures of back-references outgrew the memory allowed.
// A text of 1 GiB or more is not searched.
const (
	NoMatch = backref.NoMatch
	Matched = backref.Matched
	GaveUp  = backref.GaveUp
)

// What a limit on the meter guarantees, for every search and stream.
const (
	// MaxOverrun is the most steps by which one passes the limit. If that makes it
	// give up, the meter is over its limit, and the Scratch is fit for the next.
	MaxOverrun = 512
	// A Scratch holds at most FixedBytes, and BytesPerStep for each step that the
	// limit left to its search.
	FixedBytes   = backref.FixedBytes + dfa.MaxTotalBytes + dfa.MaxCacheBytes
	BytesPerStep = backref.BytesPerStep
)

// Span is the bytes from Start up to End. Start is -1 if there are none to give.
type Span = backref.Span

// EdgeSteps is the most steps that the tests of a text's length and ends take.
const EdgeSteps = 2

// TrySteps is the allowance of a Hopeful plan's first try, with one more for each byte.
const TrySteps = 256

// Route overrides the plan, so that tests can hold every engine to one answer.
// The bounds of a regex hold only for the zero Route.
type Route struct {
	NoPrefilter bool // no block search, no filters, and no tests of length and ends
	NoDFA       bool
	StarveDFA   bool // the DFA's cache holds only a few states
	Scan        bool // the backref-NFA runs by its single scan, and never by its walk
}

// Scratch is the working space of a search. The zero value is ready, and serves
// any regex. It must not be used by two goroutines at once.
type Scratch struct {
	route    Route
	searcher backref.Searcher
	caches   dfa.Caches
	filter   prefilter.Scratch
}

// Force makes every search with s take the given route.
func (s *Scratch) Force(route Route) { s.route, s.caches.Starved = route, route.StarveDFA }

// CannotOpen reports whether the first byte of text rules out a match. Most
// searches of an anchored regex end here, so it is small enough to inline.
func (r *Regex) CannotOpen(text []byte) bool { return len(text) > 0 && !r.opening.Has(text[0]) }

// Match reports whether text holds a match.
func (r *Regex) Match(s *Scratch, meter *cost.Meter, text []byte) Outcome {
	if r.CannotOpen(text) && !s.route.NoPrefilter {
		meter.Steps++
		return NoMatch
	}
	_, outcome := r.find(s, meter, text, 0, false)
	return outcome
}

// MatchAfter reports whether Find would return a match.
func (r *Regex) MatchAfter(s *Scratch, meter *cost.Meter, text []byte, from int) Outcome {
	_, outcome := r.find(s, meter, text, from, false)
	return outcome
}

// Find returns the leftmost match that starts at or after from. Assertions see
// all of text, and \G holds at from.
func (r *Regex) Find(s *Scratch, meter *cost.Meter, text []byte, from int) (Span, Outcome) {
	return r.find(s, meter, text, from, true)
}

func (r *Regex) find(s *Scratch, meter *cost.Meter, text []byte, from int, wantSpan bool) (Span, Outcome) {
	if len(text) > backref.MaxText || meter.OverLimit() {
		return backref.None, GaveUp
	}
	first := r.earliest(s, meter, text, from)
	if first < 0 {
		return backref.None, NoMatch
	}
	if meter.OverLimit() {
		return backref.None, GaveUp
	}
	if r.plan.Block != nil && !s.route.NoPrefilter {
		return r.findBlock(meter, text, first, wantSpan)
	}
	if len(r.plan.Parts) > 0 && !s.route.NoPrefilter {
		if !wantSpan {
			return backref.None, r.matchParts(s, meter, text, first)
		}
		return r.findParts(s, meter, text, first)
	}
	if r.isHopeful(s) {
		span, outcome, reached := r.try(s, meter, text, from, first)
		first = reached
		if outcome != GaveUp || meter.OverLimit() {
			return span, outcome
		}
	}
	return r.settle(s, meter, text, from, first, wantSpan)
}

func (r *Regex) isHopeful(s *Scratch) bool { return r.plan.Hopeful && s.route == (Route{}) }

// try walks for a linear number of steps. If it gives up, no match starts before reached.
func (r *Regex) try(s *Scratch, meter *cost.Meter, text []byte, from, first int) (_ Span, _ Outcome, reached int) {
	return s.searcher.Try(r.program, meter, text, from, first, TrySteps+uint64(len(text)-first))
}

// settle runs the DFA and the NFA from first on.
func (r *Regex) settle(s *Scratch, meter *cost.Meter, text []byte, from, first int, wantSpan bool) (Span, Outcome) {
	verdict, first := r.decide(s, meter, text, first)
	switch {
	case verdict == dfa.No:
		return backref.None, NoMatch
	case verdict == dfa.Yes && !wantSpan:
		return backref.None, Matched
	case s.route.Scan:
		return s.searcher.Find(r.program, meter, text, from, first, backref.ScanOnly)
	}
	return s.searcher.Find(r.program, meter, text, from, first, r.plan.Order)
}

func (r *Regex) findBlock(meter *cost.Meter, text []byte, first int, wantSpan bool) (Span, Outcome) {
	start, outcome := r.plan.Block.start(meter, text, first)
	if outcome != Matched || !wantSpan {
		return backref.None, outcome
	}
	end, outcome := r.plan.Block.end(meter, text, start)
	if outcome != Matched {
		return backref.None, outcome
	}
	return Span{Start: start, End: end}, Matched
}

// matchParts does all the linear work first, so that a costly part cannot hide another's match.
func (r *Regex) matchParts(s *Scratch, meter *cost.Meter, text []byte, from int) Outcome {
	// resume has where the costly work on each part starts, or -1.
	var room [MaxParts]int
	resume, result := room[:len(r.plan.Parts)], NoMatch
	for i, part := range r.plan.Parts {
		var outcome Outcome
		outcome, resume[i] = part.matchCheaply(s, meter, text, from)
		if outcome == Matched {
			return Matched
		}
		result = max(result, outcome)
	}
	for i, part := range r.plan.Parts {
		if resume[i] < 0 {
			continue
		}
		if meter.OverLimit() {
			return GaveUp
		}
		_, outcome := part.settle(s, meter, text, from, resume[i], false)
		if outcome == Matched {
			return Matched
		}
		result = max(result, outcome)
	}
	return result
}

// matchCheaply is the linear work of a search. It leaves the rest to settle, unless resume is -1.
func (r *Regex) matchCheaply(s *Scratch, meter *cost.Meter, text []byte, from int) (_ Outcome, resume int) {
	if r.Linear() {
		_, outcome := r.find(s, meter, text, from, false)
		return outcome, -1
	}
	if meter.OverLimit() {
		return GaveUp, -1
	}
	first := r.earliest(s, meter, text, from)
	if first < 0 || !r.isHopeful(s) || meter.OverLimit() {
		return NoMatch, first
	}
	_, outcome, reached := r.try(s, meter, text, from, first)
	if outcome == GaveUp {
		return NoMatch, reached
	}
	return outcome, -1
}

// findParts gives the leftmost of the parts' matches, and of those the first part's.
func (r *Regex) findParts(s *Scratch, meter *cost.Meter, text []byte, from int) (Span, Outcome) {
	best, result := backref.None, NoMatch
	for _, part := range r.plan.Parts {
		span, outcome := part.find(s, meter, text, from, true)
		switch {
		case outcome == GaveUp:
			return span, outcome
		case outcome == Matched && (result == NoMatch || span.Start < best.Start):
			best, result = span, Matched
		}
	}
	return best, result
}

// earliest runs the cheap tests. It returns a position before which no match of
// a search from there starts, or -1 if there is none.
func (r *Regex) earliest(s *Scratch, meter *cost.Meter, text []byte, from int) int {
	meter.Steps += EdgeSteps
	edges, first := &r.plan.Edges, from
	switch {
	case s.route.NoPrefilter && from <= len(text):
		return from
	case len(text)-from < edges.MinLen:
		return -1
	}
	for i := range edges.Head {
		if !edges.Head[i].Has(text[from+i]) {
			return -1
		}
	}
	if edges.AtEnd {
		if !endsWith(text, edges.Tail) && !endsWith(bytes.TrimSuffix(text, []byte{'\n'}), edges.Tail) {
			return -1
		}
		first = max(from, len(text)-1-edges.MaxLen)
		if first > from && r.program.Anchored {
			return -1
		}
	}
	for _, filter := range r.plan.Filters {
		within := text
		if r.program.Anchored && filter.Far < nfa.Unbounded {
			within = text[:min(len(text), from+filter.Far+filter.Reach)]
		}
		hit := filter.Index(&s.filter, meter, within, first+filter.Near)
		if hit < 0 {
			return -1
		}
		if !r.program.Anchored {
			first = filter.Earliest(meter, text, first, hit)
		}
	}
	return first
}

func endsWith(text []byte, tail []byteset.Set) bool {
	if len(text) < len(tail) {
		return false
	}
	for i := range tail {
		if !tail[i].Has(text[len(text)-1-i]) {
			return false
		}
	}
	return true
}

func (r *Regex) decide(s *Scratch, meter *cost.Meter, text []byte, first int) (dfa.Verdict, int) {
	if r.plan.DFA == nil || s.route.NoDFA {
		return dfa.Perhaps, first
	}
	return r.plan.DFA.Search(&s.caches, &s.filter, meter, text, first)
}

// narrow is earliest followed by the block search or the DFA.
func (r *Regex) narrow(s *Scratch, meter *cost.Meter, text []byte, from int) int {
	if len(text) > backref.MaxText || meter.OverLimit() {
		return from // for the NFA to give up on
	}
	first := r.earliest(s, meter, text, from)
	if first < 0 || meter.OverLimit() {
		return first
	}
	if r.plan.Block != nil && !s.route.NoPrefilter {
		if start, outcome := r.plan.Block.start(meter, text, first); outcome != GaveUp {
			return start
		}
		return first
	}
	if verdict, first := r.decide(s, meter, text, first); verdict != dfa.No {
		return first
	}
	return -1
}

func (r *Regex) skipper(s *Scratch) backref.Skipper {
	if s.route.NoPrefilter {
		return backref.Skipper{}
	}
	return backref.Skipper{Filter: r.plan.Feeder.Skip, Scratch: &s.filter}
}

// FindAll gives yield each of PCRE2's successive matches, until it returns false.
// After GaveUp, the matches given so far stand. yield must not search with s.
func (r *Regex) FindAll(s *Scratch, meter *cost.Meter, text []byte, yield func(Span) bool) Outcome {
	return r.FindAllFrom(s, meter, text, 0, yield)
}

// FindAllFrom is FindAll for a search that starts at from, as in Find.
func (r *Regex) FindAllFrom(s *Scratch, meter *cost.Meter, text []byte, from int, yield func(Span) bool) Outcome {
	first := r.narrow(s, meter, text, from)
	if first < 0 {
		return NoMatch
	}
	return s.searcher.FindAll(r.program, r.skipper(s), meter, text, from, first, yield)
}

// FindEveryStart appends the match of a search from 0, then that of a search
// from one byte past its start, and so on. The subject is always all of text.
func (r *Regex) FindEveryStart(s *Scratch, meter *cost.Meter, text []byte, dst []Span) ([]Span, Outcome) {
	first := r.narrow(s, meter, text, 0)
	if first < 0 {
		return dst, NoMatch
	}
	return s.searcher.FindEveryStart(r.program, r.skipper(s), meter, text, first, dst)
}

// Captures appends the span of each group, from 1, in the match that Find has
// just returned or that FindAll is yielding. A group that took no part has
// Start -1. The regex must have been compiled with captures.
func (r *Regex) Captures(s *Scratch, dst []Span) []Span {
	at := len(dst)
	for range len(r.plan.Facts.Names) - 1 {
		dst = append(dst, backref.None)
	}
	s.searcher.Groups(r.program, dst[at:])
	return dst
}

// FindFrom appends, for each of the ascending cursors, the leftmost match in the
// subject text[cursor:], as offsets in text, or a Span whose Start is -1. After
// GaveUp nothing is appended.
func (r *Regex) FindFrom(s *Scratch, meter *cost.Meter, text []byte, cursors []int32, dst []Span) ([]Span, Outcome) {
	if len(cursors) == 1 {
		at := int(cursors[0])
		span, outcome := r.Find(s, meter, text[at:], 0)
		switch outcome {
		case GaveUp:
			return dst, GaveUp
		case Matched:
			span = Span{Start: at + span.Start, End: at + span.End}
		}
		return append(dst, span), outcome
	}
	if r.possibleFrom(s, meter, text, cursors) {
		return s.searcher.FindFrom(r.program, meter, text, cursors, false, dst)
	}
	if !meter.Affords(uint64(len(cursors) / 16)) {
		meter.Forfeit()
		return dst, GaveUp
	}
	dst = slices.Grow(dst, len(cursors))
	for range cursors {
		dst = append(dst, backref.None)
	}
	meter.Steps += uint64(len(cursors) / 16)
	return dst, NoMatch
}

// MatchFrom reports whether FindFrom would find a match for any cursor.
func (r *Regex) MatchFrom(s *Scratch, meter *cost.Meter, text []byte, cursors []int32) Outcome {
	if len(cursors) == 1 {
		return r.Match(s, meter, text[cursors[0]:])
	}
	if !r.possibleFrom(s, meter, text, cursors) {
		return NoMatch
	}
	_, outcome := s.searcher.FindFrom(r.program, meter, text, cursors, true, nil)
	return outcome
}

func (r *Regex) possibleFrom(s *Scratch, meter *cost.Meter, text []byte, cursors []int32) bool {
	if len(cursors) == 0 || s.route.NoPrefilter {
		return len(cursors) > 0
	}
	if len(text)-int(cursors[0]) < r.plan.Edges.MinLen {
		return false
	}
	for _, filter := range r.plan.Filters {
		if filter.Index(&s.filter, meter, text, int(cursors[0])) < 0 {
			return false
		}
	}
	return true
}
