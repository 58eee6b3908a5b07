package block

import (
	"math"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/sieve"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// part is some bits of a byte, with how often traffic has each of their values.
type part struct {
	shift, mask byte
	frequency   [256]float64
}

func newPart(shift, mask byte) *part {
	p := &part{shift: shift, mask: mask}
	for b := range 256 {
		p.frequency[p.of(byte(b))] += literal.Frequency(byte(b))
	}
	return p
}

func (p *part) of(b byte) byte { return b >> p.shift & p.mask }

var lowNibble, highNibble, lowSextet, wholeByte = newPart(0, 15), newPart(4, 15), newPart(0, 63), newPart(0, 255)

// newFilter returns the best filter for the processor, and the parts of a byte that it tests apart.
func newFilter(lowOnly bool) (vector.Bucketed, []*part) {
	switch wide := vector.CPU() == vector.AVX512; {
	case wide && lowOnly:
		return vector.NewSextets(true), []*part{lowSextet}
	case wide:
		return vector.NewSextets(false), []*part{wholeByte} // The two overlap in four bits, and so are nearly exact.
	case lowOnly:
		return vector.NewNibbles(true), []*part{lowNibble}
	}
	return vector.NewNibbles(false), []*part{lowNibble, highNibble}
}

// fill puts each window in the bucket where it lets the least more through.
func fill(keys []literal.Key, windows []sieve.Window, lowOnly bool) (filter vector.Bucketed, share float64) {
	filter, parts := newFilter(lowOnly)
	var buckets [vector.Buckets]bucket
	for _, w := range windows {
		window := literal.Key{Text: keys[w.Key].Text[w.Offset:], Caseless: keys[w.Key].Caseless}
		choice, least := 0, math.Inf(1)
		for i, tried := range buckets {
			tried.add(window, parts)
			if rise := tried.share - buckets[i].share; rise < least {
				choice, least = i, rise
			}
		}
		buckets[choice].add(window, parts)
		share += least
		allow(filter, choice, window.Text, window.Caseless)
	}
	return filter, share
}

// allow puts the window that text starts with in a bucket.
func allow(filter vector.Bucketed, bucket int, text string, caseless bool) {
	for i := range vector.Window {
		if i >= len(text) {
			filter.AllowAny(bucket, i)
			continue
		}
		filter.Allow(bucket, i, text[i])
		if caseless && ascii.IsLetter(text[i]) {
			filter.Allow(bucket, i, text[i]^ascii.CaseBit)
		}
	}
}

// bucket estimates the share of places that pass, as if all parts of a window were independent.
type bucket struct {
	allowed [vector.Window][2]values
	share   float64
}

// values are those that a bucket allows of one part.
type values struct {
	members [4]uint64
	share   float64
}

func (b *bucket) add(window literal.Key, parts []*part) {
	b.share = 1
	for i := range vector.Window {
		for k, p := range parts {
			allowed := &b.allowed[i][k]
			switch {
			case i >= len(window.Text):
				allowed.share = 1
			case window.Caseless && ascii.IsLetter(window.Text[i]):
				allowed.add(p, window.Text[i]^ascii.CaseBit)
				fallthrough
			default:
				allowed.add(p, window.Text[i])
			}
			b.share *= allowed.share
		}
	}
}

func (v *values) add(p *part, b byte) {
	value := p.of(b)
	if word, bit := &v.members[value/64], uint64(1)<<(value%64); *word&bit == 0 {
		*word, v.share = *word|bit, min(v.share+p.frequency[value], 1)
	}
}
