package regex

import (
	"fmt"
	"math"
	"slices"

	"github.com/matchbound/matchbound/compile/internal/regex/bounds"
	"github.com/matchbound/matchbound/compile/internal/regex/lower"
	"github.com/matchbound/matchbound/compile/internal/regex/syntax"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/backref"
	"github.com/matchbound/matchbound/internal/engine/dfa"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	"github.com/matchbound/matchbound/internal/engine/prefilter"
	engine "github.com/matchbound/matchbound/internal/engine/regex"
)

// The planner's model of time for a typical payload, in the proportions that
// BenchmarkStages measures.
const (
	payloadBits = 9.5 // a payload has about 2^9.5 bytes
	dfaTime     = 900
	// Real traffic repeats itself, so a window is commoner than its bytes suggest.
	rarityDiscount = 0.7
	maxFilters     = 2
	// A text is likely to match once it passes filters that so few pass by chance.
	hopefulRate = 0.1
	// maxSequence is the longest string of classes that the block engine takes whole.
	maxSequence = 32
	// An anchored walk of at most directSteps for each byte needs no filter and no
	// DFA; one of at most supersetSteps needs no DFA that could only reject.
	directSteps   = 1
	supersetSteps = 8
)

var filterTime = [...]float64{prefilter.Pair: 15, prefilter.Sequence: 40, prefilter.Nibbles: 60}

// passRate estimates the share of payloads that hold one of a factor's windows.
func passRate(f *factor) float64 { return 1 / (1 + math.Exp2(rarityDiscount*f.rarity-payloadBits)) }

// saving estimates the time that a filter saves in front of a stage that takes rest.
func saving(f *factor, rest float64) float64 {
	return rest*(1-passRate(f)) - filterTime[prefilter.KindOf(f.windows)] - float64(len(f.windows)) + f.rarity/16
}

func (p *prepared) plan() *engine.Plan {
	costs := bounds.Analyze(p.program)
	room := windowRooms.Get().(*windowRoom)
	defer windowRooms.Put(room)
	factors := (&factorFinder{maxGrowth, room[:]}).factors(p.root, 0, 0)
	plan := &engine.Plan{Edges: p.edges(), Feeder: backref.Feeder{Program: p.program}}
	facts := &plan.Facts
	*facts = engine.Facts{
		Names: p.names, Ahead: reachAhead(p.root), EndSensitive: endSensitive(p.program),
		Streamable: backref.Streamable(p.program), Cause: p.describe(costs),
	}
	facts.Required, facts.RequiredLead = required(factors)
	plan.Feeder.SeesFinalNewline = slices.ContainsFunc(p.program.Insts, func(in nfa.Inst) bool {
		return in.Op == nfa.Assert && in.Assertion == nfa.FinalNewline
	})
	p.chooseEngine(plan, &costs, factors)
	p.addUp(plan, &costs)
	p.split(plan)
	return plan
}

// maxParts is the most alternatives that are worth searching for one by one.
const maxParts = 10

// split plans each alternative by itself if the DFA cannot decide them together.
// Otherwise the commonest would wake the NFA for all of them.
func (p *prepared) split(plan *engine.Plan) {
	if p.whole || p.root.Op != syntax.Alternate || len(p.root.Subs) > maxParts || plan.DFA == nil || plan.DFA.Exact() ||
		p.program.Anchored || p.program.Keeps || p.program.SearchStart {
		return
	}
	var parts []*engine.Regex
	bound, overrun, memory := filterBound(plan), filterBound(plan), plan.Facts.Memory
	for _, branch := range p.root.Subs {
		program, err := lower.Build(branch, false)
		if err != nil {
			return
		}
		part := engine.New((&prepared{branch, p.names, program, true}).plan())
		parts, bound, memory = append(parts, part), bound.Plus(part.Bound()), memory.Max(part.MemoryBound())
		if part.Linear() {
			overrun = overrun.Plus(part.Bound())
		} else {
			overrun = overrun.Plus(part.Overrun())
		}
	}
	facts := &plan.Facts
	plan.Parts, facts.Bound, facts.From, facts.Overrun = parts, bound, facts.From.Max(bound), facts.Overrun.Max(overrun)
	facts.Memory = memory.Plus(cost.Constant(maxParts * dfa.MaxCacheBytes))
	if bound.Degree() <= 1 {
		facts.Cause = ""
	} else if at := slices.IndexFunc(parts, func(part *engine.Regex) bool { return !part.Linear() }); facts.Cause == "" {
		facts.Cause = parts[at].Cause()
	}
}

// filterBound is the most steps that the tests of the ends and the filters take.
func filterBound(plan *engine.Plan) cost.Bound {
	n := uint64(len(plan.Filters))
	return cost.Linear((n+prefilter.BytesPerStep-1)/prefilter.BytesPerStep, n*prefilter.Overhead+engine.EdgeSteps)
}

// chooseEngine takes the first route that applies.
func (p *prepared) chooseEngine(plan *engine.Plan, costs *bounds.Costs, factors []factor) {
	facts := &plan.Facts
	feature := irregularity(p.program)
	short := plan.Edges.AtEnd && plan.Edges.MaxLen < nfa.Unbounded
	walksWithin := func(perByte uint64) bool {
		return p.program.Anchored && costs.Walk.Degree() <= 1 && costs.Walk.At(1)-costs.Walk.At(0) <= perByte
	}
	direct, passing := walksWithin(directSteps), 1.0
	if !p.program.Anchored {
		plan.Feeder.Skip = chooseSkip(factors)
	}
	switch plan.Block, facts.Reason = p.wholeBlock(facts); {
	case plan.Block != nil:
		facts.Engine = "block"
		// Comparing with two bytes is twice as fast as testing two classes.
		if f := best(factors, func(f *factor) float64 { return saving(f, dfaTime) }); facts.Literal.Text == "" && f != nil &&
			prefilter.KindOf(f.windows) == prefilter.Pair && passRate(f) < 0.5 {
			plan.Filters = []*prefilter.Filter{f.build()}
		}
		return
	case direct && feature == "":
		facts.Engine, facts.Reason = "block", "anchored, with few choices: literals and runs of classes are compared in place"
		return
	case direct:
		facts.Engine, facts.Reason = "backref", feature+"; anchored, with few choices, so no DFA runs first"
		return
	case !short:
		plan.Filters, passing = chooseFilters(factors, plan.Feeder.Skip)
	}
	// A superset may run on through the text where the walk would stop at once.
	if feature != "" && walksWithin(supersetSteps) {
		facts.Engine, facts.Reason = "backref", feature+"; anchored and cheap, so no DFA runs first"
		return
	}
	if automaton := dfa.New(p.program, plan.Feeder.Skip); automaton.Usable() {
		plan.DFA, plan.Hopeful = automaton, !automaton.Exact() && passing < hopefulRate
	}
	switch {
	case plan.DFA == nil:
		facts.Engine, facts.Reason = "backref", "too many kinds of lookbehind for a DFA"
	case feature != "":
		facts.Engine, facts.Reason = "backref", feature+"; a DFA for a regular superset runs first"
	case plan.DFA.Exact():
		facts.Engine, facts.Reason = "dfa", "regular: a lazy DFA decides, and the NFA gives the span"
	default:
		facts.Engine, facts.Reason = "dfa", "regular, with large or possessive repeats: a DFA without them rejects, and the NFA counts"
	}
}

// wholeBlock returns a search of the block engine that needs no other, if there is one.
func (p *prepared) wholeBlock(facts *engine.Facts) (engine.Block, string) {
	root := p.root
	if p.program.Anchored || root.Shortest == 0 {
		return nil, ""
	}
	if root.Op == syntax.Repeat && root.Subs[0].Op == syntax.Byte && root.Greed != nfa.Lazy && root.Longest > 3 {
		return engine.RunBlock(root.Subs[0].Set, root.Min, root.Max), "one run of a class: mask arithmetic and a counter"
	}
	sets := fixedSets(root, syntax.MaxLength)
	if len(sets) == 0 {
		return nil, ""
	}
	key := prefilter.LeadingKey(sets)
	mixed := false
	for _, set := range sets[:len(key.Text)] {
		b, caseless, _ := set.Literal()
		mixed = mixed || literal.IsLetter(b) && caseless != key.Caseless
	}
	switch {
	case len(key.Text) == len(sets) && !mixed:
		facts.Literal = key
		return engine.KeyBlock(key), "one literal"
	case len(sets) <= maxSequence:
		return engine.SequenceBlock(sets), "a fixed string of classes"
	}
	return nil, ""
}

// irregularity names the first feature of a program that a DFA cannot have.
func irregularity(p *nfa.Program) string {
	for _, kind := range []struct {
		op   nfa.Op
		name string
	}{
		{nfa.Ref, "has a back-reference"}, {nfa.IfSet, "tests whether a group is set"},
		{nfa.Look, "has a lookaround"}, {nfa.Atomic, "has an atomic group"},
	} {
		if slices.ContainsFunc(p.Insts, func(in nfa.Inst) bool { return in.Op == kind.op }) {
			return kind.name
		}
	}
	return ""
}

// maxSkipLead is the farthest into a match that a window can lie and still be
// worth skipping to.
const maxSkipLead = 128

func chooseSkip(factors []factor) *prefilter.Filter {
	winner := best(factors, func(f *factor) float64 {
		if f.far() > maxSkipLead {
			return 0
		}
		// Unlike a filter, a skip pays even if most payloads have a window somewhere.
		gap := math.Exp2(rarityDiscount*f.rarity) / float64(32+f.far())
		return dfaTime*(1-1/max(gap, 1)) - filterTime[prefilter.KindOf(f.windows)] + min(f.rarity, rareEnough)/16 - 16
	})
	if winner == nil || winner.far() > maxSkipLead || math.Exp2(rarityDiscount*winner.rarity) < float64(32+winner.far())/2 {
		return nil
	}
	return winner.build()
}

// chooseFilters takes the factor that saves most, and then the best of those
// that do not overlap it. It also estimates the share of payloads that pass.
func chooseFilters(factors []factor, skip *prefilter.Filter) (filters []*prefilter.Filter, passing float64) {
	passing = 1
	for range maxFilters {
		winner := best(factors, func(f *factor) float64 { return saving(f, dfaTime) })
		if winner == nil || saving(winner, dfaTime) <= 0 || len(filters) > 0 && winner.filter == skip && skip != nil {
			break
		}
		filters, passing = append(filters, winner.build()), passing*passRate(winner)
		from, to := winner.from, winner.to
		factors = slices.DeleteFunc(slices.Clone(factors), func(f factor) bool { return f.from < to && from < f.to })
	}
	return filters, passing
}

func (f *factor) build() *prefilter.Filter {
	if f.filter == nil {
		f.filter = prefilter.New(f.windows, f.before)
	}
	return f.filter
}

// maxScanPenalty is how many times dearer than the walk the scan may be, and
// still take over from it. The scan pays for each byte of a long repeat or
// back-reference that the walk crosses at once.
const maxScanPenalty = 16

func handsOver(costs *bounds.Costs) bool {
	const payload = 1500
	return costs.Keyed.At(backref.MaxText) > backref.HandOverCells && costs.Scan.Degree() <= costs.Walk.Degree() &&
		costs.Scan.At(payload) <= cost.Mul(maxScanPenalty, costs.Walk.At(payload))
}

// addUp sums the bounds of the plan's stages.
func (p *prepared) addUp(plan *engine.Plan, costs *bounds.Costs) {
	facts, search := &plan.Facts, costs.Walk
	if handsOver(costs) {
		plan.Order, search = backref.WalkThenScan, search.Plus(costs.Scan)
	}
	front, overrun := filterBound(plan), costs.Overrun
	if plan.Hopeful {
		try := cost.Linear(1, engine.TrySteps).Plus(overrun)
		if costs.Walk.Degree() <= 1 {
			try = costs.Walk
		}
		search, overrun = search.Plus(try), overrun.Scale(2)
	}
	facts.Memory = costs.Memory
	if plan.DFA != nil {
		front = front.Plus(plan.DFA.Bound())
		facts.Memory = facts.Memory.Plus(cost.Constant(2 * dfa.MaxCacheBytes))
	}
	if plan.Block != nil {
		front, search = front.Plus(plan.Block.Bound()), nil
	}
	facts.Bound = front.Plus(search)
	if edges := &plan.Edges; edges.AtEnd && edges.MaxLen < nfa.Unbounded && facts.Bound.Degree() > 0 {
		// Only the end of the text is searched, and its words need not be aligned.
		window := edges.MaxLen + 1 + p.program.Behind
		if limit := facts.Bound.At(window); window <= maxEndWindow {
			facts.Bound = cost.Constant(cost.Add(limit, backref.MaskSteps*uint64(len(p.program.Classes))))
		}
	}
	if plan.Feeder.Skip != nil {
		front = front.Plus(cost.Linear(2+prefilter.Overhead/backref.SkipEvery, prefilter.Overhead))
	}
	facts.All = front.Plus(costs.All)
	facts.From = front.Plus(costs.From).Max(facts.Bound)
	facts.Overrun = front.Plus(overrun)
	facts.PerPosition = cost.Add(costs.Position, 2+prefilter.Overhead/backref.SkipEvery)
}

// maxEndWindow is the longest end of a text for which a constant bound is
// stated; beyond it the constant would overstate the cost of ordinary payloads.
const maxEndWindow = 1024

// describe says in words why the degree is above 1.
func (p *prepared) describe(costs bounds.Costs) string {
	if costs.Walk.Degree() <= 1 {
		return ""
	}
	switch group := p.groupName(costs.Cause.Group); costs.Cause.Kind {
	case bounds.ManyMaps:
		return group + " can hold many different pieces of the text, and each is carried along until its back-reference"
	case bounds.LongCompare:
		return group + " has no limit on its length, and its back-reference may be compared at every position"
	case bounds.RepeatedBody:
		return "a lookaround or atomic group holds a capture, so it is searched afresh at each position"
	}
	return "captures are carried across a repeat that has no limit"
}

func (p *prepared) groupName(group int) string {
	if p.names[group] != "" {
		return fmt.Sprintf("group %d (%s)", group, p.names[group])
	}
	return fmt.Sprintf("group %d", group)
}
