package matcher

import (
	"cmp"
	"context"
	"slices"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
	"github.com/matchbound/matchbound/matcher/internal/ration"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// The steps of a call's own work, whatever the ruleset makes of the bytes. A
// named buffer costs one more. A ceiling's base credit covers the most that this can be.
const (
	// bareCallSteps is for a bare payload, a pattern list and no ceiling, and callSteps for any other.
	bareCallSteps, callSteps = 1, 12
	// flowSteps finds a flow in its table, and counts its memory again.
	flowSteps = 4
	// newFlowSteps allocates a flow, and pays for dropping it later.
	newFlowSteps  = 128
	overheadBound = callSteps + flowSteps + max(newFlowSteps, evaluator.MaxUpkeep)
)

// funds are what a call may spend if it is under a ceiling.
type funds struct {
	// carried is the flow's unspent credit, and owed the part that its parsers have claimed.
	carried, owed uint64
	// size is the payload's. With ending there is none, and the flow ends.
	size   int
	ending bool
}

// callRules is an evaluator.Rules.
type callRules struct {
	ruleset *Ruleset
	options *Options
}

func (c *callRules) Disabled(rule int32) bool { return c.options.Disabled.has(c.ruleset, int(rule)) }

func (c *callRules) Profile(rule int32, steps uint64) {
	c.options.Profile.add(&c.ruleset.rules[rule], steps)
}

// begin starts a call. It returns the credit at hand, or 0 if there is no ceiling.
func (s *Scanner) begin(ctx context.Context, rs *Ruleset, opts *Options, f funds) (credit uint64) {
	call := &s.call
	call.Reset()
	call.MaxMatches, call.AllMatches, call.Captures = positiveOr(opts.MaxMatches, DefaultMaxMatches), opts.AllMatches, opts.Captures
	call.NoSpans = opts.NoSpans
	if call.NoSpans {
		call.AllMatches, call.Captures = false, false
	}
	call.WantsEvidence, call.WantsBytes = opts.Evidence || opts.MatchedBytes, opts.MatchedBytes
	call.Disables, call.Profiles = opts.Disabled != nil, opts.Profile != nil
	if call.Disables || call.Profiles {
		s.rules, call.Rules = callRules{rs, opts}, &s.rules
	}
	call.Meter.Open(rs.budget(opts), ctx.Done())
	ceiling := lower(rs.program.Ceiling, opts.Ceiling)
	if ceiling == 0 {
		return 0
	}
	credit, kept := f.carried, f.owed+ration.Reserve
	if !f.ending {
		// A second reserve is left for the end of the flow, which may earn nothing.
		credit, kept = cost.Add(credit, Credit(ceiling, f.size)), kept+ration.Reserve
	}
	// Only a flow that began without a ceiling can have less than it must keep.
	credit = max(credit, kept)
	call.Meter.Cap(credit - kept)
	return credit
}

// chargeOverhead begins the count of a call, and its bound.
func (s *Scanner) chargeOverhead(steps uint64, buffers int) {
	s.call.Meter.Steps += steps + uint64(buffers)
	s.call.Bound = overheadBound + uint64(buffers)
}

// finish writes the call's verdict into out, and returns the credit to carry over.
// It fails only if ctx is cancelled.
func (s *Scanner) finish(ctx context.Context, rs *Ruleset, out *Result, credit uint64) (carried uint64, err error) {
	call := &s.call
	if call.Rules != nil {
		s.rules, call.Rules = callRules{}, nil
	}
	if call.Meter.Cancelled() {
		return 0, ctx.Err()
	}
	out.reset(rs)
	out.Steps, out.Bound = call.Meter.Steps, cmp.Or(credit, call.Bound)
	out.Costliest, out.CostliestSteps = rs.rule(call.Costliest), call.CostliestSteps
	if len(call.Matches)+len(call.Undecided) > 0 {
		out.take(&call.Verdict)
		for i := 0; call.NoSpans && i < len(out.Matches); i++ {
			out.Matches[i].Start, out.Matches[i].End = -1, -1
		}
	}
	return min(credit-min(out.Steps, credit), cost.CeilingCarry), nil
}

// reset empties a result of its findings.
func (r *Result) reset(rs *Ruleset) {
	r.Ruleset, r.Matches, r.Undecided, r.Evicted, r.EvictedSteps = rs, r.Matches[:0], r.Undecided[:0], nil, 0
}

// take copies a verdict's findings.
func (r *Result) take(v *verdict.Verdict) {
	r.Matches = slices.Grow(r.Matches, len(v.Matches))[:len(v.Matches)]
	clear(r.Matches)
	rs, matches := r.Ruleset, r.Matches[:len(v.Matches)]
	for i := range matches {
		from, to := &v.Matches[i], &matches[i]
		to.Rule, to.Start, to.End, to.Bound = rs.rule(from.Rule), from.Start, from.End, from.Bound
		to.Buffer, to.Direction = BufferID(from.Buffer), Direction(from.Direction)
	}
	if len(v.Groups)+len(v.Evidence)+len(v.Notes) > 0 {
		r.takeDetails(v)
	}
	for _, u := range v.Undecided {
		rule := r.Ruleset.rule(u.Rule)
		if u.Note != 0 {
			rule = amended(rule, &v.Notes[u.Note-1])
		}
		r.Undecided = append(r.Undecided, Undecided{Rule: rule, Buffer: BufferID(u.Buffer), Cause: Cause(u.Cause), Detail: u.Detail})
	}
}

// takeDetails adds what few matches have.
func (r *Result) takeDetails(v *verdict.Verdict) {
	r.groups = r.groups[:0]
	for _, group := range v.Groups {
		r.groups = append(r.groups, Span(group))
	}
	for i := range v.Matches {
		from, to := &v.Matches[i], &r.Matches[i]
		if from.Evidence != 0 {
			to.Evidence = evidenceFrom(&v.Evidence[from.Evidence-1])
		}
		if from.Note != 0 {
			note := &v.Notes[from.Note-1]
			to.Rule, to.Variable, to.AnomalyScore = amended(to.Rule, note), note.Variable, note.Score
		}
		if from.Captures.Count > 0 {
			to.Captures = slices.Clip(r.groups[from.Captures.First:][:from.Captures.Count])
		}
	}
}

// amended returns a rule as one finding has it. Most find it as it is.
func amended(rule *Rule, note *verdict.Note) *Rule {
	if rule == nil {
		return &Rule{ID: note.Directive, Action: note.Action, Message: note.Message, Priority: 3}
	}
	if note.Action == rule.Action && note.Message == "" {
		return rule
	}
	own := *rule
	own.Action, own.Message = note.Action, cmp.Or(note.Message, rule.Message)
	return &own
}
