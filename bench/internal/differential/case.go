// Package differential compares Matchbound's regexes with the real libpcre2, on
// random patterns and on subjects made to match them or nearly so.
package differential

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

const (
	subjectsPerPattern = 8
	// maxSubject keeps subjects short enough for PCRE2 to answer most of them.
	maxSubject = 700
)

// Case is one pattern and the subjects to try it on.
type Case struct {
	Expression, Flags string
	Subjects          []string
}

// String writes the case as Go literals, ready to paste into a test.
func (c Case) String() string {
	return fmt.Sprintf("pattern %#q, flags %q, subjects %q", c.Expression, c.Flags, c.Subjects)
}

// Generate returns the case that a seed stands for.
func Generate(seed uint64) Case {
	rng := rand.New(rand.NewPCG(seed, 0))
	g := newGrammar(rng)
	pattern := g.item(false).then(g.alternation(false))
	for g.items > 3 {
		pattern = pattern.then(g.item(false))
	}
	c := Case{Expression: pattern.text}
	for rng.IntN(8) == 0 {
		at := rng.IntN(len(c.Expression) + 1)
		end := min(at+rng.IntN(2), len(c.Expression))
		c.Expression = c.Expression[:at] + pick(rng, debris...) + c.Expression[end:]
	}
	for _, flag := range "imsxAEG" {
		if rng.IntN(100) < map[bool]int{true: 22, false: 7}[strings.ContainsRune("ims", flag)] {
			c.Flags += string(flag)
		}
	}
	for i := range subjectsPerPattern {
		c.Subjects = append(c.Subjects, subject(rng, pattern, i))
	}
	return c
}

// subject returns the pattern's own examples first, then joined, padded and
// damaged ones. Long padding reaches the vector loops and their tails.
func subject(rng *rand.Rand, pattern piece, index int) string {
	if index < examplesPerPiece/2 {
		return pattern.examples[index][:min(len(pattern.examples[index]), maxSubject)]
	}
	var text string
	for range 1 + rng.IntN(3) {
		example := pick(rng, pattern.examples[:]...)
		text += pick(rng, "", "", noise(rng, rng.IntN(5)), example[:rng.IntN(len(example)+1)]) + example
		if rng.IntN(10) == 0 {
			padding := pick(rng, noise(rng, rng.IntN(140)), strings.Repeat(noise(rng, 1), rng.IntN(140)))
			text = pick(rng, padding+text, text+padding)
		}
	}
	text += pick(rng, "", "", "\n", noise(rng, rng.IntN(4)))
	for text != "" && rng.IntN(3) == 0 {
		at := rng.IntN(len(text))
		swapped := text[at : at+1]
		if letter := text[at] | 0x20; 'a' <= letter && letter <= 'z' {
			swapped = string(text[at] ^ 0x20)
		}
		text = text[:at] + pick(rng, "", noise(rng, 1), swapped, "\r\n") + text[at+1:]
	}
	return text[:min(len(text), maxSubject)]
}

func noise(rng *rand.Rand, length int) string {
	text := make([]byte, length)
	for i := range text {
		text[i] = alphabet[rng.IntN(len(alphabet))]
	}
	return string(text)
}
