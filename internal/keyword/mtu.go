package keyword

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// mtuTest holds for ICMPv6's "packet too big" with an MTU in the range.
type mtuTest struct{ Range Range }

func parseMTU(b *Builder, value string) error {
	allowed, err := b.parseRange(value)
	b.addPacketTest(mtuTest{allowed}, true)
	return err
}

func (mtuTest) Steps() uint64 { return 2 }

func (t mtuTest) Holds(s rulevm.State) bool {
	const packetTooBig = 2
	header := s.Header(buffer.ICMPv6Header)
	return len(header) >= 8 && header[0] == packetTooBig && header[1] == 0 && t.Range.Contains(buffer.Number(header[4:8]))
}
