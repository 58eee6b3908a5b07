package keyword

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/protocol/dcerpc"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// interfaceTest holds when a DCE/RPC call is to an interface.
type interfaceTest struct {
	UUID    string
	Version Range
	// AnyFragment also accepts a call whose first fragment was not seen.
	AnyFragment bool
}

// parseDCEInterface reads "UUID, >1, any_frag", and Snort 3's "uuid UUID, version >1, any_frag".
func parseDCEInterface(b *Builder, value string) (err error) {
	test := &interfaceTest{Version: everyNumber}
	for i, argument := range Arguments(Unquoted(value)) {
		switch uuid, named := strings.CutPrefix(argument, "uuid "); {
		case argument == "any_frag":
			test.AnyFragment = true
		case named || i == 0:
			test.UUID, err = parseUUID(Unquoted(strings.TrimSpace(uuid)))
		default:
			test.Version, err = b.parseRange(strings.TrimPrefix(argument, "version"))
		}
		if err != nil {
			return err
		}
	}
	if test.UUID == "" {
		return errors.New("want an interface's UUID")
	}
	return b.addFixedTest(dcerpc.Interface, EitherSide, 1, test.holds)
}

func parseUUID(text string) (string, error) {
	uuid, err := hex.DecodeString(strings.ReplaceAll(text, "-", ""))
	if err != nil || len(uuid) != dcerpc.VersionAt {
		return "", fmt.Errorf("%s is not a UUID", usertext.Excerpt(text))
	}
	return string(uuid), nil
}

// parseDCEOperations reads a list of numbers, comparisons, and ranges that include their ends.
func parseDCEOperations(b *Builder, value string) error {
	var operations []Range
	for _, item := range listItems(strings.NewReplacer(" - ", "-").Replace(value)) {
		allowed, err := b.parseRange(strings.Replace(item, "-", "<=>", 1))
		if err != nil {
			return err
		}
		operations = append(operations, allowed)
	}
	return b.addList(dcerpc.Operation, operations, false)
}

// callIsBigEndian reports the order of the numbers in the DCE/RPC call being judged.
func callIsBigEndian(m *rulevm.Machine) bool {
	flag, _ := m.Source.Get(buffer.Ref{ID: dcerpc.BigEndian}, 0)
	return buffer.Number(flag) == 1
}

func (t *interfaceTest) holds(field []byte) bool {
	return len(field) == dcerpc.InterfaceSize && string(field[:dcerpc.VersionAt]) == t.UUID &&
		t.Version.Contains(buffer.Number(field[dcerpc.VersionAt:dcerpc.FirstSeenAt])) && (t.AnyFragment || field[dcerpc.FirstSeenAt] == 1)
}
