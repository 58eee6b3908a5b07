package server_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"

	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
	"github.com/matchbound/matchbound/server"
)

// eventLines is a log that gives each event as "host in_iface rule-or-cause".
type eventLines chan string

func (lines eventLines) Write(line []byte) (int, error) {
	var e struct {
		Host       string
		Interface  string `json:"in_iface"`
		Undecided  struct{ Cause string }
		Matchbound struct{ Rule string }
	}
	err := json.Unmarshal(line, &e)
	lines <- strings.Join(strings.Fields(fmt.Sprintln(e.Host, e.Interface, e.Matchbound.Rule, e.Undecided.Cause)), " ")
	return len(line), err
}

// all stops the server, and returns the rest of its log.
func (lines eventLines) all(f *fixture) (events []string) {
	must(f.t, f.Shutdown(context.Background()))
	for len(lines) > 0 {
		events = append(events, <-lines)
	}
	return events
}

func (f *fixture) sensors() pb.SensorsClient {
	conn, err := grpc.NewClient(f.Addr(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	must(f.t, err)
	f.t.Cleanup(func() { _ = conn.Close() })
	return pb.NewSensorsClient(conn)
}

func fromSensor(name, data string) *pb.MatchRequest {
	r := request("edge", data)
	r.Options = &pb.MatchOptions{Sensor: name}
	r.Payloads[0].Flow = &pb.Flow{ClientAddress: "192.0.2.1", ClientPort: 40000, ServerAddress: "192.0.2.2", ServerPort: 80}
	return r
}

func TestEveryClientsVerdictsAreLoggedOnRequest(t *testing.T) {
	for clientEvents, want := range map[bool][]string{false: nil, true: {"127.0.0.1 2", "north eth1 1", "north eth1 gap", "north eth1 kernel_drop"}} {
		lines := make(eventLines, 16)
		f := start(t, server.Config{Events: lines, ClientEvents: clientEvents})
		f.upload("edge", twoRules)
		f.once(request("edge", "two", "nothing"))
		r := fromSensor("north", "one")
		r.Options.CaptureInterface, r.Payloads[0].Gap = "eth1", 5
		f.once(r)
		_, err := f.sensors().ReportSensor(t.Context(), &pb.ReportSensorRequest{Sensor: "north", Ruleset: "edge", Interfaces: []*pb.InterfaceReport{
			{Name: "eth1", Packets: 9, Losses: []*pb.Undecided{{Cause: "kernel_drop", Packets: 4}}},
		}})
		must(t, err)
		list, err := f.sensors().ListSensors(t.Context(), &pb.ListSensorsRequest{})
		must(t, err)
		if s := list.Sensors; len(s) != 1 || s[0].Name != "north" || s[0].PayloadBytes != 3 || s[0].Packets != 9 || s[0].LostPackets["kernel_drop"] != 4 {
			t.Errorf("the sensors are %v", s)
		}
		if got := lines.all(f); !slices.Equal(got, want) {
			t.Errorf("ClientEvents %v: logged %q, want %q", clientEvents, got, want)
		}
	}
}

func TestTheFlowsOfAClientThatVanishesAreJudgedForTheLog(t *testing.T) {
	lines := make(eventLines, 16)
	f := start(t, server.Config{Events: lines, ClientEvents: true})
	_, err := f.send(&pb.UploadRulesetRequest{
		Header: &pb.UploadHeader{Name: "edge"}, Patterns: []*pb.Pattern{{Id: "last", Expression: &pb.Pattern_Regex{Regex: `bye\z`}}},
	})
	must(t, err)
	ctx, vanish := context.WithCancel(t.Context())
	stream, err := f.Match(ctx)
	must(t, err)
	must(t, stream.Send(fromSensor("north", "bye")))
	response, err := stream.Recv()
	must(t, err)
	wantSpans(t, response.Results[0].Matches, "")
	vanish()
	if got, want := lines.all(f), []string{"north last", "north evicted"}; !slices.Equal(got, want) {
		t.Errorf("logged %q, want %q", got, want)
	}
}

func TestATokenFixesItsSensorsName(t *testing.T) {
	tokens := filepath.Join(t.TempDir(), "tokens")
	must(t, os.WriteFile(tokens, []byte(`
north  match north-0123456789abcdef edge
node-* match nodes-0123456789abcdef edge
ops    admin admin-0123456789abcdef *
web    admin other-0123456789abcdef web
`), 0o600))
	rules := filepath.Join(t.TempDir(), "edge.rules")
	must(t, os.WriteFile(rules, []byte(twoRules), 0o600))
	lines := make(eventLines, 16)
	f := start(t, server.Config{Events: lines, ClientEvents: true, TokenFile: tokens, Rules: []server.RuleFiles{{Name: "edge", Paths: []string{rules}}}})
	sensors := f.sensors()
	as := func(token string) context.Context {
		return metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer "+token+"-0123456789abcdef")
	}
	for _, c := range []struct{ token, asked, want string }{
		{"north", "north", "north"}, {"north", "south", "north"}, {"north", "north-2", "north"}, {"north", "", "north"},
		{"nodes", "node-7", "node-7"}, {"nodes", "north", "node-*"},
	} {
		_, err := f.MatchOnce(as(c.token), fromSensor(c.asked, "two"))
		must(t, err)
		report, err := sensors.ReportSensor(as(c.token), &pb.ReportSensorRequest{Sensor: c.asked, Ruleset: "edge"})
		must(t, err)
		if event := <-lines; event != c.want+" 2" || report.Sensor != c.want {
			t.Errorf("%+v: logged %q, and reports as %q", c, event, report.Sensor)
		}
	}
	_, err := f.MatchOnce(as("nodes"), fromSensor("node-\n", "two"))
	wantStatus(t, err, codes.InvalidArgument, "not printable")
	_, err = sensors.ReportSensor(as("north"), &pb.ReportSensorRequest{Ruleset: "web"})
	wantStatus(t, err, codes.PermissionDenied, "web")
	_, err = sensors.ListSensors(as("north"), &pb.ListSensorsRequest{})
	wantStatus(t, err, codes.PermissionDenied, "needs admin")
	for token, want := range map[string]int{"admin": 3, "other": 0} {
		list, err := sensors.ListSensors(as(token), &pb.ListSensorsRequest{})
		if err != nil || len(list.Sensors) != want {
			t.Errorf("%s sees %v, %v; want %d sensors", token, list, err, want)
		}
	}
}

func TestThresholdsAndXbitsCountAcrossSensorsOnRequest(t *testing.T) {
	const rules = `alert tcp any any -> any any (msg:"Again"; content:"try"; detection_filter:track by_src, count 1, seconds 3600; sid:1;)
alert tcp any any -> any any (msg:"Mark"; content:"mark"; xbits:set,seen,track ip_src,expire 3600; noalert; sid:2;)
alert tcp any any -> any any (msg:"Marked"; content:"try"; xbits:isset,seen,track ip_src; sid:3;)
`
	for share, want := range map[bool][]string{false: {"north 1", "north 3"}, true: {"north 1", "north 3", "south 1", "south 3"}} {
		lines := make(eventLines, 16)
		f := start(t, server.Config{Events: lines, ClientEvents: true, ShareThresholds: share})
		f.upload("edge", rules)
		f.once(fromSensor("north", "try"))
		f.once(fromSensor("north", "mark"))
		for _, name := range []string{"north", "south", ""} {
			f.once(fromSensor(name, "try"))
		}
		if got := lines.all(f); !slices.Equal(got, want) {
			t.Errorf("ShareThresholds %v: logged %q, want %q", share, got, want)
		}
	}
}

func TestMatchingGoesOnWhileTheLogIsStuck(t *testing.T) {
	reader, writer := io.Pipe()
	defer func() { must(t, reader.Close()) }()
	f := start(t, server.Config{Events: writer, ClientEvents: true})
	f.upload("edge", twoRules)
	for range 3 {
		wantSpans(t, f.once(request("edge", "two")).Results[0].Matches, "2:0-3")
	}
}
