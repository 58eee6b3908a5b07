package block

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/literal/literaltest"
)

func rounds(n int) int {
	if testing.Short() {
		return n / 10
	}
	return n
}

// place copies text to the start or the end of guarded memory, or near either.
func place(memory, text []byte, seed int) []byte {
	start := seed / 2 % 65
	if seed%2 == 0 {
		start = len(memory) - len(text) - start
	}
	return memory[start:][:copy(memory[start:], text)]
}

// within runs a search, and holds its steps to a bound.
func within(t *testing.T, bound cost.Bound, text []byte, search func(*cost.Meter, []byte) int) int {
	t.Helper()
	var meter cost.Meter
	result := search(&meter, text)
	if meter.Steps == 0 || meter.Steps > bound.At(len(text)) {
		t.Fatalf("%d steps on %d bytes, with bound %v", meter.Steps, len(text), bound)
	}
	return result
}

func checkFinder(t *testing.T, key literal.Key, text []byte) {
	t.Helper()
	finder, want := NewFinder(key), literaltest.Starts(key, text)
	var got []int32
	within(t, finder.Bound(), text, func(meter *cost.Meter, text []byte) int {
		finder.Each(meter, text, func(start int) bool {
			got = append(got, int32(start))
			return true
		})
		return 0
	})
	first := within(t, finder.Bound(), text, finder.Index)
	if !slices.Equal(got, want) || first != int(append(want, -1)[0]) {
		t.Fatalf("%#v in %q: got %d and %v, want %v", key, text, first, got, want)
	}
}

func TestFinderEqualsNaiveSearch(t *testing.T) {
	memory := literaltest.Guarded(t, 4096)
	for seed := range rounds(30_000) {
		source := literaltest.NewSource(seed / 7)
		keys := source.Keys(1, 1, []int{3, 10, 40, 150}[seed%4])
		checkFinder(t, keys[0], place(memory, source.Text(source.IntN(20+seed%600), keys), seed))
	}
	checkFinder(t, literal.Key{}, []byte("ab"))
}

func TestFinderIsLinearOnRuns(t *testing.T) {
	text := bytes.Repeat([]byte("A"), 20_000)
	run := strings.Repeat("A", 100)
	for _, key := range []string{"A", "AA", "AAAAAAAa", "aAAAAAAA", run, run + "a", run + "a" + run} {
		checkFinder(t, literal.Key{Text: key}, text)
		checkFinder(t, literal.Key{Text: key, Caseless: true}, text)
	}
}

func TestTwoWayOnEveryShortBinaryKey(t *testing.T) {
	source := literaltest.NewSource(1)
	for code := 2; code < rounds(1<<12); code++ {
		var key literal.Key
		for rest := code; rest > 1; rest >>= 1 {
			key.Text += "ab"[rest&1:][:1]
		}
		text := source.Text(200, []literal.Key{key})
		var (
			got   []int32
			meter cost.Meter
		)
		twoWay(key, &meter, text, 0, func(start int) bool {
			got = append(got, int32(start))
			return true
		})
		if want := literaltest.Starts(key, text); !slices.Equal(got, want) || meter.Steps > uint64(2*len(text)+twoWayFixed*len(key.Text)) {
			t.Fatalf("%q in %q: got %v in %d steps, want %v", key.Text, text, got, meter.Steps, want)
		}
	}
}

// randomClass returns a class and, apart from it, its members.
func randomClass(source *literaltest.Source) (Class, *[256]bool) {
	var members [256]bool
	listed, negated := source.Bytes(source.IntN(4)), source.IntN(2) == 0
	for b := range members {
		members[b] = slices.Contains(listed, byte(b)) != negated
	}
	return ClassOf(func(b byte) bool { return members[b] }), &members
}

func TestClassEqualsNaiveSearch(t *testing.T) {
	memory := literaltest.Guarded(t, 4096)
	for seed := range rounds(20_000) {
		source := literaltest.NewSource(seed)
		class, members := randomClass(source)
		text := place(memory, source.Bytes(source.IntN(400)), seed/6)
		n := source.IntN(2 << source.IntN(8))
		index := slices.IndexFunc(text, func(b byte) bool { return members[b] })
		span, run := 0, -1
		for span < len(text) && members[text[span]] {
			span++
		}
		for start := 0; run < 0 && start+n <= len(text); start++ {
			if !slices.ContainsFunc(text[start:start+n], func(b byte) bool { return !members[b] }) {
				run = start
			}
		}
		got := [3]int{
			within(t, ClassBound(), text, class.Index),
			within(t, ClassBound(), text, class.Span),
			within(t, ClassBound(), text, func(meter *cost.Meter, text []byte) int { return class.IndexRun(meter, text, n) }),
		}
		if want := [3]int{index, span, run}; got != want {
			t.Fatalf("seed %d: index, span and run of %d are %v, want %v", seed, n, got, want)
		}
	}
}

func TestSequenceEqualsNaiveSearch(t *testing.T) {
	memory := literaltest.Guarded(t, 4096)
	found := 0
	for seed := range rounds(6000) {
		source := literaltest.NewSource(seed)
		classes := make([]Class, source.IntN([]int{4, 10, 100}[seed%7%3]))
		members := make([]*[256]bool, len(classes))
		var example []byte
		for i := range classes {
			classes[i], members[i] = randomClass(source)
			for !slices.Contains(members[i][:], true) {
				classes[i], members[i] = randomClass(source)
			}
			example = append(example, byte(slices.Index(members[i][:], true)))
		}
		anchors := Anchors(source.IntN(8) % 5 % 4)
		text := slices.Concat(source.Bytes(source.IntN(2)*source.IntN(200)), example[min(len(example), source.IntN(4)/3):], source.Bytes(source.IntN(2)*source.IntN(99)))
		text = place(memory, text, seed/6)
		want := -1
		for start := len(text) - len(classes); start >= 0; start-- {
			matches := (anchors&AtStart == 0 || start == 0) && (anchors&AtEnd == 0 || start+len(classes) == len(text))
			for i := 0; matches && i < len(classes); i++ {
				matches = members[i][text[start+i]]
			}
			if matches {
				want = start
				found++
			}
		}
		sequence := NewSequence(classes, anchors)
		if got := within(t, sequence.Bound(), text, sequence.Index); got != want {
			t.Fatalf("seed %d: got %d, want %d", seed, got, want)
		}
	}
	if found == 0 {
		t.Fatal("no case had a match")
	}
}

func TestLongSearchesCrossStretchesUnlessCancelled(t *testing.T) {
	key := strings.Repeat("a", pairReach) + "b"
	classes := make([]Class, len(key))
	for i := range classes {
		classes[i] = ClassOf(func(b byte) bool { return b == key[i] })
	}
	finder, done := NewFinder(literal.Key{Text: key}), make(chan struct{})
	close(done)
	for _, before := range []int{0, 1, len(key) - 1, len(key)} {
		start := 2*stretch - before
		text := append(bytes.Repeat([]byte("a"), start), key...)
		for _, index := range []func(*cost.Meter, []byte) int{finder.Index, NewSequence(classes, 0).Index} {
			if got := index(new(cost.Meter), text); got != start {
				t.Errorf("got %d, want %d", got, start)
			}
			if got := index(&cost.Meter{Done: done}, text); got != -1 {
				t.Errorf("went on to %d after being cancelled", got)
			}
		}
	}
}

func TestSearchesDoNotAllocate(t *testing.T) {
	finder, class := NewFinder(literal.Key{Text: "aaaaba", Caseless: true}), ClassOf(ascii.IsLetter)
	text := bytes.Repeat([]byte("aaab"), 100)
	var meter cost.Meter
	if n := testing.AllocsPerRun(10, func() {
		finder.Index(&meter, text)
		finder.Each(&meter, text, func(int) bool { return true })
		class.Span(&meter, text)
		class.IndexRun(&meter, text, 9)
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
