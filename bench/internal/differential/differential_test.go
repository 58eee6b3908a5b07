package differential

import (
	"strings"
	"testing"
)

func TestAgreesWithPCRE2(t *testing.T) {
	patterns := uint64(1000)
	if testing.Short() {
		patterns = 100
	}
	var checker Checker
	for seed := range patterns {
		c := Generate(seed)
		if finding := checker.Check(c); finding != nil {
			c, finding = Smallest(c, finding)
			t.Fatalf("seed %d: %v\n%v", seed, c, finding)
		}
	}
	// A generator that made only invalid patterns, or only misses, would test nothing.
	if tally := checker.Tally; tally.Invalid+tally.Unsupported > tally.Patterns/4 || tally.Matching < tally.Subjects/3 || tally.Matching > tally.Subjects*3/4 {
		t.Errorf("the cases are lopsided: %+v", tally)
	}
}

func TestShrinkKeepsOnlyWhatMatters(t *testing.T) {
	c := Case{`x+(?:a|b(c*)d)\1`, "ims", []string{"no", "padding q padding"}}
	got := Shrink(c, func(c Case) bool {
		return strings.Contains(c.Expression, "c*") && strings.Contains(c.Flags, "m") && strings.Contains(strings.Join(c.Subjects, ""), "q")
	})
	if want := (Case{"c*", "m", []string{"q"}}); got.String() != want.String() {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestWherePCRE2ContradictsItself(t *testing.T) {
	var k Checker
	for _, c := range []Case{
		{Expression: `(|\G){0}\*`, Subjects: []string{"0*"}},
		{Expression: `(?<!(?(?=)){0,})`, Subjects: []string{""}},
	} {
		if finding := k.Check(c); finding != nil {
			t.Errorf("%s: %v", c.Expression, finding)
		}
	}
}
