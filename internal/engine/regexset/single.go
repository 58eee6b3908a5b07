package regexset

import (
	"math/bits"

	"github.com/matchbound/matchbound/internal/engine/vector"
)

// singles finds pieces of one byte. They occur too often to stop an automaton each
// time, and only their first and last occurrences matter.
type singles struct {
	// classes holds the bytes of each of the shard's classes, and any those of all pieces.
	classes []vector.Class
	any     vector.Class
}

// findSingles goes forwards through a chunk, and then backwards. Each class is
// sought only until it is found.
func (p *pass) findSingles(from, to int) bool {
	text, sought, found := p.text[:to], p.shard.singles.any, vector.Class{}
	p.meter.Steps += uint64(to-from) / filteredPerStep
	for at := from; sought != (vector.Class{}); {
		base, mask := sought.Next(text, at)
		if mask == 0 {
			break
		}
		at = base + bits.TrailingZeros64(mask)
		if !p.noteSingle(at, &sought, &found) {
			return false
		}
	}
	for at := to; found != (vector.Class{}); {
		at = found.Last(text[:at], from)
		if !p.noteSingle(at, &found, &sought) {
			return false
		}
	}
	return true
}

// noteSingle notes the pieces of the byte at an offset, and moves its class from one set to another.
func (p *pass) noteSingle(at int, from, to *vector.Class) (paid bool) {
	sh := p.shard
	class := sh.classOf[p.text[at]]
	positions := sh.opening.at(int32(class))
	if !p.meter.Affords(uint64(1+len(positions)) + p.reserved) {
		return false
	}
	p.meter.Steps += uint64(1 + len(positions))
	for _, position := range positions {
		p.scratch.note(sh.ends.at(position)[0], int32(at+1), int32(at+1))
	}
	from.Toggle(&sh.singles.classes[class])
	to.Toggle(&sh.singles.classes[class])
	return true
}
