package literal

import "github.com/matchbound/matchbound/internal/engine/vector"

// Scratch is all that a search changes. The zero value is ready, serves any
// set, and belongs to one goroutine at a time. Its methods are for engines.
type Scratch struct {
	hits []Hit
	// slots[key] is the key's place in hits, if the hit there agrees. Stale
	// values are harmless, so nothing is cleared between searches.
	slots []int32
	every bool
	full  bool
	limit int

	round uint32
	marks []uint32

	// Searched is the number of a text's first bytes that an earlier search has seen.
	// An engine may leave out an occurrence that ends in them. Who sets it puts 0 back.
	Searched int

	// Candidates is room for the output of a vector filter.
	Candidates vector.Candidates
	// Filter is room for a filter that a search changes as it goes.
	Filter vector.Nibbles
}

// BeginFirst starts a search for the leftmost occurrence of each of keys keys.
func (s *Scratch) BeginFirst(keys int) {
	if len(s.slots) < keys {
		s.slots = make([]int32, keys)
	}
	s.hits, s.every, s.full = s.hits[:0], false, false
}

// BeginAll starts a search for at most limit occurrences.
func (s *Scratch) BeginAll(limit int) {
	s.hits, s.every, s.full, s.limit = s.hits[:0], true, false, limit
}

// WantsAll reports whether the search is for every occurrence.
func (s *Scratch) WantsAll() bool { return s.every }

// Refuse makes the scratch full, for a search that cannot afford another occurrence.
func (s *Scratch) Refuse() { s.full = true }

// Full reports whether an occurrence was turned away.
func (s *Scratch) Full() bool { return s.full }

// Hits returns what was recorded.
func (s *Scratch) Hits() []Hit { return s.hits }

// Has reports whether recording this occurrence would change nothing.
func (s *Scratch) Has(key int32, start int) bool {
	if s.every {
		return false
	}
	slot := int(s.slots[key])
	return slot < len(s.hits) && s.hits[slot].Key == key && int(s.hits[slot].Start) <= start
}

// Record notes an occurrence. They may come in any order, and in a search for
// leftmost ones, more than once.
func (s *Scratch) Record(key int32, start int) {
	if !s.every {
		if slot := int(s.slots[key]); slot < len(s.hits) && s.hits[slot].Key == key {
			s.hits[slot].Start = min(s.hits[slot].Start, int32(start))
			return
		}
		s.slots[key] = int32(len(s.hits))
	} else if len(s.hits) >= s.limit {
		s.full = true
		return
	}
	s.hits = append(s.hits, Hit{key, int32(start)})
}

// Marks returns n marks, all below round. A search may set them to round or round+1.
func (s *Scratch) Marks(n int) (marks []uint32, round uint32) {
	s.round += 2
	if len(s.marks) < n || s.round == 0 {
		s.marks, s.round = make([]uint32, max(n, len(s.marks))), 2
	}
	return s.marks[:n], s.round
}
