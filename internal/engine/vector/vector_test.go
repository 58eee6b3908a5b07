package vector_test

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/literal/literaltest"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// eachText runs a check on texts at every distance up to 64 from an unreadable
// page on either side, with other bytes around them.
func eachText(t *testing.T, check func(source *literaltest.Source, text []byte)) {
	t.Helper()
	memory := literaltest.Guarded(t, 2*vector.Chunk)
	seeds := 48
	if testing.Short() {
		seeds = 6
	}
	for seed := range seeds {
		source := literaltest.NewSource(seed)
		copy(memory, source.Bytes(len(memory)))
		for gap := range 65 {
			for _, n := range []int{gap, source.IntN(300), source.IntN(30) / 29 * 5000} {
				check(source, memory[gap:][:n])
				check(source, memory[len(memory)-gap-n:][:n])
			}
		}
	}
}

// firstBlock is what Next must return, given which positions pass.
func firstBlock(from, to int, passes func(at int) bool) (base int, mask uint64) {
	for base = from; base < to; base += vector.Block {
		for at := base; at < min(to, base+vector.Block); at++ {
			if passes(at) {
				mask |= 1 << (at - base)
			}
		}
		if mask != 0 {
			return base, mask
		}
	}
	return to, 0
}

type block struct {
	base int
	mask uint64
}

func of(base int, mask uint64) block { return block{base, mask} }

func TestPair(t *testing.T) {
	eachText(t, func(source *literaltest.Source, text []byte) {
		var pair vector.Pair
		for i, b := range source.Bytes(2) {
			pair.Fold[i] = byte(source.IntN(2)) * ascii.CaseBit
			pair.Offset[i], pair.Byte[i] = uint32(source.IntN(1+min(len(text), 80))), b|pair.Fold[i]
		}
		to := len(text) - int(slices.Max(pair.Offset[:]))
		from := source.IntN(to+1) * source.IntN(2)
		want := of(firstBlock(from, to, func(at int) bool {
			return text[at+int(pair.Offset[0])]|pair.Fold[0] == pair.Byte[0] && text[at+int(pair.Offset[1])]|pair.Fold[1] == pair.Byte[1]
		}))
		if got, twin := of(pair.Next(text, from, to)), of(pair.NextPortable(text, from, to)); got != want || twin != want {
			t.Fatalf("%+v in %q from %d: got %x, twin %x, want %x", pair, text, from, got, twin, want)
		}
	})
}

func classOf(members []byte) (class vector.Class) {
	for _, b := range members {
		class.Add(b)
	}
	return class
}

func TestClass(t *testing.T) {
	eachText(t, func(source *literaltest.Source, text []byte) {
		members := source.Bytes(source.IntN(4))
		class, from := classOf(members), source.IntN(len(text)+1)*source.IntN(2)
		want := of(firstBlock(from, len(text), func(at int) bool { return slices.Contains(members, text[at]) }))
		if got, twin := of(class.Next(text, from)), of(class.NextPortable(text, from)); got != want || twin != want {
			t.Fatalf("%q in %q from %d: got %x, twin %x, want %x", members, text, from, got, twin, want)
		}
	})
}

func TestSequence(t *testing.T) {
	eachText(t, func(source *literaltest.Source, text []byte) {
		sequence := make(vector.Sequence, 2+source.IntN(6))
		members := make([][]byte, len(sequence))
		to := len(text)
		for i := range sequence {
			offset := source.IntN(1 + min(len(text), 80))
			members[i], to = source.Bytes(1+source.IntN(1<<source.IntN(8))), min(to, len(text)-offset)
			sequence[i] = vector.Probe{Class: classOf(members[i]), Offset: int64(offset)}
		}
		want := of(firstBlock(0, to, func(at int) bool {
			for i, probe := range sequence {
				if !slices.Contains(members[i], text[at+int(probe.Offset)]) {
					return false
				}
			}
			return true
		}))
		base, mask, tried := sequence.Next(text, 0, to)
		twinBase, twinMask, twinTried := sequence.NextPortable(text, 0, to)
		if of(base, mask) != want || of(twinBase, twinMask) != want || tried != twinTried {
			t.Fatalf("got %d %x %d, twin %d %x %d, want %x", base, mask, tried, twinBase, twinMask, twinTried, want)
		}
	})
}

type twinned interface {
	vector.Filter
	ScanPortable(text []byte, from, to int, out *vector.Candidates) int
}

// checkFilter holds a filter to its twin, and to nominating each window.
func checkFilter(t *testing.T, filter twinned, windows []literal.Key, text []byte, width, stride int) {
	t.Helper()
	nominated := make([]bool, len(text))
	for from, end := 0, len(text)-width+1; from < end; from += vector.Chunk {
		var out, twinOut vector.Candidates
		to := min(end, from+vector.Chunk)
		got, twin := out[:filter.Scan(text, from, to, &out)], twinOut[:filter.ScanPortable(text, from, to, &twinOut)]
		if !slices.Equal(got, twin) {
			t.Fatalf("%#v in %q: got %x, twin %x", windows, text, got, twin)
		}
		for _, candidate := range got {
			for i := range vector.Group {
				if candidate.Mask>>i&1 != 0 {
					nominated[int(candidate.Base)+i] = true
				}
			}
		}
	}
	for _, window := range windows {
		for _, at := range literaltest.Starts(window, text) {
			if int(at)%stride == 0 && !nominated[at] {
				t.Fatalf("missed %#v at %d in %q", window, at, text)
			}
		}
	}
}

// windowsOf returns some windows of width to most bytes, the text's last among them.
func windowsOf(source *literaltest.Source, text []byte, width, most int) []literal.Key {
	windows := source.Keys(1+source.IntN(10), width, most)
	if n := len(windows[0].Text); n <= len(text) {
		windows[0].Text = string(text[len(text)-n:])
	}
	return windows
}

func TestNibbles(t *testing.T) { testBuckets(t, vector.NewNibbles) }

func TestSextets(t *testing.T) { testBuckets(t, vector.NewSextets) }

func testBuckets[F interface {
	vector.Bucketed
	ScanPortable(text []byte, from, to int, out *vector.Candidates) int
}](t *testing.T, newFilter func(lowOnly bool) F) {
	eachText(t, func(source *literaltest.Source, text []byte) {
		filter, width := newFilter(source.IntN(2) == 0), 2+source.IntN(3)
		windows := windowsOf(source, text, width, vector.Window)
		for n := range windows {
			windows[n].Caseless = false
			for i := range vector.Window {
				if i < len(windows[n].Text) {
					filter.Allow(n%vector.Buckets, i, windows[n].Text[i])
				} else {
					filter.AllowAny(n%vector.Buckets, i)
				}
			}
		}
		checkFilter(t, filter, windows, text, width, 1)
	})
}

func TestGrams(t *testing.T) {
	eachText(t, func(source *literaltest.Source, text []byte) {
		width, stride := 2+source.IntN(3), 1<<source.IntN(3)
		filter := vector.NewGrams(1+source.IntN(8), width, stride, source.IntN(2) == 0)
		windows := windowsOf(source, text, width, vector.GramWindow)
		for _, window := range windows {
			var either uint16
			if window.Caseless {
				either = ascii.CaseBit<<8 | ascii.CaseBit
			}
			var padded [8]byte
			known := copy(padded[:], window.Text)
			filter.Add(binary.LittleEndian.Uint64(padded[:]), known, either)
		}
		checkFilter(t, filter, windows, text, width, stride)
	})
}

func TestAtLowerLevels(t *testing.T) { literaltest.AtLowerLevels(t) }
