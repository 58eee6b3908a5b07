package regex

import (
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/backref"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	"github.com/matchbound/matchbound/internal/engine/prefilter"
)

// Stream is the state of one regex between the parts of one text. The zero
// value stands at the start and looks for the leftmost match, in memory that
// does not grow with the text. With Every set it holds up to backref.MaxHeld
// bytes while a match is pending, and gives up past that.
type Stream = backref.Stream

// StreamSpan is a match, in offsets from the start of a stream.
type StreamSpan = backref.StreamSpan

// Streamable reports whether Feed applies: the pattern has no back-reference,
// atomic group, \K or \G, and no lookaround of more than one byte.
func (r *Regex) Streamable() bool { return r.plan.Facts.Streamable }

// Feed scans the next part of a stream, and appends each match as soon as no
// better one is possible. The matches do not depend on how the text is cut.
func (r *Regex) Feed(s *Scratch, meter *cost.Meter, st *Stream, part []byte, dst []StreamSpan) ([]StreamSpan, Outcome) {
	return r.feed(s, meter, st, part, false, dst)
}

// Close ends a stream, and appends the matches that were waiting for that.
func (r *Regex) Close(s *Scratch, meter *cost.Meter, st *Stream, dst []StreamSpan) ([]StreamSpan, Outcome) {
	return r.feed(s, meter, st, nil, true, dst)
}

func (r *Regex) feed(s *Scratch, meter *cost.Meter, st *Stream, part []byte, last bool, dst []StreamSpan) ([]StreamSpan, Outcome) {
	feeder := r.plan.Feeder
	if s.route.NoPrefilter {
		feeder.Skip = nil
	}
	return s.searcher.Feed(feeder, &s.filter, meter, st, part, last, dst)
}

// BoundStream is the most steps that Feed or Close takes, where m is the bytes
// of the part and those that the stream has Held. A stream of every match scans
// again from the end of each, which costs a degree if matches can be of any length.
func (r *Regex) BoundStream(every bool) cost.Bound {
	once := cost.Linear(r.plan.Facts.PerPosition, 3*r.plan.Facts.PerPosition+prefilter.Overhead)
	switch {
	case !every:
		return once
	case r.plan.Edges.MaxLen < nfa.Unbounded:
		return once.Scale(2 * uint64(r.plan.Edges.MaxLen+2))
	}
	return once.Times(cost.Linear(2, 4))
}
