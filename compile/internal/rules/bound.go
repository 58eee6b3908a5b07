package rules

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// measure derives the rule's bounds, in which m is the size of the largest buffer that it reads.
func (b *builder) measure() {
	rule := b.Rule
	rule.TestSteps, rule.EffectSteps = 1, 1+rulevm.HostSteps*uint64(len(rule.Rates))+program.SuppressionSteps*uint64(len(rule.Suppressions))
	for _, test := range rule.Tests {
		rule.TestSteps += test.Steps()
	}
	if rule.Halves != nil {
		rule.EffectSteps += rulevm.FlowStateSteps + rulevm.FlowEffectSteps
	}
	for _, effect := range rule.Effects {
		rule.EffectSteps += effect.Steps()
	}
	whole := &b.analysis
	*whole = rulevm.Analysis{}
	rule.Info.Steps = stepsOf(rule, whole)
	rule.Info.Memory = whole.Memory
	if rule.Info.Steps.Degree() > 1 {
		rule.Review = &program.Review{Reason: whole.Reason, Overrun: stepsOf(rule, &rulevm.Analysis{Overrun: true})}
	}
	measureReach(rule)
}

func stepsOf(rule *program.Rule, a *rulevm.Analysis) cost.Bound {
	total := cost.Constant(rule.TestSteps + rule.EffectSteps)
	for _, parts := range [...][]rulevm.Part{rule.Parts, rule.RawParts, rule.PacketParts} {
		for _, part := range parts {
			total = total.Plus(a.View(part.View, part.Ops))
		}
	}
	return total
}

// measureReach finds how a rule's verdict depends on the ends of a buffer that
// is still growing, and how many bytes one match can involve.
func measureReach(rule *program.Rule) {
	for _, part := range rule.Parts {
		for _, view := range part.Views() {
			if catalog.Table.Traits(view.ID).Has(buffer.Body) {
				var reach rulevm.Reach
				reach.AddPart(part.Ops)
				rule.EndSensitive = rule.EndSensitive || len(view.Transforms) > 0 || view.Instances != rulevm.EachInstance || reach.EndSensitive
			}
		}
	}
	var total rulevm.Reach
	for _, part := range rule.RawParts {
		total.AddPart(part.Ops)
	}
	rule.StartSensitive = total.StartSensitive
	rule.EndSensitive = rule.EndSensitive || total.EndSensitive
	// Two literals that float apart, or one and the start, can be any distance apart.
	if !total.Unlimited && (total.Floating == 0 || total.Floating == 1 && !total.StartSensitive) {
		rule.Reach = int(min(total.Bytes+1, keyword.MaxOffset))
	}
}
