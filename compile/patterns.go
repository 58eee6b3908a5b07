package compile

import (
	"context"
	"slices"

	"github.com/matchbound/matchbound/compile/internal/patterns"
	"github.com/matchbound/matchbound/internal/program"
)

// typedPatterns returns the entries for patterns given one by one.
func typedPatterns(list []Pattern) []patterns.Entry {
	entries := make([]patterns.Entry, len(list))
	for i, p := range list {
		entries[i] = patterns.Entry{ID: p.ID, Expression: p.Expression, Flags: p.Flags, Literal: p.Literal, Line: i + 1}
	}
	return entries
}

// addPatterns compiles the entries into rs, after its rules, and reports on each.
// base may be nil.
func addPatterns(ctx context.Context, rs *program.Ruleset, report *Report, entries []patterns.Entry, opts Options, base *program.Patterns) error {
	if len(entries) == 0 {
		return nil
	}
	outcomes, artifacts, err := patterns.Build(ctx, rs, entries, patterns.Options{LiteralEngine: string(opts.LiteralEngine), Base: base})
	if err != nil {
		return err
	}
	report.Rules = slices.Grow(report.Rules, len(entries))
	for i, outcome := range outcomes {
		entry := &entries[i]
		rule := RuleReport{ID: entry.ID, File: entry.File, Line: entry.Line, Status: StatusOK, Reason: outcome.Reason}
		switch {
		case outcome.Refused:
			rule.ID, rule.Status = entry.Name(), StatusRefused
		case outcome.Review:
			rule.Status = StatusReview
		}
		report.Rules = append(report.Rules, rule)
	}
	report.addArtifacts(artifacts)
	return nil
}
