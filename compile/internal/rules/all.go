package rules

import (
	"context"
	"crypto/sha256"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/matchbound/matchbound/internal/program"
)

// Outcome is a compiled rule, or why it is refused.
type Outcome struct {
	Rule *program.Rule
	Err  error
}

// CompileAll compiles statements on all cores. It takes from base, which may be
// nil, each rule whose text, dialect and variables are unchanged.
func (c *Compiler) CompileAll(ctx context.Context, statements []Statement, base *program.Rules) ([]Outcome, error) {
	earlier := map[program.Fingerprint]*program.Rule{}
	if base != nil {
		earlier = make(map[program.Fingerprint]*program.Rule, len(base.List))
		for _, rule := range base.List {
			if !rule.IsOverHTTP {
				earlier[rule.Fingerprint] = rule
			}
		}
	}
	variables := c.variables.Digest()
	outcomes := make([]Outcome, len(statements))
	var (
		next    atomic.Int64
		workers sync.WaitGroup
	)
	for range min(runtime.GOMAXPROCS(0), len(statements)) {
		workers.Go(func() {
			var w workspace
			origin := append(append([]byte(nil), variables[:]...), byte(c.dialect))
			prefix := len(origin)
			for i := int(next.Add(1) - 1); i < len(statements) && ctx.Err() == nil; i = int(next.Add(1) - 1) {
				origin = append(origin[:prefix], statements[i].Text...)
				fingerprint, outcome := program.Fingerprint(sha256.Sum256(origin)), &outcomes[i]
				if outcome.Rule = earlier[fingerprint]; outcome.Rule != nil {
					continue
				}
				if outcome.Rule, outcome.Err = c.compile(&w, statements[i].Text); outcome.Err == nil {
					outcome.Rule.Fingerprint = fingerprint
				}
			}
		})
	}
	workers.Wait()
	return outcomes, ctx.Err()
}
