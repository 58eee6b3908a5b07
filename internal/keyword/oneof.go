package keyword

import (
	"fmt"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/protocol/sip"
	"github.com/matchbound/matchbound/internal/protocol/tls"
	"github.com/matchbound/matchbound/internal/usertext"
)

var tlsVersions = map[string]string{
	"sslv2": `\x00\x02`, "sslv3": `\x03\x00`,
	"1.0": `\x03\x01`, "1.1": `\x03\x02`, "1.2": `\x03\x03`, "1.3": `\x03\x04|\x7f.`,
}

// parseTLSVersion, like the other options here, is a regex on a buffer.
func parseTLSVersion(b *Builder, value string) error {
	return b.oneOf(tls.Version, value, "s", func(name string) (string, bool) {
		pattern, known := tlsVersions[strings.TrimPrefix(name, "tls")]
		if digits, isHex := strings.CutPrefix(name, "0x"); isHex && len(digits) == 4 && strings.Trim(digits, "0123456789abcdef") == "" {
			return `\x` + digits[:2] + `\x` + digits[2:], true
		}
		return pattern, known
	})
}

// parseTLSState waits for the hello or for the key exchange. A list of both, or a negation, is tried on each in turn.
func parseTLSState(b *Builder, value string) error {
	value = strings.ToLower(value)
	id := tls.State
	switch {
	case strings.Contains(value, "!"):
	case !strings.Contains(value, "_keyx"):
		id = tls.HelloState
	case !strings.Contains(value, "_hello"):
		id = tls.KeyExchangeState
	}
	return b.oneOf(id, strings.ReplaceAll(value, "|", ","), "", func(name string) (string, bool) {
		return name, slices.Contains([]string{"client_hello", "server_hello", "client_keyx", "server_keyx"}, name)
	})
}

func parseSIPMethod(b *Builder, value string) error {
	return b.oneOf(sip.Method, value, "i", func(name string) (string, bool) {
		return name, name != "" && strings.Trim(name, "abcdefghijklmnopqrstuvwxyz") == ""
	})
}

func parseSIPStatus(b *Builder, value string) error {
	return b.oneOf(sip.StatCode, strings.Join(listItems(value), ","), "",
		func(code string) (string, bool) {
			valid := strings.Trim(code, "0123456789") == ""
			if len(code) == 1 {
				return code + `\d\d`, valid
			}
			return code, valid && len(code) == 3
		})
}

// oneOf requires a buffer to equal one of the listed names, or with "!" none of them.
func (b *Builder) oneOf(id buffer.ID, value, flags string, patternOf func(name string) (string, bool)) error {
	var patterns []string
	list := Arguments(strings.ToLower(Unquoted(value)))
	_, negated := Negation(list[0])
	for _, argument := range list {
		name, alsoNegated := Negation(argument)
		pattern, known := patternOf(name)
		if !known || alsoNegated && !negated {
			return fmt.Errorf("unknown or unsupported value %s", usertext.Excerpt(argument))
		}
		patterns = append(patterns, pattern)
	}
	return b.addRegex(chainOf(id), `^(?:`+strings.Join(patterns, "|")+`)\z`, flags, &Regex{Negate: negated})
}
