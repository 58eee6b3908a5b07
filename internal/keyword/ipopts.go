package keyword

import (
	"fmt"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// ipOptionTest holds when the packet has an option of this type, or with Any of any type.
type ipOptionTest struct {
	Type uint8
	Any  bool
}

var ipOptionTypes = map[string]uint8{
	"eol": 0, "nop": 1, "rr": 7, "ts": 68, "sec": 130, "lsrr": 131, "lsrre": 132, "esec": 133, "satid": 136, "ssrr": 137,
	"qs": 25, "cipso": 134, "rtralt": 148,
}

func parseIPOption(b *Builder, value string) error {
	value = strings.ToLower(value)
	optionType, known := ipOptionTypes[value]
	if !known && value != "any" {
		return fmt.Errorf("unknown IP option %s", usertext.Excerpt(value))
	}
	b.addPacketTest(ipOptionTest{Type: optionType, Any: !known}, true)
	return nil
}

func (ipOptionTest) Steps() uint64 { return 4 }

func (t ipOptionTest) Holds(s rulevm.State) bool {
	options := s.IPOptions()
	return t.Any && len(options) > 0 || !t.Any && slices.Contains(options, t.Type)
}
