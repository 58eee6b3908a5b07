package command

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/server"
)

// someTime matches a time as it is printed.
const someTime = `[\d.e+]+ (ns|µs|ms|s|min|h|days|years)`

func wantMatch(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			t.Errorf("nothing matches %s in:\n%s", pattern, text)
		}
	}
}

// mildlyCostly has a match of 1000010 that takes many steps a byte to find.
func mildlyCostly(t *testing.T) string {
	var text strings.Builder
	for i := range 100 {
		fmt.Fprintf(&text, "var v%d = atob(", i)
	}
	return fileWith(t, "costly.js", text.String()+strings.Repeat("eval(", 500)+"v99); curl x | sh")
}

func TestScanUnderACeiling(t *testing.T) {
	srv, err := server.Start(t.Context(), server.Config{Listen: []string{"127.0.0.1:0"}})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = srv.Shutdown(t.Context()) }()
	_, log := expect(t, exitDone, "push", "--server", srv.Addr(), "--ceiling", "100", "starter", starterRules)
	wantMatch(t, log, `Ceiling +100 steps a byte`, `158,192 \(`+someTime+`\) at 1,500 bytes`, `Least throughput +[\d.]+ .iB/s a core`, `measured on the server`)

	costly := fileWith(t, "costly", string(costlyPayload()))
	credit := uint64(8192 + 64*len(costlyPayload()))
	for _, origin := range [][]string{{"--rules", starterRules}, {"--server", srv.Addr(), "--ruleset", "starter"}} {
		args := append([]string{"scan", "--ceiling", "64", costly}, origin...)
		out, log := expect(t, exitDone, args...)
		wantMatch(t, out, `alert 1000001 .* bound [\d,]+ \(`+someTime, `undecided 1000010 in raw \(ceiling\)`)
		wantMatch(t, log, `of at most [\d,]+ \(`+someTime, `ceiling of 64 steps a byte keeps up at least`)
		out, _ = expect(t, exitDone, append(args, "--format", "json")...)
		if line := jsonLines[scanLine](t, out)[0]; line.Bound != credit || line.Steps > credit || !strings.Contains(out, `"ceiling":64`) {
			t.Errorf("%q printed %s", args, out)
		}
		out, _ = expect(t, exitDone, append(args, "--format", "eve")...)
		wantAll(t, out, `"undecided":{"rule":"1000010","buffer":"raw","cause":"ceiling"`)
		out, _ = expect(t, exitDone, append([]string{"explain", "1000010", "--ceiling", "64"}, origin...)...)
		wantMatch(t, out, `Time +`+someTime, `Ceiling +104,192 \(`)
	}
}

type trafficLine struct {
	Rule    string
	Traffic struct {
		Payloads, Bytes, Steps int
		StepsPerByte           struct{ Mean, P50, P99, Max float64 } `json:"steps_per_byte"`
		Lowest                 struct{ Rate int }                    `json:"lowest_ceiling"`
		Ceiling                struct {
			Changed int `json:"changed_verdicts"`
		}
		Rules []struct{ Rule string }
	}
}

func TestCheckFindsTheLowestCeiling(t *testing.T) {
	costly := mildlyCostly(t)
	out, _ := expect(t, exitDone, "check", "--rules", starterRules, "--format", "json", "--ceiling", "20", "--traffic", starterPayloads, "--traffic", costly)
	lines := jsonLines[trafficLine](t, out)
	found := lines[0].Traffic
	if len(lines) != 11 || lines[1].Rule != "1000001" || found.Rules[0].Rule != "1000010" || found.Ceiling.Changed != 1 || found.Lowest.Rate <= 20 {
		t.Fatalf("got %s", out)
	}

	// The command scan is the judge of every figure.
	scanUnder := func(ceiling int) (lines []scanLine, verdicts []string) {
		out, _ := expect(t, exitDone, "scan", "--rules", starterRules, "--format", "json", "--ceiling", strconv.Itoa(ceiling), starterPayloads, costly)
		lines = jsonLines[scanLine](t, out)
		for _, line := range lines {
			verdicts = append(verdicts, fmt.Sprint(line.Matches, line.Undecided))
		}
		return lines, verdicts
	}
	scanned, unlimited := scanUnder(0)
	_, enough := scanUnder(found.Lowest.Rate)
	_, tooLow := scanUnder(found.Lowest.Rate - 1)
	if !slices.Equal(enough, unlimited) || slices.Equal(tooLow, unlimited) {
		t.Errorf("%d is not the lowest ceiling: the verdicts are\n%q, under it\n%q, and under one less\n%q", found.Lowest.Rate, unlimited, enough, tooLow)
	}
	scanned = slices.DeleteFunc(scanned, func(line scanLine) bool { return line.Size == 0 })
	last := scanned[len(scanned)-1]
	highest, rates := float64(last.Steps)/float64(last.Size), found.StepsPerByte
	if found.Payloads != len(scanned) || int(rates.Max) != int(highest) || rates.P50 >= rates.Mean || rates.Mean >= rates.Max {
		t.Errorf("got %+v for %d payloads, of which the costliest takes %v steps a byte", found, len(scanned), highest)
	}
}

func TestCheckShowsTrafficToAPerson(t *testing.T) {
	capture, err := os.ReadFile(starterCapture)
	if err != nil {
		t.Fatal(err)
	}
	args := []string{"check", "--rules", starterRules, "--ceiling", "64", "--traffic"}
	fromFile, _ := expect(t, exitDone, append(args, starterCapture)...)
	wantMatch(t, fromFile, `Lowest ceiling +\d+ changes no verdict`, `Your ceiling +64 changes 0 verdicts`, `Rules that cost most on it:\n.*\n +10000\d\d `, `104,192 \(`+someTime, `could take without the ceiling:`)
	fromPipe, _ := invocation{stdin: string(capture)}.expect(t, exitDone, append(args, "-")...)
	if fromPipe != strings.ReplaceAll(fromFile, starterCapture, "-") {
		t.Errorf("from a file:\n%s\nfrom a pipe:\n%s", fromFile, fromPipe)
	}
	twice, _ := expect(t, exitDone, append(args, starterCapture, starterCapture, "--format", "json")...)
	once, _ := expect(t, exitDone, append(args, starterCapture, "--format", "json")...)
	if a, b := jsonLines[trafficLine](t, once)[0].Traffic, jsonLines[trafficLine](t, twice)[0].Traffic; b.Bytes != 2*a.Bytes {
		t.Errorf("a capture as a further argument: %d bytes, and %d without", b.Bytes, a.Bytes)
	}
	packed := fileWith(t, "more.pcap.zst", inZstd(t, string(capture)))
	mixed, _ := expect(t, exitDone, append(args, starterCapture, packed, "--format", "json")...)
	if a, b := jsonLines[trafficLine](t, twice)[0].Traffic, jsonLines[trafficLine](t, mixed)[0].Traffic; b.Bytes != a.Bytes {
		t.Errorf("a capture in zstd as a further argument: %d bytes, want %d", b.Bytes, a.Bytes)
	}

	rules := fileWith(t, "a.rules", `alert tcp any any -> any any (msg:"<b>"; content:"x"; pcre:"/x+y/"; sid:1;)`)
	page, _ := expect(t, exitDone, "check", "--rules", rules, "--format", "html", "--traffic", fileWith(t, "input", "xxy"))
	wantMatch(t, page, `(?s)On your traffic.*lowest ceiling.*&lt;b&gt;.*At worst`, `"lowestCeiling":1,`)
	if strings.Contains(page, "<b>") {
		t.Error("a rule's message is markup in the page")
	}

	out, log := expect(t, exitError, append(args, fileWith(t, "cut.pcap", string(capture[:len(capture)-5])), "--traffic", "absent")...)
	wantAll(t, out, "Lowest ceiling")
	if strings.Count(log, "cut short") != 1 || strings.Count(log, "absent") != 1 {
		t.Errorf("bad inputs are not named once each:\n%s", log)
	}
	_, log = expect(t, exitError, append(args, fileWith(t, "empty", ""))...)
	wantAll(t, log, "no payload with data")
}
