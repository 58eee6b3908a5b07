package main

import (
	"math"
	"testing"

	"github.com/matchbound/matchbound/bench/internal/peer"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

func TestADifferenceFromHyperscanFailsTheCase(t *testing.T) {
	ruleset, err := compileAll(compile.Source{Patterns: []compile.Pattern{{ID: "1", Expression: "ab"}, {ID: "2", Expression: "cd"}}}, compile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	hyperscan, err := peer.CompileHyperscan([]peer.Pattern{{Expression: "ab"}, {Expression: "cd", Flags: "i"}})
	if err != nil {
		t.Fatal(err)
	}
	defer hyperscan.Close()
	if hits, err := sameHits(ruleset, hyperscan, [][]byte{[]byte("cd ab ab"), []byte("x"), []byte("ab")}); hits != 3 || err != nil {
		t.Errorf("got %d hits, %v", hits, err)
	}
	if _, err := sameHits(ruleset, hyperscan, [][]byte{[]byte("CD")}); err == nil {
		t.Error("the difference went unnoticed")
	}
}

func TestPCRE2SettlesADifferenceFromAPeer(t *testing.T) {
	// RE2's $ does not match before a final newline.
	pattern, payloads := peer.Pattern{Expression: "a$", Flags: "i"}, peer.Pack([][]byte{[]byte("A"), []byte("b"), []byte("a\n")})
	for _, rival := range []*regexPeer{pcre2JIT, re2, hyperscanAlone} {
		h, accepted, err := runHeat(new(matcher.Scanner), rival, pattern, payloads)
		if err != nil || !accepted || h.matches != 2 || h.dialect != (rival == re2) {
			t.Errorf("%s: got %+v, %v, %v", rival.name, h, accepted, err)
		}
	}
	wrong := heat{pattern: pattern}
	if wrong.compare(payloads, []bool{true, true, true}, []peer.Verdict{peer.Matched, peer.NoMatch, peer.Matched}) == nil {
		t.Error("a wrong verdict went unnoticed")
	}
}

func TestARatioThatIsNoNumberFailsTheCase(t *testing.T) {
	for _, ratio := range []float64{0, math.Inf(1), math.NaN()} {
		figures, err := measure(new(lab), []benchmark{{name: "case", run: func(*lab) (figure, error) { return figure{ratio: ratio}, nil }}})
		if err == nil || len(figures) != 0 {
			t.Errorf("%v was taken: %v, %v", ratio, figures, err)
		}
	}
}
