package compile

import (
	"context"
	"errors"

	"github.com/matchbound/matchbound/compile/internal/patterns"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/matcher"
)

// Errors that Compile wraps. A bad rule is no error: see [Report].
var (
	// ErrInvalid: an option, an archive or the variables cannot be used, or the
	// source holds no rules at all.
	ErrInvalid = errors.New("invalid ruleset")
	// ErrLimit: the source passes one of the Limits.
	ErrLimit = errors.New("ruleset too large")
)

// Compile builds the ruleset. It stops early if ctx is cancelled.
func Compile(ctx context.Context, src Source, opts Options) (*matcher.Ruleset, *Report, error) {
	opts = opts.withDefaults()
	entries := typedPatterns(src.Patterns)
	for _, file := range src.Files {
		if opts.Dialect != DialectPatterns && !patterns.IsList(string(file.Data)) {
			return nil, nil, errors.ErrUnsupported
		}
		entries = append(entries, patterns.Parse(file.Name, string(file.Data))...)
	}
	compiled := &program.Ruleset{Digest: Digest(src, opts), Budget: opts.Budget, MaxPayload: opts.MaxPayload, Strict: opts.Strict}
	report := &Report{Dialect: DialectPatterns}
	if err := addPatterns(ctx, compiled, report, entries, opts, nil); err != nil {
		return nil, nil, err
	}
	rs := matcher.Load(compiled)
	rules := rs.Rules()
	for i := range report.Rules {
		if report.Rules[i].Status != StatusRefused {
			report.Rules[i].Rule, rules = &rules[0], rules[1:]
		}
	}
	return rs, report, nil
}
