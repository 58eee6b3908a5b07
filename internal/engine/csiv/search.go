package csiv

import (
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/keytree"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

// stretch is the number of bytes read between looks at the meter.
const stretch = 16 << 10

// walk is one automaton's progress through one text.
type walk struct {
	*automaton
	scratch *literal.Scratch
	meter   *cost.Meter
	// marks[ending] == round once the ending's keys, and those of its
	// suffixes, need no more reports.
	marks []uint32
	round uint32
	state uint32
	at    int
}

// Continue adds the occurrences in text[from:] to a search already begun.
func (set *Set) Continue(s *literal.Scratch, meter *cost.Meter, text []byte, from int) {
	meter.Steps++
	endings := len(set.search.Endings)
	if set.exact == nil {
		marks, round := s.Marks(endings)
		search := walk{automaton: set.search, scratch: s, meter: meter, marks: marks, round: round, at: from}
		search.run(text)
		return
	}
	marks, round := s.Marks(endings + len(set.exact.Endings))
	search := walk{automaton: set.search, scratch: s, meter: meter, marks: marks[:endings], round: round, at: from}
	exact := walk{automaton: set.exact, scratch: s, meter: meter, marks: marks[endings:], round: round, at: from}
	set.searchAndVerify(&search, &exact, text)
}

// searchAndVerify keeps one open segment, from exact.at to segmentEnd.
func (set *Set) searchAndVerify(search, exact *walk, text []byte) {
	segmentEnd := search.at
	for search.at < len(text) {
		end := min(len(text), search.at+stretch)
		search.meter.Steps += uint64(end - search.at)
		rows, nodes, state := search.rows, search.Nodes, search.state
		for at := search.at; at < end; {
			if state < search.dense {
				state = uint32(rows[search.columns[text[at]]+state])
			} else {
				state = search.follow(state, text[at])
			}
			at++
			ending := nodes[state].Ending
			if ending == 0 {
				continue
			}
			if search.marks[ending] != search.round && !search.report(ending, at) {
				return
			}
			if !set.suspicious[ending] {
				continue
			}
			if at-segmentEnd > 1 {
				if start := at - set.reach(state); start > segmentEnd {
					if !exact.run(text[:segmentEnd]) {
						return
					}
					exact.state, exact.at = keytree.Root, start
				}
			}
			segmentEnd = at
		}
		search.state, search.at = state, end
		if end < len(text) && search.meter.Cancelled() {
			return
		}
	}
	exact.run(text[:segmentEnd])
}

// reach returns at least the length of the prefix that state stands for.
func (set *Set) reach(state uint32) int {
	if depth := set.search.Depths[state]; depth < keytree.Deep {
		return int(depth)
	}
	return set.longest
}

// run reads to the end of text, and returns false if the search is over.
func (w *walk) run(text []byte) bool {
	for w.at < len(text) {
		end := min(len(text), w.at+stretch)
		w.meter.Steps += uint64(end - w.at)
		rows, nodes, state := w.rows, w.Nodes, w.state
		for i, b := range text[w.at:end] {
			if state < w.dense {
				state = uint32(rows[w.columns[b]+state])
			} else {
				state = w.follow(state, b)
			}
			if ending := nodes[state].Ending; ending != 0 && w.marks[ending] != w.round && !w.report(ending, w.at+i+1) {
				return false
			}
		}
		w.state, w.at = state, end
		if end < len(text) && w.meter.Cancelled() {
			return false
		}
	}
	return true
}

func (w *walk) follow(state uint32, b byte) uint32 {
	next, links := w.descend(state, b)
	w.meter.Steps += uint64(links)
	return next
}

// report records the keys that end at end, and returns false if there is no room.
func (w *walk) report(ending uint32, end int) bool {
	for ; ending != 0 && w.marks[ending] != w.round; ending = w.Endings[ending].Shorter {
		for _, key := range w.Keys(ending) {
			w.meter.Steps++
			if w.scratch.Record(key, end-int(w.Endings[ending].Len)); w.scratch.Full() {
				return false
			}
		}
		if !w.scratch.WantsAll() {
			w.marks[ending] = w.round
		}
	}
	return true
}
