package rules

import (
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/program"
)

// need is which of an op's cursors the ops after it can tell apart.
type need uint8

const (
	needNone need = iota
	needFirst
	needAll
)

// planCursors works backwards, and tells each op which cursors to produce.
func (b *builder) planCursors(ops []program.Op) {
	needs := make([]need, len(ops)+1) // needs[i] is of the cursors that reach op i
	for i := len(ops) - 1; i >= 0; i-- {
		after := needs[i+1]
		relative, sets, takes := false, true, needAll
		switch op := ops[i].(type) {
		case *program.Content:
			op.Finder = block.NewFinder(op.Key)
			op.KeepAll = after == needAll
			relative, sets = op.Relative, !op.Negate
			if !op.Negate && !op.Bounded {
				takes = needFirst
			}
		case *program.Regex:
			op.Keep = after != needNone
			if op.Keep && !op.Negate && !op.Regex.Anchored() {
				op.Retry = program.RetryAfterEnd
				if b.dialect == buffer.Suricata {
					op.Retry = program.RetryEveryStart
				}
			}
			relative, sets = op.Relative, !op.Negate
		case *program.DataAt:
			relative, sets = op.Relative, false
			if !op.Negate {
				takes = max(after, needFirst)
			}
		case *program.Size:
			relative, sets = op.Relative, false
		case *program.ByteTest:
			relative, sets = op.Relative, false
		case *program.ByteJump:
			relative = op.Relative
		case *program.Extract:
			relative, sets = op.Relative, !op.Stays
			op.Scope = scopeEnd(ops, i, op.Variable, needs) - i - 1
		case *program.Base64:
			if relative = op.Relative; op.FirstOnly {
				takes = needFirst
			}
		case *program.BER:
			relative = true
		}
		switch {
		case relative:
			needs[i] = takes
		case !sets:
			needs[i] = after
		}
	}
}

// scopeEnd returns the first op after ops[start] from which on neither the
// variable nor the cursor is needed.
func scopeEnd(ops []program.Op, start int, variable uint8, needs []need) int {
	end := start + 1
	for i := end; i < len(ops); i++ {
		if uses := variablesOf(ops[i]); slices.Contains(uses[:], variable) {
			end = i + 1
		}
	}
	for i := start + 1; i < len(ops) && (i < end || needs[i] != needNone); i++ {
		end = max(end, i+1)
		if changesText(ops[i]) {
			return len(ops)
		}
		if inner, nested := ops[i].(*program.Extract); nested {
			end = max(end, i+1+inner.Scope)
		}
	}
	return end
}
