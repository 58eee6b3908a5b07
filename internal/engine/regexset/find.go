package regexset

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/dfa"
	"github.com/matchbound/matchbound/internal/engine/regex"
)

const (
	// trySteps is the allowance of a member's span DFA on a whole text, before that of its bytes.
	trySteps = 2048
	// A span DFA counts byte by byte, where a regex's own engines measure a run at once, or
	// skip to it. So with a count above shortCount, it takes no more than shortText bytes.
	shortCount, shortText = 32, 256
)

// Find returns the leftmost match of a candidate of the latest Nominate, as its
// regex's Find from 0 would.
func (set *Set) Find(s *Scratch, regexes *regex.Scratch, meter *cost.Meter, text []byte, c Candidate) (regex.Span, regex.Outcome) {
	from, settled := set.try(s, meter, text, c, false)
	switch {
	case !settled:
		m := &set.members[c.Member]
		if m.ahead < 0 || int(c.Until)+m.ahead >= len(text) {
			return m.regex.Find(regexes, meter, text, from)
		}
		// No start before Until depends on the rest, and a later match is due to the cut.
		span, outcome := m.regex.Find(regexes, meter, text[:int(c.Until)+m.ahead], from)
		if span.Start < int(c.Until) {
			return span, outcome
		}
	case s.cursor.Found:
		return regex.Span{Start: int(s.cursor.Start), End: int(s.cursor.End)}, regex.Matched
	}
	return regex.Span{Start: -1, End: -1}, regex.NoMatch
}

// Match is Find for a caller that needs no span.
func (set *Set) Match(s *Scratch, regexes *regex.Scratch, meter *cost.Meter, text []byte, c Candidate) regex.Outcome {
	from, settled := set.try(s, meter, text, c, true)
	switch {
	case !settled:
		return set.members[c.Member].regex.MatchAfter(regexes, meter, text, from)
	case s.cursor.Found:
		return regex.Matched
	}
	return regex.NoMatch
}

// try runs a member's span DFA over the candidate's starts. Unless that
// settles the search, it returns an offset before which no match starts.
func (set *Set) try(s *Scratch, meter *cost.Meter, text []byte, c Candidate, anyMatch bool) (from int, settled bool) {
	m, cursor := &set.members[c.Member], &s.cursor
	if len(text)-int(c.From) > m.longestTried || s.cache == nil || meter.Left() < 4*dfa.SpanOverrun {
		return int(c.From), false
	}
	cache := s.spanCache(c.Member)
	resting := cache.Rest()
	if resting {
		return int(c.From), false
	}
	former := meter.Allow(min(trySteps+m.tryPerByte*uint64(len(text)), meter.Left()/2) - dfa.SpanOverrun)
	cursor.StartAt(int64(c.From))
	s.spanBytes -= cache.Size()
	progress := m.spanner.Advance(cache, &s.spans, meter, cursor, &dfa.Stretch{Text: text, Until: int64(c.Until), Last: true, AnyMatch: anyMatch})
	s.spanBytes += cache.Size()
	meter.Limit = former
	if progress == dfa.Stopped {
		return int(cursor.Earliest()), false
	}
	return 0, true
}

func (s *Scratch) spanCache(member int32) *dfa.SpanCache {
	s.spans.Starved = s.Starved
	if s.spanBytes > maxSpanBytes {
		for _, c := range s.caches {
			clear(c.spans)
		}
		s.spanBytes = 0
	}
	if s.cache.spans[member] == nil {
		s.cache.spans[member] = new(dfa.SpanCache)
		s.spanBytes += int(unsafe.Sizeof(dfa.SpanCache{}))
	}
	return s.cache.spans[member]
}

// Follows reports whether Follow applies to a member.
func (set *Set) Follows(member int32) bool { return set.members[member].spanner != nil }

// Follow goes on with the search for a member in a stream.
func (set *Set) Follow(s *Scratch, meter *cost.Meter, member int32, cursor *Cursor, stretch *dfa.Stretch) dfa.Progress {
	paid := s.turnTo(set, meter)
	if !paid {
		return dfa.Stopped
	}
	cache := s.spanCache(member)
	cache.Rest() // A stream has no other way.
	s.spanBytes -= cache.Size()
	progress := set.members[member].spanner.Advance(cache, &s.spans, meter, cursor, stretch)
	s.spanBytes += cache.Size()
	return progress
}
