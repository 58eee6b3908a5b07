package compile

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/compile/internal/patterns"
	"github.com/matchbound/matchbound/compile/internal/regex"
	"github.com/matchbound/matchbound/compile/internal/rules"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/matcher"
)

// Explain describes the rule or pattern that has an id, refused or not; id
// may also be "file:line". Of several with the id, it takes the one that loads.
// It compiles no other, but for a literal pattern whose ruleset is not opts.Base.
func Explain(ctx context.Context, src Source, opts Options, id string) (*Explanation, error) {
	one, err := isolate(ctx, src, opts, id)
	if err != nil {
		return nil, err
	}
	e := &Explanation{RuleReport: one.report, Dialect: one.dialect, Text: one.text, Artifacts: one.artifacts}
	if e.Rule == nil {
		return e, nil
	}
	if one.entry != nil && len(one.regexes()) == 0 {
		if e.Rule, err = literalInItsList(ctx, src, opts, e.ID); err != nil {
			return nil, err
		}
	}
	keys, keyBuffer := one.keys()
	for _, key := range keys {
		e.Literals = append(e.Literals, Literal{Bytes: []byte(key.Text), Buffer: keyBuffer, Caseless: key.Caseless})
	}
	if d := one.description; d != nil {
		e.Header, e.Notes = d.Header, slices.Concat(d.Notes, one.whole.flowbitNotes(d))
		for _, test := range d.Tests {
			e.Tests = append(e.Tests, Test{Text: test.Text, Buffer: test.Buffer})
		}
	}
	for _, source := range one.regexes() {
		explained, err := explainRegex(source)
		if err != nil {
			return nil, err
		}
		e.Regexes = append(e.Regexes, explained)
	}
	return e, nil
}

// literalInItsList returns a literal pattern as the whole ruleset has it. Its
// bound is that of the pass that it shares with all the others.
func literalInItsList(ctx context.Context, src Source, opts Options, id string) (rule *matcher.Rule, err error) {
	ruleset := opts.Base
	if ruleset == nil || ruleset.Digest() != Digest(src, opts) {
		if ruleset, _, err = Compile(ctx, src, opts); err != nil {
			return nil, err
		}
	}
	loaded := ruleset.Rules()
	at := slices.IndexFunc(loaded, func(r matcher.Rule) bool { return r.ID == id })
	if at < 0 {
		return nil, fmt.Errorf("%w: %q loads alone, but not with the others", ErrNoRule, id)
	}
	return &loaded[at], nil
}

func explainRegex(source regexSource) (RegexExplanation, error) {
	analysis, err := regex.Explain(source.pattern, source.flags())
	if err != nil {
		return RegexExplanation{}, err
	}
	return RegexExplanation{
		Expression: "/" + source.pattern + "/" + source.letters,
		Engine:     Engine(analysis.Engine),
		Reason:     analysis.Reason,
		Stages:     analysis.Stages,
		Steps:      analysis.Bound.String(),
		Degree:     max(analysis.Bound.Degree(), 1),
		Cause:      analysis.Cause,
		Advice:     analysis.Advice,
		DOT:        analysis.DOT,
	}, nil
}

var (
	flowbitTest   = regexp.MustCompile(`^flowbits:\s*isset\s*,\s*([^;]+);`)
	flowbitSetter = regexp.MustCompile(`flowbits\s*:\s*(?:set|setx|toggle)\s*,\s*([^;,]+)`)
)

// flowbitNotes names the rules that set each flowbit that d needs.
func (t *rulesetText) flowbitNotes(d *rules.Description) (notes []string) {
	const mostNamed = 8
	names := func(list string) []string {
		return strings.FieldsFunc(list, func(r rune) bool { return strings.ContainsRune("|& \t\"", r) })
	}
	var needed []string
	for _, test := range d.Tests {
		if found := flowbitTest.FindStringSubmatch(test.Text); found != nil {
			needed = append(needed, names(found[1])...)
		}
	}
	setters := make(map[string][]string)
	for _, statement := range t.statements {
		if needed == nil || !strings.Contains(statement.Text, "flowbits") {
			continue
		}
		for _, found := range flowbitSetter.FindAllStringSubmatch(statement.Text, -1) {
			for _, name := range names(found[1]) {
				setters[name] = append(setters[name], rules.ID(statement.Text))
			}
		}
	}
	for _, name := range needed {
		switch ids := setters[name]; {
		case len(ids) == 0:
			notes = append(notes, fmt.Sprintf("No rule here sets the flowbit %s.", name))
		case len(ids) > mostNamed:
			notes = append(notes, fmt.Sprintf("The flowbit %s is set by %s and %d more.", name, strings.Join(ids[:mostNamed], ", "), len(ids)-mostNamed))
		default:
			notes = append(notes, fmt.Sprintf("The flowbit %s is set by %s.", name, strings.Join(ids, ", ")))
		}
	}
	return notes
}

// loneRule is one rule or pattern of a source, compiled as a ruleset of its own.
type loneRule struct {
	// whole is the text that it was taken from.
	whole     *rulesetText
	text      string
	dialect   Dialect
	ruleset   *matcher.Ruleset
	report    RuleReport
	artifacts []Artifact
	// A rule that loaded has a description, and a pattern an entry.
	description *rules.Description
	entry       *patterns.Entry
}

func isolate(ctx context.Context, src Source, opts Options, id string) (*loneRule, error) {
	opts = opts.withDefaults()
	if err := opts.validate(); err != nil {
		return nil, err
	}
	whole, err := readSource(src, opts)
	if err != nil {
		return nil, err
	}
	opts.Base = nil
	var refused *loneRule
	for _, part := range whole.withID(id) {
		one, err := compileAlone(ctx, whole, part, opts)
		if err != nil || one.report.Rule != nil {
			return one, err
		}
		if refused == nil {
			refused = one
		}
	}
	if refused == nil {
		return nil, fmt.Errorf("%w: none has the id %.80q, or it is commented out", ErrNoRule, id)
	}
	return refused, nil
}

// withID returns a text for each rule or pattern that has the id, or that stands
// at it if it is "file:line".
func (t *rulesetText) withID(id string) []*rulesetText {
	var parts []*rulesetText
	sid := strings.TrimPrefix(id, "1:")
	digits := sid[strings.LastIndexByte(sid, ':')+1:]
	isPlace := func(file string, line int) bool {
		return strings.HasPrefix(id, file+":") && id == fmt.Sprintf("%s:%d", file, line)
	}
	for i, s := range t.statements {
		if strings.Contains(s.Text, digits) && rules.ID(s.Text) == sid || isPlace(s.File, s.Line) {
			parts = append(parts, &rulesetText{statements: t.statements[i : i+1], dialect: t.dialect, variables: t.variables})
		}
	}
	for i := range t.patterns {
		if p := &t.patterns[i]; p.Name() == id || isPlace(p.File, p.Line) {
			parts = append(parts, &rulesetText{patterns: t.patterns[i : i+1]})
		}
	}
	return parts
}

func compileAlone(ctx context.Context, whole, part *rulesetText, opts Options) (*loneRule, error) {
	ruleset, report, err := part.compile(ctx, "", opts)
	if err != nil {
		return nil, err
	}
	one := &loneRule{whole: whole, dialect: report.Dialect, ruleset: ruleset, report: report.Rules[0], artifacts: report.Artifacts}
	if len(part.patterns) > 0 {
		one.entry = &part.patterns[0]
		if one.text = one.entry.Expression; !one.entry.Literal && one.entry.Problem == "" {
			one.text = fmt.Sprintf("%s:/%s/%s", one.entry.ID, one.entry.Expression, one.entry.Flags)
		}
		return one, nil
	}
	if one.text = part.statements[0].Text; one.report.Rule != nil {
		one.description, err = rules.NewCompiler(part.dialect, part.variables).Describe(one.text)
	}
	return one, err
}

// keys returns the literals that nominate the rule, and their buffer.
func (r *loneRule) keys() ([]literal.Key, string) {
	if r.description == nil {
		return matcher.Unload(r.ruleset).Patterns.Keys, buffer.Raw.String()
	}
	if trigger := r.description.Rule.Trigger; trigger.Keys != nil {
		return trigger.Keys, rules.ViewName(trigger.View)
	}
	return nil, ""
}

// regexSource is a regex that has compiled once already.
type regexSource struct{ pattern, letters string }

func (s regexSource) flags() regex.Flags {
	flags, _ := regex.ParseFlags(s.letters)
	return flags
}

// regexes returns the rule's regexes. A pattern that is a literal has none.
func (r *loneRule) regexes() []regexSource {
	var sources []regexSource
	if r.description == nil {
		for _, compiled := range matcher.Unload(r.ruleset).Patterns.Regexes {
			sources = append(sources, regexSource{compiled.Source.Expression, compiled.Source.Flags})
		}
		return sources
	}
	for _, op := range r.description.Regexes {
		pattern, letters := rules.SplitRegex(op.Source)
		if source := (regexSource{pattern, letters}); !slices.Contains(sources, source) {
			sources = append(sources, source)
		}
	}
	return sources
}

// loaded fails for a rule that cannot be run.
func (r *loneRule) loaded() error {
	if r.report.Rule == nil {
		return fmt.Errorf("%w: rule %s is refused: %s", ErrInvalid, r.report.ID, r.report.Reason)
	}
	return nil
}
