package rules

import (
	"errors"
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// assembleParts sorts the steps into one part for each chain, and joins the
// chains that share a variable.
func (b *builder) assembleParts() error {
	b.markSpan()
	const usualParts = 8 // so many stay on the stack
	chains, parts, joinedTo := make([]keyword.Chain, 0, usualParts), make([]rulevm.Part, 0, usualParts), make([]int, 0, usualParts)
	var definedIn [rulevm.MaxVariables + 1]int
	for _, s := range b.Steps {
		i := slices.IndexFunc(chains, s.Chain.Equal)
		if i < 0 {
			i, chains = len(chains), append(chains, s.Chain)
			parts, joinedTo = append(parts, rulevm.Part{View: b.shared.view(s.Chain.View)}), append(joinedTo, i)
			if i == len(b.ops) {
				b.ops = append(b.ops, nil)
			}
		}
		b.ops[i] = appendOp(b.ops[i][:len(parts[i].Ops)], s.Op)
		parts[i].Ops = b.ops[i]
		shape := s.Op.Shape()
		for _, variable := range shape.Reads {
			if variable != 0 && definedIn[variable] != i {
				if definedIn[variable] > i {
					return errors.New("a value is used in a buffer that the rule reads before the one it is extracted from")
				}
				joinedTo[i] = min(joinedTo[i], definedIn[variable])
			}
		}
		if shape.Defines != 0 {
			definedIn[shape.Defines] = i
		}
	}
	parts, err := joinParts(parts, joinedTo)
	if err != nil {
		return err
	}
	b.parts = b.parts[:0]
	for _, part := range parts {
		part.Ops = slices.Clone(part.Ops)
		rulevm.Plan(part.Ops)
		b.shared.contents(part.Ops)
		part.AllowEmpty = b.allowsEmpty(&part)
		if part.View.ID == buffer.Raw {
			b.Rule.RawParts = append(b.Rule.RawParts, part)
			continue
		}
		if part.View.ID == buffer.Packet {
			b.Rule.PacketParts = append(b.Rule.PacketParts, part)
			continue
		}
		b.parts = append(b.parts, part)
		for _, view := range part.Views() {
			b.Rule.Buffers = b.Rule.Buffers.With(view.ID)
		}
	}
	b.Rule.Parts = append(b.Rule.Parts, b.parts...)
	// A part with no regex is cheaper, and failing it saves the others.
	slices.SortStableFunc(b.Rule.Parts, func(x, y rulevm.Part) int { return countRegexes(x) - countRegexes(y) })
	return nil
}

func (b *builder) allowsEmpty(part *rulevm.Part) bool {
	if part.View.ID == buffer.Raw {
		return b.Dialect.ReadsEmptyBuffers && !slices.ContainsFunc(part.Ops, readsBytes)
	}
	return b.Dialect.ReadsEmptyBuffers || part.Ops[0].Op.Shape().ReadsEmpty
}

// appendOp puts a test of the buffer's size first, where it limits the rest.
func appendOp(ops []rulevm.Inst, op rulevm.Op) []rulevm.Inst {
	if shape := op.Shape(); shape.SizeOnly && !shape.Relative && !slices.ContainsFunc(ops, changesText) {
		return slices.Insert(ops, 0, rulevm.Inst{Op: op})
	}
	return append(ops, rulevm.Inst{Op: op})
}

// joinParts makes one part of each stretch from a definition to its last use.
func joinParts(parts []rulevm.Part, joinedTo []int) ([]rulevm.Part, error) {
	for i := len(parts) - 1; i > 0; i-- {
		if joinedTo[i] == i {
			continue
		}
		previous := &parts[i-1]
		if (previous.View.ID == buffer.Raw) != (parts[i].View.ID == buffer.Raw) {
			return nil, errors.New("passing a value between the raw payload and another buffer is not supported")
		}
		if (previous.View.ID == buffer.Packet) != (parts[i].View.ID == buffer.Packet) {
			return nil, errors.New("passing a value between a packet's header and another buffer is not supported")
		}
		previous.Ops = append(append(previous.Ops, rulevm.Inst{Op: &rulevm.Switch{View: parts[i].View}}), parts[i].Ops...)
		joinedTo[i-1] = min(joinedTo[i-1], joinedTo[i])
		parts = slices.Delete(parts, i, i+1)
	}
	return parts, nil
}

// markSpan chooses the op whose match is the rule's span.
func (b *builder) markSpan() {
	var reports *bool
	for s := range b.undecodedSteps {
		if s.Chain.View.ID == buffer.Packet {
			continue
		}
		switch op := s.Op.(type) {
		case *keyword.Content:
			if !op.Negate {
				reports = &op.Reports
			}
		case *keyword.Regex:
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
func (b *builder) undecodedSteps(yield func(*keyword.Step) bool) {
	var decoded []keyword.Chain
	for i := range b.Steps {
		s := &b.Steps[i]
		if s.Op.Shape().NewText {
			decoded = append(decoded, s.Chain)
		}
		if !slices.ContainsFunc(decoded, s.Chain.Equal) && !yield(s) {
			return
		}
	}
}

func changesText(inst rulevm.Inst) bool { return inst.Op.Shape().NewText }

func readsBytes(inst rulevm.Inst) bool { return !inst.Op.Shape().SizeOnly }

func countRegexes(part rulevm.Part) int {
	count := 0
	for _, inst := range part.Ops {
		if inst.Op.Shape().Regex != nil {
			count++
		}
	}
	return count
}
