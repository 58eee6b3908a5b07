package rules

import (
	"cmp"
	"errors"

	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// builder compiles one rule: its options by their keywords, and then the whole.
type builder struct {
	keyword.Builder
	*compiler
	shared    *shared
	workspace *workspace
	// analysis is reused, since the ops that are given it make it escape.
	analysis rulevm.Analysis
	// ops is where the ops of each part gather, and parts those of derived buffers.
	ops   [][]rulevm.Inst
	parts []rulevm.Part
	// namesBuffer: the text names a derived buffer.
	namesBuffer bool
	// transactional: the header's arrow is =>.
	transactional bool
}

func (c *compiler) newBuilder(w *workspace) *builder {
	b := &w.builder
	b.compiler, b.shared, b.namesBuffer, b.transactional = c, &w.shared, false, false
	b.workspace = w
	b.Reset(b, c.dialect)
	return b
}

// Regex implements keyword.FrontEnd.
func (b *builder) Regex(source string) (*regex.Regex, error) { return b.regexes.compile(source, false) }

// CapturingRegex implements keyword.FrontEnd.
func (b *builder) CapturingRegex(source string) (*regex.Regex, error) {
	return b.regexes.compile(source, true)
}

// Class implements keyword.FrontEnd.
func (b *builder) Class(written string) string { return b.shared.class(written) }

// Has implements keyword.FrontEnd.
func (b *builder) Has(name string) bool {
	if row := keyword.Find(name); row != nil {
		return row.Kind != keyword.Refused
	}
	return b.IsBuffer(name)
}

// IsBuffer implements keyword.FrontEnd.
func (b *builder) IsBuffer(name string) bool {
	_, found := stickyBuffer(name)
	return found
}

var errUnknownOption = errors.New("unknown or unsupported option")

func (b *builder) apply(o option) error {
	if row := keyword.Find(o.name); row != nil {
		return b.Apply(row, o.name, o.value)
	}
	if id, found := modifierBuffers[o.name]; found && !b.Dialect.OnlyStickyBuffers {
		return b.MoveContent(id, o.value)
	}
	if id, found := stickyBuffer(o.name); found {
		return b.selectBuffer(id, o.value)
	}
	return errUnknownOption
}

func (o option) is(kind keyword.Kind) bool {
	row := keyword.Find(o.name)
	return row != nil && row.Kind == kind
}

func (b *builder) finish() error {
	info := &b.Rule.Info
	if info.SID == 0 {
		return errors.New("the rule has no sid")
	}
	if err := b.Finish(); err != nil {
		return err
	}
	info.ID = b.Keep(ruleID(info.GID, info.SID))
	info.Priority = cmp.Or(info.Priority, classPriority(info.Class))
	if !b.workspace.isProbe {
		b.tuning.Limit(b.Rule, b.Dialect.KeepsDetectionFilter)
	}
	if err := b.assembleParts(); err != nil {
		return err
	}
	if err := b.route(); err != nil {
		return err
	}
	b.Rule.Header = b.shared.header(b.Header)
	b.chooseTrigger()
	b.measure()
	info.Steps, info.Kind, b.Rule.Extras = b.shared.bound(info.Steps), b.shared.kind(info.Kind), b.shared.extras(b.Rule.Extras)
	return nil
}
