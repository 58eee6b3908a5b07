package regexset

import (
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

const (
	// The text is cut into lanes that advance together. A shorter text than leastLaned has one.
	laneCount  = len(vector.Lanes{})
	leastLaned = 16 * laneCount
	// probe is the lane that reads a stretch again, to see where it has missed nothing.
	probe = laneCount
	// saved is the lane that keeps the state at the checkpoint.
	saved = probe + 1
	// chunk is the most bytes between two looks at the meter.
	chunk        = 32 << 10
	bytesPerStep = 4
	// mostPerByte bounds the steps for a byte whose transitions are built: it is read
	// three times, and can be a hit in two of those.
	mostPerByte = 3
)

// pass is one shard's search of one text.
type pass struct {
	scratch *Scratch
	meter   *cost.Meter
	shard   *Shard
	states  *states
	text    []byte
	// lanes holds every state that must outlast a renewal of the cache. The search
	// as a whole is in the first.
	lanes [saved + 1]uint32
	// A shard with keys leaves a stream at the checkpoint, since it does not know yet
	// where pieces begin after that. Hits that end by fresh have been noted before.
	checkpoint, fresh int
	// reserved is the steps set aside for reading the present chunk.
	reserved uint64
}

// run reads the text from an offset on, and notes the pieces that end in it. It
// returns false if it gives up.
func (p *pass) run(from int) bool {
	for from < len(p.text) && (p.lanes[0] != p.states.empty || !p.shard.Anchored()) {
		// Half of what is left stays free for building.
		n := int(min(uint64(min(len(p.text)-from, chunk)), p.meter.Left()/(2*mostPerByte)))
		if n == 0 || n == chunk && p.meter.Cancelled() {
			return false
		}
		p.reserved = mostPerByte * uint64(n)
		if !p.readChunk(from, from+n) {
			return false
		}
		from, p.reserved = from+n, 0
	}
	return len(p.scratch.visited) == 0 || p.collect()
}

func (p *pass) readChunk(from, to int) bool {
	length, openings := (to-from)/laneCount, p.sparseOpenings(from, to)
	switch {
	case openings != nil:
		return p.skim(openings, from, to)
	case p.shard.singles != nil:
		return p.findSingles(from, to)
	case p.shard.keys != nil:
		return p.readKeyed(from, to)
	case to-from >= leastLaned && !p.shard.Anchored():
		return p.readLanes(from, length) && p.read(from+laneCount*length, to)
	}
	return p.read(from, to)
}

// read advances the first lane by itself.
func (p *pass) read(at, to int) bool {
	for began := at; ; at++ {
		table, classOf, state := p.states.table, &p.shard.classOf, p.lanes[0]
		for _, b := range p.text[at:to] {
			state = table[state+uint32(classOf[b])]
			if state >= notable {
				break
			}
			at++
		}
		p.lanes[0] = state &^ marks
		if at < to && !p.settle(0, state, at) {
			return false
		}
		if at == to || p.lanes[0] == p.states.empty && p.shard.Anchored() {
			p.meter.Steps += uint64(at-began) / bytesPerStep
			return true
		}
	}
}

// readLanes reads laneCount stretches of a length together. All but the first
// start with no piece in progress, so they find no false hit but can miss some.
// Each is then read again from its true state, until the two readings agree.
func (p *pass) readLanes(from, length int) bool {
	p.meter.Steps += uint64(laneCount * length / bytesPerStep)
	for lane := 1; lane < laneCount; lane++ {
		p.lanes[lane] = p.states.empty
	}
	for i := 0; i < length; i++ {
		entries := (*vector.Lanes)(p.lanes[:])
		i = entries.Advance(p.states.table, &p.shard.classOf, p.text[from:], length, i)
		if i == length {
			break
		}
		marked := *entries
		for lane := range entries {
			entries[lane] &^= marks
		}
		for lane, entry := range &marked {
			if entry >= notable && !p.settle(lane, entry, from+lane*length+i) {
				return false
			}
		}
	}
	for lane := 1; lane < laneCount; lane++ {
		p.lanes[probe] = p.states.empty
		start := from + lane*length
		at := start
		for ; at < start+length && p.lanes[0] != p.lanes[probe]; at++ {
			if !p.take(0, at) || !p.take(probe, at) {
				return false
			}
		}
		p.meter.Steps += uint64(2 * (at - start) / bytesPerStep)
		if p.lanes[0] == p.lanes[probe] {
			p.lanes[0] = p.lanes[lane]
		}
	}
	return true
}

// take moves a lane over one byte.
func (p *pass) take(lane, at int) bool {
	entry := p.states.table[p.lanes[lane]+uint32(p.shard.classOf[p.text[at]])]
	p.lanes[lane] = entry &^ marks
	return entry < notable || p.settle(lane, entry, at)
}

// settle does what a marked entry asks for. The lane has met it at a byte, and
// holds it without its marks.
func (p *pass) settle(lane int, entry uint32, at int) (paid bool) {
	if entry >= unbuilt {
		if p.full() && !p.renew() {
			return false
		}
		entry, paid = p.build(p.lanes[lane], p.text[at])
		if !paid {
			return false
		}
		p.lanes[lane] = entry &^ marks
		if entry < notable {
			return true
		}
	}
	p.meter.Steps++
	if at < p.fresh || p.lanes[lane] == p.states.empty {
		return true
	}
	state, end, s := p.lanes[lane], uint32(at+1), p.scratch
	header := (*[headerWords]uint32)(p.states.table[state-headerWords:])
	first, last := &header[headerWords-firstWord], &header[headerWords-lastWord]
	if round := &header[headerWords-roundWord]; *round != s.round {
		*round, *first, *last = s.round, end, end
		s.visited = append(s.visited, p.states.number(state), state)
	}
	*first, *last = min(*first, end), max(*last, end)
	return true
}

// collect turns the states that have been reached into hits of their pieces.
func (p *pass) collect() bool {
	s, c := p.scratch, p.states
	for i := 0; i < len(s.visited); i += 2 {
		facts, state := c.facts[s.visited[i]], s.visited[i+1]
		price := uint64(facts.to-facts.from) / 2
		if !p.meter.Affords(price + p.reserved) {
			return false
		}
		p.meter.Steps += price
		for _, piece := range c.ends[facts.from:facts.to] {
			s.note(piece, int32(c.table[state-firstWord]), int32(c.table[state-lastWord]))
		}
	}
	s.visited = s.visited[:0]
	return true
}

// close notes the pieces that end if the text does.
func (p *pass) close() bool {
	if p.states.table[p.lanes[0]-closingWord] == 0 {
		return true
	}
	key, sh := p.states.key(p.lanes[0]), p.shard
	for i := 0; i < len(key); i += 4 {
		pieces := sh.endsLast.at(positionAt(key, i))
		price := uint64(i/4%2 + len(pieces))
		if !p.meter.Affords(price) {
			return false
		}
		p.meter.Steps += price
		for _, piece := range pieces {
			p.scratch.note(piece, int32(len(p.text)), int32(len(p.text)))
		}
	}
	return true
}
