package csiv

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/literal/literaltest"
)

// The hits of every engine are tested together, in compile/internal/literals.

func TestAnyNumberOfDenseRows(t *testing.T) {
	var scratch literal.Scratch
	for seed := range 120 {
		source := literaltest.NewSource(seed)
		keys := source.Keys(1+source.IntN(20), 1+source.IntN(4), []int{6, 20, 300}[seed%5%3])
		set := build(keys, func(_, whole int) int { return whole * (seed % 7) / 12 })
		literaltest.Check(t, set, &scratch, keys, source.Text(source.IntN(600), keys))
	}
}

func TestOnlySuspiciousSegmentsAreVerified(t *testing.T) {
	set := New([]literal.Key{{Text: "AAAAAAAa"}, {Text: "efgh", Caseless: true}})
	calm := bytes.Repeat([]byte("."), 1000)
	for _, segment := range []string{"", "AAAAAAAA", "AAAAAAAAAAAAAAAAAAAA"} {
		text := fmt.Appendf(nil, "%s%s%s", calm, segment, calm)
		var meter cost.Meter
		set.First(new(literal.Scratch), &meter, text)
		if want := uint64(1 + len(text) + len(segment)); meter.Steps != want {
			t.Errorf("%d steps with a segment of %d bytes, want %d", meter.Steps, len(segment), want)
		}
	}
}

func TestKeysAcrossStretches(t *testing.T) {
	keys := []literal.Key{{Text: "Needle"}, {Text: "edl", Caseless: true}}
	set := New(keys)
	for before := range 8 {
		text := append(bytes.Repeat([]byte("."), stretch-before), "Needle"...)
		literaltest.Check(t, set, new(literal.Scratch), keys, text)
	}
}
