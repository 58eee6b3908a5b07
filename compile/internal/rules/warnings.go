package rules

import (
	"fmt"
	"slices"

	"github.com/matchbound/matchbound/compile/internal/frontend"
	"github.com/matchbound/matchbound/compile/internal/source"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// mostWarnings limits the files that are warned of one by one.
const mostWarnings = 20

// mixtureWarnings names the files that are not in the ruleset's dialect.
func (t *ruleText) mixtureWarnings() (warnings []string) {
	var files [dialect.Snort3 + 1][]string
	for i := range t.statements {
		if s := &t.statements[i]; s.Dialect != t.dialect && (i == 0 || s.File != t.statements[i-1].File) {
			files[s.Dialect] = append(files[s.Dialect], s.File)
		}
	}
	for d, names := range files {
		if len(names) > 0 {
			warnings = append(warnings, fmt.Sprintf("%s: read as %s, unlike the rest. Flows are parsed once for all, as %s parses them.",
				source.SomeOf(names), dialect.ID(d), t.host))
		}
	}
	return warnings
}

// guessWarnings names, for each file, the loaded rules whose meaning rests on a guess at its dialect.
func (t *ruleText) guessWarnings(entries []frontend.Outcome) (warnings []string) {
	var ids, constructs []string
	var alternative dialect.ID
	var rule syntax
	for i := range t.statements {
		s := &t.statements[i]
		if construct, other := s.Guess(&rule); construct != "" && !entries[i].Refused {
			ids = append(ids, entries[i].ID)
			if len(ids) == 1 {
				alternative = other
			}
			if !slices.Contains(constructs, construct) {
				constructs = append(constructs, construct)
			}
		}
		if len(ids) > 0 && (i+1 == len(t.statements) || t.statements[i+1].File != s.File) {
			warnings = append(warnings, fmt.Sprintf("%s: the dialect is a guess, %s. As %s, %s would mean something else in sid %s. Name the dialect to be sure.",
				s.File, s.Dialect, alternative, source.SomeOf(constructs), source.SomeOf(ids)))
			ids, constructs = nil, nil
		}
	}
	if more := len(warnings) - mostWarnings; more > 0 {
		warnings = append(warnings[:mostWarnings], fmt.Sprintf("A guess at the dialect matters in %d more files.", more))
	}
	return warnings
}

// guessNotes is the same for one rule.
func guessNotes(s *statement) []string {
	construct, other := s.Guess(new(syntax))
	if construct == "" {
		return nil
	}
	return []string{fmt.Sprintf("The dialect is a guess. As %s, %s would mean something else.", other, construct)}
}

// flowbitWarnings names the rules that wait for a flowbit which none of the list sets.
func flowbitWarnings(list []*program.Rule) []string {
	settable := map[rulevm.Name]bool{}
	for _, rule := range list {
		for _, effect := range rule.Effects {
			if write := effect.Writes(); write.Store == rulevm.Flowbits && write.Sets {
				settable[write.Name] = true
			}
		}
	}
	neverHolds := func(test rulevm.Test) bool {
		bits, isBits := test.(keyword.FlowbitTest)
		if !isBits || bits.Unset {
			return false
		}
		// One name decides: a settable one if any will do, and otherwise one that is not.
		return slices.ContainsFunc(bits.Names, func(name rulevm.Name) bool { return settable[name] == bits.Any }) != bits.Any
	}
	var ids []string
	for _, rule := range list {
		if slices.ContainsFunc(rule.Tests, neverHolds) {
			ids = append(ids, rule.Info.ID)
		}
	}
	if ids == nil {
		return nil
	}
	return []string{fmt.Sprintf("sid %s can never match: no rule that loaded sets the flowbits tested there.", source.SomeOf(ids))}
}
