package matcher

import (
	"cmp"
	"context"
	"math/bits"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/program"
)

// patternScratch is a Scanner's room for pattern lists.
type patternScratch struct {
	meter    cost.Meter
	literals literal.Scratch
	nominees nominees
	captures []Span
}

// beginPatterns takes back the memory of the last result.
func (s *Scanner) beginPatterns() { s.patterns.captures = s.patterns.captures[:0] }

// scanPatterns adds the patterns' verdicts on one whole text to out, in the order of the list.
func (s *Scanner) scanPatterns(ctx context.Context, out *Result, rs *Ruleset, data []byte, buffer BufferID, dir Direction, opts *Options) error {
	p, ps := rs.program.Patterns, &s.patterns
	ps.meter = cost.Meter{Done: ctx.Done()}
	out.Bound = cost.Add(out.Bound, p.Steps.At(len(data)))
	hits := p.Pass.First(&ps.literals, &ps.meter, data)
	if len(hits) > 0 {
		n := &ps.nominees
		n.fit(len(p.List))
		for _, hit := range hits {
			n.add(p.Owners[hit.Key], hit.Start)
		}
		ps.meter.Steps += uint64(2*len(hits) + len(p.List)/program.PatternsPerStep)
		bound, room := p.LiteralSteps.At(len(data)), cmp.Or(opts.MaxMatches, DefaultMaxMatches)
		for _, i := range n.drain() {
			if opts.Disabled.has(rs, p.FirstInfo+int(i)) {
				continue
			}
			rule, start := &rs.rules[p.FirstInfo+int(i)], int64(n.starts[i])
			if len(out.Matches) >= room {
				out.Undecided = append(out.Undecided, Undecided{Rule: rule, Buffer: buffer, Cause: CauseMatchLimit})
				continue
			}
			out.Matches = append(out.Matches, Match{Rule: rule, Start: start, End: start + int64(p.List[i].Length), Bound: bound, Buffer: buffer, Direction: dir})
		}
	}
	out.Steps += ps.meter.Steps
	if ps.meter.Cancelled() {
		return ctx.Err()
	}
	return nil
}

// nominees is a set of patterns that comes out in the order of the list.
type nominees struct {
	// words has a bit for each pattern, and summary one for each word in use.
	words, summary []uint64
	starts, order  []int32
}

func (n *nominees) fit(patterns int) {
	if len(n.starts) < patterns {
		n.starts, n.words, n.summary = make([]int32, patterns), make([]uint64, patterns/64+1), make([]uint64, patterns/64/64+1)
	}
}

func (n *nominees) add(pattern, start int32) {
	i := uint32(pattern)
	n.starts[i] = start
	n.words[i/64] |= 1 << (i % 64)
	n.summary[i/64/64] |= 1 << (i / 64 % 64)
}

func (n *nominees) drain() []int32 {
	order := n.order[:0]
	for s, inUse := range n.summary {
		for n.summary[s] = 0; inUse != 0; inUse &= inUse - 1 {
			w := s*64 + bits.TrailingZeros64(inUse)
			for word := n.words[w]; word != 0; word &= word - 1 {
				order = append(order, int32(w*64+bits.TrailingZeros64(word)))
			}
			n.words[w] = 0
		}
	}
	n.order = order
	return order
}
