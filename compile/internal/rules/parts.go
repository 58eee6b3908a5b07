package rules

import (
	"errors"
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
)

// assembleParts sorts the steps into one part for each chain, and joins the
// chains that share a variable.
func (b *builder) assembleParts() error {
	b.markSpan()
	const usualParts = 8 // so many stay on the stack
	chains, parts, joinedTo := make([]chain, 0, usualParts), make([]program.Part, 0, usualParts), make([]int, 0, usualParts)
	var definedIn [program.MaxVariables + 1]int
	for _, s := range b.steps {
		i := slices.IndexFunc(chains, s.chain.equal)
		if i < 0 {
			i, chains = len(chains), append(chains, s.chain)
			parts, joinedTo = append(parts, program.Part{View: b.shared.view(s.chain.view)}), append(joinedTo, i)
		}
		parts[i].Ops = appendOp(parts[i].Ops, s.op)
		for _, variable := range variablesOf(s.op) {
			if variable != 0 && definedIn[variable] != i {
				if definedIn[variable] > i {
					return errors.New("a value is used in a buffer that the rule reads before the one it is extracted from")
				}
				joinedTo[i] = min(joinedTo[i], definedIn[variable])
			}
		}
		if extract, defines := s.op.(*program.Extract); defines {
			definedIn[extract.Variable] = i
		}
	}
	parts, err := joinParts(parts, joinedTo)
	if err != nil {
		return err
	}
	for _, part := range parts {
		b.planCursors(part.Ops)
		part.AllowEmpty = b.dialect == buffer.Suricata && !slices.ContainsFunc(part.Ops, readsBytes)
		if part.View.ID == buffer.Raw {
			b.rule.RawParts = append(b.rule.RawParts, part)
			continue
		}
		b.rule.Parts = append(b.rule.Parts, part)
		for _, view := range viewsOf(part) {
			b.rule.Buffers = b.rule.Buffers.With(view.ID)
		}
	}
	// A part with no regex is cheaper, and failing it saves the others.
	slices.SortStableFunc(b.rule.Parts, func(x, y program.Part) int { return countRegexes(x) - countRegexes(y) })
	return nil
}

// appendOp puts a test of the buffer's size first, where it limits the rest.
func appendOp(ops []program.Op, op program.Op) []program.Op {
	if size, isSize := op.(*program.Size); isSize && !size.Relative && !slices.ContainsFunc(ops, changesText) {
		return slices.Insert(ops, 0, op)
	}
	return append(ops, op)
}

// joinParts makes one part of each stretch from a definition to its last use.
func joinParts(parts []program.Part, joinedTo []int) ([]program.Part, error) {
	for i := len(parts) - 1; i > 0; i-- {
		if joinedTo[i] == i {
			continue
		}
		previous := &parts[i-1]
		if (previous.View.ID == buffer.Raw) != (parts[i].View.ID == buffer.Raw) {
			return nil, errors.New("passing a value between the raw payload and another buffer is not supported")
		}
		previous.Ops = append(append(previous.Ops, &program.Switch{View: parts[i].View}), parts[i].Ops...)
		joinedTo[i-1] = min(joinedTo[i-1], joinedTo[i])
		parts = slices.Delete(parts, i, i+1)
	}
	return parts, nil
}

// markSpan chooses the op whose match is the rule's span.
func (b *builder) markSpan() {
	var reports *bool
	for s := range b.undecodedSteps {
		switch op := s.op.(type) {
		case *program.Content:
			if !op.Negate {
				reports = &op.Reports
			}
		case *program.Regex:
			if !op.Negate {
				reports = &op.Reports
			}
		}
	}
	if reports != nil {
		*reports = true
	}
}

// undecodedSteps yields the steps that read a buffer itself, and not what
// base64_decode made of it.
func (b *builder) undecodedSteps(yield func(*step) bool) {
	var decoded []chain
	for i := range b.steps {
		s := &b.steps[i]
		if _, decodes := s.op.(*program.Base64); decodes {
			decoded = append(decoded, s.chain)
		}
		if !slices.ContainsFunc(decoded, s.chain.equal) && !yield(s) {
			return
		}
	}
}

// variablesOf returns the variables that an op reads, padded with zeros.
func variablesOf(op program.Op) [2]uint8 {
	switch op := op.(type) {
	case *program.Content:
		return [2]uint8{op.Offset.Variable, op.Length.Variable}
	case *program.DataAt:
		return [2]uint8{op.Count.Variable}
	case *program.ByteTest:
		return [2]uint8{op.Offset.Variable, op.Value.Variable}
	case *program.ByteJump:
		return [2]uint8{op.Offset.Variable, op.PostOffset.Variable}
	case *program.Extract:
		return [2]uint8{op.Offset.Variable, op.Operand.Variable}
	default:
		return [2]uint8{}
	}
}

func changesText(op program.Op) bool {
	switch op.(type) {
	case *program.Base64, *program.Switch:
		return true
	default:
		return false
	}
}

func readsBytes(op program.Op) bool {
	_, isSize := op.(*program.Size)
	return !isSize
}

func countRegexes(part program.Part) int {
	count := 0
	for _, op := range part.Ops {
		if _, isRegex := op.(*program.Regex); isRegex {
			count++
		}
	}
	return count
}

func viewsOf(part program.Part) []*program.View {
	views := []*program.View{part.View}
	for _, op := range part.Ops {
		if next, switches := op.(*program.Switch); switches {
			views = append(views, next.View)
		}
	}
	return views
}
