package rules

import (
	"context"
	"crypto/sha256"
	"iter"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/program"
)

// compiled is a compiled rule, or why it is refused.
type compiled struct {
	Rule *program.Rule
	Err  error
}

// runLength is how many statements a worker takes at a time. Neighbours have the most to share.
const runLength = 32

// takeRuns yields the indexes below count that no other worker has taken, until ctx is cancelled.
func takeRuns(ctx context.Context, taken *atomic.Int64, count int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for {
			end := int(taken.Add(runLength))
			for i := end - runLength; i < end; i++ {
				if i >= count || ctx.Err() != nil || !yield(i) {
					return
				}
			}
		}
	}
}

// compileAll compiles statements on all cores. It takes from base, which may be
// nil, each rule whose text, dialects, variables and thresholds are unchanged, unless it reads a list.
func compileAll(ctx context.Context, statements []statement, host dialect.ID, given setting, base *program.Rules) ([]compiled, error) {
	earlier := map[program.Fingerprint]*program.Rule{}
	if base != nil {
		earlier = make(map[program.Fingerprint]*program.Rule, len(base.List))
		for _, rule := range base.List {
			if !rule.IsOverHTTP && !rule.IsRequest {
				earlier[rule.Fingerprint] = rule
			}
		}
	}
	var compilers [dialect.Snort3 + 1]*compiler
	for d := range compilers {
		compilers[d] = newCompiler(dialect.ID(d), host, given)
		compilers[d].regexes = compilers[0].regexes
	}
	variables, thresholds := given.variables.Digest(), given.tuning.Digest()
	outcomes := make([]compiled, len(statements))
	var (
		next    atomic.Int64
		workers sync.WaitGroup
	)
	for range min(runtime.GOMAXPROCS(0), 1+len(statements)/runLength) {
		workers.Go(func() {
			var w workspace
			origin := slices.Concat(variables[:], thresholds[:], []byte{byte(host)})
			prefix := len(origin)
			for i := range takeRuns(ctx, &next, len(statements)) {
				s := &statements[i]
				if s.Problem != nil {
					outcomes[i].Err = s.Problem
					continue
				}
				origin = append(append(origin[:prefix], byte(s.Dialect)), s.Text...)
				fingerprint, outcome := program.Fingerprint(sha256.Sum256(origin)), &outcomes[i]
				outcome.Rule = earlier[fingerprint]
				if outcome.Rule != nil {
					continue
				}
				w.file, w.isProbe, w.readsLists = s.File, s.IsProbe, false
				outcome.Rule, outcome.Err = compilers[s.Dialect].compile(&w, s.Text)
				if outcome.Err == nil && !w.readsLists {
					outcome.Rule.Fingerprint = fingerprint
				}
			}
		})
	}
	workers.Wait()
	return outcomes, ctx.Err()
}
