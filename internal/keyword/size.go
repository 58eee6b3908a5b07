package keyword

import (
	"fmt"
	"strings"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/protocol/http"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// size tests the buffer's length, or if Relative the bytes after each cursor.
type size struct {
	Range    Range
	Relative bool
}

func parseBufferSize(b *Builder, value string) error {
	lengths, relative := strings.CutSuffix(value, "relative")
	allowed, err := b.parseRange(strings.TrimRight(lengths, ", \t"))
	if err != nil {
		return err
	}
	return b.add(b.Sticky, &size{Range: allowed, Relative: relative})
}

func parseURILength(b *Builder, value string) error {
	lengths, form, _ := strings.Cut(value, ",")
	allowed, err := b.parseRange(lengths)
	if err != nil {
		return err
	}
	id := http.URIRaw
	form = strings.TrimSpace(form)
	switch {
	case form == "norm", form == "" && b.Dialect.NormalURILength:
		id = http.URI
	case form != "raw" && form != "":
		return fmt.Errorf("unknown argument %s", usertext.Excerpt(form))
	}
	return b.add(chainOf(id), &size{Range: allowed})
}

func (op *size) Shape() rulevm.Shape {
	return rulevm.Shape{Relative: op.Relative, SizeOnly: true}
}

func (op *size) Reach(r *rulevm.Reach) {
	r.Everything()
}

func (op *size) Cost(a *rulevm.Analysis, cursors rulevm.Cursors) (cost.Bound, rulevm.Cursors) {
	if !op.Relative && op.Range.Most() <= a.Window {
		a.LimitText(int(op.Range.High))
		return cursors.Steps(), cursors
	}
	return a.Most(cursors).Steps(), cursors
}

func (op *size) Run(m *rulevm.Machine, text []byte, in, out []int32) []int32 {
	return m.Keep(in, out, op.Relative, 1, func(cursor int64) bool { return op.Range.Contains(uint64(int64(len(text)) - cursor)) })
}
