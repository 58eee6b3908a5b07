package compile

import (
	"context"
	"fmt"

	"github.com/matchbound/matchbound/compile/internal/rules"
	"github.com/matchbound/matchbound/internal/program"
)

// addRules compiles the text's rules into rs, and reports on each. base may be nil.
func addRules(ctx context.Context, rs *program.Ruleset, report *Report, text *rulesetText, opts Options, base *program.Rules) error {
	if len(text.statements) == 0 {
		return nil
	}
	outcomes, err := rules.NewCompiler(text.dialect, text.variables).CompileAll(ctx, text.statements, base)
	if err != nil {
		return err
	}
	admitted := make([]*program.Rule, 0, len(outcomes))
	firstWithID := make(map[string]*rules.Statement, len(outcomes))
	report.Rules, rs.Infos = make([]RuleReport, len(outcomes)), make([]program.Info, 0, len(outcomes))
	for i, outcome := range outcomes {
		statement, entry := &text.statements[i], &report.Rules[i]
		*entry = admit(statement, outcome, opts)
		if entry.Status == StatusRefused {
			continue
		}
		if first := firstWithID[entry.ID]; first != nil {
			entry.Status, entry.Reason = StatusRefused, fmt.Sprintf("duplicate sid %s: it is first used at %s:%d", entry.ID, first.File, first.Line)
			continue
		}
		if firstWithID[entry.ID] = statement; entry.Status == StatusReview {
			rs.Reviews++
		}
		admitted, rs.Infos = append(admitted, outcome.Rule), append(rs.Infos, outcome.Rule.Info)
	}
	if len(admitted) == 0 {
		return nil
	}
	build := rules.BuildOptions{Dialect: text.dialect, Engine: string(opts.LiteralEngine), Base: base}
	if rs.Reviews > 0 && !opts.Strict {
		build.Share = max(opts.Budget/uint64(rs.Reviews), 1)
	}
	built, err := rules.Build(ctx, admitted, build)
	if err != nil {
		return err
	}
	rs.Rules, rs.Memory, rs.Size = built.Rules, built.Memory, built.Size
	report.addArtifacts(built.Artifacts)
	return nil
}

// admit gives a rule its status under the options' policy.
func admit(statement *rules.Statement, outcome rules.Outcome, opts Options) RuleReport {
	entry := RuleReport{File: statement.File, Line: statement.Line, Status: StatusRefused}
	if outcome.Err != nil {
		if entry.ID, entry.Reason = rules.ID(statement.Text), outcome.Err.Error(); entry.ID == "" {
			entry.ID = fmt.Sprintf("%s:%d", statement.File, statement.Line)
		}
		return entry
	}
	rule := outcome.Rule
	entry.ID = rule.Info.ID
	switch steps := rule.Info.Steps.At(opts.MaxPayload); {
	case opts.Strict && steps > opts.Budget:
		entry.Reason = fmt.Sprintf("strict admission: its bound, %s, is %d steps at %d bytes, and the budget is %d",
			rule.Info.Steps, steps, opts.MaxPayload, opts.Budget)
	case rule.Review != nil:
		entry.Status, entry.Reason = StatusReview, rule.Review.Reason
	default:
		entry.Status = StatusOK
	}
	return entry
}
