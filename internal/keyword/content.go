package keyword

import (
	"errors"
	"fmt"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/protocol/http"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// Content looks for a literal in a window that begins Offset after the cursor,
// or after the start if it is not Relative. It moves the cursor to the end of
// each occurrence or, negated, keeps the cursors whose window has none.
type Content struct {
	block.Finder
	// Length is the window's, if Bounded.
	Offset, Length rulevm.Operand

	Negate, Relative, Bounded bool
	// AtEnd counts only an occurrence that ends the buffer.
	AtEnd bool
	// KeepAll: later ops need every occurrence, and not just the first.
	KeepAll bool
	// Reports: the occurrence is the rule's span.
	Reports bool
}

func parseContent(b *Builder, value string) error { return b.addContent(b.Sticky, value) }

func parseURIContent(b *Builder, value string) error {
	return b.addContent(chainOf(http.URI), value)
}

func (b *Builder) addContent(to Chain, value string) error {
	value, negated := Negation(value)
	quoted, rest, err := QuotedString(value)
	if err != nil {
		return err
	}
	if rest != "" && rest[0] != ',' {
		return fmt.Errorf("missing semicolon, or a quote that is not escaped, before %s", usertext.Excerpt(rest))
	}
	var room [128]byte
	text, err := appendContent(room[:0], quoted)
	if err != nil {
		return err
	}
	if len(text) == 0 {
		return errors.New("it is empty")
	}
	if err := b.add(to, &Content{Finder: block.Finder{Key: literal.Key{Text: b.texts.keep(text)}}, Negate: negated}); err != nil {
		return err
	}
	b.lastContent = len(b.Steps) - 1
	if rest == "" {
		return nil
	}
	for _, argument := range Arguments(rest[1:]) {
		name, value := Setting(argument)
		row := b.keywords[name]
		if row == nil || row.Kind != Modifier {
			return fmt.Errorf("unknown or unsupported modifier %s", usertext.Excerpt(argument))
		}
		if err := row.Parse(b, value); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

// Shape implements rulevm.Op.
func (op *Content) Shape() rulevm.Shape {
	return rulevm.Shape{Relative: op.Relative, Moves: !op.Negate, Reads: [4]uint8{op.Offset.Variable, op.Length.Variable}}
}

// Plan implements rulevm.Planner.
func (op *Content) Plan(after rulevm.Need, _ []rulevm.Inst) rulevm.Need {
	op.Finder, op.KeepAll = block.NewFinder(op.Key), after == rulevm.NeedAll
	if !op.Negate && !op.Bounded {
		return rulevm.NeedFirst
	}
	return rulevm.NeedAll
}

// Reach implements rulevm.Op.
func (op *Content) Reach(r *rulevm.Reach) {
	relative := !r.FromStart(op.Relative)
	r.Extend(op.Offset, op.Length, rulevm.Operand{Constant: int64(len(op.Text))})
	r.EndSensitive = r.EndSensitive || op.Negate || op.AtEnd
	switch {
	case relative:
		r.Unlimited = r.Unlimited || !op.Bounded
		// A window that reaches back past the start would hide an occurrence.
		r.StartSensitive = r.StartSensitive || op.Negate && (op.Offset.Constant < 0 || op.Offset.Variable != 0)
	case op.Bounded:
		r.StartSensitive = true
	default:
		r.Floating++
		r.StartSensitive = r.StartSensitive || op.Negate || op.Offset != rulevm.Operand{}
		r.Unlimited = r.Unlimited || op.Negate || op.AtEnd
	}
}

// Cost implements rulevm.Op.
func (op *Content) Cost(a *rulevm.Analysis, cursors rulevm.Cursors) (steps cost.Bound, after rulevm.Cursors) {
	windows := cursors.From(op.Relative)
	if !op.Bounded && !op.Negate {
		windows = 1
	}
	width := uint64(op.Length.Constant)
	if op.Length.Variable != 0 {
		width = a.Largest[op.Length.Variable]
	}
	// The windows are merged, so no byte is searched twice. Each occurrence
	// and each cursor then takes a step.
	finder := op.Bound()
	search, hits := finder.Plus(rulevm.EveryOffset), rulevm.ManyCursors
	if bytes := cost.Mul(uint64(windows), width); op.Bounded && windows != rulevm.ManyCursors && bytes <= rulevm.ConstantWindow {
		hits = rulevm.Cursors(max(bytes, uint64(len(op.Text))) - uint64(len(op.Text)) + 1)
		if bytes <= a.Window {
			search = cost.Constant(search.At(int(bytes)))
		}
	}
	steps = search.Plus(windows.Steps().Scale(finder.At(0) + 1))
	if a.Shared || windows == rulevm.ManyCursors {
		// Only a window that can hold the content is searched.
		steps = rulevm.Spread(finder, len(op.Text)).Plus(rulevm.EveryOffset).Plus(a.Most(windows).Steps())
	}
	if op.AtEnd {
		steps, hits = nil, 1
	}
	steps = steps.Plus(a.Most(cursors).Steps()).Plus(cost.Constant(uint64(op.CompareSteps())))
	switch {
	case op.Negate:
		return steps, cursors
	case op.KeepAll:
		return steps, hits
	default:
		return steps, 1
	}
}

// windows is where a content may lie, for each cursor.
type windows struct {
	offset, length, size int64
}

// of returns a cursor's window, which can be empty or upside down.
func (w windows) of(cursor int32) (low, high int64) {
	low = int64(cursor) + w.offset
	return max(low, 0), min(low+w.length, w.size)
}

// Run implements rulevm.Op.
func (op *Content) Run(m *rulevm.Machine, text []byte, in, out []int32) []int32 {
	w := windows{offset: m.Value(op.Offset), length: 1 << 42, size: int64(len(text))}
	if op.Bounded {
		w.length = m.Value(op.Length)
	}
	cursors := rulevm.From(op.Relative, in)
	if !op.Negate && !op.Bounded {
		cursors = cursors[:1] // The first window holds all the others.
	}
	if !m.Spend(uint64(len(in))) {
		return out
	}
	hits := op.occurrences(m, text, w, cursors)
	length := int64(len(op.Text))
	if op.Negate {
		for _, cursor := range cursors {
			low, high := w.of(cursor)
			for len(hits) > 0 && int64(hits[0]) < low {
				hits = hits[1:]
			}
			if len(hits) == 0 || int64(hits[0])+length > high {
				out = append(out, cursor)
			}
		}
		if !op.Relative && len(out) > 0 {
			return append(out[:0], in...)
		}
		return out
	}
	if op.Reports {
		m.SpanBeforeCursor(len(op.Text))
	}
	// Of the windows that begin by an occurrence, the last one ends latest.
	for _, hit := range hits {
		for len(cursors) > 1 && int64(cursors[1])+w.offset <= int64(hit) {
			cursors = cursors[1:]
		}
		if low, high := w.of(cursors[0]); low <= int64(hit) && int64(hit)+length <= high {
			out = append(out, hit+int32(length))
			if !op.KeepAll {
				break
			}
		}
	}
	return out
}

// occurrences returns where the content starts in the union of the windows, or
// enough of those places to decide. No byte is searched twice.
func (op *Content) occurrences(m *rulevm.Machine, text []byte, w windows, cursors []int32) []int32 {
	hits, length := m.Offsets[:0], int64(len(op.Text))
	low, high := w.of(cursors[0])
	if op.AtEnd || len(cursors) == 1 && high-low == length {
		if op.AtEnd {
			low = w.size - length
		}
		key := op.Key
		if m.Spend(uint64(key.CompareSteps())) && low >= 0 && key.At(text, int(low)) {
			hits = append(hits, int32(low))
		}
		m.Offsets = hits
		return hits
	}
	firstWillDo := len(cursors) == 1 && (op.Negate || !op.KeepAll)
	most := m.MostCursors()
	if firstWillDo {
		most = 0
	}
	for len(cursors) > 0 {
		low, high = w.of(cursors[0])
		for cursors = cursors[1:]; len(cursors) > 0; cursors = cursors[1:] {
			nextLow, nextHigh := w.of(cursors[0])
			if nextLow >= high {
				break
			}
			high = nextHigh
		}
		if high-low < length {
			continue
		}
		finished := op.Each(m.Meter, text[low:high], func(at int) bool {
			hits = append(hits, int32(low)+int32(at))
			return len(hits) <= most
		})
		if !finished || len(hits) > max(most, 1) {
			m.GiveUp()
			break
		}
	}
	m.Offsets = hits
	if !m.Spend(uint64(len(hits))) {
		return nil
	}
	return hits
}
