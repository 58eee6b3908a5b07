package matcher_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

const (
	rawEvidenceRule = `alert tcp any any -> any any (content:"evil"; sid:1;)` + "\n"
	uriEvidenceRule = `alert http any any -> any any (http.uri; content:"evil"; sid:2;)` + "\n"
)

func evidenceRuleset(t *testing.T, rules string) *matcher.Ruleset {
	t.Helper()
	rs, _, err := compile.Compile(t.Context(), compile.Source{Files: []compile.File{{Name: "a.rules", Data: []byte(rules)}}}, compile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return rs
}

// scanSegments returns the matches and the steps of one connection's requests.
func scanSegments(t *testing.T, rs *matcher.Ruleset, opts matcher.Options, segments ...string) (matches []matcher.Match, steps uint64) {
	t.Helper()
	var scanner matcher.Scanner
	opts.Flows = matcher.NewFlowTable(matcher.FlowLimits{})
	flow := &matcher.Flow{Client: netip.MustParseAddrPort("10.0.0.1:999"), Server: netip.MustParseAddrPort("10.0.0.2:80")}
	for i, segment := range segments {
		result, err := scanner.Scan(t.Context(), rs, &matcher.Payload{Data: []byte(segment), Flow: flow, End: i == len(segments)-1}, &opts)
		if err != nil {
			t.Fatal(err)
		}
		if result.Steps > result.Bound {
			t.Errorf("%d steps pass the bound of %d", result.Steps, result.Bound)
		}
		matches, steps = append(matches, result.Matches...), steps+result.Steps
	}
	return matches, steps
}

func exhibit(m matcher.Match, name string) string {
	for _, buffer := range m.Evidence.Buffers {
		if buffer.Name == name {
			return string(buffer.Data)
		}
	}
	return ""
}

func TestOnlyAMatchPaysForEvidence(t *testing.T) {
	for _, rules := range []string{rawEvidenceRule, uriEvidenceRule} {
		rs := evidenceRuleset(t, rules)
		for uri, costsMore := range map[string]bool{"/good": false, "/evil": true} {
			request := "GET " + uri + " HTTP/1.1\r\nHost: a\r\n\r\n"
			plain, without := scanSegments(t, rs, matcher.Options{}, request)
			matches, with := scanSegments(t, rs, matcher.Options{Evidence: true}, request)
			if (with != without) != costsMore || len(matches) != len(plain) {
				t.Errorf("%s on %s: %d steps with evidence, and %d without", rules, uri, with, without)
			}
			if costsMore && (plain[0].Evidence != nil || exhibit(matches[0], "http.uri.raw") != uri || matches[0].Evidence.Matched != nil) {
				t.Errorf("%s: got %+v", rules, matches[0].Evidence)
			}
		}
	}
}

func TestEvidenceChangesNoVerdictWhereverARequestIsCut(t *testing.T) {
	const request = "GET /evil HTTP/1.1\r\nHost: a\r\nUser-Agent: late\r\n\r\n"
	rs := evidenceRuleset(t, rawEvidenceRule+uriEvidenceRule+`alert http any any -> any any (http.user_agent; content:"late"; sid:3;)`)
	for cut := 1; cut < len(request); cut++ {
		matches, _ := scanSegments(t, rs, matcher.Options{MatchedBytes: true}, request[:cut], request[cut:])
		var found []string
		for _, m := range matches {
			found = append(found, m.Rule.ID+" "+string(m.Evidence.Matched))
		}
		slices.Sort(found)
		if !slices.Equal(found, []string{"1 evil", "2 evil", "3 late"}) {
			t.Errorf("cut at %d: got %q", cut, found)
		}
	}
}

func TestRawBytesAmongPipelinedRequestsGetNoRequest(t *testing.T) {
	for _, rules := range []string{rawEvidenceRule, rawEvidenceRule + uriEvidenceRule} {
		matches, _ := scanSegments(t, evidenceRuleset(t, rules), matcher.Options{Evidence: true}, "GET /a HTTP/1.1\r\nX: evil\r\n\r\nGET /b HTTP/1.1\r\n\r\n")
		if len(matches) != 1 || matches[0].Evidence.Service != "http" || matches[0].Evidence.Buffers != nil {
			t.Errorf("%s: got %+v", rules, matches)
		}
	}
}

func TestEvidenceKeepsToItsLimits(t *testing.T) {
	long := strings.Repeat("x", 3000)
	request := fmt.Sprintf("GET /evil%s HTTP/1.1\r\nHost: %[1]s\r\nUser-Agent: %[1]s\r\nReferer: %[1]s\r\n\r\n", long)
	for _, form := range []string{`http any any -> any any (http.uri; pcre:"/evilx+/"`, `tcp any any -> any any (pcre:"/evilx+/"`} {
		var rules strings.Builder
		for sid := range 130 {
			fmt.Fprintf(&rules, "alert %s; sid:%d;)\n", form, sid+1)
		}
		rs := evidenceRuleset(t, rules.String())
		for ceiling := uint64(1); ceiling < 200; ceiling += 7 {
			scanSegments(t, rs, matcher.Options{MatchedBytes: true, Ceiling: ceiling}, request)
		}
		matches, _ := scanSegments(t, rs, matcher.Options{MatchedBytes: true}, request)
		if len(matches) != 130 || matches[127].Evidence == nil || matches[128].Evidence != nil {
			t.Fatalf("%s: %d matches, or not 128 with evidence", form, len(matches))
		}
		size := 0
		for _, buffer := range matches[0].Evidence.Buffers {
			size += len(buffer.Data)
		}
		if uri, matched := exhibit(matches[0], "http.uri.raw"), matches[0].Evidence.Matched; len(uri) != 2<<10 || size > 8<<10 || len(matched) != 1<<10 {
			t.Errorf("%s: %d bytes of the URI, %d in all, and %d matched", form, len(uri), size, len(matched))
		}
	}
}

func TestAReplyWithoutItsQueryHasEvidence(t *testing.T) {
	const reply = "\x00\x07\x81\x83\x00\x01\x00\x00\x00\x00\x00\x00\x04evil\x00\x00\x01\x00\x01"
	rs := evidenceRuleset(t, `alert udp any any -> any any (content:"evil"; sid:1;)`)
	flow := &matcher.Flow{Protocol: matcher.UDP, Client: netip.MustParseAddrPort("10.0.0.2:53"), Server: netip.MustParseAddrPort("10.0.0.1:999")}
	result, err := new(matcher.Scanner).Scan(t.Context(), rs, &matcher.Payload{Data: []byte(reply), Flow: flow}, &matcher.Options{Evidence: true})
	if err != nil || len(result.Matches) != 1 || exhibit(result.Matches[0], "dns.message") != reply {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestCapturedVariablesAreEvidence(t *testing.T) {
	rs := evidenceRuleset(t, `alert http any any -> any any (http.uri; pcre:"/(\w+)=(\w+)/, alert:key, flow:user"; sid:1;)
		alert http any any -> any any (http.uri; content:"/next"; sid:2;)`)
	matches, _ := scanSegments(t, rs, matcher.Options{Evidence: true}, "GET /?u=ann HTTP/1.1\r\n\r\n", "GET /next HTTP/1.1\r\n\r\n")
	var got []string
	for _, m := range matches {
		got = append(got, exhibit(m, "alert:key")+"="+exhibit(m, "flow:user"))
	}
	if !slices.Equal(got, []string{"u=ann", "=ann"}) {
		t.Errorf("the alerts have %q", got)
	}
}
