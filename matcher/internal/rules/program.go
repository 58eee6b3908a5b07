package rules

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/protocol/ftp"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
)

// loaded is an evaluator.Program: a ruleset's rules with the cost of deriving their buffers.
type loaded struct {
	*program.Rules
	// routed bounds all the work on one message whose flow selects a group, and
	// any that on any message.
	routed, any program.Cost
	// derivation bounds one call of a session.
	derivation cost.Bound
	writers    writers
	alone      evaluator.Limits
	// allReviews counts all that can draw on the budget, in other languages too.
	allReviews int
	// routings has one for each rule of List.
	routings []routing
	// keeps is the buffers that the readers are asked for, though no rule reads them.
	keeps buffer.Set
}

// routing is all that route reads of a rule. Most nominated rules get no further,
// and unlike the rules themselves these stay in the cache.
type routing struct {
	*program.Header
	needsAddresses, needsPacket, isOverHTTP bool
}

// Load is the evaluator.Language.
func Load(rs *program.Ruleset) evaluator.Program {
	rules := rs.Rules
	if rules == nil {
		return nil
	}
	l := &loaded{Rules: rules, writers: writersOf(rules.List), alone: evaluator.AloneLimits(rs), allReviews: rs.Reviews}
	l.routings = make([]routing, len(rules.List))
	for i, rule := range rules.List {
		l.routings[i] = routing{rule.Header, rule.NeedsAddresses, rule.NeedsPacket, rule.IsOverHTTP}
		if tellsFTPData(rule) {
			l.keeps = buffer.SetOf(ftp.DataCommand)
		}
	}
	if rules.UsesServices {
		l.derivation = catalog.Table.Bound(rules.Needs, rules.Selections)
	}
	// A message is fed to the session, which is then ended.
	deriving := program.Cost{Linear: l.derivation.Scale(2)}
	l.routed, l.any = rules.Cost.Plus(deriving).Prepared(), rules.Cost.Max(rules.UnroutedCost).Plus(deriving).Prepared()
	return l
}

func (l *loaded) Costs() evaluator.Costs {
	costs := evaluator.Costs{Routed: l.routed.Polynomial(), Any: l.any.Polynomial()}
	for _, rule := range l.List {
		if rule.Review != nil && !rule.IsOverHTTP && !rule.IsRequest {
			costs.Reviews++
		}
	}
	return costs
}

func (l *loaded) Scan(call *evaluator.Call, ends *evaluator.Ends, in *evaluator.Input) {
	f := &evaluator.Scratch[engine](call).alone
	f.reset(l, ends, l.alone)
	f.Feed(call, in)
	f.Release()
}

func (l *loaded) Open(spare evaluator.Flow, ends *evaluator.Ends, limits evaluator.Limits) evaluator.Flow {
	f, reused := spare.(*flow)
	if !reused {
		f = new(flow)
	}
	f.reset(l, ends, limits)
	return f
}

// Feed implements evaluator.Flow.
func (f *flow) Feed(call *evaluator.Call, in *evaluator.Input) {
	e := begin(call, f)
	e.feed(in)
	if in.Last {
		e.close(false)
	}
	e.finish(in.Size)
}

// End implements evaluator.Flow.
func (f *flow) End(call *evaluator.Call, evicted bool) {
	e := begin(call, f)
	e.close(evicted)
	e.finish(0)
}
