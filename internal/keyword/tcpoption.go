package keyword

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// tcpOptionTest holds when the first TCP option of a kind has a value in the range.
type tcpOptionTest struct {
	Kind  byte
	Range Range
}

// The kinds of TCP option.
const endOfOptions, noOperation, maxSegmentSize, windowScale = 0, 1, 2, 3

func tcpOption(kind byte) Parser {
	return func(b *Builder, value string) error {
		allowed, err := b.parseRange(value)
		b.addPacketTest(tcpOptionTest{kind, allowed}, true)
		return err
	}
}

func (tcpOptionTest) Steps() uint64 { return 4 }

func (t tcpOptionTest) Holds(s rulevm.State) bool {
	const fixed, longest = 20, 60
	header := s.Header(buffer.TCPHeader)
	options := header[min(fixed, len(header)):min(longest, len(header))]
	for len(options) >= 2 && options[0] != endOfOptions {
		size := int(options[1])
		switch {
		case options[0] == noOperation:
			size = 1
		case size < 2 || size > len(options):
			return false
		case options[0] == t.Kind && (t.Kind == maxSegmentSize && size == 4 || t.Kind == windowScale && size == 3):
			return t.Range.Contains(buffer.Number(options[2:size]))
		}
		options = options[size:]
	}
	return false
}
