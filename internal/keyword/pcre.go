package keyword

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/protocol/http"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// Regex searches the buffer, or if Relative the bytes after each cursor. It
// moves the cursor to the match's end or, negated, keeps the cursors with none.
type Regex struct {
	Regex *regex.Regex
	// Source is the expression as written, with its flags.
	Source           string
	Negate, Relative bool
	// Keep: later ops need the cursors that it leaves.
	Keep bool
	// Retries: matches after the leftmost move the cursor too. With Overlapping there is one
	// from each later offset, as in Suricata, and otherwise they follow each other, as in Snort.
	Retries, Overlapping bool
	// Reports: the match is the rule's span.
	Reports bool
}

// flagBuffers are the buffers that a pcre's flags select.
var flagBuffers = map[rune]buffer.ID{
	'U': http.URI, 'I': http.URIRaw, 'P': http.RequestBody, 'Q': buffer.FileData,
	'H': http.Header, 'D': http.HeaderRaw, 'M': http.Method,
	'C': http.Cookie, 'K': http.CookieRaw, 'S': http.StatCode, 'Y': http.StatMsg,
	'V': http.UserAgent, 'W': http.Host, 'Z': http.HostRaw,
}

func parsePCRE(b *Builder, value string) error {
	value, negated := Negation(value)
	if len(value) < 2 || value[0] != '"' || value[len(value)-1] != '"' {
		return fmt.Errorf("%s must be in straight double quotes, with a semicolon after them", usertext.Excerpt(value))
	}
	value = Unquoted(value)
	if len(value) > 1 && value[0] == 'm' {
		value = value[1:] // m<delimiter>pattern<delimiter>flags
	} else if !strings.HasPrefix(value, "/") {
		return errors.New("want /pattern/flags")
	}
	value, variables := cutVariables(value)
	end := strings.LastIndexByte(value, value[0])
	if end < 1 {
		return errors.New("want /pattern/flags")
	}
	op, to, flags := &Regex{Negate: negated}, b.Sticky, ""
	for _, flag := range strings.TrimSpace(value[end+1:]) {
		id, selects := flagBuffers[flag]
		switch {
		case strings.ContainsRune("imsxAEG", flag):
			flags += string(flag)
		case flag == 'R':
			op.Relative = true
		case flag == 'O': // It lifts a backtracking limit, and there is none.
		case flag == 'B':
			if to.View.ID != buffer.Raw {
				to = chainOf(buffer.Raw)
			}
		case selects && !b.Dialect.OnlyStickyBuffers:
			if !b.stuck || b.Dialect.FlagBeatsSticky {
				to = chainOf(id)
			}
		case flag == '"':
			return fmt.Errorf("missing semicolon after the flags in %s", usertext.Excerpt(value[end:]))
		default:
			return fmt.Errorf("unknown or unsupported flag %q in %s", flag, usertext.Excerpt(value[end:]))
		}
	}
	if err := b.addCapture(to, "/"+value[1:end]+"/"+flags, op, variables); err != nil {
		return err
	}
	return b.addRegex(to, value[1:end], flags, op)
}

// parseRegex reads Snort 3's option for Hyperscan. That leaves the cursor at the
// earliest end of a match, to which repeats that are not greedy come nearest.
func parseRegex(b *Builder, value string) error {
	end := strings.LastIndexByte(value, '"')
	if end < 1 {
		return fmt.Errorf("%s must be in straight double quotes", usertext.Excerpt(value))
	}
	flags := "G"
	for _, argument := range Arguments(value[end+1:]) {
		flag, known := map[string]string{"": "", "fast_pattern": "", "nocase": "i", "dotall": "s", "multiline": "m", "relative": "R"}[argument]
		if !known {
			return fmt.Errorf("unknown argument %s", usertext.Excerpt(argument))
		}
		flags += flag
	}
	return parsePCRE(b, value[:end]+flags+`"`)
}

func (b *Builder) addRegex(to Chain, pattern, flags string, op *Regex) (err error) {
	op.Source, op.Overlapping = "/"+pattern+"/"+flags, b.Dialect.OverlappingRetries
	if op.Regex, err = b.front.Regex(op.Source); err != nil {
		return err
	}
	return b.add(to, op)
}

// Shape implements rulevm.Op.
func (op *Regex) Shape() rulevm.Shape {
	return rulevm.Shape{Relative: op.Relative, Moves: !op.Negate, Regex: op.Regex}
}

// Plan implements rulevm.Planner.
func (op *Regex) Plan(after rulevm.Need, _ []rulevm.Inst) rulevm.Need {
	op.Keep = after != rulevm.NeedNone
	op.Retries = op.Keep && !op.Negate && !op.Regex.Anchored()
	return rulevm.NeedAll
}

// Reach implements rulevm.Op.
func (op *Regex) Reach(r *rulevm.Reach) {
	relative := !r.FromStart(op.Relative)
	re := op.Regex
	// More bytes can move a match's end, and with it the cursor.
	r.EndSensitive = r.EndSensitive || op.Negate || op.Keep || re.EndSensitive()
	r.StartSensitive = r.StartSensitive || !relative && (op.Negate || re.StartSensitive())
	r.Unlimited = r.Unlimited || re.Ahead() < 0 || !re.Anchored() && (relative || op.Negate || re.EndSensitive())
	r.Bytes += int64(max(re.Ahead(), 0) + re.Behind())
	if !relative && !re.Anchored() {
		r.Floating++
	}
}

// Cost implements rulevm.Op.
func (op *Regex) Cost(a *rulevm.Analysis, cursors rulevm.Cursors) (steps cost.Bound, after rulevm.Cursors) {
	one, many := op.Regex.Bound(), op.Regex.BoundFrom()
	if a.Overrun {
		one, many = op.Regex.Overrun(), op.Regex.Overrun()
	} else if a.Shared {
		one, many = sharedSearch(op.Regex, one), sharedSearch(op.Regex, many)
		if many.Degree() <= 1 && one.Degree() <= 1 && many.At(1) < one.At(1) {
			one = many
		}
	}
	a.Memory = a.Memory.Max(op.Regex.MemoryBound())
	subjects := cursors.From(op.Relative)
	steps, after = one.Plus(cost.Constant(1)), 1
	if subjects != 1 {
		steps, after = many.Plus(a.Most(subjects).Steps()).Plus(a.Most(subjects).OrderSteps()), subjects
		a.Use(cost.Linear(16, 16))
	}
	if op.Retries {
		steps, after = steps.Plus(many).Plus(rulevm.EveryOffset.Scale(3)).Plus(rulevm.ManyCursors.OrderSteps().Scale(2)), rulevm.ManyCursors
		a.Use(cost.Linear(16+4+1, 16+4+1))
	}
	switch {
	case one.Degree() > 1:
		a.Reason = op.Source + ": " + op.Regex.Cause()
	case steps.Degree() > 1:
		a.Reason = op.Source + ": it can be tried from every cursor, and its tries cannot share their work"
	}
	if op.Negate {
		after = cursors
	}
	return steps, after
}

// sharedSearch restates a bound of re for one of several instances of a buffer.
// One that is too short for a match is not searched.
func sharedSearch(re *regex.Regex, bound cost.Bound) cost.Bound {
	if bound.Degree() > 1 || re.MinLen() < 2 || bound.At(1) == cost.Unlimited {
		return bound
	}
	return rulevm.Spread(bound, re.MinLen()).Plus(cost.Constant(regex.EdgeSteps))
}

// Run implements rulevm.Op.
func (op *Regex) Run(m *rulevm.Machine, text []byte, in, out []int32) []int32 {
	cursors := rulevm.From(op.Relative, in)
	if !m.Spend(uint64(len(cursors))) {
		return out
	}
	spans, outcome := op.firstMatches(m, text, cursors)
	if outcome == regex.GaveUp {
		m.Stop()
		return out
	}
	if op.Negate {
		if !op.Relative && outcome == regex.NoMatch {
			return append(out, in...)
		}
		for i, span := range spans {
			if span.Start < 0 {
				out = append(out, cursors[i])
			}
		}
		return out
	}
	for _, span := range spans {
		if span.Start < 0 {
			continue
		}
		if op.Reports && len(out) == 0 {
			m.SetSpan(span.Start, span.End)
		}
		out = append(out, int32(span.End))
		if !op.Keep {
			return out
		}
	}
	out = m.Order(out, len(text))
	if op.Retries && len(out) > 0 {
		return op.retry(m, text, int(cursors[0]), out)
	}
	return out
}

// firstMatches returns the match after each cursor, with Start -1 for none. If
// nothing needs its place, a match is given as the empty one at the cursor.
func (op *Regex) firstMatches(m *rulevm.Machine, text []byte, cursors []int32) ([]regex.Span, regex.Outcome) {
	var outcome regex.Outcome
	if len(cursors) > 1 {
		m.Spans, outcome = op.Regex.FindFrom(m.Regexes, m.Meter, text, cursors, m.Spans[:0])
		return m.Spans, outcome
	}
	var span regex.Span
	from := int(cursors[0])
	if op.Reports || op.Keep && !op.Negate {
		span, outcome = op.Regex.Find(m.Regexes, m.Meter, text[from:], 0)
	} else {
		outcome = op.Regex.Match(m.Regexes, m.Meter, text[from:])
	}
	span.Start, span.End = span.Start+from, span.End+from
	if outcome != regex.Matched {
		span.Start = -1
	}
	m.Spans = append(m.Spans[:0], span)
	return m.Spans, outcome
}

// retry adds the ends of the later matches that the engines go on to when a
// relative option fails after the first.
func (op *Regex) retry(m *rulevm.Machine, text []byte, from int, ends []int32) []int32 {
	var outcome regex.Outcome
	former := m.Meter.Limit
	if most := m.MostCursors(); len(text)-from > most {
		m.Meter.Allow(uint64(most)) // Each match takes a step.
	}
	m.Spans, outcome = op.Regex.FindEveryStart(m.Regexes, m.Meter, text[from:], m.Spans[:0])
	if outcome == regex.GaveUp {
		m.Stop()
		return ends[:0]
	}
	m.Meter.Limit = former
	if !m.Spend(uint64(len(m.Spans))) {
		return ends[:0]
	}
	if op.Overlapping {
		for _, span := range m.Spans {
			ends = append(ends, int32(from+span.End))
		}
		return m.Order(ends, len(text))
	}
	// A match counts if it is the first to start at or after the end of one that does.
	if !m.Spend(uint64(len(text) - from + len(ends))) {
		return ends[:0]
	}
	m.Flags = append(m.Flags[:0], make([]bool, len(text)-from+1)...)
	for _, end := range ends {
		m.Flags[int(end)-from] = true
	}
	passed := 0
	for _, span := range m.Spans {
		if passed <= span.Start && slices.Contains(m.Flags[passed:span.Start+1], true) {
			m.Flags[span.End], ends = true, append(ends, int32(from+span.End))
		}
		passed = max(passed, span.Start+1)
	}
	return m.Order(ends, len(text))
}
