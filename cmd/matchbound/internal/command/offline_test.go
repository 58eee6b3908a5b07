package command

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/server"
)

const (
	starterRules    = "../../../../examples/starter.rules"
	starterPayloads = "../../../../examples/payloads"
	starterCapture  = starterPayloads + "/session.pcap"
)

// invocation is one run of the binary's logic, in this process.
type invocation struct {
	stdin       string
	environment map[string]string
}

// expect runs a command, checks its exit status, and returns what it printed.
func (in invocation) expect(t *testing.T, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, log bytes.Buffer
	got := Run(t.Context(), Process{
		Version: "v1.2.3", Args: args, Stdin: strings.NewReader(in.stdin), Stdout: &out, Stderr: &log,
		Getenv: func(name string) string { return in.environment[name] },
	})
	if got != status {
		t.Fatalf("%q: exit status %d, want %d\n%s%s", args, got, status, &out, &log)
	}
	return out.String(), log.String()
}

func expect(t *testing.T, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	return invocation{}.expect(t, status, args...)
}

func fileWith(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func jsonLines[T any](t *testing.T, text string) (lines []T) {
	t.Helper()
	for line := range strings.Lines(text) {
		var value T
		if err := json.Unmarshal([]byte(line), &value); err != nil {
			t.Fatalf("%v in %s", err, line)
		}
		lines = append(lines, value)
	}
	return lines
}

type scanLine struct {
	Source  string
	Size    int
	Matches []struct {
		Rule       string
		Start, End int
	}
	Undecided    []struct{ Rule, Cause string }
	Steps, Bound uint64
}

func TestDemoFiresEveryRuleOnEveryEngine(t *testing.T) {
	out, _ := expect(t, exitDone, "demo")
	wantAll(t, out, "10 matches, 0 undecided", " on dfa", " on backref")
	if !regexp.MustCompile(`Still found +1000001: .*\n +Undecided \(ceiling\) +1000010: `).MatchString(out) {
		t.Errorf("the costly payload does not show the ceiling at work:\n%s", out)
	}
	if same := regexp.MustCompile(`(block|acbm|csiv|filter) +the same 10 matches`).FindAllString(out, -1); len(same) != 4 {
		t.Errorf("the engines disagree:\n%s", out)
	}
}

func TestScanExamples(t *testing.T) {
	out, _ := expect(t, exitDone, "scan", "--rules", starterRules, "--format", "json", starterPayloads)
	var got []string
	for _, line := range jsonLines[scanLine](t, out) {
		if line.Matches == nil || line.Undecided == nil || line.Steps == 0 || line.Steps > line.Bound {
			t.Errorf("bad line %+v", line)
		}
		for _, match := range line.Matches {
			got = append(got, match.Rule[5:]+" "+filepath.Base(line.Source))
		}
	}
	slices.Sort(got)
	want := []string{
		"01 setup-notes.txt", "02 setup-notes.txt", "03 session.pcap", "04 session.pcap", "05 sql-injection.http",
		"06 debug-page.txt", "07 long-user.ftp", "08 session.pcap", "09 page.html", "10 page.html",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestScanOptions(t *testing.T) {
	rules := fileWith(t, "list", "7:/a(b)c/\n8:/x/\n")
	in := invocation{stdin: "abc abc x"}
	out, _ := in.expect(t, exitDone, "scan", "--rules", rules, "--format", "json", "-")
	wantAll(t, out, `{"source":"-",`, `"matches":[{"rule":"7","start":0,"end":3,`, `"undecided":[]`)
	out, _ = in.expect(t, exitDone, "scan", "--rules", rules, "--all-matches", "--captures", "--disable", "8", "-")
	wantAll(t, out, "7 at raw[0,3) $1=[1,2)", "7 at raw[4,7) $1=[5,6)")
	if strings.Count(out, "\n") != 2 {
		t.Errorf("got:\n%s", out)
	}
	out, _ = in.expect(t, exitDone, "scan", "--rules", rules, "--no-spans", "--show", "-")
	wantAll(t, out, "7 in raw, bound", "8 in raw, bound")
	if strings.Count(out, "\n") != 2 || strings.Contains(out, "line") {
		t.Errorf("got:\n%s", out)
	}
	out, _ = in.expect(t, exitDone, "scan", "--rules", rules, "--max-matches", "1", "-")
	wantAll(t, out, "undecided", "match_limit")
}

func TestScanEVENamesTheSender(t *testing.T) {
	data, err := os.ReadFile(starterCapture)
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, writeErr := w.Write(data)
	if err := errors.Join(err, writeErr, w.Close()); err != nil {
		t.Fatal(err)
	}
	out, _ := invocation{stdin: zipped.String()}.expect(t, exitDone, "scan", "--rules", starterRules, "--format", "eve", "-")
	type event struct {
		From  string `json:"src_ip"`
		Port  int    `json:"dest_port"`
		Proto string
		Alert struct {
			SID int `json:"signature_id"`
		}
	}
	got := make(map[int]event)
	for _, e := range jsonLines[event](t, out) {
		got[e.Alert.SID] = event{From: e.From, Port: e.Port, Proto: e.Proto}
	}
	for sid, want := range map[int]event{
		1000003: {From: "10.0.0.5", Port: 80, Proto: "TCP"},
		1000004: {From: "10.0.0.5", Port: 53, Proto: "UDP"},
		1000008: {From: "192.0.2.80", Port: 49152, Proto: "TCP"},
	} {
		if got[sid] != want {
			t.Errorf("%d: got %+v, want %+v", sid, got[sid], want)
		}
	}
}

func TestScanGoesOnPastBadInputs(t *testing.T) {
	data, err := os.ReadFile(starterCapture)
	if err != nil {
		t.Fatal(err)
	}
	cut := fileWith(t, "cut.pcap", string(data[:len(data)-5]))
	out, log := expect(t, exitError, "scan", "--rules", starterRules,
		"absent", cut, t.TempDir(), starterPayloads+"/page.html")
	wantAll(t, out, "1000003", "1000009")
	wantAll(t, log, "absent", "cut short", "holds no files")
}

func TestAServerPrintsTheSame(t *testing.T) {
	srv, err := server.Start(t.Context(), server.Config{Listen: []string{"127.0.0.1:0"}})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = srv.Shutdown(t.Context()) }()
	c, err := client.New(srv.Addr(), client.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = c.Close() }()
	if _, err := runStarter(t.Context(), c, compile.EngineAuto); err != nil {
		t.Fatal(err)
	}
	// Steps depend on how warm a lazy DFA is.
	steps := regexp.MustCompile(`"steps":\d+`)
	for _, args := range [][]string{
		{"scan", starterPayloads},
		{"scan", starterPayloads, "--format", "json"},
		{"scan", starterCapture, "--format", "eve"},
		{"explain", "1000010"},
		{"explain", "1000003", "--format", "json"},
		{"explain", "1000010", "--dot"},
	} {
		here, _ := expect(t, exitDone, append(args, "--rules", starterRules)...)
		there, _ := expect(t, exitDone, append(args, "--server", srv.Addr(), "--ruleset", "starter")...)
		if here == "" || steps.ReplaceAllString(here, "") != steps.ReplaceAllString(there, "") {
			t.Errorf("%q printed\n%s\nand on a server\n%s", args, here, there)
		}
	}
	_, log := expect(t, exitError, "scan", "--server", srv.Addr(), "--ruleset", "absent", starterPayloads)
	wantAll(t, log, "absent")
	if strings.Count(log, "\n") != 1 {
		t.Errorf("an unknown ruleset is reported more than once:\n%s", log)
	}
}

func TestCheck(t *testing.T) {
	rules := fileWith(t, "list", "1:/a+b/\n2:/(\\w+).*=.*\\1!/\n3:/(a/\n")
	out, _ := expect(t, exitRejected, "check", "--rules", rules, "--format", "json")
	lines := jsonLines[struct {
		Rule, Status, Reason string
		Degree               int
	}](t, out)
	if len(lines) != 3 || lines[0].Status != "ok" || lines[0].Degree != 1 || lines[1].Status != "review" || lines[1].Degree < 2 ||
		lines[2].Rule != "3" || lines[2].Status != "refused" || lines[2].Reason == "" {
		t.Errorf("got %+v", lines)
	}
	out, _ = expect(t, exitRejected, "check", "--rules", rules)
	wantAll(t, out, "1 ok, 1 review, 1 refused", "list:3: rule 3 is refused", "MESSAGE\n  2 ")

	expect(t, exitDone, "check", "--rules", starterRules)
	expect(t, exitRejected, "check", "--rules", starterRules, "--fail-on", "review")
	expect(t, exitRejected, "check", "--rules", starterRules, "--strict")
}

func TestThePageSaysWhatTuningChanged(t *testing.T) {
	page, _ := expect(t, exitDone, "check", "--format", "html", "--rules", starterRules, "--tuning", fileWith(t, "disable.conf", "1000003\n7\n"))
	wantMatch(t, page, `(?s)Warnings</h2>.*disable.conf:2: changes nothing.*What your tuning changed</h2>.*<li>disable.conf:1: disables sid 1000003.</li>`)
}

func TestExplain(t *testing.T) {
	saved := filepath.Join(t.TempDir(), "costly")
	out, _ := expect(t, exitDone, "explain", "--rules", starterRules, "1000010", "--stress-trials", "50", "--stress-size", "300", "--stress-output", saved)
	wantAll(t, out, "review", "backref", "Cause", "To lower it", "AT 64 KIB", "m^2", "times the steps")
	if data, err := os.ReadFile(saved); err != nil || len(data) != 300 {
		t.Errorf("saved %d bytes, %v", len(data), err)
	}
	out, _ = expect(t, exitDone, "explain", "--rules", starterRules, "1000005", "--input", starterCapture)
	if !regexp.MustCompile(`0 +content:"union".*<- nothing gets past this`).MatchString(out) {
		t.Errorf("the wrong test is blamed:\n%s", out)
	}
}

func TestRuleTextStaysText(t *testing.T) {
	const hostile = "</script><b>\x1b[2J"
	rules := fileWith(t, "a.rules", `alert tcp any any -> any any (msg:"`+hostile+`"; pcre:"/<b>`+"\x1b"+`|x/"; sid:1;)`)
	for _, args := range [][]string{{"check"}, {"check", "--format", "html"}, {"explain", "1"}, {"explain", "1", "--dot"}, {"scan", "-"}} {
		out, log := invocation{stdin: "x"}.expect(t, exitDone, append(args, "--rules", rules)...)
		if out == "" || strings.Contains(out+log, "\x1b") || slices.Contains(args, "html") && strings.Contains(out, "<b>") {
			t.Errorf("%q printed %q", args, out+log)
		}
	}
}

func TestEnvironment(t *testing.T) {
	in := invocation{environment: map[string]string{"MATCHBOUND_RULES": starterRules, "MATCHBOUND_FORMAT": "json", "MATCHBOUND_FAIL_ON": "review"}}
	out, _ := in.expect(t, exitRejected, "check")
	wantAll(t, out, `"status":"review"`)
	in.expect(t, exitDone, "check", "--fail-on", "refused")
	in.environment["MATCHBOUND_MAX_PAYLOAD"] = "lots"
	_, log := in.expect(t, exitError, "check")
	wantAll(t, log, "MATCHBOUND_MAX_PAYLOAD")

	// A server named in the environment does not get in the way of --rules.
	invocation{environment: map[string]string{"MATCHBOUND_RULESET": "main"}}.expect(t, exitDone, "scan", "--rules", starterRules, "-")
}

func TestMisuse(t *testing.T) {
	for want, args := range map[string][]string{
		"unknown command":     {"scna"},
		"no rules":            {"check"},
		"reading rules":       {"check", "--rules", "absent"},
		"text, json, html":    {"check", "--format", "eve"},
		"a binary file":       {"check", "--rules", starterCapture},
		"no input":            {"scan", "--rules", starterRules},
		"give either":         {"scan", "x"},
		"needs --ruleset":     {"scan", "--server", "127.0.0.1:1", "x"},
		"no such rule":        {"explain", "--rules", starterRules, "5"},
		"no regex to draw":    {"explain", "--rules", starterRules, "1000001", "--dot"},
		"nothing was scanned": {"scan", "--rules", fileWith(t, "list", "1:/(/\n"), "-"},
	} {
		out, log := expect(t, exitError, args...)
		wantAll(t, log, want)
		if out != "" {
			t.Errorf("%q printed %q as a result", args, out)
		}
	}
	out, _ := expect(t, exitDone, "--version")
	wantAll(t, out, "matchbound v1.2.3")
}
