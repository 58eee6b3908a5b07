package matcher

import (
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/dfa"
	"github.com/matchbound/matchbound/matcher/internal/ration"
)

// Credit returns the steps that a payload of size bytes earns under a ceiling.
func Credit(ceiling uint64, size int) uint64 {
	return cost.Add(cost.CeilingBase, cost.Mul(ceiling, uint64(size)))
}

// Ceiling returns the ceiling that the ruleset was compiled with, or 0.
func (rs *Ruleset) Ceiling() uint64 { return rs.program.Ceiling }

// MemoryUnderCeiling bounds the bytes of scratch that one message of m bytes needs
// under any ceiling. Without one, Memory holds.
func (rs *Ruleset) MemoryUnderCeiling(m int) uint64 {
	// One search's tables, one rule's cursors, the DFAs' states, each rule's place
	// among the nominated ones, and a buffer on its way through transforms.
	const perRule, copies = 24, 3
	limited := 2*ration.SearchMemory + dfa.MaxTotalBytes + perRule*uint64(len(rs.rules)) + copies*uint64(m)
	if p := rs.program.Patterns; p != nil && p.Set != nil {
		limited += p.Set.MemoryBound().At(m)
	}
	return min(rs.program.Memory.At(m), limited)
}

// lower returns the lower of two limits, of which 0 is none: less one, it is the highest.
func lower(a, b uint64) uint64 { return min(a-1, b-1) + 1 }

// budget returns the steps that review rules may spend in one call.
func (rs *Ruleset) budget(opts *Options) uint64 {
	budget := lower(rs.program.Budget, opts.Budget)
	if rs.program.Strict && budget == rs.program.Budget && (opts.NoSpans || !opts.AllMatches && !opts.Captures) {
		return cost.Unlimited
	}
	return budget
}
