package dfa

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

const (
	// MaxSpanBytes is about the most that one SpanCache holds, and restingBytes while it is of no use.
	MaxSpanBytes = 2 << 20
	restingBytes = 128 << 10

	// An entry is the offset of the next state's row, above that the index of an
	// effect, and then its flags. The first row has no state, and no entry built.
	stateBits  = vector.StateBits
	stateMask  = 1<<stateBits - 1
	maxEffects = sparesSecond >> stateBits

	// The words in front of a row, by their distance from it.
	numberWord, generationsWord = 1, 2

	// A key is a context, a byte that says whether threads still start, and the threads.
	keyHeader = 2

	// A loop is worth a skip if it has spanLoopShare of traffic, or all but fewLeaving
	// bytes. After a skip of less than shortSkip bytes, lanes are likely to be faster.
	spanLoopShare, fewLeaving, shortSkip = 0.96, 6, 48
	// restingSearches is how long a cache is taken to be of no use, if building has
	// taken most of the steps that filled it.
	restingSearches = 1 << 15
)

// The flags of an entry.
const (
	// quiet: the effect only starts and ends generations, and leaves no more than fewGenerations.
	quiet = 1 << (31 - iota)
	// steady: the entry is not one of a loop that is worth a skip.
	steady
	// sparesFirst: the first generation keeps its number, if it lives on, and no
	// other gets that number. sparesSecond says so of the first two.
	sparesFirst
	sparesSecond

	fewGenerations = 8
)

// Generations that are not among those of a state.
const (
	nobody  = -1
	newborn = -2
)

// effect is what a transition does beside changing the state.
type effect struct {
	// kept lists the generations that live on. It is nil if they keep their numbers.
	kept []uint16
	// born is the number of the generation that starts at this byte, and matched
	// that of the one whose match ends before it.
	born, matched int32
	// last says that no thread is left, and that none will start.
	last bool
}

func (e *effect) flags() uint32 {
	flags := uint32(steady)
	if e.matched == nobody && !e.last && len(e.kept) <= fewGenerations && e.born < fewGenerations {
		flags |= quiet
	}
	for n, flag := range spares[:2] {
		if int(e.born) == n || n < len(e.kept) && int(e.kept[n]) != n {
			break
		}
		flags |= flag
	}
	return flags
}

// spanLoop is the bytes that keep a state, and have one effect.
type spanLoop struct {
	loop
	// entry is theirs, or unbuilt while none is known.
	entry uint32
	bytes int32
}

// SpanCache holds the states built so far for one Spanner. The zero value is ready.
type SpanCache struct {
	// What every search reads comes first, and so shares cache lines.
	table   []uint32
	effects []effect
	loops   []spanLoop
	resting int
	bytes   int
	// spent counts the steps since it was empty, and built those that went on building.
	spent, built uint64
	// initial holds the state that a search starts in, for each context, or 0.
	initial [maxContexts + 1]uint32

	epoch uint64
	keys  []string
	rows  map[string]uint32
	// indexes finds an effect by its content.
	indexes map[string]uint32
}

// Size returns the bytes that the cache holds.
func (c *SpanCache) Size() int { return c.bytes }

func (c *SpanCache) effectOf(entry uint32) *effect { return &c.effects[entry>>stateBits%maxEffects] }

// Rest reports whether a search that has another way should take that, because
// the cache has lately filled with states that were hardly used.
func (c *SpanCache) Rest() bool {
	c.resting = max(c.resting-1, 0)
	return c.resting > 0
}

func (sp *Spanner) rowSteps() uint64 { return sp.dfa.stateSteps() }

func (sp *Spanner) rowLength() int { return generationsWord + int(sp.unknown()) + 1 }

// resume finds the cursor's state in the cache, and reports whether the meter could pay.
func (s *spanning) resume() bool {
	c, key := s.cache, s.key
	if key != "" && s.epoch == c.epoch {
		return true
	}
	var context uint8
	if key == "" {
		if s.pos > 0 {
			context = 1
			if at := s.pos - s.stretch.Base; at > 0 {
				context = s.dfa.contextOf[s.dfa.classOf[s.stretch.Text[at-1]]]
			}
			context = min(context, uint8(len(s.dfa.contexts)-1))
		}
		s.state = c.initial[context]
		if s.state != 0 {
			return true
		}
		key = string([]byte{context, 1})
	}
	price := s.rowSteps() + uint64(len(key))/4
	if !s.meter.Affords(price) {
		return false
	}
	s.meter.Steps += price
	if c.rows == nil || s.full() {
		s.renew()
	}
	s.state = s.row(key)
	if s.key == "" {
		c.initial[context] = s.state
	}
	return true
}

func (s *spanning) full() bool {
	c := s.cache
	return c.bytes > restingBytes && c.resting > 0 || c.bytes > MaxSpanBytes || len(c.effects) >= maxEffects || len(c.table)+2*s.rowLength() > stateMask || s.scratch.Starved && len(c.keys) > 5
}

func (s *spanning) renew() {
	c := s.cache
	if c.built > c.spent/2 && !s.scratch.Starved {
		c.resting = restingSearches
	}
	*c = SpanCache{
		table: make([]uint32, s.rowLength()), rows: map[string]uint32{}, indexes: map[string]uint32{},
		epoch: lastID.Add(1), bytes: cacheOverhead + 4*s.rowLength(), resting: c.resting,
	}
}

// row returns the state with a key, which it adds if need be.
func (s *spanning) row(key string) uint32 {
	c := s.cache
	state, known := c.rows[key]
	if !known {
		state = uint32(len(c.table) + generationsWord)
		room := cap(c.table)
		c.table = append(c.table, make([]uint32, s.rowLength())...)
		c.table[state-numberWord] = uint32(len(c.keys))
		for at := keyHeader; at < len(key); at += s.threadSize {
			c.table[state-generationsWord] += wordAt(key, at) & elder / elder
		}
		c.keys, c.loops, c.rows[key] = append(c.keys, key), append(c.loops, spanLoop{}), state
		c.bytes += 4*(cap(c.table)-room) + len(key) + stateOverhead + int(unsafe.Sizeof(spanLoop{}))
	}
	return state
}

// entry returns the present state's entry for a column, or unbuilt if the meter cannot pay for it.
func (s *spanning) entry(column uint32) uint32 {
	if entry := s.cache.table[s.state+column]; entry != unbuilt {
		return entry
	}
	return s.build(column)
}

func (s *spanning) build(column uint32) uint32 {
	c := s.cache
	key, fixed := s.stateKey(), 2*s.rowSteps()+loopSteps
	if !s.meter.Affords(fixed + transitionSteps) {
		return unbuilt
	}
	t := transition{SpanScratch: s.scratch, insts: s.dfa.program.Insts, funds: s.meter.Left() - fixed}
	e, paid := t.follow(s.Spanner, key, column)
	s.meter.Steps, c.built = s.meter.Steps+t.steps, c.built+t.steps
	if !paid {
		return unbuilt
	}
	if s.full() {
		s.renew()
		s.state = s.row(key)
		s.meter.Steps += s.rowSteps()
	}
	next, known := c.rows[string(t.key)]
	if !known {
		next = s.row(string(t.key))
		s.meter.Steps += s.rowSteps()
	}
	c.table[s.state+column] = next | c.indexOf(e, s.scratch)<<stateBits | e.flags()
	if next == s.state && column < s.finalNewline() && e.kept == nil && e.born == nobody {
		s.noteLoop(column)
	}
	return c.table[s.state+column]
}

// indexOf returns the index of an effect, which it adds if need be.
func (c *SpanCache) indexOf(e effect, scratch *SpanScratch) uint32 {
	key := binary.LittleEndian.AppendUint64(scratch.key[:0], uint64(uint32(e.born))<<32|uint64(uint32(e.matched)))
	for _, number := range e.kept {
		key = binary.LittleEndian.AppendUint16(key, number)
	}
	if e.last {
		key = append(key, 0)
	}
	scratch.key = key
	index, known := c.indexes[string(key)]
	if !known {
		index, e.kept = uint32(len(c.effects)), slices.Clone(e.kept)
		c.effects, c.indexes[string(key)] = append(c.effects, e), index
		c.bytes += 3*int(unsafe.Sizeof(e)) + 2*len(key)
	}
	return index
}

func (s *spanning) loop() *spanLoop { return &s.cache.loops[s.cache.table[s.state-numberWord]] }

// noteLoop adds a class to the loop of the present state. Once most bytes are in
// it, their entries ask for a skip.
func (s *spanning) noteLoop(column uint32) {
	row, l := s.cache.table[s.state:], s.loop()
	s.meter.Steps += loopSteps
	if l.entry == unbuilt {
		l.leaves, l.entry = byteset.All().Class(), row[column]
	}
	if l.entry != row[column] {
		return
	}
	for b, class := range s.dfa.classOf {
		if uint32(class) == column {
			l.leaves.Remove(byte(b))
			l.share, l.bytes = l.share+literal.Frequency(byte(b)), l.bytes+1
		}
	}
	for class, sample := range s.dfa.samples {
		if (l.share >= spanLoopShare || l.bytes >= 256-fewLeaving) && !l.leaves.Has(sample) {
			row[class] &^= steady
		}
	}
}
