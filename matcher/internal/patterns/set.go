package patterns

import (
	"github.com/matchbound/matchbound/internal/engine/dfa"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/engine/regexset"
	"github.com/matchbound/matchbound/internal/program"
)

// nominateMembers adds the set's candidates for a whole text, and reports whether that is all of them.
func (r *run) nominateMembers() (complete bool) {
	if r.meter.OverLimit() {
		return false
	}
	former := r.meter.Keep(4) // For the patterns that it nominates.
	r.candidates, complete = r.Set.Nominate(&r.call.Sets, &r.meter.Meter, r.text)
	r.meter.Limit = former
	return r.addCandidates() && complete
}

func (r *run) addCandidates() (paid bool) {
	if !r.meter.Spend(program.NomineeSteps * uint64(len(r.candidates))) {
		return false
	}
	for i := range r.candidates {
		pattern := r.Regexes[r.candidates[i].Member].Pattern
		r.nominees.starts[pattern] = int32(i)
		r.nominees.add(pattern)
	}
	return true
}

func (r *run) memberOf(compiled *program.PatternRegex) int32 { return r.List[compiled.Pattern].Index }

// candidate returns what the set has just said of a regex, or nil.
func (r *run) candidate(compiled *program.PatternRegex) *regexset.Candidate {
	if i := int(r.nominees.starts[compiled.Pattern]); r.Set != nil && i < len(r.candidates) && r.candidates[i].Member == r.memberOf(compiled) {
		return &r.candidates[i]
	}
	return nil
}

// searchMember reports a candidate's leftmost match in a whole text.
func (r *run) searchMember(compiled *program.PatternRegex) {
	span, outcome := r.Set.Find(&r.call.Sets, r.regexes, &r.meter.Meter, r.text, *r.candidate(compiled))
	r.conclude(compiled.Pattern, span, outcome)
}

// wakeMembers adds the set's candidates for the fresh bytes, and reports whether that is all of them.
func (r *flowRun) wakeMembers() (complete bool) {
	r.candidates = nil
	if r.ending == streamBreaks {
		return true
	}
	part := regexset.Part{Text: r.text, Fresh: int(r.fresh - r.base), Last: r.ending >= messageEnds}
	if r.ending == aboutToSlide {
		part.Drop = len(r.text) - r.flow.window
	}
	former := r.meter.Keep(4)
	r.candidates, complete = r.Set.Feed(&r.call.Sets, &r.meter.Meter, &r.flow.set, part)
	r.meter.Limit = former
	return r.addCandidates() && complete
}

// followSpan runs a member's span DFA, which needs none of the bytes that it has read.
func (r *flowRun) followSpan(compiled *program.PatternRegex, t *track) fate {
	f, cursor := r.flow, &t.span
	stretch := dfa.Stretch{Text: r.text, Base: r.base, Last: r.seesAll(compiled.Regex), AnyMatch: r.call.NoSpans}
	switch {
	case r.ending == messageEnds:
		cursor = &r.spanRehearsal
		cursor.CopyFrom(&t.span)
	case !r.canSleep(compiled):
	case r.ending == aboutToSlide:
		stretch.Until = max(t.lastHit, f.end()-int64(f.window))
	default:
		stretch.Until = t.lastHit
	}
	progress := r.Set.Follow(&r.call.Sets, &r.meter.Meter, r.memberOf(compiled), cursor, &stretch)
	switch {
	case progress == dfa.Stopped:
		r.meter.Forfeit()
		r.gaveUp(t.pattern)
		return retires
	case progress == dfa.RuledOut:
		t.cursor = cursor.Earliest()
		return sleeps
	case cursor.Found && (progress == dfa.Settled || r.ending == streamBreaks):
		match := regex.StreamSpan{Start: cursor.Start, End: cursor.End}
		r.report(t.pattern, match.Start, match.End, r.capturesAt(compiled, match))
		return retires
	case progress == dfa.Settled && r.ending < messageEnds:
		return retires
	}
	return staysAwake
}
