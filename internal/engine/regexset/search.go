package regexset

import (
	"slices"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/nfa"
)

// Candidate is a member that may match.
type Candidate struct {
	Member int32
	// No match starts before From, nor at Until or later.
	From, Until int32
}

const (
	// Each shard may spend shardOpening steps on a whole text, and shardPerByte for each byte.
	shardOpening = 4096
	shardPerByte = 48
)

// Nominate returns the members that may match text, in no fixed order, valid
// until s is used for another text. If complete is false, the meter is over its
// limit or cancelled, and some are missing.
//
// The automata get at most half of the steps that are left, so that a text which
// is costly for them leaves enough for the literals.
func (set *Set) Nominate(s *Scratch, meter *cost.Meter, text []byte) (candidates []Candidate, complete bool) {
	former := meter.Allow(min(meter.Left()/2, set.allowance(len(text))))
	searched := s.begin(set, meter) && len(text) < nfa.Unbounded && set.findPieces(s, meter, text)
	if searched && former == 0 {
		meter.Limit = 0
	}
	searched = searched && set.judge(s, meter, text, nil)
	meter.Limit = former
	if searched {
		complete = s.proposeAll(meter, set.ungatedWithin(len(text)), text)
	} else {
		complete = set.nominateByLiterals(s, meter, text)
	}
	return s.candidates, complete
}

// ungatedWithin returns the ungated members that can match a text of a length.
func (set *Set) ungatedWithin(length int) []int32 {
	n, _ := slices.BinarySearch(set.ungatedLengths, length+1)
	return set.ungated[:n]
}

func (set *Set) allowance(m int) uint64 {
	return set.openingSteps + uint64(len(set.shards))*(shardOpening+shardPerByte*uint64(m))
}

func (set *Set) findPieces(s *Scratch, meter *cost.Meter, text []byte) bool {
	p := pass{scratch: s, meter: meter, text: text}
	for i, sh := range set.shards {
		p.shard, p.states = sh, &s.cache.shards[i]
		p.startIn(p.states.start)
		if !p.run(0) || !p.close() {
			return false
		}
	}
	return true
}

func (p *pass) startIn(state uint32) {
	for i := range p.lanes {
		p.lanes[i] = state
	}
}

func (set *Set) nominateByLiterals(s *Scratch, meter *cost.Meter, text []byte) bool {
	for _, c := range s.candidates {
		s.slots[c.Member].round = 0
	}
	s.candidates = s.candidates[:0]
	if !s.proposeAll(meter, set.keyless, text) {
		return false
	}
	if set.literals == nil {
		return true
	}
	for _, hit := range set.literals.First(&s.literals, meter, text) {
		if !s.proposeAll(meter, set.requiring.at(hit.Key), text) {
			return false
		}
	}
	return !meter.OverLimit() && !meter.Cancelled()
}

// proposeAll adds members of which nothing is known.
func (s *Scratch) proposeAll(meter *cost.Meter, members []int32, text []byte) bool {
	if !meter.Spend(uint64(len(members))) {
		return false
	}
	for _, m := range members {
		s.propose(Candidate{Member: m, Until: int32(min(len(text), nfa.Unbounded) + 1)})
	}
	return true
}

// judge proposes the members that have a term whose trigger has just been hit, no
// earlier than its other pieces. st is nil for a whole text.
func (set *Set) judge(s *Scratch, meter *cost.Meter, text []byte, st *Stream) bool {
	way := retreat{s, set.loops, meter, text}
	for _, piece := range s.found {
		trigger, terms := s.hits[piece], set.triggered.at(piece)
		if !meter.Spend(uint64(1 + len(terms)/2)) {
			return false
		}
		for ; len(terms) > 1; terms = terms[2:] {
			if !s.ended(terms[0], trigger.last, st) {
				continue
			}
			t := &set.terms[terms[1]]
			if st != nil && st.muted.has(t.member) || !s.satisfied(t.gates, trigger.last, st) {
				continue
			}
			c := Candidate{Member: t.member, Until: trigger.last}
			m := &set.members[t.member]
			if !m.pinned {
				c.From = int32(way.earliest(t.gates, st))
			}
			if meter.OverLimit() {
				return false
			}
			if st != nil || len(text)-int(c.From) >= m.minLen {
				s.propose(c)
			}
		}
	}
	return true
}

// satisfied reports whether each piece between the first and the trigger has ended by an offset.
func (s *Scratch) satisfied(gates Term, by int32, st *Stream) bool {
	for i := 1; i < len(gates)-1; i++ {
		if !s.ended(gates[i].Piece, by, st) {
			return false
		}
	}
	return true
}

// ended reports whether a piece has ended by an offset.
func (s *Scratch) ended(piece, by int32, st *Stream) bool {
	h := &s.hits[piece]
	return h.round == s.round && h.first <= by || st != nil && st.seen.has(piece)
}
