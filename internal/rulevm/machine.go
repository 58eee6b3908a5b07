package rulevm

import (
	"encoding/binary"
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
)

// Machine runs a part's ops over ascending sets of cursors. A backtracking
// evaluator tries the rest of a rule again for each false start; here each op
// takes all of its cursors at once, so a chain costs the sum of its ops.
type Machine struct {
	Meter   *cost.Meter
	Regexes *regex.Scratch
	// Source gives the derived buffers, and State the rest of what is known.
	Source Source
	State  State
	Evaluation
	// Variables is indexed by Operand.Variable.
	Variables [MaxVariables + 1]uint64

	// Captures holds what the present evaluation has captured.
	Captures []Capture
	// Members holds the changes to datasets that it makes if it matches.
	Members []Membership

	// Offsets, Spans and Flags are scratch for one op, which does not keep them past its Run.
	Offsets []int32
	Spans   []regex.Span
	Flags   []bool
	marks   []uint64
	// frames holds the memory of each level of nested runs.
	frames []*frame

	// Quotes asks for Quote, which quote backs.
	Quotes bool
	quote  []byte
}

// Evaluation is the state of a Machine from Begin to End, and what it has found.
type Evaluation struct {
	Span Span
	// Largest is the size of the largest text read: the m of the rule's bound.
	Largest int
	// Deriving counts the steps that buffers took to derive when they were asked
	// for. They belong to the protocol's bound, and not to the rule's.
	Deriving uint64

	raw []byte
	// offset is that of raw in its stream.
	offset int64
	// outer is the meter's limit outside the evaluation.
	outer uint64
	level int
	// spanLength is that of the match that set Span, while the cursors are still its ends.
	spanLength int32
	// buffer is the one being read.
	buffer buffer.ID
	gaveUp bool
	// quoted is the length of Quote.
	quoted uint16
}

// Source is the message being judged.
type Source interface {
	// Get returns one instance of a buffer. The work of deriving it goes on the machine's meter.
	Get(ref buffer.Ref, instance int) (text []byte, found bool)
}

// Capture is a value for a variable, which it gets if the rule matches.
type Capture struct {
	Name  Name
	Value []byte
}

// Span is a range of a buffer.
type Span struct {
	Start, End int64
	Buffer     buffer.ID
}

type frame struct {
	// cursors holds the input of an op and its output, by turns.
	cursors [2][]int32
	// bytes holds a transform's input and output, or decoded base64.
	bytes [2][]byte
}

// Begin starts an evaluation that may take so many steps, on raw bytes at an offset in their stream.
func (m *Machine) Begin(raw []byte, offset int64, allowance uint64) {
	m.Evaluation = Evaluation{} // Filled in place: a literal would be built elsewhere and copied.
	m.Span.Start, m.Span.End, m.raw, m.offset = offset, offset, raw, offset
	m.outer, m.Captures, m.Members = m.Meter.Allow(allowance), m.Captures[:0], m.Members[:0]
}

// End lifts the evaluation's limit, and reports whether it was passed.
func (m *Machine) End() (overLimit bool) {
	overLimit = m.Meter.OverLimit()
	m.Meter.Limit, m.raw = m.outer, nil
	return overLimit
}

// GaveUp reports whether the evaluation has run out of steps or memory, and so has no verdict.
func (m *Machine) GaveUp() bool { return m.gaveUp }

// Stop gives up, after an engine has.
func (m *Machine) Stop() { m.gaveUp = true }

// GiveUp gives up, and forfeits the steps that are left.
func (m *Machine) GiveUp() {
	m.Meter.Forfeit()
	m.gaveUp = true
}

// Spend counts work that is about to be done, or gives up.
func (m *Machine) Spend(steps uint64) bool {
	m.gaveUp = m.gaveUp || !m.Meter.Spend(steps)
	return !m.gaveUp
}

// GivesUp is asked at each turn of a loop that can raise a rule's degree.
func (m *Machine) GivesUp() bool {
	m.gaveUp = m.gaveUp || m.Meter.OverLimit() || m.Meter.Cancelled()
	return m.gaveUp
}

// fits gives up, and frees the cursors of nested runs, if they hold more than half
// of the memory allowed.
func (m *Machine) fits() bool {
	if m.Meter.MaxMemory == 0 {
		return true
	}
	size := 0
	for _, f := range m.frames[1:] {
		size += 4*(cap(f.cursors[0])+cap(f.cursors[1])) + cap(f.bytes[0]) + cap(f.bytes[1])
	}
	if uint64(size) > m.Meter.MaxMemory/2 {
		m.frames = slices.Delete(m.frames, 1, len(m.frames))
		m.GiveUp()
	}
	return !m.gaveUp
}

func (m *Machine) frame(level int) *frame {
	for len(m.frames) <= level {
		m.frames = append(m.frames, &frame{})
	}
	return m.frames[level]
}

// Fetch returns an instance of a view outside an evaluation, and its size as a bound counts it,
// which is 0 if there is none. The meter's limit may have been lowered from outer, and is put back.
func (m *Machine) Fetch(view *View, instance int, outer uint64) (text []byte, size int) {
	m.outer, m.gaveUp = outer, false
	text, size = m.fetch(view, instance)
	m.Meter.Limit = outer
	return text, size
}

// fetch returns one instance of a transaction's view, and how many of the m
// bytes of a bound it stands for: its largest size on the way, and at least one.
func (m *Machine) fetch(view *View, instance int) (text []byte, size int) {
	if !m.Spend(ViewSteps) {
		return nil, 0
	}
	// A buffer is derived once for all rules, so that is not on the allowance of one.
	meter := m.Meter
	before, own := meter.Steps, meter.Limit
	meter.Limit = m.outer
	text, found := m.Source.Get(view.Ref, instance)
	refused, derived := meter.OverLimit(), meter.Steps-before
	m.Deriving += derived
	meter.Limit = m.outer
	if own != 0 {
		meter.Allow(own - before)
	}
	if refused {
		meter.Limit, m.gaveUp = max(meter.Steps-1, 1), true
	}
	if !found || refused {
		return nil, 0
	}
	size = max(len(text), 1)
	for i, transform := range view.Transforms {
		out := &m.frame(m.level).bytes[i%2]
		*out = transform.Append(m, (*out)[:0], text)
		if m.gaveUp {
			return nil, 0
		}
		text, size = *out, max(size, len(*out))
	}
	return text, size
}

// Matches reports whether ops match some instance of a view.
func (m *Machine) Matches(view *View, ops []Inst, allowEmpty bool) bool {
	outer, earlier := m.buffer, m.Span
	m.buffer = view.ID
	defer func() { m.buffer = outer }()
	if view.ID == buffer.Raw {
		m.Largest = max(m.Largest, len(m.raw))
		return m.Spend(ViewSteps) && (len(m.raw) > 0 || allowEmpty) && m.runView(ops, m.raw, earlier)
	}
	if view.Instances == AllNumbers {
		numbers := m.gather(view)
		return !m.gaveUp && m.run(ops, numbers, 0)
	}
	for instance, total := 0, 0; instance == 0 || catalog.Table.Traits(view.ID).Has(buffer.Multiple) && !m.GivesUp(); instance++ {
		text, size := m.fetch(view, instance)
		if size == 0 {
			return view.Instances == EachOrNone && instance == 0 && !m.gaveUp
		}
		total += size
		m.Largest = max(m.Largest, total)
		if (len(text) > 0 || allowEmpty) && m.runView(ops, text, earlier) {
			return true
		}
	}
	return false
}

// gather returns the text of an AllNumbers view.
func (m *Machine) gather(view *View) []byte {
	numbers := &m.frame(m.level).bytes[0]
	*numbers = (*numbers)[:0]
	for {
		text, size := m.fetch(view, len(*numbers)/NumberBytes)
		if size == 0 {
			m.Largest = max(m.Largest, len(*numbers))
			return *numbers
		}
		*numbers = binary.BigEndian.AppendUint64(*numbers, buffer.Number(text))
	}
}

// run reports whether a cursor at start survives the ops.
func (m *Machine) run(ops []Inst, text []byte, start int32) bool {
	f := m.frame(m.level)
	if m.level > 0 && !m.fits() {
		return false
	}
	from, to := &f.cursors[0], &f.cursors[1]
	*from = append((*from)[:0], start)
	m.spanLength = 0
	for i := 0; i < len(ops); i += 1 + int(ops[i].body) {
		if ops[i].moves {
			m.spanLength = 0
		}
		out := ops[i].Op.Run(m, text, *from, (*to)[:0])
		*to, from, to = out, to, from
		if len(out) == 0 || m.gaveUp {
			return false
		}
		if m.spanLength > 0 {
			m.SetSpan(int(out[0]-m.spanLength), int(out[0]))
		}
	}
	return true
}

// RunBody reports whether a cursor at start survives an op's body.
func (m *Machine) RunBody(body []Inst, text []byte, start int32) bool {
	m.level++
	survives := m.run(body, text, start)
	m.level, m.spanLength = m.level-1, 0
	return survives
}

// BodyText returns room for the bytes that an op makes for its body to run on.
func (m *Machine) BodyText() *[]byte { return &m.frame(m.level + 1).bytes[0] }

// SetSpan makes a range of the text the rule's span.
func (m *Machine) SetSpan(start, end int) {
	m.Span = Span{Start: m.offset + int64(start), End: m.offset + int64(end), Buffer: m.buffer}
}

// SpanBeforeCursor makes the span the bytes before the op's first cursor, or
// before the first that survives the ops which only filter them.
func (m *Machine) SpanBeforeCursor(length int) { m.spanLength = int32(length) }

// Value returns an operand, kept small enough that adding a few cannot overflow.
func (m *Machine) Value(operand Operand) int64 {
	if operand.Variable == 0 {
		return operand.Constant
	}
	return int64(min(m.Variables[operand.Variable], 1<<40))
}

// ExactValue returns an operand as it is.
func (m *Machine) ExactValue(operand Operand) uint64 {
	if operand.Variable != 0 {
		return m.Variables[operand.Variable]
	}
	return uint64(operand.Constant)
}

// Capture notes a value for a variable, in place of any earlier one.
func (m *Machine) Capture(name Name, value []byte) {
	m.Captures = append(slices.DeleteFunc(m.Captures, func(c Capture) bool { return c.Name == name }), Capture{name, value})
}

// NoteMember notes a change to a dataset, in place of any earlier one of its kind.
func (m *Machine) NoteMember(member Member, in bool) {
	sameKind := func(other Membership) bool { return other.Set == member.Set && other.In == in }
	m.Members = append(slices.DeleteFunc(m.Members, sameKind), Membership{member, in})
}
