package keyword

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// Arguments splits a value at commas, and trims each piece.
func Arguments(value string) []string {
	pieces := strings.Split(value, ",")
	for i := range pieces {
		pieces[i] = strings.TrimSpace(pieces[i])
	}
	return pieces
}

// listItems splits a value at commas and spaces.
func listItems(value string) []string {
	return strings.Fields(strings.ReplaceAll(Unquoted(value), ",", " "))
}

// Setting splits an argument such as "count 5" into its name and value.
func Setting(argument string) (name, value string) {
	if end := strings.IndexAny(argument, " \t\n"); end >= 0 {
		return strings.ToLower(argument[:end]), strings.TrimSpace(argument[end:])
	}
	return strings.ToLower(argument), ""
}

// Negation removes a leading "!".
func Negation(value string) (rest string, negated bool) {
	rest, negated = strings.CutPrefix(value, "!")
	return strings.TrimSpace(rest), negated
}

// Unquoted removes the quotes around a value, if it has them.
func Unquoted(value string) string {
	if len(value) >= 2 && value[0] == '"' && value[len(value)-1] == '"' {
		return value[1 : len(value)-1]
	}
	return value
}

// integer reads a decimal or 0x number from low to high.
func integer(text string, low, high int64) (int64, error) {
	text = strings.TrimSpace(Unquoted(text))
	base := 10
	if strings.HasPrefix(strings.ToLower(strings.TrimLeft(text, "+-")), "0x") {
		base = 0
	}
	n, err := strconv.ParseInt(text, base, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return 0, notANumber(text)
	}
	if err != nil || n < low || n > high {
		return 0, fmt.Errorf("%s is not between %d and %d", usertext.Excerpt(text), low, high)
	}
	return n, nil
}

func notANumber(text string) error {
	if strings.ContainsAny(text, " \t\n") {
		return fmt.Errorf("%s is not a number: is a semicolon missing?", usertext.Excerpt(text))
	}
	return fmt.Errorf("%s is not a number", usertext.Excerpt(text))
}

// Unsigned32 reads a number of 32 bits.
func Unsigned32(text string) (uint32, error) {
	n, err := integer(text, 0, math.MaxUint32)
	return uint32(n), err
}

// QuotedString reads a string in quotes, escapes untouched, and what follows it.
func QuotedString(value string) (inside, rest string, err error) {
	if !strings.HasPrefix(value, `"`) {
		return "", "", fmt.Errorf("%s must be in straight double quotes", usertext.Excerpt(value))
	}
	for i := 1; i < len(value); i++ {
		switch value[i] {
		case '\\':
			i++
		case '"':
			return value[1:i], strings.TrimSpace(value[i+1:]), nil
		}
	}
	return "", "", errors.New("missing closing quote")
}

// DisplayText returns a copy of text as UTF-8. Text that is not is read as Latin-1.
func DisplayText(text string) string {
	if utf8.ValidString(text) {
		return strings.Clone(text)
	}
	runes := make([]rune, len(text))
	for i := range len(text) {
		runes[i] = rune(text[i])
	}
	return string(runes)
}

// noValue refuses a value, for a keyword that takes none.
func noValue(value string) error {
	if value != "" {
		return fmt.Errorf("takes no value, but has %s", usertext.Excerpt(value))
	}
	return nil
}

// MaxOffset keeps the arithmetic of windows far from overflow.
const MaxOffset = math.MaxInt32

// operand reads a number from low to high, or the name of an extracted value.
func (b *Builder) operand(text string, low, high int64) (rulevm.Operand, error) {
	text = strings.TrimSpace(Unquoted(text))
	for i := len(b.extracted) - 1; i >= 0; i-- {
		if b.extracted[i] == text {
			return rulevm.Operand{Variable: uint8(i + 1)}, nil
		}
	}
	if isName(text) {
		return rulevm.Operand{}, fmt.Errorf("no earlier byte_extract or byte_math defines %s", usertext.Excerpt(text))
	}
	n, err := integer(text, low, high)
	return rulevm.Operand{Constant: n}, err
}

func isName(text string) bool {
	return text != "" && (text[0] == '_' || ascii.IsLetter(text[0])) && !strings.ContainsAny(text, " \t\n:")
}

var errUnknownArgument = errors.New("unknown argument")

// readSettings reads "name value" arguments, in any order.
func readSettings(list []string, allowed ...string) (map[string]string, error) {
	settings := make(map[string]string, len(allowed))
next:
	for _, argument := range list {
		name, value := Setting(argument)
		for _, known := range allowed {
			if name == known {
				settings[name] = strings.ToLower(value)
				continue next
			}
		}
		return nil, fmt.Errorf("unknown or unsupported argument %s", usertext.Excerpt(argument))
	}
	return settings, nil
}
