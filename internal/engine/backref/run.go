package backref

import (
	"github.com/matchbound/matchbound/internal/engine/nfa"
)

// A Run's row has a bit for each position at which it can be left.
//
// For a bounded Run the bit stands for that exit alone. For an unbounded one it
// stands for all the exits from there to the end of the run of bytes, which is
// the same wherever the Run was entered: so an entry stops at the first bit set.

// classCell returns the cell that caches which positions of a word hold a byte of
// a slot's set, or are the end of the text. Its seen field is that mask. For a
// word with none, ends is the next position that is one, once that is known.
func (s *Searcher) classCell(slot, word int32) *cell {
	c := s.memo.cell(slot, word)
	if c.won == 0 {
		at := int(word) << 6
		_, c.seen = s.program.Classes[slot].Next(s.text[:min(at+64, len(s.text))], at)
		c.won = 1
		if len(s.text)-at < 64 {
			c.seen |= 1 << (len(s.text) - at)
		}
		s.steps += MaskSteps
	}
	return c
}

// runEnd returns the farthest position that a Run entered at pos can reach.
func (s *Searcher) runEnd(in *nfa.Inst, pos int32) int32 {
	reach := min(int32(len(s.text))-pos, in.Max)
	direct := reach
	if in.Max > nfa.ShortRun {
		if in.Set[0]&in.Set[1]&in.Set[2]&in.Set[3] == ^uint64(0) {
			return pos + reach
		}
		direct = min(reach, nfa.ShortRun/2)
	}
	for i, b := range s.text[pos : pos+direct] {
		if !in.Set.Has(b) {
			return pos + int32(i)
		}
	}
	if direct == reach {
		return pos + reach
	}
	return min(s.longRunEnd(in, pos+direct), pos+reach)
}

// longRunEnd scans straight through the text until the search has so read it
// once. From then on it remembers what it finds, to stay linear.
func (s *Searcher) longRunEnd(in *nfa.Inst, pos int32) int32 {
	if in.Max > nfa.NearRun && s.straight > 0 {
		end := s.cut(pos, int32(len(s.text)), 64/MaskSteps)
		if base, mask := s.program.Classes[in.StopSlot].Next(s.text[:end], int(pos)); mask != 0 {
			end = int32(base) + lowest(mask)
		}
		words := 1 + (end-pos)>>6
		s.straight -= words
		s.steps += MaskSteps * uint64(words)
		if s.spent() {
			return pos
		}
		return end
	}
	first := pos >> 6
	if outside := s.classCell(in.StopSlot, first).seen >> (pos & 63); outside != 0 {
		return pos + lowest(outside)
	}
	// A short bounded run looks no farther than it can reach, and learns nothing.
	last := int32(nfa.Unbounded)
	if in.Max <= nfa.NearRun {
		last = (pos + in.Max) >> 6
	}
	word, end := first+1, int32(0)
	for ; end == 0; word++ {
		if word > last || s.spent() {
			return min(word<<6, int32(len(s.text)))
		}
		c := s.classCell(in.StopSlot, word)
		end = c.ends
		if c.seen != 0 {
			end = word<<6 + lowest(c.seen)
		}
	}
	for word -= 2; word > first; word-- {
		s.memo.cell(in.StopSlot, word).ends = end
	}
	return end
}

// enterRun pushes the frame that tries a Run's exits from low to high. It
// returns the end of a win if the memo has one for the entry, or else failed.
func (s *Searcher) enterRun(pc, low, high int32, mode onWin) int32 {
	in := &s.program.Insts[pc]
	f := s.push(exits, pc, high+1)
	f.low, f.high = low, high
	end := int32(failed)
	// A try is bounded by its steps, and seldom repays the keying of a row. Any mode but discard would read it.
	if s.trying && mode == discard && in.Live != nil && in.Greed != nfa.Lazy && in.Max == nfa.Unbounded {
		return end
	}
	f.row = s.rowOf(in)
	if in.Greed == nfa.Lazy {
		f.pos = low - 1
	} else if in.Max == nfa.Unbounded {
		// Claim the exits that no earlier entry has tried; those above come first.
		for word := low >> 6; word <= high>>6 && !s.spent(); word++ {
			s.steps++
			c, mask := s.memo.marks(f.row, word), between(word, low, high)
			tried := c.seen & mask
			c.seen |= mask & (tried&-tried - 1)
			if tried == 0 {
				continue
			}
			f.pos = word<<6 + lowest(tried)
			if c.won&tried&-tried != 0 {
				end = s.memo.endOf(c, f.pos)
				f.pos--
			}
			break
		}
	}
	return end
}

// nextExit moves f to its next exit and returns resumed, or returns the end of
// a win that the memo has for that exit, or failed if none is left.
func (s *Searcher) nextExit(f *frame) int32 {
	in := &s.program.Insts[f.of]
	if in.Greed == nfa.Lazy {
		return s.higherExit(in, f)
	}
	for high := f.pos - 1; high >= f.low && !s.spent(); high = high&^63 - 1 {
		word := high >> 6
		open := between(word, f.low, high) & s.followMask(in, word)
		if in.Max == nfa.Unbounded {
			if open != 0 {
				f.pos = word<<6 + highest(open)
				return resumed
			}
			continue
		}
		c := s.memo.marks(f.row, word)
		open &= ^c.seen | c.won
		if open != 0 {
			return s.takeExit(f, c, word<<6+highest(open))
		}
	}
	return failed
}

func (s *Searcher) higherExit(in *nfa.Inst, f *frame) int32 {
	for low := f.pos + 1; low <= f.high && !s.spent(); low = low | 63 + 1 {
		word := low >> 6
		mask, follow := between(word, low, f.high), s.followMask(in, word)
		c := s.memo.marks(f.row, word)
		if in.Max != nfa.Unbounded {
			if open := mask & follow & (^c.seen | c.won); open != 0 {
				return s.takeExit(f, c, word<<6+lowest(open))
			}
			continue
		}
		stops := mask & (follow | c.seen)
		stop := stops & -stops
		c.seen |= mask & (stop - 1)
		if stop == 0 {
			continue
		}
		if c.seen&^c.won&stop != 0 {
			return failed
		}
		return s.takeExit(f, c, word<<6+lowest(stop))
	}
	return failed
}

func (s *Searcher) takeExit(f *frame, c *cell, pos int32) int32 {
	f.pos = pos
	bit := uint64(1) << (pos & 63)
	if c.won&bit != 0 {
		return s.memo.endOf(c, pos)
	}
	c.seen |= bit
	return resumed
}

// followMask returns the positions of a word at which leaving a Run can succeed.
func (s *Searcher) followMask(in *nfa.Inst, word int32) uint64 {
	s.steps++
	return s.classCell(in.FollowSlot, word).seen
}
