package vars

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/matchbound/matchbound/internal/usertext"
)

// maxText limits a variables file, and all that its Lua strings expand to.
const maxText = 4 << 20

var (
	yamlMark = regexp.MustCompile(`(?m)^[ \t]*\{?["']?(vars(\.[\w.-]+)?|address-groups|port-groups)["']?[ \t]*:`)
	confMark = regexp.MustCompile(`(?mi)^[ \t]*(var|ipvar|portvar)[ \t]+[^\s=]`)
	nameForm = regexp.MustCompile(`^\w[\w.-]*$`)
	hasText  = regexp.MustCompile(`(?m)^[ \t]*[^\s#%-]`)

	errTooLong = fmt.Errorf("more than %d bytes of variables", maxText)
)

// readDefinitions detects the format. A later definition replaces an earlier one.
func readDefinitions(text string) (definitions []definition, err error) {
	switch {
	case len(text) > maxText:
		return nil, errTooLong
	case confMark.MatchString(text):
		definitions, err = readConf(text)
	case yamlMark.MatchString(text):
		definitions, err = readYAML(text)
	default:
		definitions, err = readLua(text)
	}
	if err != nil {
		return nil, err
	}
	if len(definitions) == 0 && hasText.MatchString(text) {
		return nil, errors.New(`no variables found: expected lines such as "ipvar HOME_NET 10.0.0.0/8", a suricata.yaml with "vars:", or a snort.lua`)
	}
	for _, d := range definitions {
		if !nameForm.MatchString(d.name) {
			return nil, &lineError{d.line, fmt.Errorf("%s is not a variable name", usertext.Excerpt(d.name))}
		}
		if d.value == "" && d.kind != untyped {
			return nil, &lineError{d.line, fmt.Errorf("variable %s has no value", d.name)}
		}
	}
	return definitions, nil
}

var confKinds = map[string]kind{"var": untyped, "ipvar": addressKind, "portvar": portKind}

// readConf reads var, ipvar and portvar lines, and passes over all others.
func readConf(text string) ([]definition, error) {
	var definitions []definition
	lines := strings.Split(text, "\n")
	for i := 0; i < len(lines); i++ {
		first := i + 1
		var words []string
		for open := 0; ; i++ {
			line, _, _ := strings.Cut(lines[i], "#")
			line, continued := strings.CutSuffix(strings.TrimSpace(line), `\`)
			words = append(words, strings.Fields(line)...)
			open += strings.Count(line, "[") - strings.Count(line, "]")
			if i+1 == len(lines) || confMark.MatchString(lines[i+1]) || !continued && open <= 0 {
				break
			}
		}
		if len(words) == 0 {
			continue
		}
		kind, ok := confKinds[strings.ToLower(words[0])]
		if !ok {
			continue
		}
		if len(words) == 1 {
			return nil, &lineError{first, fmt.Errorf("%s needs a name and a value", words[0])}
		}
		value := strings.Trim(strings.Join(words[2:], " "), `"'`)
		definitions = append(definitions, definition{name: strings.TrimPrefix(words[1], "$"), value: value, kind: kind, line: first})
	}
	return definitions, nil
}
