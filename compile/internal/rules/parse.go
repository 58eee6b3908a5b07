package rules

import (
	"errors"
	"fmt"
	"strings"

	"github.com/matchbound/matchbound/compile/internal/source"
	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/usertext"
)

// syntax is a rule as written.
type syntax struct {
	// header is the action and protocol, then either nothing (Snort 3) or the
	// source, its ports, the arrow, the destination and its ports.
	header  []string
	options []option
	// unterminated: the last option has no semicolon, which only Snort allows.
	unterminated bool
}

type option struct{ name, value string }

func (o option) String() string {
	if o.value == "" {
		return o.name + ";"
	}
	return o.name + ":" + o.value + ";"
}

// parse reads a statement in place of the last. On an error it keeps the options read so far.
func (rule *syntax) parse(text string) error {
	rule.header, rule.options, rule.unterminated = rule.header[:0], rule.options[:0], false
	if len(text) > maxRuleBytes {
		return fmt.Errorf("the rule has %d bytes; the limit is %d", len(text), maxRuleBytes)
	}
	if firstWord(text) == "include" {
		return errors.New("include is not followed, since an upload never reads the server's files: upload that file too")
	}
	head, body, found := strings.Cut(text, "(")
	if !found && !strings.Contains(text, "->") {
		return fmt.Errorf("not a rule: %s has no ( before its options; %s", usertext.Excerpt(text), source.WordsHint)
	}
	if !found {
		return fmt.Errorf("not a rule: %s has no ( before its options", usertext.Excerpt(text))
	}
	var headerErr error
	optionsErr := rule.readOptions(body)
	rule.header, headerErr = appendHeader(rule.header, head)
	if headerErr != nil {
		return headerErr
	}
	return optionsErr
}

// appendHeader splits at white space, but not inside a list or after "!".
func appendHeader(fields []string, text string) ([]string, error) {
	depth, start := 0, -1
	for i := 0; i <= len(text); i++ {
		// A list of addresses can be long, and only its brackets matter.
		for depth > 0 && i < len(text) && text[i] < '[' {
			i++
		}
		if i == len(text) || ascii.IsSpace(text[i]) {
			if start >= 0 && (i == len(text) || depth == 0 && strings.Trim(text[start:i], "! \t\n") != "") {
				fields, start = append(fields, text[start:i]), -1
			}
			continue
		}
		if start < 0 {
			start = i
		}
		switch text[i] {
		case '[':
			depth++
		case ']':
			depth--
			if depth < 0 {
				return nil, errors.New("unbalanced list in the header: a ] has no [")
			}
		}
	}
	if depth != 0 {
		return nil, errors.New("unbalanced list in the header: a [ has no ]")
	}
	if len(fields) != 2 && len(fields) != 7 {
		return nil, fmt.Errorf("the header has %d fields; want action, protocol, source, port, arrow, destination, port", len(fields))
	}
	return fields, nil
}

// readOptions reads from after a rule's opening parenthesis.
func (rule *syntax) readOptions(body string) error {
	for {
		body = skipBlank(body)
		if body == "" {
			return errors.New("the rule has no closing )")
		}
		if body[0] == ')' {
			if extra := skipBlank(strings.TrimPrefix(body[1:], ";")); extra != "" {
				return fmt.Errorf("text after the rule's closing ): %s", usertext.Excerpt(extra))
			}
			return nil
		}
		end := optionEnd(body)
		if end < 0 {
			end = strings.LastIndexByte(body, ')')
			if end < 0 || optionEnd(body[:end]+";") != end {
				return fmt.Errorf("missing semicolon or closing quote after %s", usertext.Excerpt(strings.TrimSuffix(body, ")")))
			}
			body, rule.unterminated = body[:end]+";"+body[end:], true
		}
		name, value, _ := strings.Cut(body[:end], ":")
		name, body = strings.TrimSpace(name), body[end+1:]
		if !isPlainName(name) {
			if word := strings.IndexAny(name, " \t\n"); word >= 0 {
				return fmt.Errorf("missing semicolon after %s", usertext.Excerpt(name[:word]))
			}
			name = strings.ToLower(name)
		}
		if name != "" || value != "" {
			rule.options = append(rule.options, option{name, strings.TrimSpace(value)})
		}
	}
}

// isPlainName reports whether a name has only small letters, digits and the usual marks.
func isPlainName(name string) bool {
	for i := range len(name) {
		if c := name[i]; c-'_' > 'z'-'_' && c-'-' > '9'-'-' {
			return false
		}
	}
	return true
}

// skipBlank drops white space, and the comments that can stand between options.
func skipBlank(text string) string {
	for {
		text = strings.TrimSpace(text)
		switch {
		case strings.HasPrefix(text, "#"):
			_, text, _ = strings.Cut(text, "\n")
		case strings.HasPrefix(text, "/*"):
			_, text, _ = strings.Cut(text[2:], "*/")
		default:
			return text
		}
	}
}

// optionEnd returns the offset of the semicolon that ends the first option, or
// -1. Snort lets a quoted value hold a bare semicolon, and Suricata lets it hold
// a bare quote, so one ends the option unless just the opening quote precedes it.
func optionEnd(body string) int {
	end := strings.IndexByte(body, ';')
	if end <= 0 {
		return end
	}
	// Two bare quotes, the last of them just before it, are the usual value.
	quote := strings.IndexByte(body[:end], '"')
	if body[end-1] != '\\' && quote < 0 ||
		body[end-1] == '"' && quote > 0 && quote < end-1 && body[quote-1] != '\\' && body[end-2] != '\\' {
		return end
	}
	_, value, _ := strings.Cut(body[:end], ":")
	quoted := strings.HasPrefix(strings.TrimLeft(value, "! \t\n"), `"`)
	for i, quotes := 0, 0; i < len(body); i++ {
		switch body[i] {
		case '\\':
			i++
		case '"':
			quotes++
		case ';':
			if !quoted || quotes != 1 {
				return i
			}
		}
	}
	return -1
}
