package compile_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/matcher"
)

func ruleSource(text string) compile.Source {
	return compile.Source{Files: []compile.File{{Name: "local.rules", Data: []byte(text)}}}
}

func compileRules(t *testing.T, text string, opts compile.Options) (*matcher.Ruleset, *compile.Report) {
	t.Helper()
	rs, report, err := compile.Compile(t.Context(), ruleSource(text), opts)
	if err != nil {
		t.Fatal(err)
	}
	return rs, report
}

const tcpAny = "alert tcp any any -> any any "

func TestBadRuleIsRefusedByNameAndTheRestLoad(t *testing.T) {
	for rule, cause := range map[string]string{
		tcpAny + `(content:"a" content:"b"; sid:7;)`:                            "missing semicolon",
		tcpAny + `(msg:"m" content:"b"; sid:7;)`:                                `missing semicolon before "content"`,
		tcpAny + `(content:"a"; nocase http_uri; sid:7;)`:                       `missing semicolon after "nocase"`,
		tcpAny + `(reference:url,a.test content:"b"; sid:7;)`:                   `missing semicolon before "content"`,
		tcpAny + `(content:"a"; metadata:k v nocase; sid:7;)`:                   `missing semicolon before "nocase"`,
		tcpAny + `(classtype:misc-attack dsize:1; sid:7;)`:                      "missing semicolon",
		tcpAny + `(pcre:"/a/" content:"b"; sid:7;)`:                             "missing semicolon",
		tcpAny + `(content:"a"; sid:7)`:                                         "missing semicolon",
		tcpAny + `(content:"a"; sid:7;`:                                         "no closing )",
		tcpAny + `(sid:7; content:"a;)`:                                         "closing quote",
		tcpAny + `(content:“a”; sid:7;)`:                                        "straight double quotes",
		tcpAny + `(content:"|4g|"; sid:7;)`:                                     "not hex",
		tcpAny + `(content:"|414|"; sid:7;)`:                                    "odd number",
		tcpAny + `(content:"\n"; sid:7;)`:                                       "bad escape",
		tcpAny + `(content:"abc"; depth:2; sid:7;)`:                             "the content has 3 bytes",
		tcpAny + `(content:"a"; depth:2; within:2; sid:7;)`:                     "cannot have both",
		tcpAny + `(content:"a"; distance:n; sid:7;)`:                            `defines "n"`,
		tcpAny + `(pcre:"/a(/"; sid:7;)`:                                        "offset",
		tcpAny + `(pcre:"/a/q"; sid:7;)`:                                        "flag 'q'",
		tcpAny + `(content:"a"; frobnicate; sid:7;)`:                            `"frobnicate"`,
		tcpAny + `(content:"a"; lua:x.lua; sid:7;)`:                             "never reads one",
		tcpAny + `(dns.query; dataset:isset,d,type ip,load /etc/hosts; sid:7;)`: "no other file is read",
		tcpAny + `(content:"a"; http.uri; sid:7;)`:                              "no option reads http.uri",
		tcpAny + `(flow:to_server; http.stat_code; content:"2"; sid:7;)`:        "only a response has",
		tcpAny + `(threshold:type limit,track by_src,count 1; sid:7;)`:          "seconds",
		`alert tcp [10.0.0.1,[10.0.0.2] any -> any any (sid:7;)`:                "unbalanced list",
		`alert tcp $NOWHERE any -> any any (sid:7;)`:                            "NOWHERE",
		`alert tcp any any <- any any (sid:7;)`:                                 "arrow",
		`alert gopher any any -> any any (sid:7;)`:                              `protocol "gopher"`,
		`alret tcp any any -> any any (sid:7;)`:                                 `action "alret"`,
		tcpAny + `(content:"a"; sid:1;)`:                                        "duplicate sid 1: it is first used at local.rules:1",
		tcpAny + `(content:"a";)`:                                               "no sid",
		`include /etc/passwd`:                                                   "never reads the server's files",
		tcpAny + "(sid:7;" + strings.Repeat(`content:"a";`, 2001) + ")":         "the limit is 2000",
		tcpAny + `(sid:7; msg:"` + strings.Repeat("a", 1<<20) + `";)`:           "the limit is 1048576",
	} {
		rs, report := compileRules(t, tcpAny+"(content:\"x\"; sid:1;)\n\n"+rule+"\n"+tcpAny+`(content:"y"; sid:2;)`, compile.Options{Dialect: compile.DialectSuricata})
		if len(report.Rules) != 3 || len(rs.Rules()) != 2 {
			t.Errorf("%.90s: %d rules reported and %d loaded, want 3 and 2", rule, len(report.Rules), len(rs.Rules()))
			continue
		}
		got := report.Rules[1]
		if got.Status != compile.StatusRefused || got.File != "local.rules" || got.Line != 3 || !strings.Contains(got.Reason, cause) ||
			strings.Contains(rule, "sid:7") && got.ID != "7" {
			t.Errorf("%.90s:\ngot %+v\nwant line 3 refused for %q", rule, got, cause)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const (
		first  = `alert tcp any any -> any [80,8080] (msg:"café"; content:"a b"; nocase; sid:1;)`
		second = `alert tcp any any -> any $WEB (msg:"two"; pcre:"/x\;y/"; sid:2;)`
		clean  = "portvar WEB 80\n" + first + "\n" + second + "\n"
	)
	inUTF16 := "\xff\xfe"
	for _, unit := range utf16.Encode([]rune(clean)) {
		inUTF16 += string([]byte{byte(unit), byte(unit >> 8)})
	}
	for name, text := range map[string]string{
		"clean":           clean,
		"byte-order mark": "\ufeff" + clean,
		"UTF-16":          inUTF16,
		"Latin-1":         strings.ReplaceAll(clean, "é", "\xe9"),
		"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
		"no last newline": strings.TrimSpace(clean),
		"indented":        strings.ReplaceAll(clean, "alert", " \t alert"),
		"continued":       strings.ReplaceAll(clean, "; ", "; \\\r\n    "),
		"several lines":   strings.NewReplacer(" (", "\n(\n  ", "; ", ";\n  # why\n  ", ";)", ";\n)").Replace(clean),
		"spaces":          strings.NewReplacer("[80,8080]", "[ 80 , 8080 ]", ":", " : ", "; ", " ; ", " -> ", "\t->\t").Replace(clean),
		"no-break spaces": strings.NewReplacer(" any", "\u00a0any", "; ", ";\u00a0").Replace(clean),
		"comments":        "# alert ip any any -> any any (sid:8;)\n" + strings.ReplaceAll(clean, ")\n", ") # why\n"),
	} {
		rs, report := compileRules(t, text, compile.Options{})
		result, err := new(matcher.Scanner).Scan(t.Context(), rs, &matcher.Payload{Data: []byte("A B x;y")}, nil)
		if err != nil || len(report.Rules) != 2 || len(result.Matches) != 2 || result.Matches[0].Rule.Message != "café" {
			t.Errorf("%s: %+v, %v", name, report.Rules, err)
		}
	}
}

func TestOnlySnort3HasBlockComments(t *testing.T) {
	text := "#begin\n" + tcpAny + "(sid:1;)\n#end\n" + tcpAny + "(sid:2;)\n#begin\n" + tcpAny + "(sid:3;)\n#endpoints\n"
	for dialect, want := range map[compile.Dialect]int{compile.DialectSnort3: 2, compile.DialectSuricata: 3} {
		if rs, _ := compileRules(t, text, compile.Options{Dialect: dialect}); len(rs.Rules()) != want {
			t.Errorf("%s: %d rules, want %d", dialect, len(rs.Rules()), want)
		}
	}
}

func TestDialectIsDetected(t *testing.T) {
	for text, want := range map[string]compile.Dialect{
		tcpAny + `(content:"a"; sid:1;)`:                                      compile.DialectSuricata,
		tcpAny + `(http.uri; content:"a"; sid:1;)`:                            compile.DialectSuricata,
		`alert http any any -> any any (content:"a"; http_uri; sid:1;)`:       compile.DialectSuricata,
		tcpAny + `(content:"a"; fast_pattern:only; sid:1;)`:                   compile.DialectSnort2,
		tcpAny + `(content:"a"; nocase; metadata:service http; sid:1;)`:       compile.DialectSnort2,
		tcpAny + `(content:"a",nocase; sid:1;)`:                               compile.DialectSnort3,
		tcpAny + `(http_uri; content:"a"; sid:1;)`:                            compile.DialectSnort3,
		`alert http (content:"a"; sid:1;)`:                                    compile.DialectSnort3,
		tcpAny + `(content:"a"; service:ftp; sid:1;)` + "\n" + tcpAny + "(;)": compile.DialectSnort3,
		"1:/a/i": compile.DialectPatterns,
	} {
		if _, report := compileRules(t, text, compile.Options{}); report.Dialect != want || report.Rules[0].Status != compile.StatusOK {
			t.Errorf("%s: read as %s, %+v; want %s", text, report.Dialect, report.Rules[0], want)
		}
	}
}

func TestAdmission(t *testing.T) {
	text := tcpAny + `(content:"a"; content:"b"; distance:0; sid:1;)` + "\n" + tcpAny + `(pcre:"/(\w+).*=.*\1!/"; sid:2;)` + "\n" +
		tcpAny + `(http.method; bsize:4; pcre:"/(\w+).*=.*\1!/"; sid:3;)`
	for _, test := range []struct {
		opts compile.Options
		want string
	}{
		{compile.Options{}, "ok review ok"},
		{compile.Options{Strict: true, MaxPayload: 65536}, "ok refused ok"},
		{compile.Options{Strict: true, MaxPayload: 8}, "ok review ok"},
		{compile.Options{Strict: true, Budget: 10}, "refused refused refused"},
	} {
		_, report := compileRules(t, text, test.opts)
		if got := fmt.Sprint(report.Rules[0].Status, " ", report.Rules[1].Status, " ", report.Rules[2].Status); got != test.want || report.Rules[1].Reason == "" {
			t.Errorf("%+v: got %s (%s), want %s with a reason", test.opts, got, report.Rules[1].Reason, test.want)
		}
	}
}

func TestUnusableSourceIsAnError(t *testing.T) {
	two := ruleSource(tcpAny + "(sid:1;)\n" + tcpAny + "(sid:2;)")
	cyclic := two
	cyclic.Vars = compile.File{Name: "vars.conf", Data: []byte("ipvar A $B\nipvar B $A\n")}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, test := range []struct {
		ctx   context.Context
		src   compile.Source
		opts  compile.Options
		err   error
		names string
	}{
		{t.Context(), ruleSource("# nothing\n"), compile.Options{}, compile.ErrInvalid, "no rule"},
		{t.Context(), cyclic, compile.Options{}, compile.ErrInvalid, "vars.conf"},
		{t.Context(), two, compile.Options{Dialect: "bro"}, compile.ErrInvalid, `"bro"`},
		{t.Context(), two, compile.Options{LiteralEngine: "dfa"}, compile.ErrInvalid, `"dfa"`},
		{t.Context(), two, compile.Options{Limits: compile.Limits{MaxRules: 1}}, compile.ErrLimit, "more than 1 rules"},
		{t.Context(), two, compile.Options{Limits: compile.Limits{MaxTextBytes: 10}}, compile.ErrLimit, "10"},
		{cancelled, two, compile.Options{}, context.Canceled, ""},
	} {
		if _, _, err := compile.Compile(test.ctx, test.src, test.opts); !errors.Is(err, test.err) || !strings.Contains(err.Error(), test.names) {
			t.Errorf("got %v, want %v that names %s", err, test.err, test.names)
		}
	}
}

func TestForcedEngineIsReportedAndChangesNoMatch(t *testing.T) {
	text := tcpAny + `(content:"Needle"; sid:1;)` + "\n" + tcpAny + `(content:"needle"; nocase; pcre:"/\d+x/"; sid:2;)` + "\n" + tcpAny + `(content:"needle"; sid:3;)`
	for _, engine := range []compile.Engine{compile.EngineBlock, compile.EngineACBM, compile.EngineCSiV, compile.EngineFilter} {
		rs, report := compileRules(t, text, compile.Options{LiteralEngine: engine})
		want := 4 // The set and its csiv automaton; the regex's DFA and NFA.
		if engine == compile.EngineCSiV {
			want--
		}
		if first := report.Artifacts[0]; len(report.Artifacts) != want || first.Engine != engine || first.Size == 0 || first.Reason == "" {
			t.Errorf("%s: artifacts %+v", engine, report.Artifacts)
		}
		if result, err := new(matcher.Scanner).Scan(t.Context(), rs, &matcher.Payload{Data: []byte("a Needle 4x")}, nil); err != nil || len(result.Matches) != 2 {
			t.Errorf("%s: %+v, %v", engine, result, err)
		}
	}
}

func TestBaseLendsOnlyWhatIsUnchanged(t *testing.T) {
	same := `alert tcp any any -> any $P (content:"same"; sid:1;)` + "\n"
	base, _ := compileRules(t, "portvar P 1\n"+same+tcpAny+`(content:"old"; sid:2;)`, compile.Options{})
	lent := matcher.Unload(base).Rules.List[0]
	changed, _ := compileRules(t, "portvar P 1\n"+same+tcpAny+`(content:"new"; sid:2;)`, compile.Options{Base: base})
	result, err := new(matcher.Scanner).Scan(t.Context(), changed, &matcher.Payload{Data: []byte("new")}, nil)
	if err != nil || len(result.Matches) != 1 || matcher.Unload(changed).Rules.List[0] != lent {
		t.Errorf("got %+v, %v; want the new rule to match, and the other to be shared", result, err)
	}
	if moved, _ := compileRules(t, "portvar P 2\n"+same, compile.Options{Base: base}); matcher.Unload(moved).Rules.List[0] == lent {
		t.Error("a rule was reused though its variable changed")
	}
}

// Stores are keyed by the digest, so it may never change.
func TestDigestIsStable(t *testing.T) {
	src := ruleSource("1:/a/")
	const want = "sha256:3349b85ce55faefdea81353e60ae9caa7d65a07eae1b1544a109cb12d0185f0a"
	if got := compile.Digest(src, compile.Options{Dialect: compile.DialectAuto, Limits: compile.Limits{MaxRules: 5}}); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if compile.Digest(src, compile.Options{Strict: true}) == want || compile.Digest(ruleSource("1:/b/"), compile.Options{}) == want {
		t.Error("another ruleset has the same digest")
	}
}

func FuzzRules(f *testing.F) {
	for _, options := range []string{
		`msg:"a\;b"; flow:to_server,established; content:"a|20|b"; nocase; offset:1; depth:9; content:!"c"; distance:-1; within:4;`,
		`content:"a",nocase,fast_pattern_offset 0; byte_extract:1,0,n,relative; isdataat:!n,relative; byte_jump:2,-1,relative,align,post_offset n; service:http;`,
		`http.uri; url_decode; pcre:"/(a+)\1/R"; byte_math:bytes 1,offset 0,oper +,rvalue 2,result r; http.request_body; byte_test:0,>,r,0,string;`,
		`content:"k"; base64_decode:bytes 9,relative; base64_data; content:"x"; flowbits:set,a; xbits:isset,b,track ip_pair; flowint:c,+,1;`,
		`http_header:field host; ber_data:0x30; bufferlen:1<=>9,relative; threshold:type both,track by_src,count 1,seconds 1;`,
		`dsize:1<>9; flags:S+,12; stream_size:either,<,9; ip_proto:6; file.data; dotprefix; content:".a"; endswith; urilen:>1,raw;`,
	} {
		f.Add("var P [1:9,!5]\nalert tcp $HOME_NET any <> ![::1,10.0.0.0/8] $P ("+options+" sid:1;)", []byte("POST /aa%20b HTTP/1.1\r\nHost: a\r\nContent-Length: 4\r\n\r\nkeA="))
	}
	for _, row := range keyword.All() {
		f.Add("alert ip any any -> any any ("+row.Example+" sid:1;)", []byte(row.Sample))
	}
	f.Fuzz(func(t *testing.T, text string, data []byte) {
		rs, report, err := compile.Compile(t.Context(), ruleSource(text), compile.Options{Budget: 100_000})
		if err != nil {
			return
		}
		for _, rule := range report.Rules {
			if rule.Status != compile.StatusOK && rule.Reason == "" || rule.Rule != nil && !utf8.ValidString(rule.Rule.Message) {
				t.Errorf("%+v", rule)
			}
		}
		var scanner matcher.Scanner
		opts := matcher.Options{Flows: matcher.NewFlowTable(matcher.FlowLimits{Depth: 64})}
		flow, half := &matcher.Flow{ID: 1}, len(data)/2
		for _, p := range []matcher.Payload{{Data: data}, {Data: data[:half], Flow: flow}, {Data: data[half:], Flow: flow, Flush: true}, {Data: data, Flow: flow, End: true}} {
			result, err := scanner.Scan(t.Context(), rs, &p, &opts)
			if err != nil || result.Steps > result.Bound {
				t.Fatalf("%+v, %v", result, err)
			}
		}
	})
}
