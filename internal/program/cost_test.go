package program

import (
	"math/rand/v2"
	"testing"

	"github.com/matchbound/matchbound/internal/cost"
)

func TestPreparingChangesNoBound(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	number := func() uint64 { return random.Uint64() >> random.IntN(40) >> random.IntN(40) }
	bound := func(mostTerms int) (b cost.Bound) {
		for range random.IntN(mostTerms + 1) {
			b = append(b, number())
		}
		return b
	}
	lines := 0
	for range 20_000 {
		plain := Cost{Linear: bound(2), Review: bound(4), Overrun: bound(3), Budget: number()}
		prepared := plain.Prepared()
		if prepared.line.length > 0 {
			lines++
		}
		from := int(prepared.line.from)
		for _, m := range []int{0, 1, max(from-1, 0), from, from + 1, random.IntN(2000), random.IntN(MaxText), MaxText, 2 * MaxText} {
			if got, want := prepared.At(m), plain.At(m); got != want {
				t.Fatalf("%+v at %d: got %d, want %d", plain, m, got, want)
			}
		}
	}
	if lines < 2000 {
		t.Errorf("only %d costs had a line", lines)
	}
}
