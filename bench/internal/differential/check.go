package differential

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"regexp"
	"runtime/debug"
	"strings"

	"github.com/matchbound/matchbound/bench/internal/peer"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/matcher"
)

const (
	// pcre2Limit and stepLimit keep a tangled pattern from using up the run.
	pcre2Limit = 200_000
	stepLimit  = 5_000_000
)

// deliberate matches the refusals of patterns that PCRE2 takes: a feature that is
// left out by design, or a stated limit.
var deliberate = regexp.MustCompile(`not supported|more than \d+`)

// subtleLength matches what can give a lookbehind a fixed length that PCRE2 does not see.
var subtleLength = regexp.MustCompile(`\{0(,0)?\}|\\[1-9gk]|\?P=|DEFINE|\(\?\(\?`)

var neverRepeated = regexp.MustCompile(`\)\{0(,0)?\}`)

// forPCRE2 returns the pattern as the oracle gets it. PCRE2 takes (?:a|^){0}b for
// anchored, and no option turns that off; an empty choice in front does.
func forPCRE2(c Case, mode peer.Mode) peer.Pattern {
	if mode == peer.Unoptimized && neverRepeated.MatchString(c.Expression) {
		return peer.Pattern{Expression: "(?:|(?!))" + c.Expression, Flags: c.Flags}
	}
	return peer.Pattern{Expression: c.Expression, Flags: c.Flags}
}

// beyondPCRE2 reports whether PCRE2 refuses a pattern that has a clear meaning. It
// writes repeated groups out and runs out of room, and it cannot work out the
// length of every lookbehind that has one, such as (?<=(a*){0}).
func beyondPCRE2(expression string, refusal error) bool {
	return strings.Contains(refusal.Error(), "too large") ||
		strings.Contains(refusal.Error(), "not fixed length") && subtleLength.MatchString(expression)
}

// Finding is a disagreement with PCRE2, or a broken bound.
type Finding struct {
	// Kind names the search at fault, and stays the same as a case shrinks.
	Kind, Detail string
}

func (f *Finding) Error() string { return f.Kind + ": " + f.Detail }

// Tally counts what a Checker has seen.
type Tally struct {
	// Patterns were tried. Both sides refused Invalid of them, we alone
	// Unsupported, and PCRE2 alone OursAlone.
	Patterns, Invalid, Unsupported, OursAlone int
	// Subjects were compared, and Matching of them hold a match. PCRE2 gave up on Skipped.
	Subjects, Matching, Skipped int
	// Inconsistent counts the patterns on which PCRE2's optimizations change its
	// answer. We agree with the answer without them.
	Inconsistent int
}

// Checker compares cases. Its scratch is reused on purpose, since stale state is
// one of the faults to find. The zero value is ready.
type Checker struct {
	Tally
	scanner matcher.Scanner
	scratch regex.Scratch
}

// Check returns the first fault in a case, or nil.
func (k *Checker) Check(c Case) *Finding {
	k.Patterns++
	finding := k.against(c, peer.Interpreted)
	if finding != nil && k.against(c, peer.Unoptimized) == nil {
		k.Inconsistent++
		return nil
	}
	return finding
}

// Smallest shrinks a case while it shows the same kind of fault.
func Smallest(c Case, found *Finding) (Case, *Finding) {
	var k Checker
	c = Shrink(c, func(smaller Case) bool {
		finding := k.Check(smaller)
		if finding == nil || finding.Kind != found.Kind {
			return false
		}
		found = finding
		return true
	})
	return c, found
}

func (k *Checker) against(c Case, mode peer.Mode) (finding *Finding) {
	defer func() {
		if failure := recover(); failure != nil {
			finding = &Finding{"panic", fmt.Sprintf("%v\n%s", failure, debug.Stack())}
			*k = Checker{Tally: k.Tally}
		}
	}()
	oracle, theirs := peer.CompilePCRE2(forPCRE2(c, mode), mode)
	if theirs == nil {
		defer oracle.Close()
		oracle.SetMatchLimit(pcre2Limit)
	}
	compiled, ours := compile.Regex(c.Expression, c.Flags)
	switch {
	case ours != nil && theirs != nil:
		k.Invalid++
		return nil
	case theirs != nil && beyondPCRE2(c.Expression, theirs):
		k.OursAlone++
		return nil
	case theirs != nil:
		return &Finding{"accepted", fmt.Sprintf("PCRE2 refuses it: %v", theirs)}
	case ours != nil && deliberate.MatchString(ours.Error()):
		k.Unsupported++
		return nil
	case ours != nil:
		return &Finding{"refused", fmt.Sprintf("PCRE2 takes it: %v", ours)}
	}
	source := compile.Source{Patterns: []compile.Pattern{{ID: "1", Expression: c.Expression, Flags: c.Flags}}}
	list, report, err := compile.Compile(context.Background(), source, compile.Options{Budget: stepLimit})
	switch {
	case err != nil:
		return &Finding{"list", err.Error()}
	case report.Rules[0].Status == compile.StatusRefused && !deliberate.MatchString(report.Rules[0].Reason):
		return &Finding{"list", report.Rules[0].Reason}
	}
	for _, subject := range c.Subjects {
		t := trial{Checker: k, oracle: oracle, regex: (*regex.Regex)(compiled), list: list, text: []byte(subject)}
		if err := t.run(); errors.Is(err, peer.ErrGaveUp) {
			k.Skipped++
		} else if errors.As(err, &finding) {
			return finding
		}
	}
	return nil
}

// rngFor draws a subject's cursors and cuts, the same each time that it is tried.
func rngFor(subject []byte) *rand.Rand {
	hash := fnv.New64()
	hash.Write(subject)
	return rand.New(rand.NewPCG(hash.Sum64(), 0))
}
