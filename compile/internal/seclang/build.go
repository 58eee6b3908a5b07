package seclang

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/matchbound/matchbound/compile/internal/source"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/program/secrule"
)

type builder struct {
	config *config
	// ruleset is what the rules are added to. It has the limits, and the rules of other languages.
	ruleset       *program.Ruleset
	literalEngine string
	// only, if not nil, is the one rule that is to run.
	only          *draft
	set           *secrule.Set
	gateArtifacts []program.Artifact
	// rules are in the order of their text, refused ones too.
	rules   []*rule
	byDraft map[*draft]*rule
	tests   []*test

	index       *index
	chosen      map[ruleChoice][]int32
	chosenCount int
	patterns    patternCache
	chains      map[string]secrule.Chain
	// contents describes each slot, and computed the variables whose names have macros.
	contents []contents
	computed contents

	// mayEnable says that a ctl action switches the engine on.
	mayEnable bool
	// sharedCaptures says that a rule reads the captures of another.
	sharedCaptures bool
	// removedTargets and removalPatterns describe the ctl actions that take a target from the rule being bounded.
	removedTargets  int
	removalPatterns cost.Bound
	// persistent names the rules that set a variable outside TX.
	persistent []string
}

func newBuilder(c *config, rs *program.Ruleset, literalEngine string, only *draft) *builder {
	return &builder{
		config: c, ruleset: rs, literalEngine: literalEngine, only: only, set: &secrule.Set{Settings: c.settings, Slots: map[string]int32{}},
		byDraft: map[*draft]*rule{}, index: newIndex(c.drafts), chosen: map[ruleChoice][]int32{},
		patterns: patternCache{}, chains: map[string]secrule.Chain{},
	}
}

// build fills b.set. It stops early if ctx is cancelled.
func (b *builder) build(ctx context.Context) error {
	if b.set.Settings.ResponseTypes == nil {
		b.set.Settings.ResponseTypes = []string{"text/plain", "text/html"}
	}
	for group := range secrule.Captures {
		b.slot("tx." + strconv.Itoa(group))
	}
	for place, d := range b.config.drafts {
		if !d.removed && len(d.links) > 0 {
			r := &rule{builder: b, draft: d, place: place}
			r.Index = int32(len(b.rules))
			b.rules, b.byDraft[d] = append(b.rules, r), r
		}
	}
	for _, r := range b.rules {
		if err := ctx.Err(); err != nil {
			return err
		}
		r.read()
	}
	b.set.Rules, b.set.Chains = len(b.rules), len(b.chains)
	b.resolveNames()
	b.findScores()
	b.dropIdleCaptures()
	b.findContents()
	if err := b.buildTests(ctx); err != nil {
		return err
	}
	b.gateArtifacts = b.buildGates()
	b.admit()
	b.layOut()
	return nil
}

// admit bounds each rule, and numbers those that load.
func (b *builder) admit() {
	counts, patterns := make([]int, len(b.rules)), make([]cost.Bound, len(b.rules))
	b.eachLink(func(_ *rule, l *link) {
		for _, control := range l.Controls {
			for i := 0; control.Kind == secrule.RemoveTarget && i < len(control.Rules); i++ {
				index := control.Rules[i]
				b.rules[index].losesStored = b.rules[index].losesStored || control.Target.Variable.Stored()
				counts[index]++
				if control.Target.Pattern != nil {
					patterns[index] = patterns[index].Plus(control.Target.Pattern.Bound())
				}
			}
		}
	})
	next := int32(len(b.ruleset.Infos))
	for i, r := range b.rules {
		b.removedTargets, b.removalPatterns = counts[i], patterns[i]
		b.bound(r)
		if rs := b.ruleset; rs.Strict && r.Steps.At(rs.MaxPayload) > rs.Budget {
			r.fail(fmt.Errorf("strict admission: its bound, %s, is %d steps at %d bytes, and the budget is %d",
				r.Steps, r.Steps.At(rs.MaxPayload), rs.MaxPayload, rs.Budget))
			r.links[0].Unreadable, r.Steps, r.Review = true, cost.Constant(r.Steps.At(0)), false
		}
		r.info.Action, r.Info = b.actionOf(r), secrule.Refused
		if r.problem == nil && (b.only == nil || r.draft == b.only) {
			r.Info = next
			next++
		}
	}
}

// actionOf says what a match does at most. A ctl action can make it do less.
func (b *builder) actionOf(r *rule) string {
	switch enabled := b.set.Settings.Engine == secrule.On || b.mayEnable; {
	case enabled && r.Disruption == secrule.Deny && r.draft.phase != secrule.Logging:
		return "drop"
	case enabled && r.Disruption >= secrule.Allow:
		return "pass"
	}
	return "alert"
}

// beyondBudget covers what a review rule does after its limit: a search's overrun, and its report.
const beyondBudget = regex.MaxOverrun + secrule.RuleSteps + secrule.ReportSteps

// layOut puts the rules into their phases, and resolves their skips.
func (b *builder) layOut() {
	var phases [secrule.PhaseCount][]*rule
	for _, r := range b.rules {
		phases[r.draft.phase] = append(phases[r.draft.phase], r)
	}
	for phase, rules := range phases {
		for at, r := range rules {
			r.position, r.SkipTo = at, b.skipOf(r, rules, at)
			// A refused rule that changes nothing only keeps its place, for skip to count.
			if r.Info != secrule.Refused || b.only == nil && r.changesOthers() {
				r.Threshold = r.threshold()
				for _, l := range r.links {
					r.Links = append(r.Links, l.Link)
				}
			} else {
				r.Steps, r.Review = cost.Constant(secrule.RuleSteps), false
			}
			steps := r.Steps
			if r.Review {
				b.set.Reviews++
				steps = cost.Constant(cost.Add(b.ruleset.Budget, beyondBudget))
			}
			b.set.Phases[phase] = append(b.set.Phases[phase], r.Rule)
			b.set.Steps[phase] = b.set.Steps[phase].Plus(steps)
		}
		b.set.Steps[phase] = b.set.Steps[phase].Plus(loadBound).Plus(cost.Constant(uint64(len(b.set.SlotNames) + len(b.rules))))
	}
}

// skipOf returns where the phase goes on after the rule at a place in it has
// matched. Without its marker, that is the end of the phase.
func (b *builder) skipOf(r *rule, phase []*rule, at int) int32 {
	if r.marker == "" {
		if r.skip == 0 {
			return 0
		}
		return int32(min(at+1+r.skip, len(phase)))
	}
	markers := b.config.markers[r.marker]
	next, _ := slices.BinarySearch(markers, r.place+1)
	if next == len(markers) {
		r.lacksMarker = true
		return int32(len(phase))
	}
	to, _ := slices.BinarySearchFunc(phase, markers[next], func(other *rule, place int) int { return other.place - place })
	return int32(to)
}

func (b *builder) warnings() []string {
	warnings := slices.Clone(b.config.warnings)
	var influential, lost, empty []string
	denies := false
	for _, r := range b.rules {
		if r.problem != nil && r.changesOthers() {
			influential = append(influential, r.ID)
		}
		if r.lacksMarker {
			lost = append(lost, r.ID)
		}
		denies = denies || r.Disruption == secrule.Deny
	}
	for _, t := range b.tests {
		empty = append(empty, t.emptyFiles...)
	}
	slices.Sort(empty)
	warn := func(names []string, format string) {
		if names != nil {
			warnings = append(warnings, fmt.Sprintf(format, source.SomeOf(names)))
		}
	}
	warn(influential, "refused rules would change the score or the flow of others: %s. Where one might have matched, "+
		"the rules that depend on it are undecided. Mend them, or remove them with SecRuleRemoveById")
	warn(lost, "no SecMarker follows for the skipAfter of these rules, so they skip the rest of their phase: %s")
	warn(slices.Compact(empty), "these data files are empty: %s")
	warn(b.persistent, "collections such as IP last for one transaction here, so what these rules store is not kept for the next: %s")
	switch {
	case b.set.Settings.Engine == secrule.Off:
		warnings = append(warnings, "SecRuleEngine is Off, so no SecLang rule runs")
	case !b.config.engineStated && denies:
		warnings = append(warnings, "there is no SecRuleEngine, so SecLang rules log and deny nothing: SecRuleEngine On makes them deny")
	}
	return warnings
}
