package matcher

import (
	"context"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/program"
)

// patternScratch is a Scanner's room for pattern lists.
type patternScratch struct {
	meter    cost.Meter
	literals literal.Scratch
	nominees nominees
	// captures backs the Captures of every match in a result.
	captures []Span
	groups   []regex.Span
	streamed []regex.StreamSpan
	// rehearsal is a copy of a stream, to be closed while the stream goes on.
	rehearsal regex.Stream
	// spare holds tracks that no flow is using, and awake is room to list a flow's.
	spare, awake []*track
}

// beginPatterns takes back the memory of the last result.
func (s *Scanner) beginPatterns() { s.patterns.captures = s.patterns.captures[:0] }

// scanPatterns adds the patterns' verdicts on one whole text to out, in the
// order of the list. It fails only if ctx is cancelled.
func (s *Scanner) scanPatterns(ctx context.Context, out *Result, rs *Ruleset, text []byte, buffer BufferID, dir Direction, opts *Options) error {
	p, ps := rs.program.Patterns, &s.patterns
	ps.meter = cost.Meter{Done: ctx.Done()}
	var hits []literal.Hit
	if p.Pass.Set != nil {
		hits = p.Pass.Set.First(&ps.literals, &ps.meter, text)
	}
	if len(hits) == 0 && len(p.Regexes) == 0 && !opts.AllMatches {
		out.Bound = cost.Add(out.Bound, p.Whole.Free.At(len(text)))
	} else {
		run := patternRun{patternScratch: ps, regexes: &s.regex.scratch, Patterns: p, out: out, ruleset: rs, opts: opts, text: text, buffer: buffer, dir: dir}
		run.prepare(&p.Whole, len(text), run.budget())
		ps.nominees.addHits(p, &ps.meter, hits)
		ps.nominees.addAll(&ps.meter, p.Ungated)
		run.judgeWhole(ps.nominees.drain(p, &ps.meter))
	}
	out.Steps += ps.meter.Steps
	if ps.meter.Cancelled() {
		return ctx.Err()
	}
	return nil
}

// judgeWhole decides the nominated patterns on a text that is complete.
func (r *patternRun) judgeWhole(nominated []int32) {
	if len(r.Regexes) == 0 && !r.opts.AllMatches && r.opts.Disabled == nil && len(r.out.Matches)+len(nominated) <= r.maxMatches {
		r.reportLiterals(nominated)
		return
	}
	r.divideBudget(nominated)
	for _, i := range nominated {
		switch pattern := r.List[i]; {
		case r.disabled(i):
		case pattern.Length > 0:
			r.searchLiteral(i, int(r.nominees.starts[i]))
		default:
			r.searchWhole(&r.Regexes[pattern.Index])
		}
		if r.abandoned() {
			return
		}
	}
}

// reportLiterals is the short way for a list of literals, each of which has a
// hit and room in the result.
func (r *patternRun) reportLiterals(nominated []int32) {
	rules, list, starts := r.ruleset.rules[r.FirstInfo:], r.List, r.nominees.starts
	bound, buffer, dir := r.Pass.Steps.At(len(r.text)), r.buffer, r.dir
	for k, matches := 0, r.out.extend(len(nominated)); k < len(matches); k++ {
		i, m := nominated[k], &matches[k]
		m.Rule, m.Captures = &rules[i], nil
		m.Start, m.End = int64(starts[i]), int64(starts[i]+list[i].Length)
		m.Bound, m.Buffer, m.Direction = bound, buffer, dir
	}
}

func (r *patternRun) searchWhole(compiled *program.PatternRegex) {
	start := r.limit(compiled)
	r.searchRegex(compiled, 0, func(span regex.Span, variant *regex.Regex) bool {
		return r.report(compiled.Pattern, int64(span.Start), int64(span.End), r.groupsOf(compiled, variant))
	})
	r.weigh(compiled.Pattern, start)
}
