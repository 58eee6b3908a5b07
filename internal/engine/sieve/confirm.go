package sieve

import (
	"encoding/binary"
	"math/bits"

	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// edgeContext loads a context that overhangs the text, padded with zeros.
func edgeContext(text []byte, at int) (context uint64) {
	first := at - lead
	switch {
	case len(text) < 8:
		for i := max(0, first); i < len(text); i++ {
			context |= uint64(text[i]) << (8 * (i - first))
		}
		return context
	case first < 0:
		return binary.LittleEndian.Uint64(text) << (8 * -first & 63)
	default:
		return binary.LittleEndian.Uint64(text[len(text)-8:]) >> (8 * (first + 8 - len(text)) & 63)
	}
}

// confirm records the occurrences at the candidates. It returns the credit
// spent, up to most, and if that ran out the place where it stopped, or else -1.
func (set *Set) confirm(p *Pass, s *literal.Scratch, text []byte, candidates []vector.Candidate, credit, most int) (spent, stop int) {
	// Places before resume lie in a run of one byte, where nothing is left to find.
	resume := 0
	for _, candidate := range candidates {
		base, mask := int(candidate.Base), uint64(candidate.Mask)
		allowed := min(credit+base*3*set.rate>>5, most)
		for mask &= ^uint64(0) << min(vector.Group, max(0, resume-base)); mask != 0; mask &= mask - 1 {
			at := base + bits.TrailingZeros64(mask)
			var context uint64
			if at >= lead && at+8-lead <= len(text) {
				context = binary.LittleEndian.Uint64(text[at-lead:])
			} else {
				context = edgeContext(text, at)
			}
			h := p.hash(context)
			entries := p.entries[p.starts[h]:p.starts[h+1]]
			if len(entries) > 0 && entries[0].leastRun != 0 && spent < allowed {
				// Tables of small integers are full of runs that are too short for any key.
				least := at + int(entries[0].leastRun)
				if end := literal.RunEnd(text[:min(least, len(text))], at, text[at]); end < least {
					spent++
					resume = max(at, end-p.width) + 1
					mask = skipTo(mask, resume-base)
					continue
				}
			}
			price := 1 + len(entries)/entriesPerStep
			if spent+price > allowed {
				return spent, at
			}
			spent += price
			before := spent
			for i := nextFit(entries, 0, context); i < len(entries); i = nextFit(entries, i+1, context) {
				e := &entries[i]
				if s.Has(e.key, at-int(e.offset)) || e.run != 0 && e.noRun(s, text, at) {
					continue
				}
				price = set.compare(e, s, text, at, allowed-spent)
				if price == 0 {
					return spent, at
				}
				spent += price
			}
			// Later places are like this one while the same bytes are all that counts.
			var counts int
			switch {
			case context == bits.RotateLeft64(context, 8) && spent == before && at >= lead:
				counts = 8 - lead
			case len(entries) > 0 && entries[0].leastRun != 0 && !s.WantsAll():
				counts = p.width
			default:
				continue
			}
			end := int(candidates[len(candidates)-1].Base) + vector.Group + 8
			resume = max(at, literal.RunEnd(text[:min(end, len(text))], at, text[at])-counts) + 1
			mask = skipTo(mask, resume-base)
		}
	}
	return spent, -1
}

// nextFit is a loop of its own, since one with calls in it keeps nothing in registers.
func nextFit(entries []entry, i int, context uint64) int {
	for i < len(entries) && context&entries[i].mask != entries[i].value {
		i++
	}
	return i
}

// skipTo clears the bits of mask below place, but for the lowest, which is the
// place in hand.
func skipTo(mask uint64, place int) uint64 {
	return mask & (^uint64(0)<<(min(vector.Group, place)&63) | mask&-mask)
}

// noRun reports whether the key of a run need not be compared: the text's run is
// too short, or if the key occurred here it would also occur one byte earlier.
func (e *entry) noRun(s *literal.Scratch, text []byte, at int) bool {
	end := at + int(e.run)
	return at > 0 && text[at-1] == text[at] && !s.WantsAll() || end > len(text) || literal.RunEnd(text[:end], at, text[at]) < end
}

// isNews reports whether an occurrence with this end is wanted. That of a run stands for the later ones too.
func (e *entry) isNews(s *literal.Scratch, end int) bool { return end > s.Searched || e.run != 0 }

// compare records an entry's key if it occurs with its window at at. It returns
// the steps taken, or zero if they would be more than credit.
func (set *Set) compare(e *entry, s *literal.Scratch, text []byte, at, credit int) (steps int) {
	start := at - int(e.offset)
	if e.whole != 0 && credit > 0 {
		if end := start + int(e.whole); start >= 0 && end <= len(text) && e.isNews(s, end) {
			s.Record(e.key, start)
		}
		return 1
	}
	key := &set.keys[e.key]
	steps = 1 + key.CompareSteps()
	if steps > credit {
		return 0
	}
	if e.isNews(s, start+len(key.Text)) && key.At(text, start) {
		s.Record(e.key, start)
	}
	return steps
}
