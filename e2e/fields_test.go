package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
)

var recordFields = flag.Bool("fields.record", false, "add today's output fields to "+fieldList)

// fieldList has a line for each promised field: the output, the field's path, and its type.
const fieldList = "testdata/fields.txt"

// addFields notes the path and type of every value in a JSON value.
func addFields(t *testing.T, fields map[string]bool, path string, value json.RawMessage) {
	kind := "number"
	switch value[0] {
	case '{':
		var members map[string]json.RawMessage
		if err := json.Unmarshal(value, &members); err != nil {
			t.Fatal(err)
		}
		for name, member := range members {
			addFields(t, fields, path+"."+name, member)
		}
		return
	case '[':
		var elements []json.RawMessage
		if err := json.Unmarshal(value, &elements); err != nil {
			t.Fatal(err)
		}
		for _, element := range elements {
			addFields(t, fields, path+"[]", element)
		}
		return
	case 'n':
		return
	case '"':
		kind = "string"
	case 't', 'f':
		kind = "boolean"
	}
	fields[path+" "+kind] = true
}

// outputsOf runs commands that between them print every kind of JSON output, by its name.
func outputsOf(t *testing.T) map[string]string {
	const rules, patterns, payloads = "../examples/starter.rules", "../examples/starter.patterns", "../examples/payloads"
	const session = payloads + "/session.pcap"
	refused := writeFile(t, "refused.rules", "alert tcp any any -> any any (no_such_option; sid:9;)\n")
	costly := writeFile(t, "costly.patterns", `pair:/(\w+)=(\w+)/`+"\n"+`costly:/(\w+).*=.*\1!/`+"\n")
	text := writeFile(t, "text", strings.Repeat("ab=cd ef=", 200)+"z!")
	seclang := writeFile(t, "web.conf", `SecRule ARGS "@rx ." "id:1,phase:2,log,msg:'Any',setvar:tx.inbound_anomaly_score_pl1=+5"`+"\n")
	evidence, evidenceRules := evidenceCapture(t), writeFile(t, "evidence.rules", bufferRules)
	wide := writeFile(t, "wide.txt", "\xff\xfea\x00=\x00b\x00")
	address, log := freeAddr(t), t.TempDir()+"/eve.json"
	srv := startServer(t, "--rules", writeFile(t, "proxy.rules", `drop http any any -> any any (msg:"Admin"; http.uri; content:"/admin"; sid:1;)`),
		"--forward-auth-listen", address, "--eve-log", log, "--eve-requests")
	askForwardAuth(t, address, "/admin")

	outputs := map[string]string{}
	add := func(name string, args ...string) { outputs[name] += run(t, args...).stdout }
	add("check", "check", "--format", "json", "--rules", rules, "--rules", patterns, "--rules", refused)
	add("check", "check", "--format", "json", "--rules", rules, "--ceiling", "64", "--traffic", session)
	add("explain", "explain", "--format", "json", "--rules", rules, "1000010", "--stress", "--stress-trials", "5", "--input", session)
	add("explain", "explain", "--format", "json", "--rules", rules, "1000005", "--ceiling", "64")
	add("explain", "explain", "--format", "json", "--rules", writeFile(t, "bits.rules", `alert tcp any any -> any any (content:"a"; flowbits:isset,b; sid:1;)`), "1")
	for _, format := range []string{"json", "eve"} {
		add("scan-"+format, "scan", "--format", format, "--rules", rules, payloads)
		add("scan-"+format, "scan", "--format", format, "--rules", costly, "--captures", "--budget", "2000", text, session)
		add("scan-"+format, "scan", "--format", format, "--rules", costly, "--show", "--ceiling", "8", text)
		add("scan-"+format, "scan", "--format", format, "--rules", costly, wide)
		add("scan-"+format, "scan", "--format", format, "--rules", evidenceRules, "--show", evidence)
		add("scan-"+format, "scan", "--format", format, "--rules", seclang, payloads+"/sql-injection.http")
	}
	add("push", "push", "--format", "json", "--server", srv.addr, "edge", rules, refused)
	add("push", "push", "--format", "json", "--server", srv.addr, "tuned", rules, "--ceiling", "64", "--tuning", writeFile(t, "disable.conf", "1000003\n7\n"))
	add("scan-eve", "scan", "--format", "eve", "--server", srv.addr, "--ruleset", "edge", "--sensor", "north", "--show", session)
	add("sensors", "sensors", "--format", "json", "--server", srv.addr)
	add("list", "list", "--format", "json", "--server", srv.addr)
	add("inspect", "inspect", "--format", "json", "--server", srv.addr, "edge")
	srv.stop()
	events, err := os.ReadFile(log)
	if err != nil {
		t.Fatal(err)
	}
	outputs["serve-eve"] = string(events)
	return outputs
}

func TestPromisedOutputFieldsAreStillPrinted(t *testing.T) {
	t.Parallel()
	fields := map[string]bool{}
	for name, output := range outputsOf(t) {
		for decoder := json.NewDecoder(strings.NewReader(output)); decoder.More(); {
			var value json.RawMessage
			if err := decoder.Decode(&value); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			addFields(t, fields, name+" ", value)
		}
	}
	recorded, err := os.ReadFile(fieldList)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(recorded), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, field := range promised {
		if !fields[field] {
			t.Errorf("this is promised, and no longer printed: %s", field)
		}
		fields[field] = true
	}
	if *recordFields {
		if err := os.WriteFile(fieldList, fmt.Appendln(nil, strings.Join(slices.Sorted(maps.Keys(fields)), "\n")), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
