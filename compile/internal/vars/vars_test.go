package vars

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
)

func mustParse(t *testing.T, text string) *Table {
	t.Helper()
	table, err := Parse(Text{"vars", text})
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestPorts(t *testing.T) {
	table := mustParse(t, "")
	for expression, want := range map[string]string{
		"any":                      "[{0 65535}]",
		":1023":                    "[{0 1023}]",
		"[ 1024: , 80 ]":           "[{80 80} {1024 65535}]",
		"[80 : 90, 100: 110]":      "[{80 90} {100 110}]",
		"[1024: 80]":               "[{80 80} {1024 65535}]",
		"[!85,80:90]":              "[{80 84} {86 90}]",
		"[!80,!81]":                "[{0 79} {82 65535}]",
		"![1:100,!50]":             "[{0 0} {50 50} {101 65535}]",
		"[1:10,![2,3],[20,[21]]]":  "[{1 1} {4 10} {20 21}]",
		"[$SHELLCODE_PORTS,79:81]": "[{79 79} {81 81}]",
		"!$SHELLCODE_PORTS":        "[{80 80}]",
		"$(SSH_PORTS)":             "[{22 22}]",
	} {
		ports, err := table.Ports(expression)
		if err != nil {
			t.Errorf("%s: %v", expression, err)
		} else if got := fmt.Sprint(ports.Ranges()); got != want {
			t.Errorf("%s = %s, want %s", expression, got, want)
		}
	}
}

func TestAddresses(t *testing.T) {
	table := mustParse(t, "")
	for _, c := range []struct{ expression, in, out string }{
		{"$HOME_NET", "172.31.0.1", "172.32.0.1"},
		{"$EXTERNAL_NET", "2001:db8::1", "10.0.0.1"},
		{"[$EXTERNAL_NET, !192.0.2.1]", "192.0.2.2", "192.0.2.1"},
		{"![$SMTP_SERVERS,$DNS_SERVERS]", "192.0.2.2", "10.0.0.1"},
		{"192.0.2.9/255.255.255.0", "192.0.2.255", "192.0.3.0"},
		{"192.0.2.5-192.0.2.7", "192.0.2.7", "192.0.2.8"},
		{"[2001:db8::/32,!2001:db8::1]", "2001:db8::2", "2001:db8::1"},
	} {
		set, err := table.Addresses(c.expression)
		if err != nil || !set.Contains(netip.MustParseAddr(c.in)) || set.Contains(netip.MustParseAddr(c.out)) {
			t.Errorf("%s: want %s and not %s; error %v", c.expression, c.in, c.out, err)
		}
	}
	if set, err := mustParse(t, "ipvar HOME_NET any").Addresses("$EXTERNAL_NET"); err != nil || !set.IsAny() {
		t.Errorf("EXTERNAL_NET does not follow a HOME_NET of any: %v", err)
	}
}

func TestBadExpressions(t *testing.T) {
	table := mustParse(t, "")
	for expression, want := range map[string]string{
		"[80": "unbalanced", "80]": "unbalanced", "[]": "empty", "!any": "leaves no port", "[80,!80]": "leaves no port",
		"65536": "not a port", ":": "not a port", "90:80": "backwards", "[80,!]": "nothing follows", "$NOPE": "not defined",
		"$HOME_NET": "not a list of ports", strings.Repeat("[", 1000): "nested",
	} {
		if _, err := table.Ports(expression); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %v, want %q", expression, err, want)
		}
	}
	for _, expression := range []string{"10.0.0", "10.0.0.0/33", "10.0.0.0/255.0.255.0", "10.0.0.9-10.0.0.1", "10.0.0.1-::1", "fe80::1%eth0"} {
		if _, err := table.Addresses(expression); err == nil {
			t.Errorf("%s was accepted", expression)
		}
	}
}

var formats = map[string]string{
	"conf": "var RULE_PATH ../rules\nvar SO $RULE_PATH/so\r\n  ipvar HOME_NET [192.0.2.0/24, \\\n 198.51.100.0/24] # ours\n" +
		"config checksum_mode: all\nportvar HTTP_PORTS [81,\n82]\nvar SSH_PORTS !22",
	"yaml": "%YAML 1.1\n---\n# caf\xe9\nvars:\n  address-groups:\n    HOME_NET: \"[192.0.2.0/24, 198.51.100.0/24]\"\n" +
		"  port-groups:\n    HTTP_PORTS: \"81,82\"\n    SSH_PORTS: '!22'\noutputs:\n  - fast: {enabled: yes}\n",
	"unquoted yaml": "vars.address-groups.HOME_NET: [192.0.2.0/24, 198.51.100.0/24]\nvars:\n  port-groups:\n    HTTP_PORTS:\n    - 81\n    - 82\n    SSH_PORTS: !22\n",
	"lua": "-- HOME_NET = 'any'\nHOME_NET = [[ 192.0.2.0/24\n 198.51.100.0/24 ]]\nWEB = ' 81'\nHTTP_PORTS = WEB .. ' 82'\nSSH_PORTS = \"!22\"\n" +
		"RULE_PATH = os.getenv('X')\nips = { variables = { nets = { HOME_NET = HOME_NET, DNS_SERVERS = DNS_SERVERS } } }",
}

func TestFormatsAgree(t *testing.T) {
	for name, text := range formats {
		table := mustParse(t, text)
		home, err := table.Addresses("$DNS_SERVERS")
		if want, _ := table.Addresses("[198.51.100.0/24,192.0.2.0/24]"); err != nil || home != want {
			t.Errorf("%s: HOME_NET is wrong: %v", name, err)
		}
		for variable, expression := range map[string]string{"$FILE_DATA_PORTS": "[81:82,110,143]", "$SSH_PORTS": "[:21,23:]"} {
			got, err := table.Ports(variable)
			if want, _ := table.Ports(expression); err != nil || got != want {
				t.Errorf("%s: %s is %v, %v", name, variable, got, err)
			}
		}
	}
}

func TestBadFiles(t *testing.T) {
	for text, want := range map[string]string{
		"ipvar A $B\nipvar B [$A]":                       "vars:2: in $B: variables refer to each other in a cycle: $A -> $B -> $A",
		"var A $A":                                       "cycle",
		"ipvar HOME_NET $EXTERNAL_NET":                   "cycle",
		"\nipvar A $B":                                   `vars:2: in $A: variable "$B" is not defined`,
		"var HOME_NET 10.0.0/8":                          "not an IP address",
		"portvar A [1,2\nportvar B 3":                    "vars:1: in $A: unbalanced",
		"vars:\n  address-list:\n    A: any":             "vars:2: \"address-list\" under vars",
		"ipvar A":                                        "vars:1: variable A has no value",
		"nothing of the kind":                            "no variables found",
		"HOME_NET = os.getenv('NET')":                    "vars:1: in HOME_NET: the value must be a quoted string",
		"vars:\n  port-groups:\n    A: \"[1\"":           "vars:3: in $A: unbalanced",
		"vars:\n  port-groups:\n    A: &a [1, *a]":       "nested",
		"A = '1'\n" + strings.Repeat("A = A .. A\n", 40): "bytes of variables",
	} {
		if _, err := Parse(Text{"vars", text}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestLaterTextsWin(t *testing.T) {
	table, err := Parse(Text{"a", "portvar A 1\nportvar B $A"}, Text{"b", "portvar A 2"})
	if err != nil {
		t.Fatal(err)
	}
	if table.Digest() != mustParse(t, "portvar B $A\nportvar A 2").Digest() || table.Digest() == mustParse(t, "portvar B $A\nportvar A 1").Digest() {
		t.Error("the digest does not follow the definitions in force")
	}
}

func TestExpansionIsLimited(t *testing.T) {
	var text strings.Builder
	text.WriteString("portvar A [1")
	for port := 3; port < 20000; port += 2 {
		fmt.Fprintf(&text, ",%d", port)
	}
	table := mustParse(t, text.String()+"]")
	if _, err := table.Ports("[" + strings.Repeat("$A,", 100_000) + "]"); !errors.Is(err, errTooLarge) {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range formats {
		f.Add(text, "[$HOME_NET,![10.0.0.0/9,::1-::9]]")
		f.Add(text, "[1 : 5,!$HTTP_PORTS]")
	}
	f.Fuzz(func(t *testing.T, text, expression string) {
		table, err := Parse(Text{"vars", text})
		if err != nil {
			return
		}
		_, _ = table.Addresses(expression)
		ports, err := table.Ports(expression)
		if err != nil {
			return
		}
		if rest, err := table.Ports("![" + expression + "]"); err == nil && ports.Count()+rest.Count() != 1<<16 {
			t.Errorf("%d ports, and %d in the negation", ports.Count(), rest.Count())
		}
	})
}
