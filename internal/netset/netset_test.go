package netset

import (
	"math/rand/v2"
	"net/netip"
	"testing"
)

func TestPortsAgreeWithABitmap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const base = 65536 - 64
	draw := func() (set Set, bits uint64) {
		for range random.IntN(6) {
			low := random.IntN(64)
			high := min(63, low+random.IntN(20))
			set = Union(set, PortRange(uint16(base+low), uint16(base+high)))
			bits |= ^uint64(0) >> (63 - high + low) << low
		}
		return set, bits
	}
	for range 5000 {
		a, aBits := draw()
		b, bBits := draw()
		ports, want, count := NewPorts(a.Minus(b)), aBits&^bBits, 0
		for i := range 64 {
			count += int(want >> i & 1)
			if ports.Contains(uint16(base+i)) != (want>>i&1 == 1) {
				t.Fatalf("%b minus %b gave %v", aBits, bBits, ports.Ranges())
			}
		}
		if ports.Count() != count {
			t.Fatalf("counted %d of %d", ports.Count(), count)
		}
	}
	if !NewPorts(Union(PortRange(0, 9), PortRange(10, 65535))).IsAny() {
		t.Error("touching ranges did not join")
	}
}

func TestAddressesAgreeWithPrefixes(t *testing.T) {
	var probes []netip.Addr
	for _, text := range []string{
		"0.0.0.0", "9.255.255.255", "10.0.0.0", "10.255.255.255", "11.0.0.0", "255.255.255.255", "::", "::a00:1",
		"2001:db8::", "2001:db8:0:1::", "2001:db8::ffff:ffff:ffff:ffff", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff",
	} {
		probes = append(probes, netip.MustParseAddr(text))
	}
	for text, small := range map[string]bool{
		"0.0.0.0/0": false, "10.1.2.3/8": false, "255.255.255.255/32": true, "::/0": false, "2001:db8::/64": true, "ffff::/16": false,
	} {
		prefix := netip.MustParsePrefix(text)
		in, out := NewAddresses(Prefix(prefix)), NewAddresses(AllAddresses().Minus(Prefix(prefix)))
		for _, addr := range probes {
			if want := prefix.Contains(addr); in.Contains(addr) != want || out.Contains(addr) == want {
				t.Errorf("%s in %s: want %v", addr, prefix, want)
			}
		}
		if in.IsAny() || !UnionAddresses(in, out).IsAny() || in.Small() != small {
			t.Errorf("%s: IsAny, UnionAddresses or Small is wrong", prefix)
		}
	}
	if !NewAddresses(Prefix(netip.MustParsePrefix("10.0.0.0/8"))).Contains(netip.MustParseAddr("::ffff:10.0.0.1")) {
		t.Error("a mapped address did not count as IPv4")
	}
}
