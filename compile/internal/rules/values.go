package rules

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/usertext"
)

// arguments splits a value at commas, and trims each piece.
func arguments(value string) []string {
	pieces := strings.Split(value, ",")
	for i := range pieces {
		pieces[i] = strings.TrimSpace(pieces[i])
	}
	return pieces
}

// setting splits an argument such as "count 5" into its name and value.
func setting(argument string) (name, value string) {
	if end := strings.IndexAny(argument, " \t\n"); end >= 0 {
		return strings.ToLower(argument[:end]), strings.TrimSpace(argument[end:])
	}
	return strings.ToLower(argument), ""
}

// negation removes a leading "!".
func negation(value string) (rest string, negated bool) {
	rest, negated = strings.CutPrefix(value, "!")
	return strings.TrimSpace(rest), negated
}

// unquoted removes the quotes around a value, if it has them.
func unquoted(value string) string {
	if len(value) >= 2 && value[0] == '"' && value[len(value)-1] == '"' {
		return value[1 : len(value)-1]
	}
	return value
}

// integer reads a decimal or 0x number from low to high.
func integer(text string, low, high int64) (int64, error) {
	text = strings.TrimSpace(unquoted(text))
	base := 10
	if strings.HasPrefix(strings.ToLower(strings.TrimLeft(text, "+-")), "0x") {
		base = 0
	}
	n, err := strconv.ParseInt(text, base, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		if strings.ContainsAny(text, " \t\n") {
			return 0, fmt.Errorf("%s is not a number: is a semicolon missing?", usertext.Excerpt(text))
		}
		return 0, fmt.Errorf("%s is not a number", usertext.Excerpt(text))
	}
	if err != nil || n < low || n > high {
		return 0, fmt.Errorf("%s is not between %d and %d", usertext.Excerpt(text), low, high)
	}
	return n, nil
}

func unsigned32(text string) (uint32, error) {
	n, err := integer(text, 0, math.MaxUint32)
	return uint32(n), err
}

// parseRange reads "5", "!5", "<5", ">=5", "1<>9", "1<=>9" or "1-9".
func parseRange(text string, dialect buffer.Dialect) (program.Range, error) {
	text = strings.TrimSpace(unquoted(text))
	for _, separator := range [...]string{"<=>", "<>", "-"} {
		if low, high, found := strings.Cut(text, separator); found {
			inclusive := separator == "<=>" || dialect == buffer.Snort2 || separator == "-" && dialect == buffer.Snort3
			return between(low, high, inclusive)
		}
	}
	digits := strings.TrimLeft(text, "<>=! \t")
	value, err := integer(digits, 0, math.MaxInt64)
	if err != nil {
		return program.Range{}, err
	}
	n := uint64(value)
	switch operator := strings.TrimSpace(text[:len(text)-len(digits)]); operator {
	case "", "=", "==":
		return program.Range{Low: n, High: n}, nil
	case "!", "!=":
		return program.Range{Low: n, High: n, Outside: true}, nil
	case "<":
		if n == 0 {
			return program.Range{}, errors.New("nothing is less than 0")
		}
		return program.Range{High: n - 1}, nil
	case "<=":
		return program.Range{High: n}, nil
	case ">":
		return program.Range{Low: n + 1, High: math.MaxUint64}, nil
	case ">=":
		return program.Range{Low: n, High: math.MaxUint64}, nil
	default:
		return program.Range{}, fmt.Errorf("unknown comparison %s", usertext.Excerpt(operator))
	}
}

func between(lowText, highText string, inclusive bool) (program.Range, error) {
	low, err := integer(lowText, 0, math.MaxInt64-1)
	if err != nil {
		return program.Range{}, err
	}
	high, err := integer(highText, 0, math.MaxInt64)
	if err != nil {
		return program.Range{}, err
	}
	if !inclusive {
		low, high = low+1, high-1
	}
	if low > high {
		return program.Range{}, errors.New("the range holds no number")
	}
	return program.Range{Low: uint64(low), High: uint64(high)}, nil
}

// quotedString reads a string in quotes, escapes untouched, and what follows it.
func quotedString(value string) (inside, rest string, err error) {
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

// contentBytes decodes a content's escapes and its |hex| sections.
func contentBytes(text string) (string, error) {
	decoded := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		switch c := text[i]; c {
		case '\\':
			if i++; i == len(text) || strings.IndexByte(`";\:|`, text[i]) < 0 {
				return "", fmt.Errorf(`bad escape at %s: write a backslash as \\ or |5c|`, usertext.Excerpt(text[i-1:]))
			}
			decoded = append(decoded, text[i])
		case '|':
			length := strings.IndexByte(text[i+1:], '|')
			if length < 0 {
				return "", errors.New("a | opens hex bytes, and none closes them")
			}
			var err error
			if decoded, err = appendHex(decoded, text[i+1:i+1+length]); err != nil {
				return "", err
			}
			i += length + 1
		case '\n':
			return "", errors.New("a line ends inside the quotes: write a line feed as |0a|")
		default:
			decoded = append(decoded, c)
		}
	}
	return string(decoded), nil
}

func appendHex(decoded []byte, text string) ([]byte, error) {
	high := -1
	for i := range len(text) {
		if ascii.IsSpace(text[i]) || text[i] == ',' {
			continue
		}
		digit := ascii.HexValue(text[i])
		if digit < 0 {
			return nil, fmt.Errorf("%s is not hex", usertext.Excerpt(text))
		}
		if high < 0 {
			high = digit
		} else {
			decoded, high = append(decoded, byte(high<<4|digit)), -1
		}
	}
	if high >= 0 {
		return nil, fmt.Errorf("%s has an odd number of hex digits", usertext.Excerpt(text))
	}
	return decoded, nil
}

var messageEscapes = strings.NewReplacer(`\\`, `\`, `\"`, `"`, `\;`, `;`, `\:`, `:`, "\n", " ")

// displayText returns a copy of text as UTF-8. Text that is not is read as Latin-1.
func displayText(text string) string {
	if utf8.ValidString(text) {
		return strings.Clone(text)
	}
	runes := make([]rune, len(text))
	for i := range len(text) {
		runes[i] = rune(text[i])
	}
	return string(runes)
}

func noValue(value string) error {
	if value != "" {
		return fmt.Errorf("takes no value, but has %s", usertext.Excerpt(value))
	}
	return nil
}
