package matcher_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

func gzipped(text []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(text)
	_ = w.Close()
	return out.Bytes()
}

// costlyRule needs millions of steps for costlyText(700), and does not match it.
func costlyRule(options string, sid int) string {
	return anyTCP(`pcre:"/`+costlyPattern+`/"; `+options, sid)
}

func TestCostlyPayloadHurtsOnlyTheCostlyRule(t *testing.T) {
	rs := mustCompile(t, anyTCP(`content:"w1x";`, 1)+costlyRule("", 2)+anyTCP(`pcre:"/w69\dx=q/";`, 3)+anyTCP(`content:"absent";`, 4), compile.Options{})
	text := []byte(costlyText(700))
	result, err := new(matcher.Scanner).Scan(t.Context(), rs, &matcher.Payload{Data: text}, &matcher.Options{Ceiling: 64})
	if err != nil {
		t.Fatal(err)
	}
	v := verdict{matches: result.Matches, undecided: result.Undecided}
	if !slices.Equal(v.sids(), []uint32{1, 3}) || !slices.Equal(v.undecidedList(), []string{"2 raw ceiling"}) {
		t.Errorf("got %s; want 1 and 3, with 2 undecided", v.brief())
	}
	if want := uint64(8192 + 64*len(text)); result.Bound != want || result.Steps > want {
		t.Errorf("%d steps, and a bound of %d; want a bound of %d", result.Steps, result.Bound, want)
	}

	list := listOf(t, `1:/w1x/ 2:/`+costlyPattern+`/ 3:/w69\dx=q/`)
	for name, got := range map[string]*verdict{
		"whole":  underCeiling(t, list, 64).scan(matcher.Payload{Data: text}),
		"stream": underCeiling(t, list, 64).scan(streamOf(string(text), 1000)...),
	} {
		if want := "1[4,7) 3[4084,4091) 2?ceiling"; got.brief() != want {
			t.Errorf("patterns, %s: got %s, want %s", name, got.brief(), want)
		}
	}
}

func TestTheLowerCeilingHolds(t *testing.T) {
	for _, test := range []struct{ compiled, asked, want uint64 }{{0, 9, 9}, {20, 0, 20}, {20, 9, 9}, {20, 90, 20}} {
		rs := mustCompile(t, anyTCP(`content:"a";`, 1), compile.Options{Ceiling: test.compiled})
		result, err := new(matcher.Scanner).Scan(t.Context(), rs, &matcher.Payload{Data: make([]byte, 1000)}, &matcher.Options{Ceiling: test.asked})
		if err != nil || result.Bound != 8192+1000*test.want {
			t.Errorf("%+v: got %+v, %v", test, result, err)
		}
	}
}

func TestCreditCarriesOverUpToTheCap(t *testing.T) {
	rs := mustCompile(t, anyTCP(`content:"needle";`, 1), compile.Options{})
	var scanner matcher.Scanner
	opts := matcher.Options{Ceiling: 1000, Flows: matcher.NewFlowTable(matcher.FlowLimits{})}
	var carried uint64
	for range 8 {
		p := segment(1, strings.Repeat("x", 1000))
		result, err := scanner.Scan(t.Context(), rs, &p, &opts)
		if want := carried + 8192 + 1000*1000; err != nil || result.Bound != want {
			t.Fatalf("got %+v, %v; want a bound of %d", result, err, want)
		}
		carried = min(result.Bound-result.Steps, 4_000_000)
	}
	other := segment(2, "")
	if result, _ := scanner.Scan(t.Context(), rs, &other, &opts); carried != 4_000_000 || result.Bound != 8192 {
		t.Errorf("one flow carries %d, and a new one has %d", carried, result.Bound)
	}
}

func TestInflatedBytesEarnNothing(t *testing.T) {
	rs := mustCompile(t, anyTCP(`file.data; content:"first";`, 1)+anyTCP(`file.data; content:"last";`, 2)+
		anyTCP(`file.data; content:"first"; content:!"last";`, 3)+anyTCP(`http.uri; content:"/next";`, 4), compile.Options{})
	body := gzipped([]byte("first" + strings.Repeat("0123456789", 100_000) + "last"))
	c := talk(toServer(get("/")), toClient(fmt.Sprintf("HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: %d\r\n\r\n%s", len(body), body)), toServer(get("/next")))
	if v := newSensor(t, rs).replay(c, whole); !slices.Equal(v.sids(), []uint32{1, 2, 4}) {
		t.Errorf("without a ceiling: %s", v.brief())
	}
	if v := underCeiling(t, rs, 32).replay(c, whole); !slices.Equal(v.sids(), []uint32{1, 4}) || !slices.Contains(v.undecidedList(), "* file.data ceiling") {
		t.Errorf("got %v and %v; want 1 and 4, with the body undecided", v.sids(), v.undecidedList())
	}
}

func TestRulesThatDependOnAnUndecidedOneAreUndecided(t *testing.T) {
	for name, test := range map[string]struct {
		rules string
		want  []string
	}{
		"flowbit": {costlyRule("flowbits:set,a; flowbits:noalert;", 1) + anyTCP(`content:"later"; flowbits:isset,a;`, 2) +
			anyTCP(`content:"later"; flowbits:isnotset,a;`, 3) + anyTCP(`content:"absent"; flowbits:isset,a;`, 4), []string{"1", "2", "3"}},
		"chain": {costlyRule("flowbits:set,a;", 1) + anyTCP(`content:"w1x"; flowbits:isset,a; flowbits:set,b;`, 2) +
			anyTCP(`content:"later"; flowbits:isset,b;`, 3), []string{"1", "2", "3"}},
		"flowint": {costlyRule("flowint:n,+,1;", 1) + anyTCP(`content:"later"; flowint:n,>,0;`, 2), []string{"1", "2"}},
		"xbit":    {costlyRule("xbits:set,a,track ip_src;", 1) + anyTCP(`content:"later"; xbits:isnotset,a,track ip_src;`, 2), []string{"1", "2"}},
	} {
		rs := mustCompile(t, test.rules+anyTCP(`content:"later"; flowbits:isnotset,other;`, 9), compile.Options{})
		v := underCeiling(t, rs, 64).replay(talk(toServer(costlyText(700)), toClient("ok"), toServer("later")), whole)
		var ids []string
		for _, u := range v.undecided {
			if u.Rule != nil && u.Cause == matcher.CauseCeiling {
				ids = append(ids, u.Rule.ID)
			}
		}
		if !slices.Equal(ids, test.want) || !slices.Equal(v.sids(), []uint32{9}) {
			t.Errorf("%s: got %s; want 9, with %v undecided", name, v.brief(), test.want)
		}
	}

	second := mustCompile(t, costlyRule("threshold:type threshold, track by_src, count 2, seconds 60;", 1), compile.Options{})
	if got := underCeiling(t, second, 64).replay(talk(toServer(costlyText(700)), toClient("ok"), toServer("a=a!")), whole).brief(); got != "1?ceiling 1?ceiling" {
		t.Errorf("a match that may be the second: got %s", got)
	}
	pass := strings.Replace(costlyRule("", 1), "alert", "pass", 1) + anyTCP(`content:"w1x";`, 2)
	if got := underCeiling(t, mustCompile(t, pass, compile.Options{}), 64).replay(talk(toServer(costlyText(700))), whole).brief(); got != "1?ceiling 2?ceiling" {
		t.Errorf("after a pass rule: got %s", got)
	}
}

func TestNominatedReviewRulesShareTheWholeBudget(t *testing.T) {
	text := costlyRule("", 1)
	for sid := 2; sid <= 100; sid++ {
		text += costlyRule(`content:"absent";`, sid)
	}
	s, payload := newSensor(t, mustCompile(t, text, compile.Options{})), matcher.Payload{Data: []byte(costlyText(100))}
	needed := s.scan(payload).steps
	for budget, want := range map[uint64]string{needed * 5 / 4: "", needed / 2: "1?budget"} {
		s.options.Budget = budget
		if got := s.scan(payload).brief(); got != want {
			t.Errorf("with a budget of %d for %d steps: got %q, want %q", budget, needed, got, want)
		}
	}
}

func TestAPayloadsBuffersShareOneBudget(t *testing.T) {
	const budget = 200_000
	s := newSensor(t, listOf(t, "1:/"+costlyPattern+"/"))
	s.options.Budget = budget
	v := s.scan(matcher.Payload{Buffers: slices.Repeat([]matcher.Buffer{{Name: "file.data", Data: []byte(costlyText(200))}}, 100)})
	if len(v.undecided) != 100 || v.steps > 2*budget {
		t.Errorf("%d steps and %d undecided, on a budget of %d", v.steps, len(v.undecided), budget)
	}
}

func TestStepsOfEndingCleanFlowsAreCounted(t *testing.T) {
	rs := mustCompile(t, anyTCP(`content:"w1x"; pcre:"/`+costlyPattern+`$/";`, 1), compile.Options{})
	first := segment(1, costlyText(100))
	ended := first
	ended.End = true
	want := newSensor(t, rs).scan(ended).steps - newSensor(t, rs).scan(first).steps

	s := newSensor(t, rs)
	s.options.Flows = matcher.NewFlowTable(matcher.FlowLimits{MaxFlows: 1})
	s.scan(first)
	second := segment(2, costlyText(100))
	result, err := s.scanner.Scan(t.Context(), rs, &second, &s.options)
	if err != nil || result.EvictedSteps < want*9/10 {
		t.Errorf("got %+v, %v; want about %d steps for the evicted flow", result, err, want)
	}
	results, err := s.scanner.EndFlows(t.Context(), &s.options)
	if err != nil || len(results) != 0 || s.scanner.EndFlowsSteps() < want*9/10 || want < 10_000 {
		t.Errorf("got %v, %v and %d steps; want about %d", results, err, s.scanner.EndFlowsSteps(), want)
	}
}

func TestCeilingCapsScratchMemory(t *testing.T) {
	rs := mustCompile(t, anyTCP(`pcre:"/(\w+)=.*(\w+)=.*\1\2!/";`, 1)+anyTCP(`content:"="; pcre:"/\w/R"; content:"!"; within:1;`, 2), compile.Options{})
	text := []byte(costlyText(400_000))
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	s := underCeiling(t, rs, 8)
	s.scan(matcher.Payload{Data: text})
	runtime.GC()
	runtime.ReadMemStats(&after)
	bound := rs.MemoryUnderCeiling(len(text))
	if held := after.HeapAlloc - min(before.HeapAlloc, after.HeapAlloc); held > bound || bound > 80<<20 || rs.Memory().At(len(text)) <= bound {
		t.Errorf("the scanner holds %d bytes; the bound is %d, and %d without a ceiling", held, bound, rs.Memory().At(len(text)))
	}
	runtime.KeepAlive(s)
}
