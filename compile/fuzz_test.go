package compile_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

const rulesToTune = `alert http any any -> any any (msg:"One"; http.host; content:"a"; classtype:misc-attack; metadata:tag x; flowbits:set,a; sid:1; rev:2;)
alert tcp any any -> any any (msg:"Two"; content:"b"; flowbits:isset,a; threshold:type limit,track by_src,count 2,seconds 9; sid:2;)
# alert udp any any -> any any (msg:"Three"; pcre:"/c+/"; sid:3;)
`

// FuzzTuning checks that a tuning file is applied or named in an error, and that its mark and line ends do not matter.
func FuzzTuning(f *testing.F) {
	files := []struct{ name, seed string }{
		{"disable.conf", "1:1:2, 2 # noisy\nre:MSG:\"(?!one)\nmetadata: tag x\nfilename:loc*.rules"},
		{"enable.conf", "group:local\n*\n1:3"},
		{"drop.conf", "re:. \\\n heart\n2"},
		{"modify.conf", `re:. "(count) (?P<n>2)" "\1 \g<n>0"` + "\n" + `modifysid 1 "\"(a)\"" | "\"${1}b\""` + "\nmetadata-add 2 k v\n3 '^# ' ''"},
		{"threshold.config", "suppress gen_id 1, sig_id 0, track by_either, ip [10.0.0.0/30, $HOME_NET]\n" +
			"event_filter gen_id 1, sig_id 2, type both, track by_dst, count 1, seconds 60\nthreshold gen_id 0, sig_id 0, count -1\n" +
			"rate_filter gen_id 1, sig_id 1, track by_src, count 1, seconds 1, new_action drop, timeout 1"},
		{"classification.config", "config classification: misc-attack,Misc, Attack,2 # stock"},
	}
	for i, file := range files {
		f.Add(uint8(i), file.seed)
	}
	f.Fuzz(func(t *testing.T, index uint8, text string) {
		name := files[int(index)%len(files)].name
		tune := func(text string) []string {
			source := ruleSource(rulesToTune)
			source.Tuning = []compile.File{{Name: name, Data: []byte(text)}}
			_, report, err := compile.Compile(t.Context(), source, compile.Options{})
			if err != nil {
				return []string{err.Error()}
			}
			return report.Tuning
		}
		lines := tune(text)
		if strings.TrimSpace(text) == "" || strings.ContainsFunc(text, func(c rune) bool { return c != '\n' && (c < ' ' || c > '~') }) {
			return
		}
		if len(lines) == 0 {
			t.Error("the report says nothing of the file")
		}
		if saved := tune("\ufeff" + strings.ReplaceAll(text, "\n", "\r\n")); !slices.Equal(saved, lines) {
			t.Errorf("it gives %q, and as Notepad saves it %q", lines, saved)
		}
	})
}

// FuzzSecLangRequests holds the operators, and the variables that they read, to the bound.
func FuzzSecLangRequests(f *testing.F) {
	text := "SecRuleEngine On\nSecRequestBodyAccess On\n"
	for i, operator := range []string{
		"detectSQLi", "detectXSS", "validateUtf8Encoding", "validateUrlEncoding", "validateByteRange 32-126", "ipMatch 10.0.0.0/8,::1",
		"rx (a+)\\\\1", "pm one two", "within %{REQUEST_METHOD}", "contains %{REQUEST_HEADERS.host}", "gt 5", "endsWith .php",
	} {
		text += `SecRule ARGS|ARGS_NAMES|REQUEST_HEADERS|REQUEST_COOKIES|REQUEST_URI|REQUEST_BODY|FILES "@` + operator +
			`" "id:` + strconv.Itoa(i+1) + `,phase:2,pass,capture,setvar:tx.n=+%{MATCHED_VAR}"` + "\n"
	}
	rs, report, err := compile.Compile(f.Context(), upload("a.conf", text), compile.Options{Dialect: compile.DialectSecLang})
	if err != nil || report.Count(compile.StatusRefused) > 0 {
		f.Fatal(report, err)
	}
	f.Add("GET /a.php?b=1'+or+'1&c=%3Cb%3E%c3%a9 HTTP/1.1\r\nHost: a\r\nCookie: d=10.0.0.1\r\n\r\n")
	f.Add("POST / HTTP/1.1\r\nContent-Type: application/x-www-form-urlencoded\r\nContent-Length: 9\r\n\r\none=aa&7=")
	f.Fuzz(func(t *testing.T, request string) {
		var scanner matcher.Scanner
		payload := matcher.Payload{Data: []byte(request), Flow: &matcher.Flow{ID: 1}, End: true}
		result, err := scanner.Scan(t.Context(), rs, &payload, &matcher.Options{Flows: matcher.NewFlowTable(matcher.FlowLimits{})})
		if err != nil || result.Steps > result.Bound {
			t.Fatalf("%+v, %v", result, err)
		}
	})
}
