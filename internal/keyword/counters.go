package keyword

import (
	"fmt"
	"strings"

	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// EitherTest holds when one of two does.
type EitherTest [2]FieldTest

// parseStreamSize reads "server,<,5", or Snort 3's "<5,to_client".
func parseStreamSize(b *Builder, value string) error {
	list := Arguments(strings.ToLower(value))
	side, sizes := list[0], strings.Join(list[1:], "")
	if !isName(side) {
		side, sizes = strings.Join(list[1:], ""), list[0]
	}
	allowed, err := b.parseRange(sizes)
	if err != nil {
		return err
	}
	tests, err := sideTests(side, rulevm.ClientBytes, rulevm.ServerBytes, allowed)
	for _, test := range tests {
		b.addStateTest(test)
	}
	return err
}

// sideTests compares the client's number, the server's, both or either.
func sideTests(side string, client, server rulevm.Field, allowed Range) ([]rulevm.Test, error) {
	switch side {
	case "client", "to_server", "toserver":
		return []rulevm.Test{FieldTest{client, allowed}}, nil
	case "server", "to_client", "toclient":
		return []rulevm.Test{FieldTest{server, allowed}}, nil
	case "both":
		return []rulevm.Test{FieldTest{client, allowed}, FieldTest{server, allowed}}, nil
	case "either", "":
		return []rulevm.Test{EitherTest{{client, allowed}, {server, allowed}}}, nil
	default:
		return nil, fmt.Errorf("unknown direction %s", usertext.Excerpt(side))
	}
}

// flowCount returns the parser of "toserver,>3", or of ">3" after a name that ends in the direction.
func flowCount(client, server rulevm.Field) Parser {
	return func(b *Builder, value string) error {
		_, side, named := strings.Cut(b.name, "_")
		if !named {
			side, value, _ = strings.Cut(value, ",")
		}
		allowed, err := b.parseRange(value)
		if err != nil {
			return err
		}
		tests, err := sideTests(strings.TrimSpace(side), client, server, allowed)
		for _, test := range tests {
			b.addPacketTest(test, false)
		}
		b.Rule.WatchesFlow = true
		return err
	}
}

func parseFlowAge(b *Builder, value string) error {
	b.Rule.WatchesFlow = true
	return field(rulevm.FlowAge)(b, value)
}

// Steps implements rulevm.Test.
func (EitherTest) Steps() uint64 { return 2 }

// Holds implements rulevm.Test.
func (t EitherTest) Holds(s rulevm.State) bool { return t[0].Holds(s) || t[1].Holds(s) }
