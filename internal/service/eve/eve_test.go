package eve_test

import (
	"encoding/json"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/matchbound/matchbound/internal/service/eve"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

func TestLines(t *testing.T) {
	when := time.Date(2024, 4, 1, 12, 30, 0, 5000, time.UTC)
	var out strings.Builder
	writer := eve.NewWriter(&out)
	err := errors.Join(
		writer.Alert(&eve.Origin{
			Time: when, FlowID: 1<<60 | 9, Protocol: 6, Service: "http", ToClient: true, Blocked: true,
			Client: netip.MustParseAddrPort("192.0.2.1:4000"), Server: netip.MustParseAddrPort("[2001:db8::1]:80"),
		}, &eve.Alert{
			Rule: "7", Action: "drop", GID: 1, SID: 7, Revision: 2, Message: "a <b>", Class: "test", Priority: 3,
			Buffer: "file.data", End: 4, Bound: 96,
		}),
		writer.Undecided(&eve.Origin{Time: when, Input: "a.bin"}, &eve.Undecided{Rule: "8", Cause: "budget"}),
	)
	if err != nil {
		t.Fatal(err)
	}
	want := `{"timestamp":"2024-04-01T12:30:00.000005+0000","flow_id":9,"event_type":"alert",` +
		`"src_ip":"2001:db8::1","src_port":80,"dest_ip":"192.0.2.1","dest_port":4000,` +
		`"proto":"TCP","app_proto":"http","direction":"to_client",` +
		`"alert":{"action":"blocked","gid":1,"signature_id":7,"rev":2,"signature":"a <b>","category":"test","severity":3},` +
		`"matchbound":{"rule":"7","action":"drop","buffer":"file.data","start":0,"end":4,"bound":96,"blocked":true}}` + "\n" +
		`{"timestamp":"2024-04-01T12:30:00.000005+0000","event_type":"undecided",` +
		`"undecided":{"rule":"8","cause":"budget"},"matchbound":{"source":"a.bin"}}` + "\n"
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", out.String(), want)
	}
}

func TestCapturedVariablesHaveSuricatasPlaces(t *testing.T) {
	evidence := &pb.Evidence{}
	for name, value := range map[string]string{"flow:b": "2", "flow:a": "\xff", "pkt:key": "k", "pkt:value": "v", "alert:c": "3"} {
		evidence.Buffers = append(evidence.Buffers, &pb.Buffer{Name: name, Data: []byte(value)})
	}
	var out strings.Builder
	if err := eve.NewWriter(&out).Alert(&eve.Origin{}, &eve.Alert{Evidence: evidence}); err != nil {
		t.Fatal(err)
	}
	if want := `"context":{"c":"3"}},"metadata":{"pktvars":[{"k":"v"}],"flowvars":[{"a":"\\xff"},{"b":"2"}]}`; !strings.Contains(out.String(), want) {
		t.Errorf("got %swant %s", out.String(), want)
	}
}

func TestAHostsPortStandsApart(t *testing.T) {
	for host, want := range map[string]string{
		"shop.example":       `{"hostname":"shop.example"}`,
		"shop.example:8080":  `{"hostname":"shop.example","http_port":8080}`,
		"shop.example:":      `{"hostname":"shop.example"}`,
		"shop.example:65536": `{"hostname":"shop.example:65536"}`,
		"shop.example:x":     `{"hostname":"shop.example:x"}`,
		"[2001:db8::1]":      `{"hostname":"[2001:db8::1]"}`,
		"[2001:db8::1]:443":  `{"hostname":"[2001:db8::1]","http_port":443}`,
		"2001:db8::1":        `{"hostname":"2001:db8::1"}`,
		"":                   `{}`,
	} {
		var request eve.HTTP
		request.SetHost(host)
		if got, err := json.Marshal(request); err != nil || string(got) != want {
			t.Errorf("%q: got %s, %v; want %s", host, got, err, want)
		}
	}
}

func TestTextCannotForgeALine(t *testing.T) {
	const message = "x\"}}\r\n{\"event_type\":\"alert\"}\x1b[2J\u2028"
	var out strings.Builder
	if err := eve.NewWriter(&out).Alert(&eve.Origin{}, &eve.Alert{Message: message}); err != nil {
		t.Fatal(err)
	}
	if strings.ContainsAny(strings.TrimSuffix(out.String(), "\n"), "\r\n\x1b\u2028") {
		t.Errorf("a control character was written: %q", out.String())
	}
	var event struct{ Alert struct{ Signature string } }
	if err := json.Unmarshal([]byte(out.String()), &event); err != nil || event.Alert.Signature != message {
		t.Errorf("read back %q, %v", event.Alert.Signature, err)
	}
}
