package dfa

import "github.com/matchbound/matchbound/internal/engine/vector"

// Most transitions are quiet: they only start and end generations. Those are taken
// without a look at their effects, and leave a trail of entries. Going back along
// it then finds where the few generations that are still alive began.

const (
	laneCount = len(vector.Trails{})
	// Lanes take from leastLaned to mostLaned bytes, and no more than lanedPerQuiet
	// for each that has just been quiet, since an entry that is not wastes the rest.
	leastLaned, mostLaned = 16 * laneCount, len(vector.Trails{}[0]) * laneCount
	lanedPerQuiet         = 16
)

// readQuiet follows transitions while they are quiet and steady, and returns how many.
func (s *spanning) readQuiet(text []byte) (read int) {
	table, classOf, state := s.cache.table, &s.dfa.classOf, s.state
	trail, common := s.scratch.trails[0][:len(text)], ^uint32(0)
	for ; read < len(text); read++ {
		entry := table[state+uint32(classOf[text[read]])]
		if entry < quiet|steady {
			break
		}
		state, trail[read], common = entry&stateMask, entry, common&entry
	}
	s.meter.Steps += uint64(read) / spannedPerStep
	s.retrace(trail[:read], common)
	return read
}

// readAllLanes goes on towards the end of text while that is worth lanes. It
// returns false if it has stopped before an entry that is not quiet.
func (s *spanning) readAllLanes(text []byte) bool {
	for going := true; ; {
		// Lanes spend up to three steps on four bytes.
		length := int(min(uint64(min(len(text)-s.at(), mostLaned, lanedPerQuiet*s.streak)), s.meter.Left()))
		if !going || length < leastLaned {
			return going
		}
		going = s.readLanes(text[s.at():][:length])
	}
}

// readLanes follows quiet transitions in several stretches together, since each
// look-up waits for the one before it. It guesses that all start in the present
// state, and reads each again until the true reading agrees. It reports whether it
// has come to the end of the last.
func (s *spanning) readLanes(text []byte) (whole bool) {
	table, classOf, guess, length := s.cache.table, &s.dfa.classOf, s.state, len(text)/laneCount
	shared := s.scratch.trails.Fill(table, classOf, text, length, guess)
	s.meter.Steps += uint64(len(text)) / spannedPerStep
	for lane := range laneCount {
		trail, stretch, common, mended := s.scratch.trails[lane][:length], text[lane*length:][:length], shared, 0
		for state, other := s.state, guess; mended < length && state != other && state != 0; mended++ {
			entry := table[state+uint32(classOf[stretch[mended]])]
			state, other, common = entry&stateMask, trail[mended]&stateMask, common&entry
			trail[mended] = entry
		}
		s.meter.Steps += uint64(mended) / spannedPerStep
		if common < quiet {
			trail, common = quietPart(trail)
		}
		s.retrace(trail, common)
		if len(trail) < length {
			return false
		}
	}
	return true
}

// quietPart returns the quiet entries that a trail starts with, and the flags that they all have.
func quietPart(trail []uint32) (part []uint32, common uint32) {
	common = ^uint32(0)
	for i, entry := range trail {
		if entry < quiet {
			return trail[:i], common
		}
		common &= entry
	}
	return trail, common
}

// retrace moves the cursor over a trail of quiet entries, which all have the flags in common.
func (s *spanning) retrace(trail []uint32, common uint32) {
	if len(trail) == 0 {
		return
	}
	s.state = trail[len(trail)-1] & stateMask
	// No quiet effect leaves more than fewGenerations, so with more there has been none.
	if alive := s.generations(); alive-1 < fewGenerations && common&spares[(alive-1)%fewGenerations] == 0 {
		s.findStarts(trail, common, int(alive))
	}
	s.pos += int64(len(trail))
	s.streak += len(trail)
}

// spares has the flag that says of a generation that it and the older ones keep their numbers.
var spares = [fewGenerations]uint32{sparesFirst, sparesSecond}

// findStarts goes back until each generation that is alive has been born, or cannot have moved.
func (s *spanning) findStarts(trail []uint32, common uint32, alive int) {
	var starts [fewGenerations]int64
	numbers, open, at := [fewGenerations]uint16{0, 1, 2, 3, 4, 5, 6, 7}, alive, len(trail)-1
	for ; at >= 0 && open > 0; at-- {
		youngest := numbers[open-1]
		spared := spares[min(youngest, fewGenerations-1)]
		if common&spared != 0 {
			break
		}
		for at > 0 && trail[at]&spared != 0 {
			at--
		}
		e := s.cache.effectOf(trail[at])
		if e.born == int32(youngest) {
			open--
			starts[open] = s.pos + int64(at)
		}
		for i := 0; i < open && e.kept != nil; i++ {
			numbers[i] = e.kept[numbers[i]]
		}
	}
	s.meter.Steps += uint64(len(trail)-1-at) / spannedPerStep
	for i, number := range numbers[:open] {
		starts[i] = s.starts[number]
	}
	*(*[fewGenerations]int64)(s.starts) = starts
}
