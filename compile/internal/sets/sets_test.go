package sets_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/compile/internal/regex"
	"github.com/matchbound/matchbound/compile/internal/sets"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/dfa"
	engine "github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/engine/regexset"
)

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// randomExpression uses letters that are rare in traffic, so that short pieces are sought.
func randomExpression(rng *rand.Rand, depth int) string {
	var text strings.Builder
	for range 1 + rng.IntN(4) {
		switch kind := rng.IntN(12); {
		case kind < 4:
			text.WriteString(pick(rng, "q", "z", "j", "qz", "zzj", "jQ", "%", "%q", "7"))
		case kind < 8 || depth == 0:
			text.WriteString(pick(rng, "q", "[qz]", ".", `\w`, `\d`, `\s`, "[^q]", "[^\n%]"))
			text.WriteString(pick(rng, "", "*", "+", "?", "*?", "+?", "{2}", "{0,2}", "{1,6}", "{2,9}?", "{12}", "{3,}", "++"))
		case kind < 9:
			text.WriteString(pick(rng, `\b`, `\B`, "^", "$", `\z`, "(?=z)", "(?!q)", "(?<=j)", "(?<!z)", "(?=zq)", "(?<!qz)"))
		default:
			text.WriteString("(?:" + randomExpression(rng, depth-1) + pick(rng, "", "|", "|"+randomExpression(rng, depth-1)) + ")")
			text.WriteString(pick(rng, "", "", "?", "*", "+?", "{2}", "{0,3}"))
		}
	}
	return text.String()
}

func member(tb testing.TB, expression, letters string) sets.Member {
	tb.Helper()
	flags, err := regex.ParseFlags(letters)
	if err != nil {
		tb.Fatal(err)
	}
	re, err := regex.Compile(expression, flags, regex.Options{})
	if err != nil {
		tb.Fatal(expression, err)
	}
	return sets.Member{Expression: expression, Flags: flags, Regex: re}
}

// randomMembers sometimes gives every member a literal, so that no piece floats.
func randomMembers(tb testing.TB, rng *rand.Rand) (members []sets.Member) {
	keyed := rng.IntN(2) == 0
	for range 1 + rng.IntN(40) {
		expression := randomExpression(rng, 2)
		if keyed {
			expression = pick(rng, "", `\b`, "[jz]?", `\w+`, ".{2}") + pick(rng, "qzj", "(?:zq|jj)z", "%qz") + expression
		}
		if rng.IntN(16) == 0 {
			expression += pick(rng, "(?:[^q]+q){90}", "(?:z.*?j){80,}", "(?:[qz]+[^qz]){3,150}?")
		}
		members = append(members, member(tb, expression, pick(rng, "", "i", "s", "m", "ms", "A")))
	}
	return members
}

func randomText(rng *rand.Rand) []byte {
	text := make([]byte, rng.IntN(pick(rng, 8, 100, 1000)))
	alphabet := pick(rng, "qqzzjjQ%7 \n", "qzj", "qzj%abcdefg123  \n")
	for i := range text {
		text[i] = alphabet[rng.IntN(len(alphabet))]
	}
	// In some texts pieces are few and far between, so that filters and lanes take the rest.
	for at, sparse := 0, rng.IntN(3) == 0; sparse && at < len(text); at += rng.IntN(12) {
		for end := min(len(text), at+rng.IntN(200)); at < end; at++ {
			text[at] = "ae-"[rng.IntN(3)]
		}
	}
	return text
}

func find(re *engine.Regex, text []byte) engine.Span {
	span, _ := re.Find(&aloneScratch, new(cost.Meter), text, 0)
	return span
}

var (
	aloneScratch engine.Scratch
	noSpan       = engine.Span{Start: -1, End: -1}
)

// eachCase calls try on random sets and texts, with a roomy cache and a starved one.
func eachCase(t *testing.T, try func(rng *rand.Rand, set *regexset.Set, members []sets.Member, scratch *regexset.Scratch, text []byte)) {
	scratches := []*regexset.Scratch{{}, {Starved: true}}
	for seed := uint64(0); seed < 120 && !t.Failed(); seed++ {
		rng := rand.New(rand.NewPCG(seed, 0))
		members := randomMembers(t, rng)
		set, _ := sets.Build("set", members, pick(rng, "", "block", "csiv", "filter"))
		for i := 0; i < 12 && !t.Failed(); i++ {
			try(rng, set, members, scratches[i%2], randomText(rng))
		}
	}
}

func TestASetGivesEachMembersOwnSpan(t *testing.T) {
	var regexes engine.Scratch
	matched, spared := 0, 0
	eachCase(t, func(rng *rand.Rand, set *regexset.Set, members []sets.Member, scratch *regexset.Scratch, text []byte) {
		meter := cost.Meter{Limit: pick[uint64](rng, 0, 0, 300, 3000, 30_000)}
		candidates, complete := set.Nominate(scratch, &meter, text)
		if meter.Steps > set.Bound().At(len(text)) || meter.Limit > 0 && meter.Steps > meter.Limit+64 || !complete && !meter.OverLimit() {
			t.Errorf("%+v on %q, complete %v; the bound is %v", meter, text, complete, set.Bound())
		}
		for i := 0; i < len(members) && complete; i++ {
			m, got, want := members[i], noSpan, find(members[i].Regex, text)
			if at := slices.IndexFunc(candidates, func(c regexset.Candidate) bool { return int(c.Member) == i }); at >= 0 {
				var spent cost.Meter
				got, _ = set.Find(scratch, &regexes, &spent, text, candidates[at])
				outcome := set.Match(scratch, &regexes, new(cost.Meter), text, candidates[at])
				if bound := m.Regex.Bound().Plus(set.BoundTry(int32(i))); spent.Steps > bound.At(len(text)) || (outcome == engine.Matched) != (want != noSpan) {
					t.Errorf("/%s/ on %q: outcome %d, %d steps; the bound is %v", m.Expression, text, outcome, spent.Steps, bound)
				}
			} else {
				spared++
			}
			if got != want {
				t.Errorf("/%s/ with flags %b on %q: got %v, want %v", m.Expression, m.Flags, text, got, want)
			}
			matched += min(want.Start+1, 1)
		}
	})
	if matched < 1000 || spared < 1000 {
		t.Errorf("only %d matches, and %d searches spared", matched, spared)
	}
}

// The caller here keeps every byte, so it need only learn that a member matches, and from where.
func TestAStreamNominatesEveryMatchFromItsStart(t *testing.T) {
	eachCase(t, func(rng *rand.Rand, set *regexset.Set, members []sets.Member, scratch *regexset.Scratch, text []byte) {
		var stream regexset.Stream
		from := map[int32]int{}
		for fresh, last := 0, false; !last; {
			end, meter := min(len(text), fresh+rng.IntN(pick(rng, 4, 200))), cost.Meter{}
			last = end == len(text)
			candidates, complete := set.Feed(scratch, &meter, &stream, regexset.Part{Text: text[:end], Fresh: fresh, Last: last})
			if !complete || meter.Steps > set.BoundFeed().At(end) {
				t.Errorf("%d steps on %q, complete %v; the bound is %v", meter.Steps, text[:end], complete, set.BoundFeed())
			}
			for _, c := range candidates {
				if _, awake := from[c.Member]; !awake {
					from[c.Member] = int(c.From)
				}
			}
			fresh = end
		}
		for i, m := range members {
			want := find(m.Regex, text)
			if start, woken := from[int32(i)]; want != noSpan && set.Gated(int32(i)) && (!woken || start > want.Start) {
				t.Errorf("/%s/ with flags %b on %q: woken %v from %d, and the match is %v", m.Expression, m.Flags, text, woken, start, want)
			}
		}
	})
}

func TestASpanDFANeedsOnlyThePresentPart(t *testing.T) {
	eachCase(t, func(rng *rand.Rand, set *regexset.Set, members []sets.Member, scratch *regexset.Scratch, text []byte) {
		set.Nominate(scratch, new(cost.Meter), nil)
		for i, m := range members {
			if !set.Follows(int32(i)) {
				continue
			}
			var cursor regexset.Cursor
			for at, progress := 0, dfa.Waiting; progress == dfa.Waiting; {
				// A held-back newline, and the byte before it, are given again.
				base, end, meter := max(0, at-2), min(len(text), at+rng.IntN(pick(rng, 4, 200, 1000))), cost.Meter{}
				progress = set.Follow(scratch, &meter, int32(i), &cursor, &dfa.Stretch{Text: text[base:end], Base: int64(base), Last: end == len(text)})
				at = end
				if meter.Steps > set.BoundFollow(int32(i)).At(end-base) {
					t.Errorf("/%s/ on %q: %d steps; the bound is %v", m.Expression, text[base:end], meter.Steps, set.BoundFollow(int32(i)))
				}
			}
			got := noSpan
			if cursor.Found {
				got = engine.Span{Start: int(cursor.Start), End: int(cursor.End)}
			}
			if want := find(m.Regex, text); got != want {
				t.Errorf("/%s/ with flags %b on %q: got %v, want %v", m.Expression, m.Flags, text, got, want)
			}
		}
	})
}

func TestCandidatesNeedEveryPieceInOrderAndStartNearIt(t *testing.T) {
	set, _ := sets.Build("set", []sets.Member{
		member(t, `^GET /admin`, ""), member(t, `token=.*;secret`, "s"), member(t, `\w+@example`, ""), member(t, `\d{4}-\d{4}-\d{4}`, ""),
	}, "")
	padding := strings.Repeat(" ", 1000)
	for text, want := range map[string][]regexset.Candidate{
		" GET /admin ;secret token= 1234-5678":   nil,
		"GET /admin":                             {{Member: 0, Until: 10}},
		padding + "token=" + padding + ";secret": {{Member: 1, From: 999, Until: 2013}},
		padding + "somebody@example":             {{Member: 2, From: 999, Until: 1016}},
		padding + "1234-5678-9012":               {{Member: 3, From: 999, Until: 1014}},
	} {
		if got, _ := set.Nominate(new(regexset.Scratch), new(cost.Meter), []byte(text)); !slices.Equal(got, want) {
			t.Errorf("%q: got %+v, want %+v", strings.TrimSpace(text), got, want)
		}
	}
}
