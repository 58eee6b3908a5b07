package compile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/compile"
)

// upload makes files of names and texts in turn.
func upload(pairs ...string) (source compile.Source) {
	for pair := range slices.Chunk(pairs, 2) {
		source.Files = append(source.Files, compile.File{Name: pair[0], Data: []byte(pair[1])})
	}
	return source
}

func TestSecLangFilesAndTheirOrder(t *testing.T) {
	outside := filepath.Join(t.TempDir(), "outside.conf")
	if err := os.WriteFile(outside, []byte("SecAction id:7"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct {
		name   string
		source compile.Source
		want   string
	}{
		{"as given", upload("b.conf", "SecAction id:1", "LICENSE", "Section 1", "a.conf", "# A\nSecAction id:2"), "1 2; skipped [LICENSE]"},
		{"in the place of an Include", upload("r/a.conf", "SecAction id:2", "r/b.conf", "SecAction id:3", "z.conf", "SecAction id:1\nInclude r/*.conf\nSecAction id:4"), "1 2 3 4; skipped []"},
		{"a server's path", upload("main.conf", "Include /etc/waf/rules/*.conf\nSecAction id:2", "x/rules/a.conf", "SecAction id:1"), "1 2; skipped []"},
		{"never the disk", upload("a.conf", "Include "+outside+"\nSecRule ARGS \"@pmFromFile "+outside+"\" id:1"), "!a.conf:1 !1; skipped []"},
		{"a cycle", upload("a.conf", "Include b.conf\nSecAction id:1", "b.conf", "Include a.conf"), "!b.conf:1 1; skipped []"},
		{"data that looks like patterns", upload("r/a.conf", `SecRule ARGS "@pmf w.txt" id:1`, "r/w.txt", "1:/a/\n", "r/unused.data", "2:/b/\n"), "1; skipped [r/unused.data]"},
		{"a template alone", upload("crs-setup.conf.example", "SecAction id:1", "util/t.conf", "SecAction id:2"), "1; skipped [util/t.conf]"},
		{"a template and its copy", upload("crs-setup.conf", "SecAction id:2", "crs-setup.conf.example", "SecAction id:1"), "2; skipped [crs-setup.conf.example]"},
		{"continued lines", upload("a.conf", "\ufeff#SecAction \\\r\n  id:9\r\nSecAction \\\r\n \"id:1,\\\r\n # why\r\n pass\"\r\n"), "1; skipped []"},
		{"a duplicate", upload("a.conf", "SecAction id:1\nSecAction id:1"), "1 !1; skipped []"},
	} {
		t.Run(test.name, func(t *testing.T) {
			_, report, err := compile.Compile(t.Context(), test.source, compile.Options{})
			if err != nil {
				t.Fatal(err)
			}
			var ids []string
			for _, rule := range report.Rules {
				if rule.Status == compile.StatusRefused {
					rule.ID = "!" + rule.ID
				}
				ids = append(ids, rule.ID)
			}
			if got := fmt.Sprintf("%s; skipped %v", strings.Join(ids, " "), report.Skipped); got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

func TestSecLangRefusesByName(t *testing.T) {
	for text, want := range map[string]string{
		`SecRule ARGS "@geoLookup" id:1`:              "@geoLookup is not supported",
		`SecRule ENV:x a id:1`:                        `"ENV" is not supported`,
		`SecRule XML://a a id:1`:                      "XPath",
		`SecRule ARGS a id:1,exec:/bin/x`:             `"exec" is not supported`,
		`SecRule ARGS a id:1,t:rot13`:                 `"rot13" is not supported`,
		`SecRule ARGS a id:1,ctl:hashEngine=On`:       "hashEngine",
		`SecRule ARGS "(" id:1`:                       "@rx:",
		`SecRule ARGS "%{ARGS.a}" id:1`:               "no regex is compiled at run time",
		`SecRule ARGS "@streq %{TIME}" id:1`:          "%{TIME}",
		`SecRule ARGS "@ipMatch 10.0.0.300" id:1`:     "10.0.0.300",
		`SecRule ARGS "@pmf https://a.test/x" id:1`:   "is a URL",
		`SecRule ARGS a "id:1,chain"`:                 "no further link",
		`SecRule ARGS a "id:1`:                        "quote is not closed",
		`SecRule ARGS “a” "id:1"`:                     "curly quotes",
		"SecRule\u00a0ARGS a id:1":                    "no-break space",
		`SecRule ARGS a pass`:                         "no id",
		`SecRule ARGS a id:1,phase:6`:                 "phase",
		`SecAction id:1,setvar:args.a=1`:              "not a variable that can be set",
		`SecRuleScript /x.lua id:1`:                   "Lua",
		`SecRuleEngine Yes`:                           "DetectionOnly, On, Off",
		`SecRuleRemoveById 9-1`:                       "9-1",
		`SecXmlExternalEntity On`:                     "only Off",
		`SecRemoteRules key https://a.test/rules.txt`: "SecRemoteRules",
	} {
		_, report, err := compile.Compile(t.Context(), upload("a.conf", text), compile.Options{Dialect: compile.DialectSecLang})
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		if rule := report.Rules[0]; rule.Status != compile.StatusRefused || !strings.Contains(rule.Reason, want) {
			t.Errorf("%s: got %+v, want a refusal with %q", text, rule, want)
		}
	}
}

func TestSecLangRefusesSelectorsPastItsLimit(t *testing.T) {
	var text strings.Builder
	for id := 1; id <= 2000; id++ {
		fmt.Fprintf(&text, "SecRule TX:/^a$/ x id:%[1]d,setvar:tx.v%[1]d\n", id)
	}
	_, report, err := compile.Compile(t.Context(), upload("a.conf", text.String()), compile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if first, last := report.Rules[0], report.Rules[1999]; first.Status != compile.StatusOK || !strings.Contains(last.Reason, "too many variables") {
		t.Errorf("got %+v and %+v", first, last)
	}
}

func TestSecLangWarnings(t *testing.T) {
	for text, want := range map[string]string{
		"SecAction id:1,deny":                          "no SecRuleEngine",
		"SecAction id:1,skipAfter:X":                   "no SecMarker follows",
		"SecAction id:1,setvar:ip.n=+1":                "last for one transaction",
		"SecAction id:1,exec:x,setvar:tx.n=+1":         "would change the score",
		"SecAction id:1\nSecRuleRemoveById 2\n":        "names none",
		`SecRule ARGS "@pmf full.data none.data" id:1`: "are empty: none.data",
	} {
		_, report, err := compile.Compile(t.Context(), upload("a.conf", text, "full.data", "# A\n a\n", "none.data", "# A\r\n\r\n"), compile.Options{})
		if err != nil || len(report.Warnings) != 1 || !strings.Contains(report.Warnings[0], want) {
			t.Errorf("%s: got %+v and %v, want one warning with %q", text, report, err, want)
		}
	}
}

func TestExplainAndStressASecLangRule(t *testing.T) {
	source := upload("a.conf", "SecAction id:1,skipAfter:END\nSecRule ARGS \"(?:union|select) \\d+\" id:2,t:lowercase,setvar:tx.n=+1\nSecMarker END")
	whole, _, err := compile.Compile(t.Context(), source, compile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	e, err := compile.Explain(t.Context(), source, compile.Options{}, "2")
	if err != nil {
		t.Fatal(err)
	}
	notes := strings.Join(e.Notes, " ")
	if e.Rule.Steps.String() != whole.Rules()[1].Steps.String() || len(e.Regexes) != 1 || len(e.Literals) == 0 ||
		!strings.Contains(notes, "setvar:tx.n=+1") || !strings.Contains(notes, "skipped") {
		t.Errorf("got %+v", e)
	}
	found, err := compile.Stress(t.Context(), source, compile.Options{}, "2", compile.StressOptions{Trials: 100})
	if err != nil || found.Steps < compile.DefaultStressSize || found.Steps > found.Bound {
		t.Errorf("got %+v and %v", found, err)
	}
}

func FuzzSecLang(f *testing.F) {
	f.Add("SecRule ARGS|!ARGS:/a/ \"@rx (a)%{tx.b}\" \"id:1,chain,capture,setvar:'tx.a_%{tx.1}=+1',skipAfter:X\"\nSecRule TX:/a/ \"@pm a\" ctl:ruleRemoveTargetById=1;ARGS:b\nSecMarker X")
	f.Add("SecDefaultAction phase:1,deny\nInclude *.conf\nSecRuleUpdateTargetById 1 ARGS ARGS\nSecAction id:1,setvar:tx.b=c")
	f.Fuzz(func(t *testing.T, text string) {
		rs, report, err := compile.Compile(t.Context(), upload("a.conf", text), compile.Options{Dialect: compile.DialectSecLang})
		if err == nil && len(rs.Rules()) != len(report.Rules)-report.Count(compile.StatusRefused) {
			t.Errorf("%d rules loaded of %+v", len(rs.Rules()), report.Rules)
		}
	})
}
