package keyword

import (
	"bytes"
	"net/netip"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// parseFTPBounce looks for a PORT command that names another host than its sender.
func parseFTPBounce(b *Builder, value string) error {
	if b.Dialect.BouncesOnlyFTP {
		if err := b.RequireProtocol("ftp"); err != nil {
			return err
		}
	}
	if err := noValue(value); err != nil {
		return err
	}
	return b.add(b.ownChain(buffer.Raw, EitherSide), wholeTest(func(m *rulevm.Machine, text []byte) bool {
		source, _ := m.State.Ends()
		for line := range bytes.Lines(text) {
			if host, named := portHost(line); named && source.Addr().IsValid() && host != source.Addr() {
				return true
			}
		}
		return false
	}))
}

// portHost reads the start of "PORT h1,h2,h3,h4,p1,p2".
func portHost(line []byte) (host netip.Addr, named bool) {
	if !ascii.HasPrefixFold(line, "port") {
		return host, false
	}
	var octets [4]byte
	line = line[len("port"):]
	for i := range octets {
		digits, rest, found := bytes.Cut(line, []byte{','})
		n, isNumber := decimal(bytes.TrimSpace(digits))
		if !found || !isNumber || n > 255 {
			return host, false
		}
		octets[i], line = byte(n), rest
	}
	return netip.AddrFrom4(octets), true
}
