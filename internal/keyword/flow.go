package keyword

import (
	"errors"
	"fmt"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

func parseFlow(b *Builder, value string) error {
	h := &b.Header
	for _, argument := range Arguments(strings.ToLower(value)) {
		switch argument {
		case "to_server", "from_client":
			h.Directions[buffer.ToClient], b.StatedDirection = false, true
		case "to_client", "from_server":
			h.Directions[buffer.ToServer], b.StatedDirection = false, true
		case "established":
			h.Established = true
		case "not_established":
			h.NotEstablished = true
		case "stateless":
		case "no_stream":
			b.PerPacket = true
		case "only_stream":
			h.OnlyStream = true
		case "only_frag":
			b.addPacketTest(FieldTest{rulevm.Defragmented, Range{Low: 1, High: 1}}, true)
		case "no_frag":
			b.Rule.Tests = append(b.Rule.Tests, FieldTest{Field: rulevm.Defragmented})
		default:
			return fmt.Errorf("unknown or unsupported argument %s", usertext.Excerpt(argument))
		}
	}
	if h.Directions == [2]bool{} || h.Established && h.NotEstablished {
		return errors.New("its arguments contradict each other")
	}
	return nil
}

func parseIPVersion(b *Builder, value string) error {
	version := IPVersion(strings.ToLower(value))
	if version == 0 || b.Header.IPVersion != 0 && b.Header.IPVersion != version {
		return fmt.Errorf("%s is not ipv4 or ipv6, or not what the header says", usertext.Excerpt(value))
	}
	b.Header.IPVersion = version
	return nil
}

// IPVersion returns the version that a protocol's name stands for, or 0.
func IPVersion(name string) uint8 {
	switch name {
	case "ipv4", "ip4":
		return 4
	case "ipv6", "ip6":
		return 6
	default:
		return 0
	}
}
