package render

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/service/steptime"
	"github.com/matchbound/matchbound/internal/usertext"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Explanation is what explain found out about a rule. Stress and Trace are
// there if they were asked for.
type Explanation struct {
	*pb.ExplainRuleResponse
	Stress *compile.StressResult
	// Trace is of the payloads in Input.
	Trace []compile.Stage
	Input string
}

// Text prints the explanation in sections.
func (e Explanation) Text(out io.Writer) error {
	w := bufio.NewWriter(out)
	table := newTable(w)
	row := func(cells ...string) {
		for i := range cells {
			cells[i] = usertext.Safe(cells[i])
		}
		fmt.Fprintln(table, "  "+strings.Join(cells, "\t"))
	}
	section := func(title string) { fmt.Fprintf(table, "\n%s\n", usertext.Safe(title)) }

	rule := fieldsOf(e.Rule)
	fmt.Fprintln(table, usertext.Safe(fmt.Sprintf("Rule %s (%s:%d, %s): %s", rule.Rule, rule.File, rule.Line, e.Dialect, rule.Status)))
	if rule.Reason != "" {
		row(brief(rule.Reason))
	}
	if e.GetText() != "" {
		section("Text")
		for line := range strings.Lines(e.GetText()) {
			row(strings.ReplaceAll(strings.TrimRight(line, "\r\n"), "\t", " "))
		}
	}
	if rule.Steps != nil && rule.Memory != nil {
		e.conditions(section, row)
		e.engines(section, row)
		e.cost(section, row)
	}
	if e.Trace != nil {
		e.trace(section, row)
	}
	_ = table.Flush() // The buffer keeps the error.
	return w.Flush()
}

func (e Explanation) conditions(section func(string), row func(...string)) {
	if e.Header != "" {
		section("It fires when all of these hold")
		row("header", e.Header)
		for _, test := range e.Tests {
			row(test.Buffer, test.Text)
		}
	}
	if len(e.Notes) > 0 {
		section("Notes")
		for _, note := range e.Notes {
			row(note)
		}
	}
}

func (e Explanation) engines(section func(string), row func(...string)) {
	section("Literal pass")
	if len(e.Literals) == 0 {
		row("No literal: the rule is evaluated on every payload that it applies to.")
	}
	for _, literal := range e.Literals {
		note := ""
		if literal.Caseless {
			note = ", in any case"
		}
		row(fmt.Sprintf("%+q in %s%s", literal.Data, literal.Buffer, note))
	}
	if len(e.Artifacts) > 0 {
		section("Engines, with the rule compiled alone")
		for _, a := range e.Artifacts {
			row(a.Engine, Size(a.Size), a.Name, a.Reason)
		}
	}
	for _, regex := range e.Regexes {
		section("Regex " + regex.Expression)
		row("Engine", fmt.Sprintf("%s: %s", regex.Engine, regex.Reason))
		for i, stage := range regex.Stages {
			row(fmt.Sprintf("Stage %d", i+1), stage)
		}
		row("One search", fmt.Sprintf("%s steps (degree %d)", regex.Steps, regex.Degree))
		if regex.Cause != "" {
			row("Cause", regex.Cause)
		}
		if regex.Advice != "" {
			row("To lower it", regex.Advice)
		}
	}
}

func (e Explanation) cost(section func(string), row func(...string)) {
	work, memory := boundFieldsOf(e.Rule.Steps), boundFieldsOf(e.Rule.Memory)
	section(fmt.Sprintf("Worst case for m bytes (degree %d)", e.Rule.Steps.Degree))
	row("", "AT 1,500 BYTES", "AT 64 KIB", "FORMULA")
	row("Steps", steps(work.AtPacket), steps(work.AtStream), work.Formula)
	step := steptime.Nanos(e.StepNanos)
	if step > 0 {
		row("Time", step.Time(work.AtPacket), step.Time(work.AtStream), "up to "+step.Time(1)+" a step")
	}
	row("Memory", Size(memory.AtPacket), Size(memory.AtStream), memory.Formula)
	if ceiling := e.Ceiling; ceiling > 0 {
		row("Ceiling", timed(matcher.Credit(ceiling, packetSize), step), timed(matcher.Credit(ceiling, streamSize), step),
			fmt.Sprintf("%dm + %d, for all rules together; it caps memory too", ceiling, cost.CeilingBase))
	}
	if s := e.Stress; s != nil {
		section(fmt.Sprintf("Costliest of %s of %s", Plural(s.Trials, "input"), Plural(len(s.Input), "byte")))
		if e.Header == "" {
			row("Counted", "the pattern and its literal pass")
		}
		row("Steps", steps(s.Steps))
		row("Bound", fmt.Sprintf("%s, %.1f times the steps", timed(s.Bound, step), float64(s.Bound)/float64(max(s.Steps, 1))))
		row("Input", excerpt(s.Input))
		if s.Stopped {
			row("Note", "the budget stopped the rule on this input, and left it undecided")
		}
	}
}

// excerpt shows the two ends of an input.
func excerpt(input []byte) string {
	const head, tail = 48, 24
	if len(input) <= head+tail {
		return fmt.Sprintf("%+q", input)
	}
	return fmt.Sprintf("%+q ... %+q", input[:head], input[len(input)-tail:])
}

func (e Explanation) trace(section func(string), row func(...string)) {
	section("How far it gets on " + e.Input)
	row("TIMES", "THE RULE HELD AS FAR AS")
	culprit := len(e.Trace)
	for culprit > 0 && e.Trace[culprit-1].Passed == 0 {
		culprit--
	}
	for i, stage := range e.Trace {
		count, text := strconv.Itoa(stage.Passed), stage.Test
		if stage.Undecided > 0 {
			count += fmt.Sprintf(" (%d undecided)", stage.Undecided)
		}
		if i == culprit {
			text += "   <- nothing gets past this"
		}
		row(count, text)
		if stage.Rejected != "" {
			row("", "  fails on "+stage.Rejected)
		}
	}
}

// DOT prints a graph for each regex. It is an error if there is none.
func (e Explanation) DOT(out io.Writer) error {
	var graphs string
	for _, regex := range e.Regexes {
		graphs += regex.Dot
	}
	switch {
	case statusOf(e.Rule) == compile.StatusRefused:
		return fmt.Errorf("rule %s is refused: %s", e.Rule.Rule, e.Rule.Reason)
	case graphs == "":
		return fmt.Errorf("rule %s has no regex to draw", e.Rule.GetRule())
	}
	_, err := io.WriteString(out, graphs)
	return err
}
