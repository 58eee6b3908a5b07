package server_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
	"github.com/matchbound/matchbound/server"
)

const cheapAndCostly = `alert tcp any any -> any any (content:"z!"; sid:1;)
alert tcp any any -> any any (pcre:"/(\w+).*=.*\1!/"; sid:2;)
`

// costlyText has many words for the second rule to capture, and ends in none of them.
func costlyText() string {
	var text strings.Builder
	for i := range 300 {
		fmt.Fprintf(&text, "%d=", i*7919)
	}
	return text.String() + "z!"
}

func (f *fixture) metric(series string) float64 {
	f.t.Helper()
	defer http.DefaultClient.CloseIdleConnections()
	response, err := http.Get("http://" + f.MetricsAddr() + "/metrics")
	must(f.t, err)
	page, err := io.ReadAll(response.Body)
	must(f.t, errors.Join(err, response.Body.Close()))
	line := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(series) + ` (\S+)$`).FindSubmatch(page)
	if line == nil {
		f.t.Fatalf("there is no %s", series)
	}
	value, err := strconv.ParseFloat(string(line[1]), 64)
	must(f.t, err)
	return value
}

func TestTheLowestCeilingHolds(t *testing.T) {
	text := costlyText()
	for _, c := range []struct{ server, upload, request, ofRuleset, want uint64 }{
		{64, 0, 0, 64, 64},
		{64, 32, 0, 32, 32},
		{64, 0, 16, 64, 16},
		{64, 0, 1000, 64, 64},
		{64, 32, 48, 32, 32},
		{0, 32, 1000, 32, 32},
		{0, 0, 16, 0, 16},
	} {
		f := start(t, server.Config{MetricsListen: "127.0.0.1:0", Limits: server.Limits{Ceiling: c.server}})
		uploaded, err := f.tryUpload(&pb.UploadHeader{Name: "x", Options: &pb.CompileOptions{Ceiling: c.upload}}, cheapAndCostly)
		must(t, err)
		if r := uploaded.Ruleset; r.Ceiling != c.ofRuleset || r.Options.Ceiling != c.upload || r.StepNanos == 0 {
			t.Errorf("%+v: the ruleset is %v", c, r)
		}
		r := request("x", text)
		r.Options = &pb.MatchOptions{Ceiling: c.request}
		result := f.once(r).Results[0]
		credit := cost.CeilingBase + c.want*uint64(len(text))
		if result.Ceiling != c.want || result.Bound != credit || result.Steps > credit || result.StepNanos == 0 {
			t.Errorf("%+v: got %v, want the bound %d", c, result, credit)
		}
		if len(result.Matches) != 1 || len(result.Undecided) != 1 || result.Undecided[0].Rule != "2" || result.Undecided[0].Cause != "ceiling" {
			t.Errorf("%+v: the verdict is %v", c, result)
		}
		if f.metric(`matchbound_undecided_total{cause="ceiling",ruleset="x"}`) != 1 || f.metric("matchbound_ceiling_steps_per_byte") != float64(c.server) {
			t.Errorf("%+v: the metrics do not show the ceiling", c)
		}
	}
}

func TestAnUploadCannotRaiseTheCeiling(t *testing.T) {
	f := start(t, server.Config{Limits: server.Limits{Ceiling: 64}})
	_, err := f.tryUpload(&pb.UploadHeader{Name: "x", Options: &pb.CompileOptions{Ceiling: 65}}, cheapAndCostly)
	wantStatus(t, err, codes.InvalidArgument, "ceiling of 65 steps a byte is above the server's 64")
}

func TestStoredRulesetsComeUnderTheCeilingOfTheNextStart(t *testing.T) {
	var log bytes.Buffer
	config := server.Config{Store: t.TempDir(), Logger: slog.New(slog.NewTextHandler(&log, nil))}
	before := start(t, config)
	plain := before.upload("plain", cheapAndCostly)
	_, err := before.tryUpload(&pb.UploadHeader{Name: "own", Options: &pb.CompileOptions{Ceiling: 32}}, cheapAndCostly)
	must(t, errors.Join(err, before.Shutdown(t.Context())))

	config.Limits.Ceiling = 64
	after := start(t, config)
	for name, want := range map[string]uint64{"plain": 64, "own": 32} {
		if got := after.once(request(name, "text")).Results[0].Ceiling; got != want {
			t.Errorf("%s is judged under a ceiling of %d, want %d", name, got, want)
		}
	}
	if again := after.upload("again", cheapAndCostly); again != plain {
		t.Errorf("the server's ceiling has changed a digest from %s to %s", plain, again)
	}
	must(t, after.Shutdown(t.Context()))
	for _, want := range []string{
		`no ceiling is set`, `name=plain ceiling=0 time_at_1500_bytes="[\d.]+ \S*s"`, `name=plain ceiling=64 time`, `steps_per_byte=64 .*least_bytes_per_second_at_1500_bytes=[1-9]`,
	} {
		if !regexp.MustCompile(want).Match(log.Bytes()) {
			t.Errorf("the log lacks %s:\n%s", want, &log)
		}
	}
}

func TestTheStepsOfCleanFlowsAreReportedAndCounted(t *testing.T) {
	// The rule waits for the end of the body, and then does not match.
	const rule = `alert http any any -> any any (http.request_body; content:"a"; pcre:"/a\d*b$/"; sid:1;)`
	open := "POST / HTTP/1.1\r\nHost: h\r\nContent-Length: 9999\r\n\r\n" + strings.Repeat("a1b ", 100)
	for _, asks := range []bool{true, false} {
		f := start(t, server.Config{MetricsListen: "127.0.0.1:0"})
		f.upload("x", rule)
		s := f.stream()
		r := inFlow("x", 1, open)
		r.Options = &pb.MatchOptions{ReportCleanFlowSteps: asks}
		judged := s.ask(r).Results[0].Steps
		must(t, s.CloseSend())
		last, err := s.Recv()
		ending := uint64(f.metric(`matchbound_steps_total{ruleset="x"}`)) - judged
		switch {
		case ending == 0:
			t.Error("the metrics lack the ending of the flow")
		case asks && (!last.GetLast() || last.GetCleanFlowSteps() != ending || len(last.GetEndedFlows()) > 0):
			t.Errorf("the ending took %d steps, and the stream ends with %v, %v", ending, last, err)
		case !asks && !errors.Is(err, io.EOF):
			t.Errorf("a client that did not ask got %v, %v", last, err)
		}
	}

	f := start(t, server.Config{MetricsListen: "127.0.0.1:0", Limits: server.Limits{Flows: matcher.FlowLimits{MaxFlows: 1}}})
	f.upload("x", rule)
	r := inFlow("x", 1, open)
	r.Payloads = append(r.Payloads, inFlow("x", 2, open).Payloads...)
	response := f.once(r)
	reported := response.CleanFlowSteps + response.Results[0].Steps + response.Results[1].Steps
	for _, ended := range response.EndedFlows {
		reported += ended.Steps
	}
	if counted := f.metric(`matchbound_steps_total{ruleset="x"}`); response.CleanFlowSteps == 0 || float64(reported) != counted {
		t.Errorf("with an eviction, %v steps were counted, and the response is %v", counted, response)
	}
}
