package seclang

import (
	"errors"
	"fmt"
	"strings"

	"github.com/matchbound/matchbound/compile/internal/regex"
	"github.com/matchbound/matchbound/compile/internal/regex/syntax"
	"github.com/matchbound/matchbound/internal/ascii"
	engine "github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/program/secrule"
)

var variablesByName = func() map[string]secrule.Variable {
	names := map[string]secrule.Variable{"XML": secrule.XMLText, "REMOTE_HOST": secrule.RemoteAddr}
	for v, description := range secrule.Variables {
		names[description.Name] = secrule.Variable(v)
	}
	return names
}()

// patternCache holds the regexes that select members, which many rules repeat.
type patternCache map[string]*engine.Regex

func (cache patternCache) compile(pattern string) (*engine.Regex, error) {
	if compiled := cache[pattern]; compiled != nil {
		return compiled, nil
	}
	compiled, err := regex.Compile(pattern, regex.Caseless|regex.DotAll|syntax.PCRE8, regex.Options{})
	if err == nil {
		cache[pattern] = compiled
	}
	return compiled, err
}

// parseTargets reads a list such as "ARGS|!ARGS:/^x/|&FILES".
func parseTargets(list string, patterns patternCache) (targets []secrule.Target, exclusions []secrule.Selector, err error) {
	if strings.Trim(list, " \t|,") == "" {
		return nil, nil, errors.New("it names no variable")
	}
	var unclosed [256]bool
	for {
		list = strings.TrimLeft(list, " \t|,")
		if list == "" {
			return targets, exclusions, nil
		}
		end := targetEnd(list, &unclosed)
		item := strings.TrimSpace(list[:end])
		list = list[end:]
		name, excluded := strings.CutPrefix(item, "!")
		name, counted := strings.CutPrefix(name, "&")
		selector, err := parseSelector(name, patterns)
		switch {
		case err != nil:
			return nil, nil, err
		case excluded:
			exclusions = append(exclusions, selector)
		default:
			targets = append(targets, secrule.Target{Selector: selector, Count: counted})
		}
	}
}

// targetEnd returns the length of the first item. A quoted key or a regex may hold separators.
// unclosed marks the delimiters that nothing in the rest of the list closes, so that the search is not repeated.
func targetEnd(list string, unclosed *[256]bool) int {
	colon := lengthBefore(list, ":|,")
	if rest := list[colon:]; strings.HasPrefix(rest, ":'") || strings.HasPrefix(rest, ":/") && !strings.HasSuffix(strings.ToUpper(list[:colon]), "XML") {
		for at := colon + 2; at < len(list) && !unclosed[rest[1]]; at++ {
			if list[at] == '\\' {
				at++
			} else if list[at] == rest[1] && (at+1 == len(list) || strings.IndexByte("|, \t", list[at+1]) >= 0) {
				return at + 1
			}
		}
		unclosed[rest[1]] = true
	}
	return colon + lengthBefore(list[colon:], "|,")
}

func parseSelector(text string, patterns patternCache) (s secrule.Selector, err error) {
	name, key, keyed := strings.Cut(text, ":")
	if len(key) >= 2 && key[0] == '\'' && key[len(key)-1] == '\'' {
		key = key[1 : len(key)-1]
	}
	name = strings.ToUpper(name)
	if name == "XML" && keyed {
		name, key, keyed = "XML:"+key, "", false
	}
	var known bool
	s.Variable, known = variablesByName[name]
	switch {
	case !known && strings.HasPrefix(name, "XML:"):
		return s, fmt.Errorf("of XPath, only XML:/* and XML://@* are supported, and not %.60q", text)
	case !known:
		return s, fmt.Errorf("the variable %.40q is not supported", name)
	case keyed && (key == "" || !secrule.Variables[s.Variable].Collection):
		return s, fmt.Errorf("%.60q selects nothing", text)
	case strings.Contains(key, "%{"):
		return s, fmt.Errorf("%.60q: a macro is not supported in a variable's name", text)
	case len(key) > 2 && key[0] == '/' && key[len(key)-1] == '/':
		if s.Pattern, err = patterns.compile(key[1 : len(key)-1]); err != nil {
			return s, fmt.Errorf("%.60q: %w", text, err)
		}
	default:
		s.Key = fold(key)
	}
	return s, nil
}

// fold lowers the ASCII letters alone, as the evaluator does.
func fold(text string) string { return string(ascii.AppendLower(nil, []byte(text))) }
