package seclang

import (
	"cmp"
	"errors"
	"regexp"
	"strings"

	"github.com/matchbound/matchbound/compile/internal/source"
)

// directive is one logical line of a file.
type directive struct {
	file string
	line int
	// text is as it was written, and name in lower case.
	text, name string
	spelling   string
	arguments  []string
	// problem says why the arguments may not be what the author meant.
	problem error
}

var (
	opening       = regexp.MustCompile(`^(?i:Sec[a-z0-9]{4,}|Include(?:Optional)?)[ \t]+\S|^(?i:SecRule|SecAction)[ \t]*\\$|^<(?i:IfModule)[ \t]`)
	laterRule     = regexp.MustCompile(`(?m)^[ \t]*Sec(?:Action|Rule(?:Engine|Remove\w+|Update\w+)?)[ \t]`)
	commentedRule = regexp.MustCompile(`^#+\s*Sec(?:Rule|Action)\b.*\\$`)
)

// recognises reports whether text is SecLang, by its first line that is no
// comment. A file that is likely to hold rules can also show it by a later line.
func recognises(text string, likely bool) bool {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		if opening.MatchString(line) && !isSnortOrProse(line) {
			return true
		}
		break
	}
	return likely && (secRule.In(text) || secAction.In(text)) && laterRule.MatchString(text)
}

var secRule, secAction = source.NewWord("SecRule"), source.NewWord("SecAction")

// isSnortOrProse tells apart lines that only begin like a directive: Snort's
// "include x.rules", and a sentence that begins with "Security".
func isSnortOrProse(line string) bool {
	name := strings.ToLower(strings.Fields(line)[0])
	if strings.HasPrefix(name, "include") {
		return line[0] == 'i' || len(strings.Fields(line)) > 2 && !strings.Contains(line, `"`)
	}
	_, known := directives[name]
	return !known && name[0] != '<'
}

// split cuts a file into directives.
func split(file, text string) (list []directive) {
	var joined, written strings.Builder
	number, start, commented := 0, 0, false
	finish := func() {
		if strings.TrimSpace(joined.String()) != "" {
			list = append(list, newDirective(file, start, joined.String(), strings.TrimSpace(written.String())))
		}
		joined.Reset()
		written.Reset()
		start = 0
	}
	for raw := range strings.Lines(text) {
		number++
		line := strings.TrimRight(raw, " \t\r\n")
		content := strings.TrimLeft(line, " \t")
		continues := strings.HasSuffix(line, `\`)
		switch {
		case strings.HasPrefix(content, "#"):
			// A "#" before the first line of a rule comments out all its lines.
			commented = continues && (commented || start == 0 && commentedRule.MatchString(content))
			continue
		case commented && !opening.MatchString(content):
			commented = continues
			continue
		case start == 0:
			start, commented = number, false
		}
		written.WriteString(line + "\n")
		joined.WriteString(strings.TrimSuffix(line, `\`))
		if !continues {
			finish()
		}
	}
	finish()
	return list
}

func newDirective(file string, line int, joined, written string) directive {
	words, problem := splitWords(joined)
	return directive{file, line, written, strings.ToLower(words[0]), words[0], words[1:], problem}
}

// splitWords splits a line that is not blank. Within quotes, a backslash is
// dropped only before the quote itself.
func splitWords(line string) (words []string, problem error) {
	for {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' && len(words) > 0 {
			return words, problem
		}
		quote := line[0]
		if quote != '"' && quote != '\'' {
			end := lengthBefore(line, " \t")
			problem = cmp.Or(problem, pastedFromPage(line[:end]))
			words, line = append(words, line[:end]), line[end:]
			continue
		}
		var word strings.Builder
		at := 1
		for ; at < len(line) && line[at] != quote; at++ {
			if line[at] == '\\' && at+1 < len(line) {
				at++
				if line[at] != quote {
					word.WriteByte('\\')
				}
			}
			word.WriteByte(line[at])
		}
		if at == len(line) {
			problem = errors.New("a quote is not closed; a line that goes on must end with a backslash")
		}
		words, line = append(words, word.String()), line[min(at+1, len(line)):]
	}
}

// pastedFromPage names what a web page or a word processor has put in place of a
// quote or a space. In a word without quotes, it would become part of a regex.
func pastedFromPage(word string) error {
	switch {
	case strings.HasPrefix(word, "“") || strings.HasPrefix(word, "‘"):
		return errors.New("it has curly quotes; use straight ones")
	case strings.Contains(word, "\u00a0"):
		return errors.New("it has a no-break space (U+00A0) outside quotes; use a plain one")
	}
	return nil
}

// lengthBefore returns how much of text comes before any of the marks.
func lengthBefore(text, marks string) int {
	if at := strings.IndexAny(text, marks); at >= 0 {
		return at
	}
	return len(text)
}

// action is one item of a rule's list. Its name is in lower case.
type action struct{ name, value string }

// splitActions reads a list such as "id:1,msg:'a, b',pass".
func splitActions(list string) (actions []action, problem error) {
	for {
		list = strings.TrimLeft(list, " \t,")
		if list == "" {
			return actions, problem
		}
		end := lengthBefore(list, ":,")
		a := action{name: strings.ToLower(strings.TrimSpace(list[:end]))}
		list = list[end:]
		if rest, hasValue := strings.CutPrefix(list, ":"); hasValue {
			var closed bool
			a.value, list, closed = cutValue(strings.TrimLeft(rest, " \t"), problem == nil)
			if !closed && problem == nil {
				problem = errors.New("the quote after " + a.name + ": is not closed")
			}
		}
		actions = append(actions, a)
	}
}

// cutValue seeks the end of a quote only if mayClose. Once one search has failed, so would the later ones.
func cutValue(text string, mayClose bool) (value, rest string, closed bool) {
	if mayClose && strings.HasPrefix(text, "'") {
		for at := 1; at < len(text); at++ {
			if text[at] == '\\' {
				at++
			} else if text[at] == '\'' && endsAction(text[at+1:]) {
				return strings.ReplaceAll(text[1:at], `\'`, "'"), text[at+1:], true
			}
		}
	}
	value, rest, _ = strings.Cut(text, ",")
	return strings.TrimSpace(value), rest, !strings.HasPrefix(text, "'")
}

func endsAction(rest string) bool {
	rest = strings.TrimLeft(rest, " \t")
	return rest == "" || rest[0] == ','
}
