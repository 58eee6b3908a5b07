package regexset

import (
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/dfa"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

// Limits on the states that a Scratch keeps. A cache that passes one starts again from nothing.
const (
	// maxUnionBytes is for the shards of all sets together, and maxSpanBytes for their members.
	maxUnionBytes = 24 << 20
	maxShardBytes = 16 << 20
	maxSpanBytes  = 16 << 20
	// MaxCacheBytes is the most that all of them hold. A table that grows can pass its limit by a quarter.
	MaxCacheBytes = maxUnionBytes + maxShardBytes/2 + maxSpanBytes + dfa.MaxSpanBytes
)

// Scratch is the working space of a search, and the states built so far for any
// number of sets. The zero value is ready. It holds no pointer to a Set.
type Scratch struct {
	// Starved makes every cache start again after a few states, for tests.
	Starved bool

	caches map[uint64]*cache
	cache  *cache
	// bytes is what the shards hold, and spanBytes the members.
	bytes, spanBytes int

	// A hit or a slot belongs to the present search if its round is this one.
	round      uint32
	hits       []hit
	found      []int32
	slots      []slot
	runs       []run
	candidates []Candidate
	// visited holds the number and the offset of each notable state reached.
	visited  []uint32
	openings []uint64

	reached []int32
	key     []byte
	stamps  []uint64
	tick    uint64

	literals literal.Scratch
	spans    dfa.SpanScratch
	cursor   Cursor
}

// cache is what has been built for one set.
type cache struct {
	id     uint64
	shards []states
	// spans has an element for each member, nil until it is first needed.
	spans []*dfa.SpanCache
}

// hit is where a piece ended first and last.
type hit struct {
	round       uint32
	first, last int32
}

// slot is a member's index among the candidates.
type slot struct {
	round uint32
	index int32
}

// clearedPerStep is the pieces, members or positions that a step makes room for.
const clearedPerStep = 64

func (set *Set) priceOpening() uint64 {
	steps := uint64(set.pieces+len(set.members)) / clearedPerStep
	for _, sh := range set.shards {
		steps += 2*sh.rowSteps() + uint64(sh.Positions())/clearedPerStep
	}
	return steps
}

// begin starts a search, and reports whether the meter could pay for the set's cache.
func (s *Scratch) begin(set *Set, meter *cost.Meter) bool {
	s.round++
	if s.round == 0 || s.bytes > maxUnionBytes {
		s.spanBytes = 0
		s.round, s.caches, s.cache, s.bytes, s.hits, s.slots, s.runs = 1, nil, nil, 0, nil, nil, nil
	}
	s.found, s.candidates, s.visited = s.found[:0], s.candidates[:0], s.visited[:0]
	if len(s.slots) < len(set.members) {
		s.slots = make([]slot, len(set.members))
	}
	return s.turnTo(set, meter)
}

// turnTo makes the set's cache the present one, and reports whether the meter could pay for it.
func (s *Scratch) turnTo(set *Set, meter *cost.Meter) bool {
	if s.cache == nil || s.cache.id != set.id {
		s.cache = s.caches[set.id]
	}
	if s.cache == nil && meter.Affords(set.openingSteps) {
		meter.Steps += set.openingSteps
		s.admit(set)
	}
	return s.cache != nil
}

func (s *Scratch) admit(set *Set) {
	s.cache = &cache{id: set.id, shards: make([]states, len(set.shards)), spans: make([]*dfa.SpanCache, len(set.members))}
	if s.caches == nil {
		s.caches, s.openings = map[uint64]*cache{}, make([]uint64, chunk/64+1)
	}
	s.caches[set.id] = s.cache
	s.bytes += 8 * len(set.members)
	for i, sh := range set.shards {
		s.cache.shards[i].reset(sh)
		s.bytes += s.cache.shards[i].bytes
		if len(s.stamps) < sh.Positions() {
			s.stamps = make([]uint64, sh.Positions())
		}
	}
	if len(s.runs) < len(set.loops) {
		s.runs = make([]run, len(set.loops))
	}
	s.tick++
	if len(s.hits) < set.pieces {
		s.hits = make([]hit, set.pieces)
	}
}

func (s *Scratch) note(piece, first, last int32) {
	h := &s.hits[piece]
	if h.round != s.round {
		*h, s.found = hit{s.round, first, last}, append(s.found, piece)
	}
	h.first, h.last = min(h.first, first), max(h.last, last)
}

// propose adds a candidate, or widens the one that its member has.
func (s *Scratch) propose(c Candidate) {
	at := &s.slots[c.Member]
	if at.round != s.round {
		*at, s.candidates = slot{s.round, int32(len(s.candidates))}, append(s.candidates, c)
		return
	}
	known := &s.candidates[at.index]
	known.From, known.Until = min(known.From, c.From), max(known.Until, c.Until)
}
