package keyword

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// fixedTest is an op that judges a field of a transaction in a fixed number of steps, and leaves the cursors alone.
type fixedTest struct {
	steps uint64
	holds func(field []byte) bool
}

func (b *Builder) addFixedTest(id buffer.ID, side Side, steps uint64, holds func(field []byte) bool) error {
	return b.add(b.ownChain(id, side), &fixedTest{steps, holds})
}

func (*fixedTest) Shape() rulevm.Shape { return rulevm.Shape{} }

func (*fixedTest) Reach(r *rulevm.Reach) { r.Everything() }

func (op *fixedTest) Cost(_ *rulevm.Analysis, cursors rulevm.Cursors) (cost.Bound, rulevm.Cursors) {
	return cursors.Steps().Scale(op.steps), cursors
}

func (op *fixedTest) Run(m *rulevm.Machine, text []byte, in, out []int32) []int32 {
	return m.Keep(in, out, false, op.steps, func(int64) bool { return op.holds(text) })
}
