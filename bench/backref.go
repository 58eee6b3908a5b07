package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/matchbound/matchbound/bench/internal/peer"
	"github.com/matchbound/matchbound/matcher"
)

var backrefCases = []benchmark{
	{"backref/figure-2-hits", tableResources, 1, func(l *lab) (figure, error) { return figure2(l, true) }},
	{"backref/figure-2-near-misses", tableResources, 1, func(l *lab) (figure, error) { return figure2(l, false) }},
	{"papers/backref-backtracking", tablePapers, 1000, againstBacktracking},
}

// The Snort community rules with the shape of the backref paper's Figure 2 lie
// between these sids: a variable is set to a long string, then passed by name.
const firstFamilySID, lastFamilySID = 2576, 2919

var (
	familyRegex     = regexp.MustCompile(`pcre:"/([^"]*\\2[^"]*)/([ims]*)"`)
	familyLength    = regexp.MustCompile(`\{(\d{3,}),\}`)
	familyParameter = regexp.MustCompile(`\.\*\(?(\w+)`)
)

// figure2 races each regex of the family against PCRE2-JIT, on calls made for it.
func figure2(l *lab, hits bool) (figure, error) {
	text, err := os.ReadFile(l.path("rules", "snort3-community", "snort3-community.rules"))
	if err != nil {
		return figure{}, err
	}
	var scanner matcher.Scanner
	var sum heat
	rules, size := 0, 0
	for rule := range strings.Lines(string(text)) {
		pattern, calls := familyCalls(rule, hits)
		if calls == nil {
			continue
		}
		h, _, err := runHeat(&scanner, pcre2JIT, pattern, calls)
		if err != nil {
			return figure{}, fmt.Errorf("/%s/: %w", pattern.Expression, err)
		}
		if expected := map[bool]int{true: len(calls.Each)}[hits]; h.matches != expected {
			return figure{}, fmt.Errorf("/%s/ matches %d of its calls, not %d", pattern.Expression, h.matches, expected)
		}
		sum.ours, sum.theirs, rules, size = sum.ours+h.ours, sum.theirs+h.theirs, rules+1, size+calls.Bytes()
	}
	if rules == 0 {
		return figure{}, errors.New("no rule of the family was found")
	}
	f := throughputs(size, sum.ours, sum.theirs, pcre2JIT.name)
	f.theirs += fmt.Sprintf(", on %d rules", rules)
	return f, nil
}

// familyCalls returns a rule's regex with payloads for it, or no payloads if
// the rule is not of the family.
func familyCalls(rule string, hits bool) (peer.Pattern, *peer.Payloads) {
	sid, pcre := sidOption.FindStringSubmatch(rule), familyRegex.FindStringSubmatch(rule)
	if sid == nil || pcre == nil {
		return peer.Pattern{}, nil
	}
	repeat, parameter := familyLength.FindStringSubmatch(pcre[1]), familyParameter.FindStringSubmatch(pcre[1])
	if number, err := strconv.Atoi(sid[1]); err != nil || number < firstFamilySID || number > lastFamilySID || repeat == nil || parameter == nil {
		return peer.Pattern{}, nil
	}
	length, err := strconv.Atoi(repeat[1])
	if err != nil {
		return peer.Pattern{}, nil
	}
	call := func(filler string, length int, passed string) []byte {
		value := strings.Repeat(filler, length)[:length]
		return fmt.Appendf(nil, "declare buf varchar2; begin buf := '%s'; pkg.proc(%s => %s); end;", value, parameter[1], passed)
	}
	var calls [][]byte
	for _, filler := range []string{"A", "some words, "} {
		if hits {
			calls = append(calls, call(filler, length, "buf"), call(filler, length+200, "buf"))
		} else {
			calls = append(calls, call(filler, length-1, "buf"), call(filler, length+200, "other"))
		}
	}
	return peer.Pattern{Expression: pcre[1], Flags: pcre[2]}, peer.Pack(calls)
}

// againstBacktracking races a rule with a back-reference against PCRE2's
// interpreter, its limit lifted, on one packet that is costly to backtrack over:
// many assignments and calls, of which no two agree.
func againstBacktracking(*lab) (figure, error) {
	pattern := peer.Pattern{Expression: `(\w+)\s*=.*;.*F\(\s*\1\)`, Flags: "s"}
	packet := peer.Pack([][]byte{[]byte(strings.Repeat("name=1;", 200) + "F(other)")})
	backtracker := &regexPeer{"PCRE2's interpreter", func(p peer.Pattern) (compiledPeer, error) {
		compiled, err := peer.CompilePCRE2(p, peer.Interpreted)
		if err == nil {
			compiled.SetMatchLimit(math.MaxUint32)
		}
		return compiled, err
	}}
	h, accepted, err := runHeat(new(matcher.Scanner), backtracker, pattern, packet)
	if err == nil && (!accepted || h.gaveUp) {
		err = errors.New("PCRE2 gave no answer")
	}
	return durations(h.ours, h.theirs, backtracker.name), err
}
