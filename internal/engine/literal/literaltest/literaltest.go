// Package literaltest helps to test and measure the literal engines: a naive
// search to compare with, generators of awkward inputs, and texts that border
// on unreadable pages.
package literaltest

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

// exact and lowered say what each byte is compared as.
var exact, lowered = func() (exact, lowered [256]byte) {
	for b := range exact {
		exact[b], lowered[b] = byte(b), byte(b)
	}
	copy(lowered['A':], "abcdefghijklmnopqrstuvwxyz")
	return exact, lowered
}()

// Starts returns the offset of every occurrence of key, found byte by byte.
func Starts(key literal.Key, text []byte) (starts []int32) {
	fold := &exact
	if key.Caseless {
		fold = &lowered
	}
	for start := 0; start+len(key.Text) <= len(text); start++ {
		i := 0
		for i < len(key.Text) && fold[text[start+i]] == fold[key.Text[i]] {
			i++
		}
		if i == len(key.Text) {
			starts = append(starts, int32(start))
		}
	}
	return starts
}

// Sorted returns a copy of hits, by key and then by offset.
func Sorted(hits []literal.Hit) []literal.Hit {
	packed := make([]uint64, len(hits)) // Numbers sort several times faster than pairs.
	for i, hit := range hits {
		packed[i] = uint64(hit.Key)<<32 | uint64(uint32(hit.Start))
	}
	slices.Sort(packed)
	sorted := make([]literal.Hit, len(hits))
	for i, pair := range packed {
		sorted[i] = literal.Hit{Key: int32(pair >> 32), Start: int32(pair)}
	}
	return sorted
}

// Check holds a set's hits in text to the naive search, and its steps to its bound.
func Check(tb testing.TB, set literal.Set, s *literal.Scratch, keys []literal.Key, text []byte) {
	tb.Helper()
	var first, all []literal.Hit
	for i, key := range keys {
		for j, start := range Starts(key, text) {
			all = append(all, literal.Hit{Key: int32(i), Start: start})
			if j == 0 {
				first = append(first, all[len(all)-1])
			}
		}
	}
	var meter cost.Meter
	bound := set.Bound().At(len(text))
	got := Sorted(set.First(s, &meter, text))
	if !slices.Equal(got, first) || meter.Steps > bound {
		tb.Fatalf("First gave %v in %d steps, want %v within %d\nkeys %#v\ntext %q", got, meter.Steps, first, bound, keys, text)
	}
	meter, bound = cost.Meter{}, bound+uint64(len(all))
	got, complete := set.All(s, &meter, text, len(all))
	got = Sorted(got)
	if !complete || !slices.Equal(got, all) || meter.Steps > bound {
		tb.Fatalf("All gave %v (complete: %t) in %d steps, want %v within %d\nkeys %#v\ntext %q", got, complete, meter.Steps, all, bound, keys, text)
	}
}

// Source makes keys and texts over one alphabet.
type Source struct {
	*rand.Rand
	alphabet []byte
}

// NewSource picks an alphabet by seed: tiny ones make overlaps, some hold the
// bytes that a careless fold confuses, and one has all 256.
func NewSource(seed int) *Source {
	alphabets := []string{"aA", "ab", "aAbB", "aAzZ@`[{\x00 \xc1\xe1", "abcdefghijklmnopqrstuvwxyzABCDEF./ 01", ""}
	s := &Source{rand.New(rand.NewPCG(uint64(seed), 1)), []byte(alphabets[seed%len(alphabets)])} //nolint:gosec // Tests must repeat.
	if len(s.alphabet) == 0 {
		for b := range 256 {
			s.alphabet = append(s.alphabet, byte(b))
		}
	}
	return s
}

// Bytes returns n bytes of the alphabet.
func (s *Source) Bytes(n int) []byte {
	text := make([]byte, n)
	for i := range text {
		text[i] = s.alphabet[s.IntN(len(s.alphabet))]
	}
	return text
}

// Keys returns n keys of shortest to longest bytes. Some repeat, some lie
// inside others, and some are periodic.
func (s *Source) Keys(n, shortest, longest int) []literal.Key {
	keys := make([]literal.Key, n)
	mixture := s.IntN(4)
	for i := range keys {
		text := s.Bytes(shortest + s.IntN(longest-shortest+1))
		kind := s.IntN(6)
		switch {
		case kind == 0:
			for j, period := 0, 1+s.IntN(3); j+period < len(text)-s.IntN(2); j++ {
				text[j+period] = text[j]
			}
		case kind == 1 && i > 0:
			other := keys[s.IntN(i)].Text
			start := s.IntN(len(other) - shortest + 1)
			text = []byte(other[start:min(len(other), start+len(text))])
		}
		keys[i] = literal.Key{Text: string(text), Caseless: mixture == 0 || mixture > 1 && s.IntN(2) == 0}
	}
	return keys
}

// Text returns n bytes made of noise, keys, and keys with a flaw.
func (s *Source) Text(n int, keys []literal.Key) []byte {
	text := s.Bytes(n)
	gap := 1 + s.IntN(1+n/2)>>s.IntN(6)
	for at := s.IntN(gap); at < n && len(keys) > 0; at += 1 + s.IntN(gap) {
		key := keys[s.IntN(len(keys))].Text
		if s.IntN(8) == 0 {
			copy(text[max(0, n-len(key)):], key)
		}
		copied := copy(text[at:], key)
		if s.IntN(3) == 0 {
			text[at+s.IntN(copied)] ^= ascii.CaseBit
		}
		at += s.IntN(copied + 1)
	}
	return text
}
