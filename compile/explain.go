package compile

import (
	"context"
	"fmt"
)

// Explain describes the rule or pattern that has an id.
func Explain(ctx context.Context, src Source, opts Options, id string) (*Explanation, error) {
	_, report, err := Compile(ctx, src, opts)
	if err != nil {
		return nil, err
	}
	for _, rule := range report.Rules {
		if rule.ID == id {
			return &Explanation{RuleReport: rule, Dialect: report.Dialect}, nil
		}
	}
	return nil, fmt.Errorf("%w: %q", ErrNoRule, id)
}
