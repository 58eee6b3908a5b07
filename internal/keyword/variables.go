package keyword

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unique"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

const (
	// mostVariables and longestValue are Suricata's limits.
	mostVariables, longestValue = 8, math.MaxUint16
	// captureSteps allocates one value.
	captureSteps = 8
)

// capture notes the groups of a pcre's first match. It stands before that pcre, and keeps all cursors.
type capture struct {
	regex    *regex.Regex
	relative bool
	// names has one for each group from 1 on, which is zero if the group is not kept.
	names []rulevm.Name
}

// keepCapture is the effect that then stores them.
type keepCapture struct{ name rulevm.Name }

var variableList = regexp.MustCompile(`/[a-zA-Z]*(\s*,\s*(?:flow|pkt|alert):[^"]*)$`)

// cutVariables parts "/pattern/flags, flow:a, pkt:b" after its flags.
func cutVariables(value string) (expression string, variables []string) {
	if !strings.Contains(value, buffer.FlowScope) && !strings.Contains(value, buffer.PacketScope) && !strings.Contains(value, buffer.AlertScope) {
		return value, nil
	}
	found := variableList.FindStringSubmatchIndex(value)
	if found == nil || found[0] == 0 {
		return value, nil
	}
	return value[:found[2]], Arguments(value[found[2]:])[1:]
}

// addCapture keeps groups in the variables that are listed or, in the older form, in those that their own names give.
func (b *Builder) addCapture(to Chain, source string, pcre *Regex, variables []string) error {
	if variables == nil && (pcre.Negate || !strings.Contains(source, "(?P<flow_") && !strings.Contains(source, "(?P<pkt_")) {
		return nil
	}
	re, err := b.front.CapturingRegex(source)
	if err != nil {
		return err
	}
	if variables == nil {
		for _, group := range re.Names()[1:] {
			variables = append(variables, strings.Replace(group, "_", ":", 1))
		}
	} else if pcre.Negate || len(variables) > min(len(re.Names())-1, mostVariables) {
		return fmt.Errorf("it names %d variables, but has fewer groups, or is negated, or passes the limit of %d", len(variables), mostVariables)
	}
	op := &capture{regex: re, relative: pcre.Relative, names: make([]rulevm.Name, len(variables))}
	for i, name := range variables {
		if strings.HasPrefix(name, buffer.FlowScope) || strings.HasPrefix(name, buffer.PacketScope) {
			op.names[i] = unique.Make(name)
			b.addEffect(keepCapture{op.names[i]})
		} else if strings.HasPrefix(name, buffer.AlertScope) {
			op.names[i] = unique.Make(name)
		}
	}
	if !slices.ContainsFunc(op.names, func(name rulevm.Name) bool { return name != rulevm.Name{} }) {
		return nil
	}
	return b.add(to, op)
}

// variable returns the parser of an option that looks for a content in a variable.
func variable(scope string) Parser {
	return func(b *Builder, value string) error {
		name, content, found := strings.Cut(value, ",")
		if !found {
			return errors.New("want a name and a content")
		}
		name = strings.TrimSpace(name)
		if name == "" {
			return fmt.Errorf("%s names no variable", usertext.Excerpt(value))
		}
		to := b.ownChain(buffer.Packet, EitherSide)
		to.View.Arg, b.Rule.Stateful = scope+name, true
		defer func(last int, unused bool) { b.lastContent, b.unusedBuffer = last, unused }(b.lastContent, b.unusedBuffer)
		return b.addContent(to, `"`+Unquoted(strings.TrimSpace(content))+`"`)
	}
}

func (op *capture) Shape() rulevm.Shape { return rulevm.Shape{Relative: op.relative} }

func (*capture) Reach(r *rulevm.Reach) { r.Everything() }

func (op *capture) Cost(a *rulevm.Analysis, cursors rulevm.Cursors) (cost.Bound, rulevm.Cursors) {
	one, many := op.regex.Bound(), op.regex.BoundFrom()
	if a.Overrun {
		one, many = op.regex.Overrun(), op.regex.Overrun()
	}
	if cursors.From(op.relative) != 1 {
		one = one.Plus(many)
	}
	if one.Degree() > 1 {
		a.Reason = "a pcre that captures: " + op.regex.Cause()
	}
	values := uint64(len(op.names))
	a.Memory = a.Memory.Max(op.regex.MemoryBound())
	a.Use(cost.Linear(16+values, 16))
	return one.Plus(a.Most(cursors).Steps()).Plus(cost.Linear(values, values*captureSteps)), cursors
}

func (op *capture) Run(m *rulevm.Machine, text []byte, in, out []int32) []int32 {
	if !m.Spend(uint64(len(in))) {
		return out
	}
	cursors, first := rulevm.From(op.relative, in), 0
	if len(cursors) > 1 {
		var outcome regex.Outcome
		m.Spans, outcome = op.regex.FindFrom(m.Regexes, m.Meter, text, cursors, m.Spans[:0])
		if outcome == regex.GaveUp {
			m.Stop()
		}
		first = slices.IndexFunc(m.Spans, func(span regex.Span) bool { return span.Start >= 0 })
	}
	if first < 0 {
		return out
	}
	text = text[cursors[first]:]
	for i, group := range captureGroups(m, op.regex, text) {
		size := min(group.End-group.Start, longestValue)
		if i < len(op.names) && op.names[i] != (rulevm.Name{}) && group.Start >= 0 && m.Spend(captureSteps+uint64(size/rulevm.CopyBytes)) {
			m.Capture(op.names[i], bytes.Clone(text[group.Start:][:size]))
		}
	}
	return append(out, in...)
}

func (keepCapture) Steps() uint64 { return rulevm.FlowEffectSteps }

func (keepCapture) Apply(s rulevm.State) { s.KeepCaptures() }

func (e keepCapture) Writes() rulevm.Write {
	return rulevm.Write{Store: rulevm.Variables, Name: e.name, Sets: true, Clears: true}
}
