package matcher_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/matcher"
)

var oneFlow = &matcher.Flow{ID: 1}

func part(text string) matcher.Payload { return matcher.Payload{Data: []byte(text), Flow: oneFlow} }

// streamOf cuts text into the payloads of one flow, and ends it.
func streamOf(text string, size int) []matcher.Payload {
	var payloads []matcher.Payload
	for data := range slices.Chunk([]byte(text), size) {
		payloads = append(payloads, matcher.Payload{Data: data, Flow: oneFlow})
	}
	return append(payloads, matcher.Payload{Flow: oneFlow, End: true})
}

func flowSensor(tb testing.TB, list string, limits matcher.FlowLimits) *sensor {
	return &sensor{tb, listOf(tb, list), new(matcher.Scanner), matcher.Options{Flows: matcher.NewFlowTable(limits)}}
}

func TestAFlowReportsAMatchOnceItIsFinal(t *testing.T) {
	s := flowSensor(t, `literal:/abc/ lazy:/a.*?c/ greedy:/c\d+/ near:/bc(?!\d\d\d)/ far:/(\w+)=.*\1/ end:/;$/`, matcher.FlowLimits{})
	for i, step := range []struct {
		payload matcher.Payload
		want    string
	}{
		{part("ab"), ""},
		{matcher.Payload{Data: []byte("c"), Flow: &matcher.Flow{ID: 1, Direction: matcher.ToClient}}, ""},
		{part("c1"), "literal[0,3) lazy[0,3)"},
		{part("2=abc12;"), "greedy[2,5) near[1,3)"},
		{matcher.Payload{Flow: oneFlow, End: true}, "far[0,11) end[11,12)"},
	} {
		if got := s.scan(step.payload).brief(); got != step.want {
			t.Errorf("payload %d: got %q, want %q", i, got, step.want)
		}
	}
}

// The table is too small for the stream, and would evict the flow if it grew.
func TestRegularPatternsSpanAnyLengthInConstantMemory(t *testing.T) {
	s := flowSensor(t, `1:/warn.*?db_err/s 2:/^w[^e]+err/ 3:/db_err/ 4:/\s+db/`, matcher.FlowLimits{Depth: 1 << 10, MaxBytes: 32 << 10})
	const filler = 256 << 10
	v := s.scan(streamOf("warn"+strings.Repeat(" ", filler)+"db_err", 1400)...)
	if want := fmt.Sprintf("1[0,%[1]d) 2[0,%[1]d) 3[%[2]d,%[1]d) 4[4,%[3]d)", filler+10, filler+4, filler+6); v.brief() != want {
		t.Errorf("got %s, want %s", v.brief(), want)
	}
}

func TestIrregularPatternsInALongStream(t *testing.T) {
	filler := strings.Repeat(" ", 1000)
	for _, c := range []struct{ list, text, want string }{
		{`1:/<(\w+)>.*<.\1>/`, filler + "<b> </b>" + filler, "1[1000,1008)"},
		{`1:/<(\w+)>.*<.\1>/`, "<b>" + filler + "</b>", "1?window"},
		{`1:/key=(\w+);.*\1/`, filler + filler, ""},
		{`1:/key(?!.*end)/`, "key" + filler + "end", "1?window"},
		{`1:/(?<!no)key(?=\d\d)/`, "nokey11" + filler + "key1 " + filler + "key22", "1[2012,2015)"},
	} {
		for _, size := range []int{1, 37, 5000} {
			if got := flowSensor(t, c.list, matcher.FlowLimits{Depth: 100}).scan(streamOf(c.text, size)...).brief(); got != c.want {
				t.Errorf("%s in parts of %d: got %q, want %q", c.list, size, got, c.want)
			}
		}
	}
}

func TestLostBytesAreNeverSilent(t *testing.T) {
	const list = `across:/abcd/ pending:/ab+/ end:/b$/ start:/^cd/ after:/de/ look:/(?<!xy)cd/`
	after := part("cde")
	after.Gap = 10
	s := flowSensor(t, list, matcher.FlowLimits{})
	if got, want := s.scan(part("ab"), after, matcher.Payload{Flow: oneFlow, End: true}).brief(), "pending[0,2) after[13,15) all?gap"; got != want {
		t.Errorf("gap: got %q, want %q", got, want)
	}
	cut := part("ab")
	cut.Truncated = true
	if got, want := s.scan(cut, part("cde")).brief(), "pending[0,2) after[3,5) all?cut_off"; got != want {
		t.Errorf("truncated: got %q, want %q", got, want)
	}
	s = flowSensor(t, list, matcher.FlowLimits{MaxFlows: 1})
	s.scan(part("ab"))
	result, err := s.scanner.Scan(t.Context(), s.ruleset, &matcher.Payload{Data: []byte("x"), Flow: &matcher.Flow{ID: 2}}, &s.options)
	if err != nil || len(result.Evicted) != 1 {
		t.Fatalf("got %+v, %v", result, err)
	}
	evicted := verdict{matches: result.Evicted[0].Matches, undecided: result.Evicted[0].Undecided}
	if got, want := evicted.brief(), "pending[0,2) all?evicted"; got != want {
		t.Errorf("evicted: got %q, want %q", got, want)
	}
}

func TestFlowStepsGrowWithTheBytesAndNotThePatterns(t *testing.T) {
	steps := func(patterns, repeats int) uint64 {
		lines := []string{`a:/ab+c/`, `b:/(?<=a)b(?!bb)x/`, `c:/(a+)b\1c/`}
		for id := range patterns {
			lines = append(lines, fmt.Sprintf(`%d:/token%d=\d+;/`, id, id))
		}
		s := flowSensor(t, strings.Join(lines, " "), matcher.FlowLimits{Depth: 1 << 10})
		return s.scan(streamOf(strings.Repeat("abbb bx abx ", repeats), 23)...).steps
	}
	base := steps(10, 1000)
	if longer := steps(10, 10_000); longer > 11*base {
		t.Errorf("ten times the bytes took %d steps, against %d", longer, base)
	}
	if wider := steps(1000, 1000); wider > 2*base {
		t.Errorf("a hundred times the patterns took %d steps, against %d", wider, base)
	}
}

func TestFlushBringsMatchesForwardAndCutsNothing(t *testing.T) {
	const list = `greedy:/evil.*/s end:/x$/ far:/(\w+)=.*\1/ across:/x;y/ acrossFar:/(;)y.*\1/`
	flushed := func(text string, packet *matcher.Packet) matcher.Payload {
		return matcher.Payload{Data: []byte(text), Flow: oneFlow, Flush: true, Packet: packet}
	}
	for _, c := range []struct {
		name   string
		all    bool
		packet *matcher.Packet
		want   [3]string
	}{
		{"leftmost", false, nil, [3]string{"greedy[0,10) end[9,10) far[5,8)", "across[9,12) acrossFar[10,13)", ""}},
		{"every match", true, nil, [3]string{"greedy[0,10) end[9,10) far[5,8)", "across[9,12) end[13,14) acrossFar[10,13)", ""}},
		{"packets", false, &matcher.Packet{}, [3]string{"", "across[9,12)", "greedy[0,14) end[13,14) far[5,8) acrossFar[10,13)"}},
	} {
		s := flowSensor(t, list, matcher.FlowLimits{})
		s.options.AllMatches = c.all
		for i, payload := range []matcher.Payload{flushed("evil a=a x", c.packet), flushed(";y;x", nil), {Flow: oneFlow, End: true}} {
			if got := s.scan(payload).brief(); got != c.want[i] {
				t.Errorf("%s, payload %d: got %q, want %q", c.name, i, got, c.want[i])
			}
		}
	}
}
