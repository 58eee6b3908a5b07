// Package stress searches for the input that makes a matcher work hardest.
//
// Costly inputs have a common shape: an opening that gets past the filters, a
// piece that keeps many partial matches alive, repeated, and an ending that
// fails late. The search builds such recipes from samples that match, then
// mutates the best of them. It gives a lower limit on the worst case, never a proof.
package stress

import (
	"bytes"
	"math/rand/v2"
	"slices"

	"github.com/matchbound/matchbound/internal/cost"
)

// Search describes one search. Equal searches try the same inputs.
type Search struct {
	// Samples are inputs that match, or parts of them such as literals.
	Samples [][]byte
	// Ready are long inputs that are thought to be costly. They are tried first.
	Ready [][]byte
	// Size is the length of every input tried.
	Size int
	// Trials is the most inputs to try. The search ends sooner once it has spent
	// MaxSteps in all.
	Trials   int
	MaxSteps uint64
	Seed     uint64
	// Measure returns the steps that an input takes. It must not keep the input.
	Measure func(input []byte) (uint64, error)
}

// Outcome is the costliest input found.
type Outcome struct {
	Input  []byte
	Steps  uint64
	Trials int
}

// recipe is an opening, then pieces up to the size, then an ending.
type recipe struct {
	opening, ending []byte
	pieces          [][]byte
	// shuffle seeds the order of the pieces. With 0 they take turns. A random
	// order drives an automaton through many states.
	shuffle uint64
	steps   uint64
}

func (r *recipe) build(input []byte, size int) []byte {
	input = append(input[:0], r.opening...)
	order := rand.NewPCG(r.shuffle, 0)
	end := max(size-len(r.ending), 0)
	for turn := uint64(0); len(input) < end; turn++ {
		pick := turn
		if r.shuffle != 0 {
			pick = order.Uint64()
		}
		input = append(input, r.pieces[pick%uint64(len(r.pieces))]...)
	}
	return append(input[:end], r.ending...)[:size]
}

// survivors is how many of the best recipes are kept for mutation.
const survivors = 6

// Run searches. It stops at Measure's first error.
func (s Search) Run() (Outcome, error) {
	g := generator{random: rand.New(rand.NewPCG(s.Seed, 1))}
	for _, sample := range s.Samples {
		if len(sample) > 0 {
			g.samples = append(g.samples, sample[:min(len(sample), max(s.Size, 1))])
		}
	}
	if g.samples == nil {
		g.samples = [][]byte{[]byte("a0 \n")}
	}
	var best []recipe
	var input []byte
	var spent uint64
	trials := 0
	for ; trials == 0 || trials < s.Trials && spent < s.MaxSteps; trials++ {
		var r recipe
		switch exploring := trials < s.Trials/3 && spent < s.MaxSteps/3; {
		case exploring && trials < len(s.Ready):
			r = recipe{pieces: [][]byte{g.piece()}, ending: s.Ready[trials]}
		case trials == 0 || exploring || g.random.IntN(8) == 0:
			r = g.fresh()
		default:
			r = g.mutate(best[g.random.IntN(1+g.random.IntN(len(best)))])
		}
		input = r.build(input, s.Size)
		var err error
		if r.steps, err = s.Measure(input); err != nil {
			return Outcome{}, err
		}
		spent = cost.Add(spent, r.steps)
		best = admit(best, r)
	}
	return Outcome{Input: best[0].build(input, s.Size), Steps: best[0].steps, Trials: trials}, nil
}

// admit keeps best in falling order. A recipe replaces one of equal cost, so
// that the search drifts across plateaus and the survivors stay different.
func admit(best []recipe, r recipe) []recipe {
	at := slices.IndexFunc(best, func(other recipe) bool { return other.steps <= r.steps })
	switch {
	case at < 0:
		best = append(best, r)
	case best[at].steps == r.steps:
		best[at] = r
	default:
		best = slices.Insert(best, at, r)
	}
	return best[:min(len(best), survivors)]
}

type generator struct {
	random  *rand.Rand
	samples [][]byte
}

func (g *generator) sample() []byte { return g.samples[g.random.IntN(len(g.samples))] }

// length returns 1 to most, with short lengths and nearly whole ones the likeliest.
func (g *generator) length(most int) int {
	switch g.random.IntN(3) {
	case 0:
		return 1 + g.random.IntN(min(most, 3))
	case 1:
		return most - g.random.IntN(min(most, 3))
	}
	return 1 + g.random.IntN(most)
}

// piece returns a part of a sample, or now and then any byte. It is never empty.
func (g *generator) piece() []byte {
	sample := g.sample()
	switch g.random.IntN(8) {
	case 0:
		return []byte{byte(g.random.IntN(256))}
	case 1, 2, 3:
	default:
		sample = sample[g.random.IntN(len(sample)):]
	}
	return sample[:g.length(len(sample))]
}

func (g *generator) fresh() recipe {
	sample := g.sample()
	from := g.random.IntN(len(sample))
	to := from + g.length(len(sample)-from)
	switch g.random.IntN(6) {
	case 0: // Many false starts.
		return recipe{pieces: [][]byte{sample[:to]}}
	case 1: // The same, with a match at the very end to get past the filters.
		return recipe{pieces: [][]byte{sample[:to]}, ending: sample}
	case 2: // One match, stretched.
		return recipe{opening: sample[:from], pieces: [][]byte{sample[from:to]}, ending: sample[to:]}
	case 3: // The same, failing at the last byte.
		return recipe{opening: sample[:from], pieces: [][]byte{sample[from:to]}, ending: sample[to:max(to, len(sample)-1)]}
	case 4: // All the parts of a match in the wrong order.
		return recipe{opening: sample[to:], pieces: [][]byte{sample[:to], g.piece()}}
	}
	return recipe{opening: sample[:from], pieces: [][]byte{sample[:to], g.piece(), g.piece()}, ending: sample, shuffle: g.random.Uint64()}
}

func (g *generator) mutate(r recipe) recipe {
	r.pieces = slices.Clone(r.pieces)
	for range 1 + g.random.IntN(2) {
		i := g.random.IntN(len(r.pieces))
		switch g.random.IntN(10) {
		case 0:
			r.opening = g.edit(r.opening)
		case 1, 2:
			r.ending = g.edit(r.ending)
		case 3:
			r.pieces = append(r.pieces, g.piece())
		case 4:
			if len(r.pieces) > 1 {
				r.pieces = slices.Delete(r.pieces, i, i+1)
			}
		case 5:
			r.shuffle = g.random.Uint64() * g.random.Uint64N(2)
		default:
			if edited := g.edit(r.pieces[i]); len(edited) > 0 {
				r.pieces[i] = edited
			}
		}
	}
	return r
}

// longestPart stops parts from growing without end over many edits.
const longestPart = 1 << 16

// edit returns a changed copy of text.
func (g *generator) edit(text []byte) []byte {
	if len(text) == 0 || len(text) > longestPart {
		return g.piece()
	}
	from := g.random.IntN(len(text))
	to := from + g.length(len(text)-from)
	switch g.random.IntN(6) {
	case 0:
		return g.piece()
	case 1:
		return slices.Concat(text[:from], g.piece(), text[from:])
	case 2:
		return slices.Concat(text[:from], g.piece()[:1], text[from+1:])
	case 3:
		return slices.Concat(text[:from], bytes.Repeat(text[from:to], 2<<g.random.IntN(6)), text[to:])
	}
	return slices.Concat(text[:from], text[to:])
}
