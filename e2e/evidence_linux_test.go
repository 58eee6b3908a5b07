package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// suricataTypes holds the fields of Suricata's EVE schema that our events have too, by their types.
// The schema allows no other field in these objects, but for any key of alert.metadata.
var suricataTypes = map[string]string{
	"string": `timestamp event_type in_iface src_ip dest_ip proto community_id app_proto direction host payload payload_printable
		alert.action alert.signature alert.category alert.references[] alert.metadata.*[]
		http.hostname http.url http.http_user_agent http.http_method http.http_refer http.protocol http.http_content_type http.redirect
		dns.type dns.flags dns.rcode dns.queries[].rrname dns.queries[].rrtype dns.answers[].rrname dns.answers[].rrtype dns.answers[].rdata
		tls.subject tls.issuerdn tls.serial tls.fingerprint tls.sni tls.version tls.notbefore tls.notafter
		tls.ja3.hash tls.ja3.string tls.ja3s.hash tls.ja3s.string tls.ja4`,
	"integer": `flow_id pcap_cnt src_port dest_port icmp_type icmp_code alert.gid alert.signature_id alert.rev alert.severity
		http.http_port http.status dns.version dns.id dns.opcode dns.answers[].ttl`,
	"boolean": `dns.qr dns.aa dns.tc dns.rd dns.ra`,
}

// leaves holds the JSON text of an event's values, by paths such as "dns.answers[].ttl". Those of an array are joined by commas.
type leaves map[string]string

// flatten adds a value, and checks it against Suricata's schema unless it is our own.
func (l leaves) flatten(t *testing.T, path string, value json.RawMessage) {
	t.Helper()
	var object map[string]json.RawMessage
	var array []json.RawMessage
	isObject, isArray := json.Unmarshal(value, &object) == nil, json.Unmarshal(value, &array) == nil
	for key, member := range object {
		l.flatten(t, strings.TrimPrefix(path+"."+key, "."), member)
	}
	for _, element := range array {
		l.flatten(t, path+"[]", element)
	}
	if isObject && len(object) > 0 || isArray && len(array) > 0 {
		return
	}
	l[path] = strings.TrimPrefix(l[path]+","+string(value), ",")
	kind := "other"
	if _, err := strconv.ParseInt(string(value), 10, 64); err == nil {
		kind = "integer"
	} else if value[0] == '"' {
		kind = "string"
	} else if value[0] == 't' || value[0] == 'f' {
		kind = "boolean"
	}
	if strings.HasPrefix(path, "alert.metadata.") && strings.HasSuffix(path, "[]") {
		path = "alert.metadata.*[]"
	}
	own := strings.HasPrefix(path, "matchbound") || strings.HasPrefix(path, "undecided.")
	if !own && !slices.Contains(strings.Fields(suricataTypes[kind]), path) {
		t.Errorf("Suricata has no %s field %s, which is %s here", kind, path, value)
	}
}

// validAlerts checks every event of a log, and returns the first alert of each sid.
func validAlerts(t *testing.T, log string) map[string]leaves {
	t.Helper()
	found := map[string]leaves{}
	for line := range strings.Lines(log) {
		if !strings.HasPrefix(line, "{") {
			continue
		}
		event := leaves{}
		event.flatten(t, "", json.RawMessage(line))
		if event["timestamp"] == "" || event["event_type"] == "" || event["dns.type"] != "" && event["dns.version"] == "" {
			t.Errorf("a field that the schema requires is missing from %s", line)
		}
		if sid := event["alert.signature_id"]; sid != "" && found[sid] == nil {
			found[sid] = event
		}
	}
	return found
}

var wantedEvidence = map[string]leaves{
	"1": {
		"app_proto": `"http"`, "http.url": `"/evil?a=%41"`, "http.hostname": `"a.test"`, "http.http_port": "8080", "http.http_method": `"GET"`,
		"http.http_user_agent": `"\"\u001b[2J\\xff"`, "http.http_refer": `"/first"`, "http.protocol": `"HTTP/1.1"`,
		"alert.metadata.tag[]": `"One","Two words"`, "alert.metadata.policy[]": `"drop"`, "payload": "", "pcap_cnt": "5",
		"alert.references[]": `"https://cve.mitre.org/cgi-bin/cvename.cgi?name=2014-0160","https://a.test/x","own,7"`,
	},
	"2": {"http.url": `"/evil?a=%41"`, "http.status": "302", "http.redirect": `"/b"`, "http.http_content_type": `"text/plain"`, "pcap_cnt": "6"},
	"3": {
		"app_proto": `"dns"`, "dns.type": `"response"`, "dns.id": "7", "dns.flags": `"8180"`, "dns.rcode": `"NOERROR"`,
		"dns.queries[].rrname": `"bad.test"`, "dns.answers[].rdata": `"203.0.113.9"`, "dns.answers[].ttl": "60", "pcap_cnt": "8",
	},
	"4": {"icmp_type": "8", "icmp_code": "0", "app_proto": "", "pcap_cnt": "9"},
	"5": {"app_proto": `"http"`, "http.url": `"/evil?a=%41"`, "http.status": "", "pcap_cnt": "5"},
	"6": {"dns.type": `"request"`, "dns.queries[].rrname": `"bad.test"`, "dns.queries[].rrtype": `"A"`, "pcap_cnt": "7"},
	"7": {
		"app_proto": `"tls"`, "tls.sni": `"bad.test"`, "tls.subject": `"CN=bad.test"`, "tls.serial": `"12:34"`, "tls.version": `"TLS 1.2"`,
		"tls.notbefore": `"2001-09-09T01:46:40"`, "pcap_cnt": "13",
	},
}

// wantEvidence checks a log's events. Those of a live capture have an interface in place of a frame.
func wantEvidence(t *testing.T, source, log, rules string, live bool) {
	t.Helper()
	found := validAlerts(t, log)
	if len(found) != strings.Count(rules, "\n") {
		t.Errorf("%s: not every rule has an alert in\n%s", source, log)
	}
	for sid, event := range found {
		want := maps.Clone(wantedEvidence[sid])
		if live {
			want["pcap_cnt"], want["in_iface"] = "", `"eth0"`
		}
		for path, value := range want {
			if event[path] != value {
				t.Errorf("%s: sid %s has %s = %s, want %s", source, sid, path, event[path], value)
			}
		}
		if event["community_id"] == "" {
			t.Errorf("%s: sid %s has no community_id", source, sid)
		}
	}
}

func logAfterStop(t *testing.T, server *service, path string) string {
	t.Helper()
	server.stop()
	log, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(log)
}

func TestScanAndTheServerGiveValidEventsWithEvidence(t *testing.T) {
	t.Parallel()
	capture := evidenceCapture(t)
	for _, rules := range []string{rawRules, bufferRules} {
		path, eveLog := writeFile(t, "test.rules", rules), filepath.Join(t.TempDir(), "eve.json")
		wantEvidence(t, "scan", mustRun(t, "scan", "--rules", path, "--format", "eve", capture).stdout, rules, false)
		server := startServer(t, "--rules", "edge="+path, "--eve-log", eveLog)
		remote := []string{"scan", "--server", server.addr, "--ruleset", "edge", capture}
		mustRun(t, remote...) // It asks for no evidence, and its alerts are the log's first.
		wantEvidence(t, "scan --server", mustRun(t, append(remote, "--format", "eve")...).stdout, rules, false)
		shown := validAlerts(t, mustRun(t, append(remote, "--format", "eve", "--show")...).stdout)
		if event := shown["2"]; event["payload"] != `"dWlkPTAA"` || event["payload_printable"] != `"uid=0."` {
			t.Errorf("with --show: %v", event)
		}
		if event := shown["5"]; rules == bufferRules && event["payload_printable"] != `"a=A"` {
			t.Errorf("with --show: %v", event)
		}
		wantEvidence(t, "the server's log", logAfterStop(t, server, eveLog), rules, false)
	}
}

func TestSensorsGiveValidEventsWithEvidence(t *testing.T) {
	t.Parallel()
	capture := evidenceCapture(t)
	m, flags := loneMachine(t, bufferRules)
	alone := m.sense(flags...)
	m.replay("feed", capture)
	alone.stop()
	wantEvidence(t, "sense", alone.log(), bufferRules, true)

	s := newHub(t, writeFile(t, "test.rules", bufferRules))
	server, sensor := s.serve(), s.addSensor("north")
	s.replay("north", capture)
	sensor.stop()
	wantEvidence(t, "sense --server", sensor.log(), bufferRules, true)
	wantEvidence(t, "the server's log", logAfterStop(t, server, s.eveLog), bufferRules, true)
}

func TestFramesAndCommunityIDsAreThoseOfWireshark(t *testing.T) {
	t.Parallel()
	tshark := program(t, "tshark")
	rules := writeFile(t, "test.rules", `alert ip any any -> any any (ttl:>0; dsize:>0; sid:1;)`)
	for _, capture := range []string{evidenceCapture(t), "../examples/payloads/session.pcap"} {
		converted, err := exec.Command(tshark, "-r", capture, "-F", "pcapng", "-w", "-").Output()
		if err != nil {
			t.Fatal(err)
		}
		// Wireshark gives a number to a custom block too.
		const customBlock = "\xad\x0b\x00\x00\x10\x00\x00\x00\xd9\x7e\x00\x00\x10\x00\x00\x00"
		for _, path := range []string{capture, writeFile(t, "twice.pcapng", string(converted)+customBlock+string(converted))} {
			listing, err := exec.Command(tshark, "-n", "-r", path, "--enable-protocol", "communityid",
				"-T", "fields", "-e", "frame.number", "-e", "ip.src", "-e", "communityid").Output()
			if err != nil {
				t.Fatal(err)
			}
			events := mustRun(t, "scan", "--rules", rules, "--format", "eve", path).stdout
			if events == "" {
				t.Fatalf("no alert in %s", path)
			}
			for line := range strings.Lines(events) {
				event := validAlerts(t, line)["1"]
				row := strings.ReplaceAll(fmt.Sprintf("\n%s\t%s\t%s\n", event["pcap_cnt"], event["src_ip"], event["community_id"]), `"`, "")
				if !strings.Contains("\n"+string(listing), row) {
					t.Errorf("%s: tshark does not list %q:\n%s", path, row, listing)
				}
			}
		}
	}
}
