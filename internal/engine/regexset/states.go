package regexset

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// A state is the offset of its row in the table. An entry of a row is the next
// state, or has one of these marks.
const (
	// notable: a piece ends in the next state, or it is the last of an anchored shard.
	notable = vector.Marked
	// unbuilt: the transition is not known yet. The entry holds the row's own state.
	unbuilt = 3 << 30
	marks   = unbuilt
)

// The words in front of a row, by their distance from it.
const (
	numberWord = 1 + iota // the state's index in states.keys
	roundWord             // the latest round that reached it
	firstWord             // the first and last offset at which that round did
	lastWord
	depthWord   // the most bytes that a piece in progress has taken
	closingWord // how many pieces end if the text does
	headerWords = closingWord
)

const (
	// stateOverhead is the bytes of a state outside the table, its key and its ends.
	stateOverhead = 96
	// starvedStates is the most states in the cache of a starved Scratch.
	starvedStates = 12
)

// states is the cache of one shard.
type states struct {
	table []uint32
	// A key lists a state's positions, ascending, in four bytes each.
	keys  []string
	facts []stateFacts
	ends  []int32
	rows  map[string]uint32
	// empty is the state with no position, and start the one at the start of a text.
	empty, start uint32
	// epoch changes whenever the states are numbered afresh.
	epoch uint64
	bytes int
}

type stateFacts struct {
	// ends[from:to] are the pieces that end in the state.
	from, to int32
	// edges counts the NFA's edges that leave it.
	edges int32
}

func positionAt(key string, i int) int32 {
	return int32(binary.LittleEndian.Uint32([]byte(key[i : i+4])))
}

// The keys of the states that have only Anywhere, and only TextStart.
const openKey, startKey = "\x00\x00\x00\x00", "\x01\x00\x00\x00"

// rowSteps is the price of adding a state, beside that of its positions.
func (sh *Shard) rowSteps() uint64 { return 16 + uint64(len(sh.samples))/8 }

// transitionSteps is the price of a transition that tries so many edges, and
// reaches so many positions. It covers sorting them and noting their ends.
func transitionSteps(edges, reached int) uint64 { return 4 + uint64(edges)/4 + 2*uint64(reached) }

func (c *states) reset(sh *Shard) {
	*c = states{rows: map[string]uint32{}, epoch: lastID.Add(1)}
	c.empty, c.start = c.add(sh, "")&^marks, c.add(sh, startKey)
}

// entry returns the entry that leads to the state with a key, which it adds if need be.
func (c *states) entry(sh *Shard, key string) uint32 {
	if entry, known := c.rows[key]; known {
		return entry
	}
	return c.add(sh, key)
}

func (c *states) add(sh *Shard, key string) (entry uint32) {
	facts, depth, closing := stateFacts{from: int32(len(c.ends))}, uint32(0), 0
	for i := 0; i < len(key); i += 4 {
		p := positionAt(key, i)
		c.ends, facts.edges = append(c.ends, sh.ends.at(p)...), facts.edges+int32(len(sh.next.at(p)))
		depth, closing = max(depth, sh.depthOf(p)), closing+len(sh.endsLast.at(p))
	}
	facts.to = int32(len(c.ends))
	state, room := uint32(len(c.table)+headerWords), cap(c.table)
	c.table = slices.Grow(c.table, headerWords+len(sh.samples)+1)[:int(state)+len(sh.samples)+1]
	c.table[state-numberWord], c.table[state-depthWord], c.table[state-closingWord] = uint32(len(c.keys)), depth, uint32(closing)
	for i := range c.table[state:] {
		c.table[int(state)+i] = state | unbuilt
	}
	entry = state
	if facts.to > facts.from || key == "" && sh.Anchored() {
		entry |= notable
	}
	c.keys, c.facts, c.rows[key] = append(c.keys, key), append(c.facts, facts), entry
	c.bytes += 4*(cap(c.table)-room) + len(key) + 8*int(facts.to-facts.from) + stateOverhead
	return entry
}

func (c *states) number(state uint32) uint32 { return c.table[state-numberWord] }

func (c *states) key(state uint32) string { return c.keys[c.number(state)] }

// build works out the transition from a state over a byte, and returns its entry.
// It returns false if the meter cannot pay.
func (p *pass) build(state uint32, b byte) (entry uint32, paid bool) {
	sh, c, s := p.shard, p.states, p.scratch
	class := sh.classOf[b]
	opening, edges := sh.opening.at(int32(class)), int(c.facts[c.number(state)].edges)
	key := c.key(state)
	if sh.keys != nil && !strings.HasPrefix(key, openKey) {
		opening = nil
	}
	most := transitionSteps(edges, min(edges+len(opening), sh.Positions())) + sh.rowSteps()
	if !p.meter.Affords(cost.Add(most, p.reserved)) {
		return 0, false
	}
	reached := s.reached[:0]
	reached = append(reached, opening...)
	for i := 0; i < len(key); i += 4 {
		for _, next := range sh.next.at(positionAt(key, i)) {
			if sh.sets[sh.setOf[next]].Has(b) && s.stamps[next] != s.tick {
				s.stamps[next], reached = s.tick, append(reached, next)
			}
		}
	}
	s.tick++
	slices.Sort(reached)
	reached = slices.Compact(reached)
	s.reached, s.key = reached, s.key[:0]
	for _, position := range reached {
		s.key = binary.LittleEndian.AppendUint32(s.key, uint32(position))
	}
	p.meter.Steps += transitionSteps(edges, len(reached))
	entry, known := c.rows[string(s.key)]
	if !known {
		p.meter.Steps += sh.rowSteps()
		entry = p.intern(string(s.key))
	}
	c.table[state+uint32(class)] = entry
	return entry, true
}

// intern is states.entry, with the Scratch's count of bytes kept.
func (p *pass) intern(key string) uint32 {
	p.scratch.bytes -= p.states.bytes
	entry := p.states.entry(p.shard, key)
	p.scratch.bytes += p.states.bytes
	return entry
}

func (p *pass) full() bool {
	return p.states.bytes > maxShardBytes || p.scratch.bytes > maxUnionBytes && len(p.states.keys) > starvedStates ||
		p.scratch.Starved && len(p.states.keys) > starvedStates
}

// renew empties the cache but for the states that the lanes are in. It returns
// false if the meter cannot pay.
func (p *pass) renew() bool {
	c := p.states
	var keys [len(p.lanes)]string
	price := 2 * p.shard.rowSteps()
	for i, state := range p.lanes {
		keys[i] = c.key(state)
		price += p.shard.rowSteps() + uint64(len(keys[i]))/4
	}
	if !p.collect() || !p.meter.Affords(cost.Add(price, p.reserved)) {
		return false
	}
	p.meter.Steps += price
	p.scratch.bytes -= c.bytes
	c.reset(p.shard)
	for i, key := range keys {
		p.lanes[i] = c.entry(p.shard, key) &^ marks
	}
	p.scratch.bytes += c.bytes
	return true
}
