package compile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/matchbound/matchbound/compile/internal/patterns"
	"github.com/matchbound/matchbound/compile/internal/rules"
	"github.com/matchbound/matchbound/compile/internal/source"
	"github.com/matchbound/matchbound/compile/internal/vars"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/usertext"
)

var ruleDialects = map[Dialect]buffer.Dialect{
	DialectSnort2: buffer.Snort2, DialectSnort3: buffer.Snort3, DialectSuricata: buffer.Suricata,
}

// rulesetText is a Source cut into rules and patterns, none of them compiled yet.
type rulesetText struct {
	statements []rules.Statement
	dialect    buffer.Dialect
	variables  *vars.Table
	patterns   []patterns.Entry
	skipped    []string
}

func readSource(src Source, opts Options) (*rulesetText, error) {
	files := make([]source.File, len(src.Files))
	for i, file := range src.Files {
		files[i] = source.File(file)
	}
	texts, skipped, err := source.Expand(files, source.Limits{MaxTextBytes: opts.Limits.MaxTextBytes, MaxFiles: opts.Limits.MaxFiles})
	if errors.Is(err, source.ErrLimit) {
		return nil, fmt.Errorf("%w: %w", ErrLimit, err)
	} else if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	t := &rulesetText{skipped: skipped, patterns: typedPatterns(src.Patterns)}
	var definitions []vars.Text
	for _, text := range texts {
		room := opts.Limits.MaxRules - len(t.statements) - len(t.patterns)
		if opts.Dialect == DialectPatterns || opts.Dialect == DialectAuto && patterns.IsList(text.Body) {
			t.patterns = append(t.patterns, patterns.Parse(text.Name, text.Body, room+1)...)
		} else {
			statements, variables := rules.Split(text.Name, text.Body, room+1)
			t.statements, definitions = append(t.statements, statements...), append(definitions, vars.Text{Name: text.Name, Body: variables})
		}
		if len(t.statements)+len(t.patterns) > opts.Limits.MaxRules {
			break
		}
	}
	if len(t.statements)+len(t.patterns) > opts.Limits.MaxRules {
		return nil, fmt.Errorf("%w: it has more than %d rules and patterns", ErrLimit, opts.Limits.MaxRules)
	}
	var stated bool
	if t.dialect, stated = ruleDialects[opts.Dialect]; !stated {
		t.dialect = rules.Detect(t.statements)
	}
	if t.dialect == buffer.Snort3 {
		t.statements = slices.DeleteFunc(t.statements, func(s rules.Statement) bool { return s.InBlock })
	}
	if len(t.statements)+len(t.patterns) == 0 {
		return nil, fmt.Errorf("%w: it holds no rule or pattern that is not commented out", ErrInvalid)
	}
	if t.variables, err = readVariables(definitions, src.Vars); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return t, nil
}

// readVariables lets the variables file override the definitions in rule files.
func readVariables(definitions []vars.Text, file File) (*vars.Table, error) {
	if file.Name == "" {
		file.Name = "variables"
	}
	body, err := usertext.Decode(file.Data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	return vars.Parse(append(definitions, vars.Text{Name: file.Name, Body: body})...)
}

func (t *rulesetText) reportedDialect() Dialect {
	if len(t.statements) == 0 {
		return DialectPatterns
	}
	return Dialect(t.dialect.String())
}
