package regexset

import "math/bits"

const (
	// BytesPerOpening is how many bytes lanes read in the time that skimming takes for one
	// place that passes the filter. A few more places may pass at the end of a chunk.
	BytesPerOpening, openingsAtEnd = 24, 3
	// leastSkimmed is the shortest chunk that is worth the filter.
	leastSkimmed = 16
	// filteredPerStep is the bytes that the filter reads in a step.
	filteredPerStep = 32
)

// sparseOpenings returns a bit for each offset of a chunk at which a piece may
// begin, or nil if the shard cannot tell, or they are many.
func (p *pass) sparseOpenings(from, to int) []uint64 {
	if p.shard.windows == nil || to-from < leastSkimmed {
		return nil
	}
	openings, count := p.shard.windows.Mark(p.text[from:to], p.scratch.openings), 0
	for _, word := range openings {
		count += bits.OnesCount64(word)
	}
	p.meter.Steps += uint64(to-from) / filteredPerStep
	if count > (to-from)/BytesPerOpening+openingsAtEnd {
		return nil
	}
	p.meter.Steps += uint64(count)
	return openings
}

// skim reads a chunk only from its openings on, and from each for as long as the
// state can hold a piece that began there.
func (p *pass) skim(openings []uint64, from, to int) bool {
	text, classOf, table, state := p.text[:to], &p.shard.classOf, p.states.table, p.lanes[0]
	at, opening, word, next, read := from, from, uint64(0), 0, 0
	for at < len(text) {
		if at-opening > int(table[state-depthWord]) {
			for ; word == 0 && next < len(openings); next++ {
				word = openings[next]
			}
			if word == 0 {
				state = p.states.empty
				break
			}
			opening, word = from+64*(next-1)+bits.TrailingZeros64(word), word&(word-1)
			if opening < at {
				continue
			}
			at, state = opening, p.states.empty
		}
		state = table[state+uint32(classOf[text[at]])]
		if state >= notable {
			p.lanes[0] = state &^ marks
			if !p.settle(0, state, at) {
				return false
			}
			table, state = p.states.table, p.lanes[0]
		}
		at, read = at+1, read+1
	}
	p.lanes[0] = state
	p.meter.Steps += uint64(read) / bytesPerStep
	return true
}
