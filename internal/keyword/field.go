package keyword

import (
	"math"
	"strings"

	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// FieldTest holds when the field is in the range.
type FieldTest struct {
	Field rulevm.Field
	Range Range
}

// field returns the parser of an option that compares one number.
func field(f rulevm.Field) Parser {
	return func(b *Builder, value string) error {
		allowed, err := b.parseRange(value)
		b.addPacketTest(FieldTest{Field: f, Range: allowed}, f >= rulevm.TTL)
		return err
	}
}

// parseTOS also reads a number in hex that has only an x before it.
func parseTOS(b *Builder, value string) error {
	if digits, _ := Negation(strings.ToLower(Unquoted(value))); strings.HasPrefix(digits, "x") {
		value = strings.Replace(strings.ToLower(value), "x", "0x", 1)
	}
	return field(rulevm.TOS)(b, value)
}

var protocolNumbers = map[string]string{
	"icmp": "1", "igmp": "2", "tcp": "6", "udp": "17", "ipv6": "41", "gre": "47", "esp": "50", "ah": "51",
	"ip": "0", "ggp": "3", "ipencap": "4", "egp": "8", "rsvp": "46", "l2tp": "115",
	"ipv6-icmp": "58", "eigrp": "88", "ospf": "89", "pim": "103", "vrrp": "112", "sctp": "132",
	"hopopt": "0", "st": "5", "igp": "9", "dccp": "33", "ipv6-route": "43", "ipv6-frag": "44", "ipv6-nonxt": "59", "ipv6-opts": "60",
	"ipip": "94", "etherip": "97", "ipcomp": "108", "isis": "124", "udplite": "136", "mpls-in-ip": "137", "hip": "139",
}

func parseIPProtocol(b *Builder, value string) error {
	name := strings.TrimLeft(value, "<>=! ")
	if number, known := protocolNumbers[strings.ToLower(name)]; known {
		value = value[:len(value)-len(name)] + number
	}
	if number, err := integer(value, 1, math.MaxUint8); err == nil && b.Header.Protocol == program.AnyProtocol {
		b.Header.Protocol = uint8(number) // Other protocols' packets then never reach the rule.
	}
	return field(rulevm.IPProtocol)(b, value)
}

// Steps implements rulevm.Test.
func (FieldTest) Steps() uint64 { return 1 }

// Holds implements rulevm.Test.
func (t FieldTest) Holds(s rulevm.State) bool {
	value, known := s.Field(t.Field)
	return known && t.Range.Contains(value)
}
