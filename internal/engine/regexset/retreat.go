package regexset

import (
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// retreatedPerStep is the bytes that a step goes back over.
const retreatedPerStep = 8

// retreat goes back through one text, from the ends of pieces to where matches can start.
type retreat struct {
	*Scratch
	// loops holds the bytes that stop each loop.
	loops []vector.Class
	meter *cost.Meter
	text  []byte
}

// run says that the bytes from start up to end are all in a loop's set. Many terms
// have the same loop, and go back over the same bytes.
type run struct {
	round      uint32
	start, end int32
}

// earliest returns an offset before which no match of a satisfied term starts.
func (r *retreat) earliest(gates Term, st *Stream) (from int) {
	if first := &gates[0]; len(gates) > 1 && (st == nil || !st.seen.has(first.Piece)) {
		from = r.follow(first.Back, int(r.hits[first.Piece].first), 0)
	}
	trigger := &gates[len(gates)-1]
	return r.follow(trigger.Back, int(r.hits[trigger.Piece].first), from)
}

// inProgress returns an offset before which no match starts whose trigger is yet to
// end, or floor if that is more. Such a match has not got past the first piece of
// its term that has never been seen.
func (r *retreat) inProgress(terms []term, st *Stream, floor int) int {
	from := len(r.text)
	for i := 0; i < len(terms) && from > floor && !r.meter.OverLimit(); i++ {
		gates := terms[i].gates
		for len(gates) > 1 && st.seen.has(gates[0].Piece) {
			gates = gates[1:]
		}
		from = min(from, r.follow(gates[0].Back, len(r.text), floor))
	}
	return from
}

// follow takes legs back from an offset as far as they go, but not below floor.
// It never ends earlier for a later offset.
func (r *retreat) follow(legs []Leg, at, floor int) int {
	for _, leg := range legs {
		r.meter.Steps++
		at -= leg.Bytes
		if at <= floor || r.meter.OverLimit() {
			return floor
		}
		if leg.Loop != 0 && !r.loops[leg.Loop].Has(r.text[at-1]) {
			at = r.runStart(leg.Loop, at, floor)
		}
	}
	return at
}

// runStart returns where the run of a loop's bytes that ends at an offset begins, or floor.
func (r *retreat) runStart(loop int32, end, floor int) int {
	stops, known := &r.loops[loop], &r.runs[loop]
	if *stops == (vector.Class{}) {
		return floor
	}
	at := end
	if known.round == r.round && int(known.start) < end {
		at = r.scan(stops, at, min(max(int(known.end), floor), end))
		if at <= int(known.end) {
			at, end = int(known.start), max(end, int(known.end))
		}
	}
	at = r.scan(stops, at, floor)
	if known.round != r.round || end-at > int(known.end-known.start) {
		*known = run{r.round, int32(at), int32(end)}
	}
	if r.meter.OverLimit() {
		return floor
	}
	return max(at, floor)
}

// scan goes back until a byte of stops, floor, or the meter's limit.
func (r *retreat) scan(stops *vector.Class, end, floor int) int {
	at := stops.Last(r.text[:end], end-r.meter.Cut(max(end-floor, 0), retreatedPerStep)) + 1
	r.meter.Steps += uint64(end-at) / retreatedPerStep
	return at
}

func reachOf(legs []Leg) (reach int32) {
	for _, leg := range legs {
		reach = int32(min(int(reach)+leg.Bytes, nfa.Unbounded))
		if leg.Loop != 0 {
			return nfa.Unbounded
		}
	}
	return reach
}
