package regex_test

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/compile/internal/regex"
	"github.com/matchbound/matchbound/compile/internal/regex/syntax"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
	engine "github.com/matchbound/matchbound/internal/engine/regex"
)

var (
	randomSeed     = flag.Uint64("seed", 1, "seed of the random patterns")
	randomPatterns = flag.Int("patterns", 2500, "number of random patterns")
)

func patternCount() int {
	if testing.Short() {
		return *randomPatterns / 8
	}
	return *randomPatterns
}

// generator writes patterns over a small alphabet, so that they often match.
type generator struct {
	*rand.Rand
	groups int
}

func (g *generator) pick(options ...string) string { return options[g.IntN(len(options))] }

func (g *generator) pattern() (pattern, flags string) {
	g.groups = 0
	return g.alternatives(g.IntN(4)), g.pick("", "", "", "i", "m", "s", "A", "E", "G", "ims")
}

func (g *generator) alternatives(depth int) string {
	var out strings.Builder
	for {
		for range 1 + g.IntN(3) + g.IntN(2)*g.IntN(3) {
			out.WriteString(g.item(depth))
		}
		if g.IntN(4) > 0 {
			return out.String()
		}
		out.WriteString(g.pick("|", "|", "|", "||"))
	}
}

func (g *generator) item(depth int) string {
	switch roll := g.IntN(20); {
	case roll < 2:
		return g.pick("^", "$", `\b`, `\B`, `\z`, "(?<=a)", "(?<!b)", "(?=a)", "(?!b)", "(?<=ab|c)", "(?<!^a.)", `(?<=\ba)`, g.pick(`\G`, `\K`, "^", "$"))
	case roll < 5 && g.groups > 0:
		return fmt.Sprintf(`\g{%d}`, 1+g.IntN(g.groups)) + g.quantifier()
	case roll < 12 || depth == 0:
		return g.pick("a", "a", "b", "b", "c", "ab", "abc", "aab", "cabca", "A", ".", ".", "[ab]", "[^a]", `\w`, `\s`, `\n`) + g.quantifier()
	}
	opener := g.pick("(", "(", "(", "(?:", "(?:", "(?>", "(?=", "(?!", "(?|", "(?(?=ab)(?:", "(?(1)(?:")
	if opener == "(" {
		g.groups++
	}
	body := g.alternatives(depth - 1)
	if strings.HasSuffix(opener, ")(?:") {
		body += ")|" + g.item(depth-1)
	}
	return opener + body + ")" + g.quantifier()
}

func (g *generator) quantifier() string {
	if g.IntN(2) == 0 {
		return ""
	}
	counts := g.pick("*", "*", "*", "+", "+", "+", "?", "?", "{2}", "{0,2}", "{1,3}", "{2,}", g.pick("{0}", "{0,70}", "{2,300}", "{20,}", "{66}", "{1,1200}"))
	return counts + g.pick("", "", "", "?", "?", "+")
}

// text returns up to size bytes: random ones, runs, and pieces of samples.
func (g *generator) text(size int, samples [][]byte) []byte {
	var text []byte
	for size = g.IntN(size + 1); len(text) < size; {
		piece := []byte(g.pick("a", "a", "b", "b", "c", "ab", "A", " ", "\n"))
		if g.IntN(4) == 0 {
			piece = samples[g.IntN(len(samples))]
		}
		text = append(text, bytes.Repeat(piece, 1+g.IntN(3)/2*g.IntN(size/2+1))...)
	}
	return text[:size]
}

// subject is one pattern under test.
type subject struct {
	name             string
	plain, capturing *engine.Regex
	oracle           oracle
	samples          [][]byte
}

func newSubject(pattern, letters string, sampleSize int) (*subject, bool) {
	flags, _ := regex.ParseFlags(letters)
	plain, err := regex.Compile(pattern, flags, regex.Options{})
	capturing, errCapturing := regex.Compile(pattern, flags, regex.Options{Captures: true})
	if err != nil || errCapturing != nil {
		return nil, false
	}
	tree, _ := syntax.Parse(pattern, flags)
	samples, _ := regex.Samples(pattern, flags, sampleSize, 8, 1)
	return &subject{fmt.Sprintf("/%s/%s", pattern, letters), plain, capturing, oracle{tree: tree}, samples}, true
}

// compare holds every kind of search to the oracle and to its bound. It reports
// false if the oracle ran out of fuel.
func (s *subject) compare(t *testing.T, rs routes, random *rand.Rand, text []byte) bool {
	t.Helper()
	o, re := &s.oracle, s.plain
	o.fuel = 30_000
	from := random.IntN(len(text) + 1)
	wantFirst, _ := o.find(text, 0, false)
	wantLater, _ := o.find(text, from, false)
	wantGroups := o.all(text)
	var wantAll, wantEvery, wantFrom []engine.Span
	for _, groups := range wantGroups {
		wantAll = append(wantAll, groups[0])
	}
	for span, attempt := o.find(text, 0, false); span != none; span, attempt = o.find(text, o.nextCharacter(text, attempt), false) {
		wantEvery = append(wantEvery, span)
	}
	var cursors []int32
	for at := random.IntN(3); at <= len(text); at += 1 + random.IntN(2)*random.IntN(1+len(text)/2) {
		span, _ := o.find(text[at:], 0, false)
		if span != none {
			span = engine.Span{Start: at + span.Start, End: at + span.End}
		}
		cursors, wantFrom = append(cursors, int32(at)), append(wantFrom, span)
	}
	if o.fuel < 0 {
		return false
	}

	rs.check(t, s.name, re, text, wantFirst)
	s.checkFacts(t, text, wantFirst)
	for i, route := range rs {
		var meter cost.Meter
		verify := func(search string, same bool, got, want any, bound cost.Bound) {
			t.Helper()
			if !same || i == 0 && !within(meter.Steps, bound, len(text)) {
				t.Fatalf("%s on %q, %s, from %d, cursors %v: %s gave %v in %d steps; want %v within %v", s.name, text, route.name, from, cursors, search, got, meter.Steps, want, bound)
			}
			meter.Steps = 0
		}
		later, _ := re.Find(route.scratch, &meter, text, from)
		verify("Find", later == wantLater, later, wantLater, re.Bound())

		var all []engine.Span
		re.FindAll(route.scratch, &meter, text, func(span engine.Span) bool { all = append(all, span); return true })
		verify("FindAll", slices.Equal(all, wantAll), all, wantAll, re.BoundAll())

		var groups [][]engine.Span
		s.capturing.FindAll(route.scratch, &meter, text, func(span engine.Span) bool {
			groups = append(groups, s.capturing.Captures(route.scratch, []engine.Span{span}))
			return true
		})
		verify("FindAll with captures", slices.EqualFunc(groups, wantGroups, slices.Equal), groups, wantGroups, s.capturing.BoundAll())

		if span, outcome := s.capturing.Find(route.scratch, &meter, text, 0); outcome == engine.Matched {
			first := s.capturing.Captures(route.scratch, []engine.Span{span})
			verify("Find with captures", slices.Equal(first, wantGroups[0]), first, wantGroups[0], s.capturing.Bound())
		}
		meter.Steps = 0
		every, _ := re.FindEveryStart(route.scratch, &meter, text, nil)
		verify("FindEveryStart", slices.Equal(every, wantEvery), every, wantEvery, re.BoundFrom())

		spans, outcome := re.FindFrom(route.scratch, &meter, text, cursors, nil)
		verify("FindFrom", slices.Equal(spans, wantFrom), spans, wantFrom, re.BoundFrom())

		matched := re.MatchFrom(route.scratch, &meter, text, cursors)
		some := slices.ContainsFunc(wantFrom, func(span engine.Span) bool { return span != none })
		verify("MatchFrom", matched == outcome && some == (matched == engine.Matched), matched, some, re.BoundFrom())

		if re.Streamable() && i < 2 {
			parts := streamed(t, s.name, re, route.scratch, text, true, func() int { return random.IntN(2 + len(text)*i) })
			verify("a stream", slices.Equal(parts, wantAll), parts, wantAll, nil)
		}
	}
	return true
}

// checkFacts tests what a regex says of itself against one answer of the oracle.
func (s *subject) checkFacts(t *testing.T, text []byte, span engine.Span) {
	t.Helper()
	re, o := s.plain, &s.oracle
	if span == none {
		return
	}
	o.fuel = 100_000
	_, attempt := o.find(text, 0, false)
	found := func(text []byte, from int) engine.Span {
		got, _ := re.Find(new(engine.Scratch), new(cost.Meter), text, from)
		return got
	}
	length := span.End - attempt
	near := func(key literal.Key) bool {
		for at := attempt; at < span.End && (re.RequiredLead() < 0 || at <= attempt+re.RequiredLead()); at++ {
			if key.At(text[:span.End], at) {
				return true
			}
		}
		return false
	}
	switch {
	case length < re.MinLen() || re.MaxLen() >= 0 && length > re.MaxLen():
		t.Fatalf("%s on %q: a match of %d bytes, outside %d to %d", s.name, text, length, re.MinLen(), re.MaxLen())
	case len(re.Required()) > 0 && !slices.ContainsFunc(re.Required(), near):
		t.Fatalf("%s on %q: the match %v lacks %v within %d", s.name, text, span, re.Required(), re.RequiredLead())
	case !re.EndSensitive() && (found(append(slices.Clone(text), "ab"...), 0) == none || found(append(slices.Clone(text), "b\n"...), 0) == none):
		t.Fatalf("%s on %q: more text took the match away", s.name, text)
	case !re.StartSensitive() && found(append([]byte("a"), text...), 1).End != span.End+1:
		t.Fatalf("%s on %q: text before changed the match", s.name, text)
	case re.Ahead() >= 0 && attempt == 0 && found(text[:min(len(text), re.Ahead())], 0) != span:
		t.Fatalf("%s on %q: the match depends on more than %d bytes", s.name, text, re.Ahead())
	}
}

func TestRandomPatternsAgreeWithBacktracking(t *testing.T) {
	g, rs := generator{Rand: rand.New(rand.NewPCG(*randomSeed, 1))}, newRoutes()
	compared := 0
	for range patternCount() {
		pattern, flags := g.pattern()
		s, ok := newSubject(pattern, flags, 40)
		for _, size := range []int{3, 8, 16, 200} {
			if ok && s.compare(t, rs, g.Rand, g.text(size, s.samples)) {
				compared++
			}
		}
	}
	if compared < 2*patternCount() {
		t.Errorf("only %d texts were compared", compared)
	}
}

// costliest returns the worst ratio of steps to bound over every kind of search.
func costliest(re *engine.Regex, s *engine.Scratch, text []byte, limit uint64, understate func(cost.Bound) cost.Bound) (search string, ratio float64) {
	cursors := make([]int32, len(text)+1)
	for i := range cursors {
		cursors[i] = int32(i)
	}
	measure := func(name string, bound cost.Bound, run func(*cost.Meter)) {
		meter := cost.Meter{Limit: limit}
		run(&meter)
		allowed := min(understate(bound).At(len(text)), cost.Add(limit, re.Overrun().At(len(text))))
		if r := float64(meter.Steps) / float64(allowed); r > ratio {
			search, ratio = name, r
		}
	}
	measure("Find", re.Bound(), func(m *cost.Meter) { re.Find(s, m, text, 0) })
	measure("FindAll", re.BoundAll(), func(m *cost.Meter) { re.FindAll(s, m, text, func(engine.Span) bool { return true }) })
	measure("FindFrom", re.BoundFrom(), func(m *cost.Meter) { re.FindFrom(s, m, text, cursors, nil) })
	measure("FindEveryStart", re.BoundFrom(), func(m *cost.Meter) { re.FindEveryStart(s, m, text, nil) })
	return search, ratio
}

func asStated(bound cost.Bound) cost.Bound { return bound }

func TestCostlyInputsStayWithinBounds(t *testing.T) {
	g := generator{Rand: rand.New(rand.NewPCG(*randomSeed, 2))}
	var scratch engine.Scratch
	for range patternCount() / 2 {
		pattern, flags := g.pattern()
		// An ending that fails makes the search try everything.
		s, ok := newSubject("(?:"+pattern+")"+g.pick("", "!", "(?!)", "(?=!!|.!)"), flags, 100+g.IntN(500))
		if !ok {
			continue
		}
		for i, text := range append(s.samples[1:4], g.text(400, s.samples), bytes.Repeat([]byte(g.pick("a", "ab", "aab")), 100)) {
			re := [...]*engine.Regex{s.plain, s.capturing}[i%2]
			scratch.Force(engine.Route{NoDFA: g.IntN(2) == 0, StarveDFA: g.IntN(4) == 0})
			if search, ratio := costliest(re, &scratch, text, 100_000, asStated); ratio > 1 {
				t.Fatalf("%s (captures: %v) on %q: %s took %.2f times its bound", s.name, i%2 == 1, text, search, ratio)
			}
		}
	}
}

func TestAnUnderstatedBoundIsCaught(t *testing.T) {
	text := append(bytes.Repeat([]byte("a"), 150), "b!!"...)
	for pattern, understate := range map[string]func(cost.Bound) cost.Bound{
		`(\w+)\w*\1\W`:       func(bound cost.Bound) cost.Bound { return bound[:2] },
		`(?:a|aa)+(?!b!)b\W`: func(bound cost.Bound) cost.Bound { return cost.Constant(bound.At(len(text)) / 10) },
	} {
		re := mustCompile(t, pattern, "")
		if _, ratio := costliest(re, new(engine.Scratch), text, 1<<40, asStated); ratio > 1 {
			t.Errorf("/%s/ took %.2f times its bound", pattern, ratio)
		}
		if _, ratio := costliest(re, new(engine.Scratch), text, 1<<40, understate); ratio <= 1 {
			t.Errorf("/%s/ took only %.2f times an understated bound", pattern, ratio)
		}
	}
}

func FuzzCompile(f *testing.F) {
	for _, pattern := range []string{
		`a(b|c)*?d`, `^(?<n>[a-c\]]+)\k<n>$`, `(?i)(?<!ab|c)\Qa.\E{2,3}+`, `(?|(a)|(b))(?(1)c|d)\g{-1}`, `[[:^alpha:]\d-]\R\x{41}\o{101}\cA`,
		`(?x) a # b` + "\n" + `(?#c) (?>a|ab)\K(*pla:.)`, `(?J)(?'n'a)?(?P<n>b)?(?P=n)(?(<n>)a)`, `(?:(?:ab?){300}|[[:<:]]){2,}`,
	} {
		f.Add(pattern, uint8(0), []byte("abcabd aab\n"))
	}
	f.Add("", uint8(0xff), []byte("aéb"))
	rs := newRoutes()
	f.Fuzz(func(t *testing.T, pattern string, flags uint8, text []byte) {
		letters := strings.Map(func(letter rune) rune {
			if flags>>strings.IndexRune(regex.FlagLetters, letter)&1 == 0 {
				return -1
			}
			return letter
		}, regex.FlagLetters)
		text = text[:min(len(text), 80)]
		if s, ok := newSubject(pattern, letters, 16); ok && s.plain.Bound().At(len(text)) < 1e7 {
			s.compare(t, rs, rand.New(rand.NewPCG(uint64(flags), 0)), text)
		}
	})
}
