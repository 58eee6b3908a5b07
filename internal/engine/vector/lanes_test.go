package vector

import (
	"math/rand/v2"
	"testing"
)

func TestLanesAgreeWithOneStretchAtATime(t *testing.T) {
	const states, classes = 40, 7
	rng := rand.New(rand.NewPCG(1, 0))
	table, classOf := make([]uint32, states*classes), new([256]uint8)
	for b := range classOf {
		classOf[b] = uint8(rng.IntN(classes))
	}
	for range 2000 {
		for i := range table {
			table[i] = uint32(classes*rng.IntN(states)) | uint32(rng.IntN(200)/199)*Marked
		}
		var start Lanes
		length := 1 + rng.IntN(60)
		from, text := rng.IntN(length), make([]byte, len(start)*length)
		for i := range text {
			text[i] = byte(rng.Uint32())
		}
		stop, passed := length, make([][]uint32, len(start))
		for lane := range start {
			start[lane] = uint32(classes * rng.IntN(states))
			for at, state := from, start[lane]; at < length && state < Marked; at++ {
				state = table[state+uint32(classOf[text[lane*length+at]])]
				passed[lane] = append(passed[lane], state)
				if state >= Marked {
					stop = min(stop, at)
				}
			}
		}
		var want Lanes
		for lane := range want {
			want[lane] = passed[lane][min(stop, length-1)-from]
		}
		got, twin := start, start
		at, twinAt := got.Advance(table, classOf, text, length, from), from+twin.advancePortable(table, classOf, text[from:], length, length-from)
		if at != stop || twinAt != stop || got != want || twin != want {
			t.Fatalf("got %v at %d, the twin %v at %d, want %v at %d", got, at, twin, twinAt, want, stop)
		}
	}
}

func TestTrailsAgreeWithOneStretchAtATime(t *testing.T) {
	const states, classes = 40, 7
	rng := rand.New(rand.NewPCG(2, 0))
	table, classOf := make([]uint32, states*classes), new([256]uint8)
	for b := range classOf {
		classOf[b] = uint8(rng.IntN(classes))
	}
	for range 500 {
		flags := rng.Uint32()
		for i := range table {
			table[i] = uint32(classes*rng.IntN(states)) | (flags|rng.Uint32())<<StateBits
		}
		var want, got, twin Trails
		length, start, common := 1+rng.IntN(len(want[0])), uint32(classes*rng.IntN(states)), ^uint32(0)
		text := make([]byte, len(want)*length)
		for lane := range want {
			for at, state := 0, start; at < length; at++ {
				text[lane*length+at] = byte(rng.Uint32())
				entry := table[state+uint32(classOf[text[lane*length+at]])]
				want[lane][at], state, common = entry, entry%(1<<StateBits), common&entry
			}
		}
		if got.Fill(table, classOf, text, length, start) != common || twin.fillPortable(table, classOf, text, length, start) != common || got != want || twin != want {
			t.Fatalf("stretches of %d bytes from state %d: got %v, the twin %v, want %v", length, start, got, twin, want)
		}
	}
}
