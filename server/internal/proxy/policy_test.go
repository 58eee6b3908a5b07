package proxy

import (
	"net/netip"
	"strings"
	"testing"
)

func TestForwardedAddressesAreTrustedOnlyAsConfigured(t *testing.T) {
	policy := Policy{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}}
	for _, c := range []struct{ name, peer, forwarded, want string }{
		{"a stranger cannot speak for another", "192.0.2.1:9", "198.51.100.7", "192.0.2.1:9"},
		{"a proxy can", "10.0.0.1:9", "198.51.100.7", "198.51.100.7:0"},
		{"what the client wrote is not read", "10.0.0.1:9", "10.9.9.9, 198.51.100.7, 10.0.0.2", "198.51.100.7:0"},
		{"the last header comes first", "10.0.0.1:9", "192.0.2.9|198.51.100.7|10.0.0.2", "198.51.100.7:0"},
		{"a port is kept", "10.0.0.1:9", "[2001:db8::1]:44", "[2001:db8::1]:44"},
		{"nonsense ends the chain", "10.0.0.1:9", "198.51.100.7, unknown, 10.0.0.2", "10.0.0.2:0"},
		{"a mapped address is IPv4", "[::ffff:10.0.0.1]:9", "::ffff:198.51.100.7", "198.51.100.7:0"},
	} {
		var head Head
		for value := range strings.SplitSeq(c.forwarded, "|") {
			head.Fields = append(head.Fields, Field{"x-forwarded-for", value})
		}
		if got := policy.client(netip.MustParseAddrPort(c.peer), &head); got.String() != c.want {
			t.Errorf("%s: got %v, want %s", c.name, got, c.want)
		}
	}
}

func TestOnlyActionsThatCanBlockAreAccepted(t *testing.T) {
	if err := (&Policy{Block: []string{"drop", "reject", "alert"}}).Validate(); err != nil {
		t.Error(err)
	}
	if err := (&Policy{Block: []string{"dorp"}}).Validate(); err == nil || !strings.Contains(err.Error(), `"dorp"`) {
		t.Errorf("got %v", err)
	}
}
