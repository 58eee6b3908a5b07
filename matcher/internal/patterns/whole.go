package patterns

import (
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// searchText adds the verdicts on one whole text. unread counts the payload's
// bytes from this text on, and one for each text.
func (l *list) searchText(call *evaluator.Call, text []byte, id buffer.ID, dir buffer.Direction, unread int) {
	hits, complete := l.search(call, text)
	if len(hits) == 0 && len(l.Regexes) == 0 && !call.AllMatches {
		call.AddBound(l.Whole.Free.At(len(text)))
	} else {
		var r run
		r.open(l, call, dir)
		r.text, r.buffer, r.unread = text, id, unread
		complete = r.judgeHits(hits) && complete
	}
	if !complete {
		call.Overlook(buffer.SetOf(id))
	}
}

// search runs the literal pass, and reports whether the ceiling let it finish.
func (l *list) search(call *evaluator.Call, text []byte) (hits []literal.Hit, complete bool) {
	meter := &call.Meter
	switch {
	case l.Pass.Set == nil:
		return nil, true
	case !meter.Capped():
		return l.Pass.Set.First(&call.Literals, &meter.Meter, text), true
	case meter.OverLimit():
		return nil, false
	}
	former := meter.Keep(4) // For the patterns that it nominates.
	hits = l.Pass.Set.First(&call.Literals, &meter.Meter, text)
	complete, meter.Limit = !meter.OverLimit(), former
	return hits, complete
}

// judgeHits reports whether the ceiling let it nominate all that it should.
func (r *run) judgeHits(hits []literal.Hit) (complete bool) {
	r.prepare(&r.Whole, len(r.text), r.budgetFor(len(r.text)+1))
	if r.meter.OverLimit() {
		return false
	}
	r.nominees.addHits(r.Patterns, &r.meter.Meter, hits)
	if r.Set != nil {
		complete = r.nominateMembers()
	} else {
		r.nominees.addAll(&r.meter.Meter, r.Ungated)
		complete = !r.meter.OverLimit()
	}
	r.judgeWhole(r.nominees.drain(r.Patterns, &r.meter.Meter))
	return complete
}

// judgeWhole decides the nominated patterns on a text that is complete.
func (r *run) judgeWhole(nominated []int32) {
	if len(nominated) == 0 {
		return
	}
	if len(r.Regexes) == 0 && !r.call.AllMatches && !r.call.Disables && len(r.call.Matches)+len(nominated) <= r.call.MaxMatches {
		r.reportLiterals(nominated)
		return
	}
	r.divideBudget(nominated)
	r.meter.Begin(len(nominated))
	first := r.call.Mark()
	for _, i := range nominated {
		if !r.disabled(i) && !r.try(int(i)) {
			r.meter.Postpone(int(i))
		}
		if r.abandoned() {
			break
		}
	}
	if !r.meter.HasPostponed() {
		return
	}
	bound := func(i int) uint64 { return r.bound(int32(i)) }
	for _, i := range r.meter.Retry(len(r.text), bound, r.try) {
		r.concedeToCeiling(i)
	}
	r.call.Order(first)
}

// try searches for a pattern within its turn. If that is too short, it takes
// back what it has reported, and returns false.
func (r *run) try(i int) bool {
	pattern, before := r.List[i], r.call.Mark()
	turn := r.meter.Turn()
	r.outOfTurn = false
	switch {
	case pattern.Length > 0 && !r.wantsAll(int32(i)):
		r.searchLiteral(int32(i), int(r.nominees.starts[i]))
	case turn == 0:
		return false
	case pattern.Length > 0:
		former := r.meter.Allow(turn)
		r.searchLiteral(int32(i), int(r.nominees.starts[i]))
		r.meter.Limit = former
	default:
		r.searchWhole(&r.Regexes[pattern.Index], turn)
	}
	if r.outOfTurn {
		r.call.TakeBack(before)
	}
	return !r.outOfTurn
}

// reportLiterals is the short way for a list of literals, each of which has a
// hit and room in the result.
func (r *run) reportLiterals(nominated []int32) {
	list, starts, call := r.List, r.nominees.starts, r.call
	bound, id, dir := r.Pass.Steps.At(len(r.text)), r.buffer, r.dir
	first, firstRule := len(call.Matches), int32(r.FirstInfo)
	call.Matches = slices.Grow(call.Matches, len(nominated))[:first+len(nominated)]
	matches := call.Matches[first:][:len(nominated)]
	for k, i := range nominated {
		m := &matches[k]
		*m = verdict.Match{}
		m.Bound, m.Buffer, m.Direction = bound, id, dir
		m.Rule, m.Start, m.End = firstRule+i, int64(starts[i]), int64(starts[i]+list[i].Length)
	}
}

func (r *run) searchWhole(compiled *program.PatternRegex, turn uint64) {
	r.limit(compiled, turn)
	from := 0
	if r.Set != nil {
		from = int(r.candidate(compiled).From)
	}
	switch {
	case r.call.NoSpans:
		r.decideRegex(compiled)
	case r.Set != nil && !r.extra:
		r.searchMember(compiled)
	default:
		r.searchRegex(compiled, from, func(span regex.Span, variant *regex.Regex) bool {
			return r.report(compiled.Pattern, int64(span.Start), int64(span.End), r.groupsOf(compiled, variant))
		})
	}
	r.weigh(compiled)
}

// decideRegex reports whether a regex matches, and leaves the span out.
func (r *run) decideRegex(compiled *program.PatternRegex) {
	var outcome regex.Outcome
	if r.Set != nil {
		outcome = r.Set.Match(&r.call.Sets, r.regexes, &r.meter.Meter, r.text, *r.candidate(compiled))
	} else {
		outcome = compiled.Regex.Match(r.regexes, &r.meter.Meter, r.text)
	}
	r.conclude(compiled.Pattern, regex.Span{}, outcome)
}

// conclude reports how the one search for a regex has ended.
func (r *run) conclude(pattern int32, span regex.Span, outcome regex.Outcome) {
	switch outcome {
	case regex.Matched:
		r.report(pattern, int64(span.Start), int64(span.End), verdict.Captures{})
	case regex.GaveUp:
		r.gaveUp(pattern)
	}
}
