package keyword

import (
	"errors"
	"fmt"
	"strings"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/usertext"
)

// contentBytes decodes a content's escapes and its |hex| sections.
func contentBytes(text string) (string, error) {
	decoded, err := appendContent(nil, text)
	return string(decoded), err
}

func appendContent(decoded []byte, text string) ([]byte, error) {
	for i := 0; i < len(text); i++ {
		switch c := text[i]; c {
		case '\\':
			i++
			if i == len(text) || strings.IndexByte(`";\:|`, text[i]) < 0 {
				return nil, fmt.Errorf(`bad escape at %s: write a backslash as \\ or |5c|`, usertext.Excerpt(text[i-1:]))
			}
			decoded = append(decoded, text[i])
		case '|':
			length := strings.IndexByte(text[i+1:], '|')
			if length < 0 {
				return nil, errors.New("a | opens hex bytes, and none closes them")
			}
			var err error
			if decoded, err = appendHex(decoded, text[i+1:i+1+length]); err != nil {
				return nil, err
			}
			i += length + 1
		case '\n':
			return nil, errors.New("a line ends inside the quotes: write a line feed as |0a|")
		default:
			decoded = append(decoded, c)
		}
	}
	return decoded, nil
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
