package regex

import (
	"slices"

	"github.com/matchbound/matchbound/compile/internal/regex/bounds"
	"github.com/matchbound/matchbound/compile/internal/regex/lower"
	"github.com/matchbound/matchbound/compile/internal/regex/syntax"
	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/backref"
	"github.com/matchbound/matchbound/internal/engine/dfa"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	"github.com/matchbound/matchbound/internal/engine/prefilter"
	engine "github.com/matchbound/matchbound/internal/engine/regex"
)

const (
	// maxSequence is the longest string of classes that the block engine takes whole.
	maxSequence = 32
	// maxLiteral is the longest literal that it takes.
	maxLiteral = 32 << 10
	// An anchored walk of at most directSteps for each byte needs no filter and no
	// DFA; one of at most supersetSteps needs no DFA that could only reject.
	directSteps   = 1
	supersetSteps = 8
)

func (p *prepared) plan() *engine.Plan {
	walk, costs := p.chooseWalk()
	room := windowRooms.Get().(*windowRoom)
	defer windowRooms.Put(room)
	factors := (&factorFinder{maxGrowth, room[:]}).factors(p.root, 0, 0)
	plan := &engine.Plan{Edges: p.edges(), Walk: walk, Feeder: backref.Feeder{Program: p.program}}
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

// chooseWalk returns the program that searches a whole text, with its costs. It
// has its large repeats doubled, unless that would raise a degree.
func (p *prepared) chooseWalk() (*nfa.Program, bounds.Costs) {
	counting := bounds.Analyze(p.program)
	doubled := lower.BuildDoubled(p.root, p.program)
	if doubled == nil {
		return p.program, counting
	}
	costs := bounds.Analyze(doubled)
	if costs.Walk.Degree() > counting.Walk.Degree() || costs.From.Degree() > counting.From.Degree() {
		return p.program, counting
	}
	costs.Position = counting.Position // Streams count.
	return doubled, costs
}

// split plans each alternative by itself if the DFA cannot decide them together.
// Otherwise the commonest would wake the NFA for all of them.
func (p *prepared) split(plan *engine.Plan) {
	if p.whole || p.root.Op != syntax.Alternate || len(p.root.Subs) > engine.MaxParts || plan.DFA == nil || plan.DFA.Exact() ||
		p.program.Anchored || p.program.Keeps || p.program.SearchStart {
		return
	}
	var parts []*engine.Regex
	bound, memory := filterBound(plan), plan.Facts.Memory
	for _, branch := range p.root.Subs {
		program, err := lower.Build(branch, false)
		if err != nil {
			return
		}
		program.Encoding = p.program.Encoding
		part := engine.New((&prepared{branch, p.names, program, true}).plan())
		parts, bound, memory = append(parts, part), bound.Plus(part.Bound()), memory.Max(part.MemoryBound())
	}
	facts := &plan.Facts
	plan.Parts, facts.Bound, facts.From = parts, bound, facts.From.Max(bound)
	facts.Memory = memory.Plus(cost.Constant(engine.MaxParts * dfa.MaxCacheBytes))
	if bound.Degree() <= 1 {
		facts.Cause = ""
	} else if at := slices.IndexFunc(parts, func(part *engine.Regex) bool { return !part.Linear() }); facts.Cause == "" {
		facts.Cause = parts[at].Cause()
	}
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
	plan.Block, facts.Reason = p.wholeBlock(facts)
	switch {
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
func (p *prepared) wholeBlock(facts *engine.Facts) (*engine.Block, string) {
	root := p.root
	if p.program.Anchored || root.Shortest == 0 {
		return nil, ""
	}
	if root.Op == syntax.Repeat && root.Subs[0].Op == syntax.Byte && root.Greed != nfa.Lazy && root.Longest > 3 {
		return engine.RunBlock(root.Subs[0].Set, root.Min, root.Max), "one run of a class: mask arithmetic and a counter"
	}
	sets := fixedSets(root, maxLiteral)
	if len(sets) == 0 {
		return nil, ""
	}
	key := prefilter.LeadingKey(sets)
	mixed := false
	for _, set := range sets[:len(key.Text)] {
		b, caseless, _ := set.Literal()
		mixed = mixed || ascii.IsLetter(b) && caseless != key.Caseless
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
