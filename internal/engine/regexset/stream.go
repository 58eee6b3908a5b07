package regexset

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/dfa"
)

// Stream is the state of a set between the parts of one text. Its size does not
// grow with the text. The zero value stands at the start.
type Stream struct {
	trails []trail
	// seen holds the pieces that have ended in earlier parts.
	seen, muted bitSet
	// broken says that the trails do not begin at the start of the text.
	broken bool
}

// trail names a shard's state by content, so it outlives any cache. Its offset is
// good while the cache has the same epoch.
type trail struct {
	key   string
	epoch uint64
	state uint32
}

type bitSet []uint64

func (b bitSet) has(i int32) bool { return b[uint32(i)/64]&(1<<(uint32(i)%64)) != 0 }

func (b bitSet) add(i int32) { b[uint32(i)/64] |= 1 << (uint32(i) % 64) }

func (st *Stream) open(set *Set) {
	if st.muted != nil {
		return
	}
	split := set.pieces/64 + 1
	words := make(bitSet, split+len(set.members)/64+1)
	st.seen, st.muted, st.trails = words[:split], words[split:], make([]trail, len(set.shards))
	for i := 0; i < len(st.trails) && !st.broken; i++ {
		st.trails[i].key = startKey
	}
}

// Mute keeps a member from being a candidate again.
func (set *Set) Mute(st *Stream, member int32) {
	st.open(set)
	st.muted.add(member)
}

// Muted reports whether Mute has been called for a member.
func (st *Stream) Muted(member int32) bool { return st.muted != nil && st.muted.has(member) }

// Break starts a stream afresh after bytes that are lost. Muted members stay so.
func (st *Stream) Break() {
	st.broken = true
	clear(st.trails)
	clear(st.seen)
}

// Size returns the bytes that the stream refers to.
func (st *Stream) Size() int {
	size := 8*(len(st.seen)+len(st.muted)) + len(st.trails)*int(unsafe.Sizeof(trail{}))
	for i := range st.trails {
		size += len(st.trails[i].key)
	}
	return size
}

// Overlap is the fewest bytes of a stream that the caller must hold.
func (set *Set) Overlap() (overlap int) {
	for _, sh := range set.shards {
		overlap = max(overlap, sh.overlap)
	}
	return overlap
}

// Part is the next bytes of a stream, with those before them that the caller holds.
type Part struct {
	// Text[Fresh:] is new. Before it are at least Overlap bytes, or all that there have been.
	Text  []byte
	Fresh int
	// Drop is how many bytes of Text the caller will hold no longer.
	Drop int
	// Last says to judge as if the stream ended here. It may still go on.
	Last bool
}

// Feed returns the gated members that the caller must now search for, as Nominate
// does: those that a fresh byte may complete, and those that may have a match in
// progress from a byte that is to be dropped.
//
// The caller searches for a member until every start before Until is decided. It
// can then leave the member alone until it is a candidate again; From holds for
// the starts that are left. The candidates do not depend on the cache.
//
// If complete is false, the meter is over its limit or cancelled, and the stream needs a Break.
func (set *Set) Feed(s *Scratch, meter *cost.Meter, st *Stream, part Part) (candidates []Candidate, complete bool) {
	st.open(set)
	complete = s.begin(set, meter) && set.followPieces(s, meter, st, &part) && set.judge(s, meter, part.Text, st)
	if complete {
		for _, piece := range s.found {
			st.seen.add(piece)
		}
		complete = set.addInProgress(s, meter, st, &part)
	}
	if !complete && meter.Limit != 0 {
		meter.Forfeit()
	}
	return s.candidates, complete
}

func (set *Set) followPieces(s *Scratch, meter *cost.Meter, st *Stream, part *Part) bool {
	p := pass{scratch: s, meter: meter, text: part.Text, fresh: part.Fresh}
	for i, sh := range set.shards {
		c, t := &s.cache.shards[i], &st.trails[i]
		p.shard, p.states, p.checkpoint = sh, c, len(part.Text)-sh.overlap
		if t.epoch != c.epoch {
			price := sh.rowSteps() + uint64(len(t.key))/4
			if !meter.Spend(price) {
				return false
			}
			t.state = p.intern(t.key) &^ marks
		}
		p.startIn(t.state)
		if !p.run(max(0, part.Fresh-sh.overlap)) || part.Last && !p.close() {
			return false
		}
		state := p.lanes[0]
		if sh.keys != nil {
			state = p.lanes[saved]
		}
		if state != t.state || t.epoch != c.epoch {
			*t = trail{c.key(state), c.epoch, state}
		}
	}
	return true
}

// skippedPerStep is the terms that a step passes over for their short reach.
const skippedPerStep = 8

// addInProgress takes in the matches whose triggers are yet to come. One of those
// can start before a match that is complete, and then comes first.
func (set *Set) addInProgress(s *Scratch, meter *cost.Meter, st *Stream, part *Part) bool {
	way := retreat{s, set.loops, meter, part.Text}
	for i := range s.candidates {
		if c := &s.candidates[i]; len(set.members[c.Member].terms) > 1 && c.From > 0 {
			c.From = min(c.From, int32(way.inProgress(set.members[c.Member].terms, st, 0)))
		}
	}
	if part.Drop == 0 || !meter.Spend(uint64(len(set.terms))/skippedPerStep) {
		return !meter.OverLimit()
	}
	kept := int32(len(part.Text) - part.Drop)
	for i, w := range set.watches {
		if w.reach <= kept || w.firstReach <= kept && !st.seen.has(w.first) || st.muted.has(w.member) {
			continue
		}
		if way.inProgress(set.terms[i:i+1], st, part.Drop-1) < part.Drop {
			s.propose(Candidate{Member: w.member, Until: int32(part.Drop)})
		}
		if meter.OverLimit() {
			return false
		}
	}
	return true
}

// Cursor is the search for one member's leftmost match in a stream.
type Cursor = dfa.Cursor
