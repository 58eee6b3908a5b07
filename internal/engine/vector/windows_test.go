package vector

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestWindowsPassWhatSomeBucketAllows(t *testing.T) {
	rng, passed := rand.New(rand.NewPCG(3, 0)), 0
	for range 500 {
		var codeOf [256]uint8
		for b := range codeOf {
			codeOf[b] = uint8(rng.IntN(Codes))
		}
		buckets, text := make([]CodeWindow, 1+rng.IntN(40)), make([]byte, 1+rng.IntN(300))
		for n := range buckets {
			for i := range buckets[n] {
				buckets[n][i] = rng.Uint64()
			}
		}
		for i := range text {
			text[i] = byte(rng.Uint32())
		}
		want := make([]uint64, (len(text)+Block-1)/Block)
		for at := range text {
			allows := func(bucket CodeWindow) bool {
				for i, b := range text[at:min(len(text), at+WindowLength)] {
					if bucket[i]>>codeOf[b]&1 == 0 {
						return false
					}
				}
				return true
			}
			if slices.ContainsFunc(buckets, allows) {
				want[at/Block] |= 1 << (at % Block)
				passed++
			}
		}
		filter, twin := NewWindows(&codeOf, buckets), make([]uint64, len(want))
		got := filter.Mark(text, slices.Repeat([]uint64{1}, 8))
		filter.markPortable(text, twin)
		if !slices.Equal(got, want) || !slices.Equal(twin, want) {
			t.Fatalf("got %x, the twin %x, want %x", got, twin, want)
		}
	}
	if passed < 1000 {
		t.Errorf("only %d places passed", passed)
	}
}
