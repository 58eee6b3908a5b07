package vector_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/matchbound/matchbound/internal/engine/literal/literaltest"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// BenchmarkLoops gives the best round of each loop at the level in use, on
// random bytes in which little passes. GODEBUG lowers the level.
func BenchmarkLoops(b *testing.B) {
	source := literaltest.NewSource(5)
	text := source.Bytes(64 << 10)
	var out vector.Candidates
	scan := func(f vector.Filter) func([]byte) { return func(text []byte) { f.Scan(text, 0, len(text)-3, &out) } }
	grams := func(logWords, stride int) func([]byte) { return scan(vector.NewGrams(logWords, 4, stride, false)) }
	pair := vector.Pair{Offset: [2]uint32{0, 3}, Fold: [2]byte{1, 1}}
	sequence := vector.Sequence{{}, {Offset: 3}}
	loops := []struct {
		name string
		run  func([]byte)
	}{
		{"pair", func(text []byte) { pair.Next(text, 0, len(text)-3) }},
		{"class", func(text []byte) { sequence[0].Class.Next(text, 0) }},
		{"sequence", func(text []byte) { sequence.Next(text, 0, len(text)-3) }},
		{"nibbles", scan(vector.NewNibbles(false))},
		{"low-nibbles", scan(vector.NewNibbles(true))},
		{"sextets", scan(vector.NewSextets(false))},
		{"low-sextets", scan(vector.NewSextets(true))},
		{"grams-1", grams(12, 1)},
		{"grams-2", grams(12, 2)},
		{"grams-4", grams(12, 4)},
		{"grams-4-sparse", scan(vector.NewGrams(12, 4, 4, true))},
		{"grams-2-large", grams(16, 2)},
	}
	for _, loop := range loops {
		for _, size := range []int{24, 100, 1460} {
			texts := slices.Collect(slices.Chunk(text[:len(text)/size*size], size))
			b.Run(fmt.Sprintf("%s/bytes=%d", loop.name, size), func(b *testing.B) {
				best := time.Duration(math.MaxInt64)
				for b.Loop() {
					start := time.Now()
					for _, text := range texts {
						loop.run(text)
					}
					best = min(best, time.Since(start))
				}
				b.ReportMetric(float64(best)/float64(len(texts)), "ns/op")
			})
		}
	}
}
