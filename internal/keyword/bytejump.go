package keyword

import (
	"errors"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// byteJump moves each cursor by a number that it reads.
type byteJump struct {
	reader
	Multiplier uint64
	// Align rounds up to a multiple of it, if not 0.
	Align              uint64
	PostOffset         rulevm.Operand
	FromStart, FromEnd bool
	// StopsAtStart says that a jump to before the buffer lands on its start, and does not fail.
	StopsAtStart bool
}

func parseByteJump(b *Builder, value string) (err error) {
	list := Arguments(value)
	if len(list) < 2 {
		return errors.New("want bytes, offset")
	}
	op := &byteJump{Multiplier: 1, StopsAtStart: b.Dialect.JumpStopsAtStart}
	op.reader, err = b.parseReader(list[0], list[1], list[2:], func(name, value string) (err error) {
		switch name {
		case "multiplier":
			op.Multiplier, err = multiplier(value)
			return err
		case "post_offset":
			op.PostOffset, err = b.operand(value, -MaxOffset, MaxOffset)
			return err
		case "align":
			op.Align = 4
		case "from_beginning":
			op.FromStart = true
		case "from_end":
			op.FromEnd = true
		default:
			return errUnknownArgument
		}
		return noValue(value)
	})
	if err != nil {
		return err
	}
	return b.add(b.cursorChain(op.Relative), op)
}

func (op *byteJump) Shape() rulevm.Shape {
	return rulevm.Shape{Relative: op.Relative, Moves: true, Reads: [4]uint8{op.Offset.Variable, op.PostOffset.Variable, op.Count}}
}

func (op *byteJump) Reach(r *rulevm.Reach) {
	op.addReach(r)
	goesBack := op.Count != 0 || op.PostOffset.Variable != 0 || op.Offset.Constant+int64(op.Bytes)+op.PostOffset.Constant < 0
	r.Join(rulevm.Reach{StartSensitive: op.FromStart || op.StopsAtStart && goesBack, EndSensitive: op.FromEnd, Unlimited: op.Text || op.Bytes > 1})
	r.Extend(op.PostOffset, rulevm.Operand{Constant: int64(255*op.Multiplier + op.Align)})
}

func (op *byteJump) Cost(a *rulevm.Analysis, cursors rulevm.Cursors) (cost.Bound, rulevm.Cursors) {
	cursors = cursors.From(op.Relative)
	return a.Most(cursors).Steps().Scale(op.steps()).Plus(a.Most(cursors).OrderSteps()), cursors
}

func (op *byteJump) Run(m *rulevm.Machine, text []byte, in, out []int32) []int32 {
	cursors := rulevm.From(op.Relative, in)
	if !m.Spend(op.steps() * uint64(len(cursors))) {
		return out
	}
	for _, cursor := range cursors {
		distance, from, ok := op.read(m, text, int64(cursor))
		switch {
		case op.FromStart:
			from = 0
		case op.FromEnd:
			from = int64(len(text))
		}
		// The sum wraps, as it does in the engines, so a huge distance goes back.
		to := narrow(&op.reader, uint64(from)+scale(distance, op.Multiplier, op.Align)+m.ExactValue(op.PostOffset))
		if op.StopsAtStart && int64(to) < 0 {
			to = 0
		}
		if ok && to <= uint64(len(text)) {
			out = append(out, int32(to))
		}
	}
	return m.Order(out, len(text))
}
