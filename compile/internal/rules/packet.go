package rules

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/usertext"
)

func (b *builder) addPacketTest(test program.Test) {
	b.rule.Tests = append(b.rule.Tests, test)
	b.perPacket = true
	field, isField := test.(program.FieldTest)
	_, onAddresses := test.(program.SameAddressTest)
	b.rule.NeedsPacket = b.rule.NeedsPacket || !onAddresses && (!isField || field.Field >= program.TTL)
}

// field returns the handler of an option that compares one number.
func field(f program.Field) handler {
	return func(b *builder, value string) error {
		allowed, err := parseRange(value, b.dialect)
		b.addPacketTest(program.FieldTest{Field: f, Range: allowed})
		return err
	}
}

var protocolNumbers = map[string]string{
	"icmp": "1", "igmp": "2", "tcp": "6", "udp": "17", "ipv6": "41", "gre": "47", "esp": "50", "ah": "51",
	"ipv6-icmp": "58", "eigrp": "88", "ospf": "89", "pim": "103", "vrrp": "112", "sctp": "132",
}

func (b *builder) ipProtocol(value string) error {
	name := strings.TrimLeft(value, "<>=! ")
	if number, known := protocolNumbers[strings.ToLower(name)]; known {
		value = value[:len(value)-len(name)] + number
	}
	if number, err := integer(value, 1, math.MaxUint8); err == nil && b.header.Protocol == program.AnyProtocol {
		b.header.Protocol = uint8(number) // Other protocols' packets then never reach the rule.
	}
	return field(program.IPProtocol)(b, value)
}

var (
	tcpFlagBits = map[rune]uint8{
		'F': 0x01, 'S': 0x02, 'R': 0x04, 'P': 0x08, 'A': 0x10, 'U': 0x20,
		'E': 0x40, '2': 0x40, 'C': 0x80, '1': 0x80, '0': 0, 'N': 0,
	}
	fragmentFlagBits = map[rune]uint8{'M': program.MoreFragments, 'D': program.DontFragment, 'R': program.ReservedBit}
)

func (b *builder) tcpFlags(value string) error { return b.flags(program.TCPFlags, tcpFlagBits, value) }

func (b *builder) fragmentBits(value string) error {
	return b.flags(program.FragmentBits, fragmentFlagBits, value)
}

func (b *builder) flags(f program.Field, bits map[rune]uint8, value string) error {
	if value == "" {
		return errors.New("names no flag")
	}
	test := program.FlagsTest{Field: f}
	into := &test.Bits
	for _, letter := range strings.ToUpper(unquoted(value)) {
		bit, isFlag := bits[letter]
		switch {
		case isFlag:
			*into |= bit
		case letter == '+':
			test.Mode = program.AllFlags
		case letter == '*':
			test.Mode = program.AnyFlag
		case letter == '!' && b.dialect == buffer.Suricata:
			test.Mode = program.NotAllFlags
		case letter == '!':
			test.Mode = program.NoFlag
		case letter == ',':
			into = &test.Ignore
		case letter != ' ':
			return fmt.Errorf("unknown flag %q", letter)
		}
	}
	b.addPacketTest(test)
	return nil
}

var ipOptionTypes = map[string]uint8{
	"eol": 0, "nop": 1, "rr": 7, "ts": 68, "sec": 130, "lsrr": 131, "lsrre": 132, "esec": 133, "satid": 136, "ssrr": 137,
}

func (b *builder) ipOption(value string) error {
	value = strings.ToLower(value)
	optionType, known := ipOptionTypes[value]
	if !known && value != "any" {
		return fmt.Errorf("unknown IP option %s", usertext.Excerpt(value))
	}
	b.addPacketTest(program.IPOptionTest{Type: optionType, Any: !known})
	return nil
}

func (b *builder) sameAddress(value string) error {
	b.addPacketTest(program.SameAddressTest{})
	return noValue(value)
}

// streamSize reads "server,<,5", or Snort 3's "<5,to_client".
func (b *builder) streamSize(value string) error {
	list := arguments(strings.ToLower(value))
	side, sizes := list[0], strings.Join(list[1:], "")
	if !isName(side) {
		side, sizes = strings.Join(list[1:], ""), list[0]
	}
	allowed, err := parseRange(sizes, b.dialect)
	if err != nil {
		return err
	}
	var fields []program.Field
	switch side {
	case "client", "to_server":
		fields = append(fields, program.ClientBytes)
	case "server", "to_client":
		fields = append(fields, program.ServerBytes)
	case "both":
		fields = append(fields, program.ClientBytes, program.ServerBytes)
	case "either", "":
		switch {
		case !allowed.Outside && allowed.Low == 0:
			fields = append(fields, program.LesserBytes)
		case !allowed.Outside && allowed.High == math.MaxUint64:
			fields = append(fields, program.GreaterBytes)
		default:
			return errors.New("either is supported only with < and >")
		}
	default:
		return fmt.Errorf("unknown direction %s", usertext.Excerpt(side))
	}
	for _, f := range fields {
		b.addStateTest(program.FieldTest{Field: f, Range: allowed})
	}
	return nil
}
