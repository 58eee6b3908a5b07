package seclang

import (
	"context"
	"fmt"
	"path"
	"regexp"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/matchbound/matchbound/compile/internal/artifacts"
	"github.com/matchbound/matchbound/compile/internal/literals"
	"github.com/matchbound/matchbound/compile/internal/regex"
	"github.com/matchbound/matchbound/compile/internal/regex/syntax"
	"github.com/matchbound/matchbound/internal/engine/literal"
	engine "github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/operator"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/program/secrule"
)

// regexFlags are those with which ModSecurity 3 and Coraza compile @rx.
const regexFlags = regex.DotAll | regex.Multiline | syntax.PCRE8

// test is an operator with its argument. It is the operator.Builder of its own compile.
type test struct {
	builder *builder
	// rule and link are the first to have it.
	rule *rule
	link *link
	// gated says which gates it is to be in.
	gated [secrule.GateCount]bool

	operator  operator.Operator
	problem   error
	terms     []term
	nominee   int32
	patterns  []string
	regexes   []*engine.Regex
	artifacts []program.Artifact
	// emptyFiles are those of its data files that hold no entry.
	emptyFiles []string
}

type testKey struct {
	kind             *operator.Kind
	argument, folder string
	capture          bool
}

// buildTests compiles each distinct operator once, on all cores.
func (b *builder) buildTests(ctx context.Context) error {
	known := map[testKey]*test{}
	b.eachLink(func(r *rule, l *link) {
		if l.Always || l.Unreadable {
			return
		}
		key := testKey{l.kind, l.argument, path.Dir(r.draft.file), l.Capture}
		l.test = known[key]
		if l.test == nil {
			l.test = &test{builder: b, rule: r, link: l, nominee: secrule.Ungated}
			known[key], b.tests = l.test, append(b.tests, l.test)
		}
		if l.deservesGate() {
			for _, t := range l.Targets {
				l.test.gated[t.Variable.Gate()] = true
			}
		}
	})
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, t := range b.tests {
		group.Go(func() error {
			if ctx.Err() == nil {
				t.build()
			}
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	b.eachLink(func(r *rule, l *link) {
		if l.test == nil {
			return
		}
		l.Operator = l.test.operator
		if l.test.problem != nil {
			l.Operator, l.Unreadable = nil, true
			r.fail(fmt.Errorf("@%s: %w", l.kind.Name, l.test.problem))
		}
	})
	return nil
}

// deservesGate reports whether a link reads many values, or long ones. For one
// short value, the operator is quicker than the gate.
func (l *link) deservesGate() bool {
	for _, t := range l.Targets {
		many := secrule.Variables[t.Variable].Collection && t.Key == "" && t.Variable.Fixed()
		if !t.Count && (many || t.Variable == secrule.RequestBodyText || t.Variable == secrule.ResponseBodyText) {
			return true
		}
	}
	return false
}

func (t *test) build() {
	argument := t.link.argument
	if t.link.Argument.Constant {
		argument = string(t.link.Argument.Literal)
	}
	t.operator, t.problem = t.link.kind.Build(argument, t)
	if hinter, hints := t.operator.(operator.Hinter); hints && t.problem == nil && t.gated != [secrule.GateCount]bool{} {
		t.terms = termsOf(hinter.Hint())
	}
}

func (t *test) Regex(pattern string) (*engine.Regex, error) {
	compiled, err := regex.Compile(pattern, regexFlags, regex.Options{Captures: t.link.Capture})
	if err != nil {
		return nil, err
	}
	t.patterns, t.regexes = append(t.patterns, pattern), append(t.regexes, compiled)
	t.artifacts = append(t.artifacts, artifacts.OfRegex("regex of rule "+t.rule.ID, compiled)...)
	return compiled, nil
}

func (t *test) Literals(keys []literal.Key) literal.Set {
	set, name, reason := literals.Plan(keys, t.builder.literalEngine)
	t.artifacts = append(t.artifacts, artifacts.OfLiterals("phrases of rule "+t.rule.ID, set, name, reason)...)
	return set
}

func (t *test) File(name string) (string, error) {
	files := t.builder.config.upload
	file, err := files.FindOne(t.rule.draft.file, name)
	if err != nil {
		return "", err
	}
	text := files.files[file].Body
	if !entryLine.MatchString(text) {
		t.emptyFiles = append(t.emptyFiles, files.files[file].Name)
	}
	return text, nil
}

// entryLine finds a line of a data file that is neither blank nor a comment.
var entryLine = regexp.MustCompile(`(?m)^[ \t]*[^#\s]`)

func (t *test) Expansions() ([]string, error) { return t.builder.expansionsOf(&t.link.Argument) }
