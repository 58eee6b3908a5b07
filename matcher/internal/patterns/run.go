package patterns

import (
	"math/bits"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
	"github.com/matchbound/matchbound/matcher/internal/ration"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

const (
	// maxNamedOverLimit is how many undecided entries a result may hold before
	// one entry stands for all the further patterns that it has no room for.
	maxNamedOverLimit = 1000
	// stepsBetweenChecks is the work between two looks at the caller's context.
	stepsBetweenChecks = 1 << 16
)

// run is what the searches of one text have in common: where results go,
// and how the budget is shared.
type run struct {
	*scratch
	*list
	call    *evaluator.Call
	meter   *ration.Account
	regexes *regex.Scratch
	text    []byte
	// base is the offset of text in its stream.
	base   int64
	buffer buffer.ID
	dir    buffer.Direction

	// inspected is the m of the bounds.
	inspected int
	// extra says that every match or captures are wanted. Those can cost a
	// higher degree than a pattern's own, so then every regex is metered.
	extra bool
	// share is first the whole budget, then one metered regex's part of it.
	share     uint64
	nextCheck uint64

	// The regex being searched for began at the reading start, under the limit
	// former. It spends free steps before it draws on the budget.
	start, former, free uint64
	// onBudget: its limit is its share, and not its turn. outOfTurn: it has spent its turn.
	onBudget, outOfTurn bool
}

// open begins a run that is still zero. It works in place, since a copy would show on short texts.
func (r *run) open(l *list, call *evaluator.Call, dir buffer.Direction) {
	r.scratch, r.list, r.call, r.meter, r.regexes, r.dir = evaluator.Scratch[scratch](call), l, call, &call.Meter, &call.Regexes, dir
}

// budgetFor returns the part of the budget that goes with so many of the
// payload's unread bytes. What they do not spend goes to the others.
func (r *run) budgetFor(size int) uint64 {
	budget, unread := r.meter.Budget, r.unread
	r.unread = max(unread-size, 0)
	if budget == cost.Unlimited || size >= unread || size == 0 {
		return budget
	}
	high, low := bits.Mul64(budget, uint64(size))
	part, _ := bits.Div64(high, low, uint64(unread))
	return part
}

// prepare resolves the options, and adds the bound for m bytes to the result.
func (r *run) prepare(costs *program.PatternCost, m int, budget uint64) {
	r.inspected, r.share = m, budget
	r.extra, r.nextCheck = r.call.AllMatches || r.call.Captures, r.meter.Steps+stepsBetweenChecks
	bound := costs.Free.At(m)
	switch {
	case r.extra:
		bound = cost.Add(bound, r.Extra.At(m, budget))
	case r.Reviews > 0:
		bound = costs.At(m, budget)
	}
	if r.call.AllMatches {
		// Each literal is searched for again, and each of its matches takes a step.
		bound = cost.Add(bound, cost.Mul(uint64(len(r.Owners)), cost.Add(r.Pass.Repeat.At(m), uint64(m))))
	}
	r.call.AddBound(bound)
}

// divideBudget gives equal shares to the metered regexes that are to run.
func (r *run) divideBudget(nominated []int32) {
	if r.Reviews == 0 && !r.extra || r.share == cost.Unlimited {
		return
	}
	var metered uint64
	for _, i := range nominated {
		if pattern := r.List[i]; pattern.Length == 0 && (r.extra || r.Regexes[pattern.Index].Review) {
			metered++
		}
	}
	r.share = max(r.share/max(metered, 1), 1)
}

// limit sets the meter for all that one regex is about to do: to its turn under
// the ceiling, or to its share of the budget if that is less.
func (r *run) limit(compiled *program.PatternRegex, turn uint64) {
	r.start, r.free = r.meter.Steps, cost.Unlimited
	switch {
	case r.extra:
		r.free = compiled.Allowance.At(r.inspected)
	case compiled.Review:
		r.free = 0
	}
	share := cost.Add(r.free, r.share)
	r.onBudget = share <= turn
	r.former = r.meter.Allow(min(share, turn))
}

// weigh lifts a regex's limit, and books what it has spent.
func (r *run) weigh(compiled *program.PatternRegex) {
	r.meter.Limit = r.former
	spent := r.meter.Steps - r.start
	r.meter.Draw(spent - min(spent, r.free))
	r.call.Spent(r.rule(compiled.Pattern), spent)
}

// abandoned reports whether the caller has gone away. It asks only now and then.
func (r *run) abandoned() bool {
	if r.meter.Steps < r.nextCheck {
		return false
	}
	r.nextCheck = r.meter.Steps + stepsBetweenChecks
	return r.meter.Cancelled()
}

func (r *run) rule(pattern int32) int32 { return int32(r.FirstInfo) + pattern }

// bound returns a pattern's, for the text. That of a literal is the pass's.
func (r *run) bound(pattern int32) uint64 {
	if p := r.List[pattern]; p.Length == 0 {
		return r.bounds[p.Index].At(len(r.text))
	}
	return r.Pass.Steps.At(len(r.text))
}

func (r *run) disabled(pattern int32) bool {
	return r.call.Disabled(r.rule(pattern))
}

// wantsAll reports whether a pattern's later matches are wanted too.
func (r *run) wantsAll(pattern int32) bool { return r.call.AllMatches && !r.Single[pattern] }

// searchLiteral reports a literal's hit at start, and its later ones if they are
// wanted. It returns where in the text the next match could start.
func (r *run) searchLiteral(pattern int32, start int) int {
	end := start + int(r.List[pattern].Length)
	if !r.report(pattern, r.base+int64(start), r.base+int64(end), verdict.Captures{}) {
		return len(r.text)
	}
	if r.wantsAll(pattern) {
		return r.repeatLiteral(pattern, end)
	}
	return end
}

// repeatLiteral reports a literal's matches from an offset on. They do not overlap.
func (r *run) repeatLiteral(pattern int32, from int) int {
	finder := block.NewFinder(r.Keys[r.List[pattern].Index])
	for {
		at := -1
		r.outOfTurn = !finder.Each(&r.meter.Meter, r.text[from:], func(start int) bool {
			at = start
			return false
		})
		if at < 0 {
			return from
		}
		r.meter.Steps++
		start := r.base + int64(from+at)
		if !r.report(pattern, start, start+int64(finder.Len()), verdict.Captures{}) {
			return len(r.text)
		}
		from += at + finder.Len()
	}
}

// searchRegex gives yield the matches wanted, from an offset on, until it returns
// false. If the search gives up, it says so in the result and returns false.
func (r *run) searchRegex(compiled *program.PatternRegex, from int, yield func(regex.Span, *regex.Regex) bool) bool {
	variant := compiled.Regex
	if r.call.Captures && compiled.Capturing != nil {
		variant = compiled.Capturing
	}
	var outcome regex.Outcome
	if r.wantsAll(compiled.Pattern) {
		outcome = variant.FindAllFrom(r.regexes, &r.meter.Meter, r.text, from, func(span regex.Span) bool { return yield(span, variant) })
	} else {
		var span regex.Span
		span, outcome = variant.Find(r.regexes, &r.meter.Meter, r.text, from)
		if outcome == regex.Matched {
			yield(span, variant)
		}
	}
	if outcome == regex.GaveUp {
		r.gaveUp(compiled.Pattern)
	}
	return outcome != regex.GaveUp
}

// groupsOf returns the captures of the match that variant has just found, if it
// is the one that keeps them.
func (r *run) groupsOf(compiled *program.PatternRegex, variant *regex.Regex) verdict.Captures {
	if variant != compiled.Capturing {
		return verdict.Captures{}
	}
	r.groups = variant.Captures(r.regexes, r.groups[:0])
	first := len(r.call.Groups)
	for _, group := range r.groups {
		span := verdict.Group{Start: -1, End: -1}
		if group.Start >= 0 {
			span = verdict.Group{Start: r.base + int64(group.Start), End: r.base + int64(group.End)}
		}
		r.call.Groups = append(r.call.Groups, span)
	}
	return verdict.Captures{First: int32(first), Count: int32(len(r.groups))}
}

// report adds a match. If the result is full, it says so there and returns false.
func (r *run) report(pattern int32, start, end int64, captures verdict.Captures) bool {
	rule := r.rule(pattern)
	if len(r.call.Matches) < r.call.MaxMatches {
		r.call.Matches = append(r.call.Matches, verdict.Match{
			Rule: rule, Place: pattern, Start: start, End: end, Bound: r.bound(pattern), Captures: captures, Buffer: r.buffer, Direction: r.dir,
		})
		return true
	}
	const detail = "the result holds the most matches allowed"
	if n := len(r.call.Undecided); n < maxNamedOverLimit {
		r.undecided(rule, verdict.MatchLimit, detail)
	} else if last := r.call.Undecided[n-1]; last.Rule != verdict.NoRule || last.Cause != verdict.MatchLimit || last.Buffer != r.buffer {
		r.undecided(verdict.NoRule, verdict.MatchLimit, detail)
	}
	return false
}

func (r *run) gaveUp(pattern int32) {
	switch {
	case !r.meter.OverLimit():
		r.undecided(r.rule(pattern), verdict.Budget, "the pattern outgrew the memory allowed for one search")
	case r.onBudget:
		r.undecided(r.rule(pattern), verdict.Budget, "the pattern spent its share of the step budget")
	default:
		r.outOfTurn = true
	}
}

func (r *run) concedeToCeiling(pattern int32) {
	if r.meter.Spend(ration.ListingSteps) {
		r.undecided(r.rule(pattern), verdict.Ceiling, "the pattern needs more steps or memory than the ceiling left it")
	} else {
		r.call.Overlook(buffer.SetOf(r.buffer))
	}
}

func (r *run) undecided(rule int32, cause verdict.Cause, detail string) {
	r.call.Undecided = append(r.call.Undecided, verdict.Undecided{Rule: rule, Buffer: r.buffer, Cause: cause, Detail: detail})
}
