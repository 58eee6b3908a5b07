package rules

import (
	"fmt"
	"slices"

	"github.com/matchbound/matchbound/compile/internal/frontend"
	"github.com/matchbound/matchbound/compile/internal/source"
	"github.com/matchbound/matchbound/compile/internal/vars"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/usertext"
)

// Language is Snort's and Suricata's rules. It takes any file, so that a line which is no rule is refused by name.
var Language = frontend.Language{Dialects: []string{"snort2", "snort3", "suricata"}, Read: read}

var dialectsByName = map[string]dialect.ID{"snort2": dialect.Snort2, "snort3": dialect.Snort3, "suricata": dialect.Suricata}

// ruleText is a frontend.Text.
type ruleText struct {
	statements []statement
	// dialect is that of most statements, and host the one in which flows are parsed.
	dialect, host dialect.ID
	setting
}

func (t *ruleText) Len() int        { return len(t.statements) }
func (t *ruleText) Dialect() string { return t.dialect.String() }

func read(in frontend.Input) (_ frontend.Text, err error) {
	var (
		definitions []vars.Text
		files       []ruleFile
	)
	t, room := &ruleText{setting: setting{tuning: in.Tuning}}, in.MostRules
	for _, text := range in.Files {
		statements, variables := splitRules(text, room)
		room -= len(statements)
		files = append(files, ruleFile{Statements: statements, DefinesVariables: variables != ""})
		definitions = append(definitions, vars.Text{Name: text.Name, Body: variables})
		if room <= 0 {
			return nil, frontend.ErrTooManyRules
		}
	}
	t.addStatements(files, in.Dialect)
	if in.Only && len(t.statements) == 1 && t.statements[0].Problem != nil {
		return nil, fmt.Errorf("%s: %w", t.statements[0].File, t.statements[0].Problem)
	}
	if err := t.edit(in); err != nil {
		return nil, err
	}
	t.lists = declareLists(in.Members, in.Vars, t.statements)
	if t.variables, err = readVariables(definitions, in.Vars); err != nil {
		return nil, err
	}
	return t, t.tuning.Resolve(t.variables)
}

// A file that holds no rule has its lines refused one by one only up to these sizes.
const mostStrayLines, mostStrayBytes = 100, 1 << 20

// splitRules is splitStatements, but gives one statement for a long file that holds no rule.
func splitRules(text source.Text, most int) (statements []statement, variables string) {
	statements, variables = splitStatements(text.Name, text.Body, most)
	short := len(statements) <= mostStrayLines && len(text.Body) <= mostStrayBytes
	if short || len(statements) == 0 || source.HoldsRules(text.Body) {
		return statements, variables
	}
	first := statements[0]
	problem := fmt.Errorf("not a rule file: no line of it starts a rule; line %d is %s; %s", first.Line, usertext.Excerpt(first.Text), source.WordsHint)
	return []statement{{File: text.Name, Line: first.Line, Problem: problem}}, variables
}

// addStatements settles the dialects, and takes the statements that are not commented out in theirs.
func (t *ruleText) addStatements(files []ruleFile, dialectName string) {
	stated, isStated := dialectsByName[dialectName]
	if !isStated {
		detectDialects(files)
	}
	var counts [dialect.Snort3 + 1]int
	total := 0
	for _, file := range files {
		total += len(file.Statements)
	}
	t.statements = make([]statement, 0, total)
	for _, file := range files {
		for _, s := range file.Statements {
			if isStated {
				s.Dialect = stated
			}
			if !s.InBlock || !s.Dialect.Traits().Rules.BlockComments {
				t.statements = append(t.statements, s)
				counts[s.Dialect]++
			}
		}
	}
	commonest := func(counts []int) dialect.ID { return dialect.ID(slices.Index(counts, slices.Max(counts))) }
	t.dialect = commonest(counts[:])
	t.host = t.dialect
	// Snort 3 hides the raw bytes of HTTP, which the others' rules read.
	if counts[dialect.Snort3] < len(t.statements) {
		t.host = commonest(counts[:dialect.Snort3])
	}
}

// readVariables lets the variables file override the definitions in rule files.
func readVariables(definitions []vars.Text, file source.File) (*vars.Table, error) {
	if file.Name == "" {
		file.Name = "variables"
	}
	body, err := usertext.Decode(file.Data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	return vars.Parse(append(definitions, vars.Text{Name: file.Name, Body: body})...)
}
