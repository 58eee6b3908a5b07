package matcher_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

// costlyMaker makes rules and conversations that are costly for each other.
type costlyMaker struct{ ruleMaker }

func (m *costlyMaker) rules() string {
	var lines []string
	for sid := range 1 + m.IntN(pickOne(m.Rand, 5, 60, 400)) {
		line, _ := m.rule(sid + 1)
		buffer := pickOne(m.Rand, "", "", "http.uri; ", "http.request_body; ", "file.data; ", "http.header; to_lowercase; ")
		state := pickOne(m.Rand, "", "", "", "flowbits:set,a; ", "flowbits:isset,a; ", "flowbits:isnotset,a; ", "flowbits:unset,a; ")
		lines = append(lines, strings.Replace(line, "any (", "any ("+state+buffer, 1))
	}
	return strings.Join(lines, "\n")
}

// secLang makes rules for every phase, some of which add to a score that the last one reads.
func (m *costlyMaker) secLang() string {
	lines := []string{"SecRuleEngine DetectionOnly", "SecRequestBodyAccess On", "SecResponseBodyAccess On"}
	for i := range 1 + m.IntN(pickOne(m.Rand, 5, 60)) {
		lines = append(lines, fmt.Sprintf(`SecRule %s "%s" "id:%d,phase:%d,pass%s%s"`,
			pickOne(m.Rand, "REQUEST_URI", "ARGS|ARGS_NAMES", "REQUEST_HEADERS", "REQUEST_BODY", "RESPONSE_HEADERS", "RESPONSE_BODY"),
			pickOne(m.Rand, "@rx a.*b", `@rx (\w+).*\1!`, "@rx (?:a|ab)+c$", "@pm ab ba", "@contains aa", "!@streq a", "@detectSQLi"),
			10_000+i, 1+m.IntN(4),
			pickOne(m.Rand, "", ",t:lowercase", ",t:urlDecode,t:hexEncode", ",t:removeWhitespace,multiMatch"),
			pickOne(m.Rand, "", ",setvar:tx.score=+1")))
	}
	return strings.Join(append(lines, `SecRule TX:score "@ge 2" "id:20000,phase:5,pass"`), "\n")
}

func (m *costlyMaker) text() string {
	size := 1 + m.IntN(pickOne(m.Rand, 30, 1000, 12_000))
	piece := m.bytes(1 + m.IntN(pickOne(m.Rand, 3, 50, size)))
	return string(bytes.Repeat(piece, size/len(piece)+1)[:size])
}

func (m *costlyMaker) conversation() *conversation {
	c := talk()
	for range 1 + m.IntN(3) {
		request := pickOne(m.Rand, get("/"+m.text(), "X: "+m.text()), post(m.text()), m.text(),
			get("/", slices.Repeat([]string{"a"}, m.IntN(3000))...), strings.Repeat(post(string(m.bytes(8))), m.IntN(200)))
		coding, body := "identity", []byte(m.text())
		if m.oneIn(2) {
			coding, body = "gzip", gzipped(bytes.Repeat(body, 1+m.IntN(8)))
		}
		c.Messages = append(c.Messages, toServer(request),
			toClient(fmt.Sprintf("HTTP/1.1 200 OK\r\nContent-Encoding: %s\r\nContent-Length: %d\r\n\r\n%s", coding, len(body), body)))
	}
	return c
}

// traffic is a conversation: whole, left open, without its flow, or replaced by buffers.
func (m *costlyMaker) traffic() []matcher.Payload {
	payloads := m.conversation().payloads(pickOne(m.Rand, whole, every(1460), every(100)))
	switch m.IntN(5) {
	case 0:
		payloads = payloads[:len(payloads)-2]
	case 1:
		for i := range payloads {
			payloads[i].Flow = nil
		}
	case 2:
		payloads = []matcher.Payload{{Buffers: slices.Repeat([]matcher.Buffer{{Name: "file.data", Data: []byte(m.text())}}, 1+m.IntN(20))}}
	}
	return payloads
}

// checkCeiling holds a scan under a ceiling to its credit, and to the same scan without one.
func checkCeiling(t *testing.T, m *costlyMaker, rs *matcher.Ruleset, payloads []matcher.Payload) (met bool) {
	ceiling := pickOne[uint64](m.Rand, 1, 2, 4, 16, 64, 256)
	free, capped := newSensor(t, rs), underCeiling(t, rs, ceiling)
	capped.options.AllMatches = m.oneIn(4)
	free.options.AllMatches = capped.options.AllMatches
	want, got := free.scan(payloads...), capped.scan(payloads...)
	for s, v := range map[*sensor]*verdict{free: want, capped: got} {
		last, err := s.scanner.EndFlows(t.Context(), &s.options)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range last {
			v.matches, v.undecided = append(v.matches, r.Matches...), append(v.undecided, r.Undecided...)
		}
		v.steps += s.scanner.EndFlowsSteps()
	}
	if credit := earned(payloads, ceiling); got.steps > credit {
		t.Errorf("ceiling %d: %d steps, on a credit of %d", ceiling, got.steps, credit)
	}
	for _, match := range want.matches {
		if !got.accountsFor(match.Rule) {
			t.Fatalf("ceiling %d: %s is lost in silence; undecided: %v", ceiling, match.Rule.ID, got.undecidedList())
		}
	}
	// Bytes that are passed over leave a gap, after which a rule sees another text.
	passedOver := slices.ContainsFunc(got.undecided, func(u matcher.Undecided) bool { return u.Rule == nil })
	if extra := difference(got.sids(), want.sids()); len(extra) > 0 && !passedOver && len(want.undecided) == 0 {
		t.Errorf("ceiling %d: %v are raised only under it; undecided: %v", ceiling, extra, got.undecidedList())
	}
	if !got.metCeiling() && !slices.Equal(got.sids(), want.sids()) {
		t.Errorf("ceiling %d is not met, yet %v are raised in place of %v", ceiling, got.sids(), want.sids())
	}
	return got.metCeiling()
}

func TestRandomTrafficKeepsToTheCeiling(t *testing.T) {
	rounds, met := uint64(120), 0
	if testing.Short() {
		rounds = 24
	}
	for seed := range rounds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := &costlyMaker{ruleMaker{Rand: rand.New(rand.NewPCG(seed, 14))}}
			list, _ := randomList(m.Rand)
			source := compile.Source{Files: []compile.File{{Name: "a.rules", Data: []byte(m.rules())}, {Name: "a.patterns", Data: []byte(list)}}}
			if m.oneIn(3) {
				source.Files = source.Files[1:]
			} else if !m.oneIn(4) {
				source.Files = source.Files[:1]
			}
			rs, _, err := compile.Compile(t.Context(), source, compile.Options{
				Budget: 2_000_000, LiteralEngine: pickOne(m.Rand, compile.EngineAuto, compile.EngineCSiV, compile.EngineACBM, compile.EngineFilter),
			})
			if err != nil {
				t.Fatal(err)
			}
			if checkCeiling(t, m, rs, m.traffic()) {
				met++
			}
		})
	}
	if met < int(rounds)/5 || met > int(rounds)*9/10 {
		t.Errorf("%d of %d rounds met the ceiling, so one side of it is hardly tested", met, rounds)
	}
}

func TestLanguagesKeepToTheCeilingTogether(t *testing.T) {
	rounds, raised := uint64(40), 0
	if testing.Short() {
		rounds = 12
	}
	for seed := range rounds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := &costlyMaker{ruleMaker{Rand: rand.New(rand.NewPCG(seed, 21))}}
			list, _ := randomList(m.Rand)
			files := []compile.File{
				{Name: "a.rules", Data: []byte(m.rules())}, {Name: "a.conf", Data: []byte(m.secLang())}, {Name: "a.patterns", Data: []byte(list)},
			}
			rs, _, err := compile.Compile(t.Context(), compile.Source{Files: files}, compile.Options{Budget: 2_000_000})
			if err != nil {
				t.Fatal(err)
			}
			payloads := m.traffic()
			checkCeiling(t, m, rs, payloads)
			if slices.ContainsFunc(underCeiling(t, rs, 64).scan(payloads...).matches, func(m matcher.Match) bool { return m.Variable != "" }) {
				raised++
			}
		})
	}
	if raised < int(rounds)/4 {
		t.Errorf("SecLang rules were raised in only %d of %d rounds", raised, rounds)
	}
}
