package dfa

import (
	"math"
	"unsafe"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	"github.com/matchbound/matchbound/internal/engine/prefilter"
)

const (
	// maxSpanCounts is the most that the counts of a Spanner's repeats add up to.
	maxSpanCounts = 4096
	// maxPlaces keeps the number of a generation within 16 bits.
	maxPlaces = 1 << 16
	// SpanOverrun is the most steps by which Advance passes the meter's limit.
	SpanOverrun = 32 + prefilter.Overhead
	// lookEvery is the least bytes between two looks at whether a search can stop or skip.
	lookEvery = 24
	// A step is spannedPerStep bytes read, or movedPerStep starts moved.
	spannedPerStep = 4
	movedPerStep   = 8
)

// Spanner finds PCRE2's leftmost span in one pass, and so also in a stream.
//
// Its states keep the NFA's threads in order of priority. The threads that began
// at one offset are a generation. The offsets are kept outside the state, and a
// transition says which generations live on, whether one is born, and whether one
// has matched. Nothing is widened, so it takes regular programs only.
type Spanner struct {
	dfa *DFA
	// places bounds the threads of a state.
	places int
	// longestCount is the highest in a repeat of a class.
	longestCount int
	// threadSize is the bytes of a thread in a key.
	threadSize       int
	seesFinalNewline bool
}

// NewSpanner returns nil if p is not regular, or counts too far. It may count the
// turns of one group, with which it ends. skip is as for New.
func NewSpanner(p *nfa.Program, skip *prefilter.Filter) *Spanner {
	sp, counts, turns := &Spanner{places: len(p.Insts), threadSize: 4}, 0, 0
	for pc := range p.Insts {
		switch in := &p.Insts[pc]; in.Op {
		case nfa.Fail, nfa.Accept, nfa.Byte, nfa.Split, nfa.Join, nfa.Zero, nfa.Increment:
		case nfa.Loop:
			if turns > 0 || !acceptsAtOnce(p.Insts, in.Alt) {
				return nil
			}
			turns, sp.threadSize = int(highestCount(in)), 8
		case nfa.Text:
			sp.places += len(in.Text)
		case nfa.Run:
			counts += int(highestCount(in))
			sp.longestCount = max(sp.longestCount, int(highestCount(in)))
		case nfa.Assert:
			sp.seesFinalNewline = sp.seesFinalNewline || in.Assertion == nfa.FinalNewline
		default:
			return nil
		}
		if counts > maxSpanCounts || p.SearchStart {
			return nil
		}
	}
	sp.places, sp.dfa = (sp.places+counts)*(turns+1), New(p, skip)
	if !sp.dfa.Usable() || turns > maxSpanCounts || sp.places > maxPlaces {
		return nil
	}
	return sp
}

func acceptsAtOnce(insts []nfa.Inst, pc int32) bool {
	for insts[pc].Op == nfa.Join {
		pc = insts[pc].Out
	}
	return insts[pc].Op == nfa.Accept
}

// highestCount returns the highest count that a thread in a Run or a Loop tells from the others.
func highestCount(in *nfa.Inst) int32 {
	if in.Max == nfa.Unbounded {
		return max(in.Min, 1)
	}
	return in.Max
}

// LongestCount returns the highest count that matters in a repeat of a class.
func (sp *Spanner) LongestCount() int { return sp.longestCount }

// Size returns the bytes that the Spanner occupies, its cache aside.
func (sp *Spanner) Size() int { return int(unsafe.Sizeof(*sp)) + sp.dfa.Size() }

// Three columns follow the classes: a newline that is the last byte, the end of
// the text, and a byte that has not arrived.
func (sp *Spanner) finalNewline() uint32 { return uint32(len(sp.dfa.samples)) }
func (sp *Spanner) end() uint32          { return sp.finalNewline() + 1 }
func (sp *Spanner) unknown() uint32      { return sp.finalNewline() + 2 }

// Bound is the most steps that Advance takes, where m is the bytes past the cursor.
func (sp *Spanner) Bound() cost.Bound {
	// A transition visits each place at most twice, and can need two new rows.
	perByte := uint64(transitionSteps+(4+placeSteps+2)*sp.places+loopSteps+lanedPerQuiet+prefilter.Overhead) + 2*sp.rowSteps()
	return cost.Linear(perByte, 3*perByte+uint64(mostLaned))
}

// Cursor is where a Spanner's search has got to, in offsets of a stream. It names
// its state by content too, so it outlives any cache.
type Cursor struct {
	// Found says that there is a match, and Start and End give the best so far.
	Found      bool
	Start, End int64

	pos int64
	// starts holds where each generation began.
	starts []int64
	// key is empty before the first byte. state is good while the cache has this epoch.
	key   string
	epoch uint64
	state uint32
}

// StartAt begins a search for the leftmost match that starts at an offset or later.
func (c *Cursor) StartAt(offset int64) { c.Found, c.pos, c.key = false, offset, "" }

// CopyFrom makes the cursor go on as other would, in memory of its own.
func (c *Cursor) CopyFrom(other *Cursor) {
	room := c.starts[:0]
	*c = *other
	room = append(room, other.starts...)
	c.starts = room
}

// Earliest returns an offset before which no match starts.
func (c *Cursor) Earliest() int64 {
	switch {
	case len(c.key) > keyHeader:
		return c.starts[0]
	case c.Found:
		return c.Start
	}
	return c.pos
}

// Size returns the bytes that the cursor refers to.
func (c *Cursor) Size() int { return 8*cap(c.starts) + len(c.key) }

// Stretch is the text that Advance may read.
type Stretch struct {
	// Text begins at offset Base of the stream, and ends with its latest byte. It
	// holds the byte before a cursor that has just been started.
	Text []byte
	Base int64
	// The search stops once it has ruled out every start before Until.
	Until int64
	// Last says that no byte follows.
	Last bool
	// AnyMatch says to stop at the first match, whose span then means nothing.
	AnyMatch bool
}

// Progress is why Advance has returned.
type Progress uint8

// The reasons.
const (
	// Settled: the cursor has the leftmost match, or there is none. It cannot go on.
	Settled Progress = iota
	// RuledOut: no match starts before Until.
	RuledOut
	// Waiting: more bytes are needed.
	Waiting
	// Stopped: the meter cannot pay for more, or is cancelled.
	Stopped
)

// spanning is one call of Advance.
type spanning struct {
	*Spanner
	*Cursor
	cache   *SpanCache
	scratch *SpanScratch
	meter   *cost.Meter
	stretch *Stretch
	// awake is the offset in the text before which the filter has no more to tell.
	awake int
	// streak counts the bytes since the latest effect that was not quiet.
	streak int
}

// Advance moves a cursor on. cache must serve no other Spanner.
func (sp *Spanner) Advance(cache *SpanCache, scratch *SpanScratch, meter *cost.Meter, cursor *Cursor, stretch *Stretch) Progress {
	s := spanning{Spanner: sp, Cursor: cursor, cache: cache, scratch: scratch, meter: meter, stretch: stretch}
	if cursor.key != "" {
		s.streak = mostLaned / lanedPerQuiet
	} else if cursor.pos > 0 && sp.dfa.program.Anchored {
		return Settled
	}
	if len(cursor.starts) < fewGenerations {
		cursor.starts = make([]int64, fewGenerations)
	}
	paid := s.resume()
	if !paid {
		return Stopped
	}
	s.awake = int(cursor.pos-stretch.Base) + skipEvery
	if sp.dfa.skip == nil {
		s.awake = math.MaxInt
	}
	began := meter.Steps
	progress := s.advance()
	cache.spent += meter.Steps - began
	if progress != Settled {
		cursor.key, cursor.epoch = s.stateKey(), cache.epoch
	}
	return progress
}

func (s *spanning) advance() Progress {
	text, base := s.stretch.Text, s.stretch.Base
	end := len(text)
	if s.seesFinalNewline && end > s.at() && text[end-1] == '\n' {
		end--
	}
	for look := lookEvery; s.at() < end; look = min(4*look, stretch) {
		if s.at() >= s.awake && s.idle() {
			paid := s.skipIdle(end)
			look = lookEvery
			if !paid {
				return Stopped
			}
		}
		at := s.at()
		to := at + s.meter.Cut(min(end-at, stretch), spannedPerStep)
		if s.awake != math.MaxInt {
			to = min(to, max(s.awake, at+look))
		}
		if s.stretch.Until > 0 && !s.Found {
			to = int(min(int64(to), max(s.stretch.Until-base, int64(at+look))))
		}
		progress := s.read(at, to, end)
		if progress != Waiting {
			return progress
		}
		switch {
		case s.ruledOut():
			return RuledOut
		case s.meter.OverLimit() || to-at == stretch && s.meter.Cancelled():
			return Stopped
		}
	}
	if !s.stretch.Last {
		return s.peek()
	}
	if end < len(text) {
		progress := s.take(s.finalNewline())
		if progress != Waiting {
			return progress
		}
	}
	return s.take(s.end())
}

func (s *spanning) stateKey() string { return s.cache.keys[s.cache.table[s.state-numberWord]] }

func (s *spanning) generations() uint32 { return s.cache.table[s.state-generationsWord] }

// idle reports whether no match is in progress.
func (s *spanning) idle() bool { return s.generations() == 0 }

func (s *spanning) ruledOut() bool {
	return s.pos >= s.stretch.Until && !s.Found && s.stretch.Until > 0 && (s.idle() || s.starts[0] >= s.stretch.Until)
}

// skipIdle moves to where the filter says that the next match could start, and
// reports whether the meter could pay.
func (s *spanning) skipIdle(end int) bool {
	skip, text, at := s.dfa.skip, s.stretch.Text, s.at()
	hit := skip.Index(&s.scratch.filter, s.meter, text, at+skip.Near)
	s.awake = max(hit-skip.Near+1, at+skipEvery)
	switch cut := len(text) - skip.Reach; {
	case hit < 0 && s.stretch.Last:
		hit, s.awake = len(text)+skip.Far, math.MaxInt
	case hit < 0 || hit > cut:
		// A window may begin here and end in the next part.
		hit, s.awake = cut, math.MaxInt
	}
	state := s.state
	s.pos, s.key = s.stretch.Base+int64(min(max(at, hit-skip.Far), end)), ""
	paid := s.resume()
	if !paid {
		s.state = state
	}
	return paid
}

// read takes the bytes from at up to to. A loop may carry it on, as far as end.
func (s *spanning) read(at, to, end int) Progress {
	text, shortSkips := s.stretch.Text[:to], 0
	for ; at < to && !s.meter.OverLimit(); at = s.at() {
		s.meter.Steps++
		going := shortSkips > 1 || s.readQuiet(text[at:min(to, at+lookEvery)]) == lookEvery
		if going {
			going, shortSkips = s.readAllLanes(text), 0
		}
		at = s.at()
		if going || at == to {
			continue
		}
		column := uint32(s.dfa.classOf[text[at]])
		entry := s.cache.table[s.state+column]
		progress := s.take(column)
		if progress != Waiting {
			return progress
		}
		if entry != unbuilt && entry&steady == 0 {
			s.skipLoop(entry, s.stretch.Text[at+1:end])
			if s.at()-at < shortSkip {
				shortSkips++
			} else {
				shortSkips = 0
			}
		}
		if entry < quiet {
			s.streak, shortSkips = 0, 0
		}
	}
	return Waiting
}

// at returns the cursor's offset in the text.
func (s *spanning) at() int { return int(s.pos - s.stretch.Base) }

// skipLoop passes over the bytes that have the entry that the last one had.
func (s *spanning) skipLoop(entry uint32, text []byte) {
	skipped := s.loop().span(within(s.meter, text, loopedPerStep))
	s.meter.Steps += uint64(skipped / loopedPerStep)
	s.pos, s.streak = s.pos+int64(skipped), s.streak+skipped
	if entry < quiet && s.cache.effectOf(entry).matched != nobody {
		s.End = s.pos - 1
	}
}

// take follows one transition, with its effect.
func (s *spanning) take(column uint32) Progress {
	entry := s.entry(column)
	if entry == unbuilt {
		return Stopped
	}
	e := s.cache.effectOf(entry)
	if len(e.kept) >= movedPerStep && !s.meter.Affords(uint64(len(e.kept)/movedPerStep)) {
		return Stopped
	}
	s.meter.Steps += uint64(1 + len(e.kept)/movedPerStep)
	s.note(e)
	for i, old := range e.kept {
		s.starts[i] = s.starts[old]
	}
	if e.born != nobody {
		if int(e.born) == len(s.starts) {
			s.starts = append(s.starts, 0)
		}
		s.starts[e.born] = s.pos
	}
	s.state = entry & stateMask
	s.pos++
	if e.last || s.Found && s.stretch.AnyMatch {
		return Settled
	}
	return Waiting
}

// note records the match that ends before the byte of a transition, if one does.
func (s *spanning) note(e *effect) {
	switch e.matched {
	case nobody:
	case newborn:
		s.Found, s.Start, s.End = true, s.pos, s.pos
	default:
		s.Found, s.Start, s.End = true, s.starts[e.matched], s.pos
	}
}

// peek settles the search if its best thread has matched, whatever byte comes next.
func (s *spanning) peek() Progress {
	s.meter.Steps++
	entry := s.entry(s.unknown())
	if entry == unbuilt {
		return Stopped
	}
	switch e := s.cache.effectOf(entry); {
	case e.last:
		s.note(e)
		return Settled
	case s.ruledOut():
		return RuledOut
	}
	return Waiting
}
