// Package sieve is the search that the block and filter engines share. They
// differ in how they nominate places; a sieve confirms those, keeps count of
// the work, and hands over to csiv.
//
// A set is a few passes, each a vector filter over some of the keys, and one
// more for the keys of a single byte. A pass earns credit for each byte that it
// moves past, a quarter of it in advance, and spends it on confirmation. When the credit runs out, csiv
// takes the rest of the text for all keys.
//
// A step is eight bytes filtered, one nominated place looked up, six windows
// compared, one key fetched, or up to 32 bytes of it compared. The bound is csiv's, plus for
// each pass its filtering and its credit.
package sieve

import (
	"math"
	"slices"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/csiv"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

const (
	// bytesPerStep is the number of bytes filtered in one step.
	bytesPerStep = 8
	// commonChunk is how far a pass for common keys goes before it drops those found.
	commonChunk = 256
)

// allowance is the credit of a pass: some to open with, and some eighths of a
// step for each byte.
type allowance struct{ opening, rate int }

// Confirming pays for longer if a hashed filter competes with an automaton that
// will miss the cache.
var scant, ample = allowance{24, 1}, allowance{64, 3}

// Set is a compiled set of keys. It implements literal.Set.
type Set struct {
	keys     []literal.Key
	passes   []Pass
	singles  *singles
	shortest int
	allowance
	fallback *csiv.Set
}

// New returns the set whose passes cover, between them, every key of two bytes or more.
func New(keys []literal.Key, fallback *csiv.Set, passes ...*Pass) *Set {
	set := &Set{keys: slices.Clone(keys), singles: newSingles(keys), allowance: scant, fallback: fallback}
	for _, pass := range passes {
		set.passes = append(set.passes, *pass)
	}
	set.shortest, _ = literal.Lengths(keys)
	if !set.fallback.Dense() && slices.ContainsFunc(passes, (*Pass).hashed) {
		set.allowance = ample
	}
	return set
}

// First implements literal.Set.
func (set *Set) First(s *literal.Scratch, meter *cost.Meter, text []byte) []literal.Hit {
	if len(text) < set.shortest {
		meter.Steps++
		return nil
	}
	s.BeginFirst(len(set.keys))
	if set.singles != nil {
		set.singles.search(s, meter, text)
	}
	rest := set.sift(s, meter, text)
	if rest < len(text) {
		set.fallback.Continue(s, meter, text, rest)
	}
	return s.Hits()
}

// All implements literal.Set. Where the passes cannot finish, csiv starts
// afresh, so that no hit is doubled and a cut list is the same everywhere.
func (set *Set) All(s *literal.Scratch, meter *cost.Meter, text []byte, limit int) ([]literal.Hit, bool) {
	if set.singles == nil {
		s.BeginAll(limit)
		rest := set.sift(s, meter, text)
		if rest == len(text) && !s.Full() {
			return s.Hits(), !meter.OverLimit()
		}
	}
	return set.fallback.All(s, meter, text, limit)
}

// sift runs the passes, and returns the offset before which every occurrence
// has been recorded.
func (set *Set) sift(s *literal.Scratch, meter *cost.Meter, text []byte) (rest int) {
	rest = len(text)
	for i := range set.passes {
		pass := &set.passes[i]
		if len(text) < pass.shortest {
			continue
		}
		end := min(rest+pass.reach, len(text)-pass.width+1)
		credit, filter, chunk := set.opening+len(text)*set.rate/32, pass.filter, vector.Chunk
		if pass.common != nil {
			chunk = commonChunk
		}
		for from := 0; from < end; from += chunk {
			if from > 0 && from%vector.Chunk == 0 && meter.Cancelled() {
				return len(text)
			}
			to := min(end, from+chunk)
			if !meter.Spend(uint64(to-from)/bytesPerStep + 1) {
				return len(text)
			}
			count := filter.Scan(text, from, to, &s.Candidates)
			if count == 0 {
				continue
			}
			known := len(s.Hits())
			spent, stop := set.confirm(pass, s, text, s.Candidates[:count], credit, int(min(meter.Left(), math.MaxInt)))
			meter.Steps += uint64(spent)
			if stop >= 0 {
				rest = min(rest, max(0, stop-pass.reach))
				break
			}
			credit -= spent
			if pass.common != nil && to < end && len(s.Hits()) > known && !s.WantsAll() {
				filter = pass.withoutFound(s, to)
			}
		}
	}
	return rest
}

// withoutFound returns a common pass's filter less the keys found before end.
func (p *Pass) withoutFound(s *literal.Scratch, end int) vector.Filter {
	s.Filter = *p.common
	for bucket, key := range p.commonKeys {
		if s.Has(key, end) {
			s.Filter.Drop(bucket)
		}
	}
	return &s.Filter
}

// Bound implements literal.Set.
func (set *Set) Bound() cost.Bound {
	// In sixteenths of a step: filtering, one for each chunk, credit.
	perByte := uint64(len(set.passes) * (16/bytesPerStep + 1 + 2*set.rate))
	fixed := uint64(len(set.passes) * (set.opening + 1))
	if set.singles != nil {
		perByte += 16 / bytesPerStep
		fixed += set.singles.mostSteps()
	}
	return set.fallback.Bound().Plus(cost.Linear((perByte+15)/16, fixed))
}

// Fallback returns the automaton that the set hands over to.
func (set *Set) Fallback() *csiv.Set { return set.fallback }

// MaxLen implements literal.Set.
func (set *Set) MaxLen() int { return set.fallback.MaxLen() }

// Size implements literal.Set.
func (set *Set) Size() int {
	size := set.fallback.Size() + literal.SizeOf(set.keys)
	for i := range set.passes {
		size += set.passes[i].size()
	}
	if set.singles != nil {
		size += set.singles.size()
	}
	return size
}
