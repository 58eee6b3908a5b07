package render

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/cmd/matchbound/internal/scan"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/service/steptime"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Demo is what the demo did. Its first run lets the planner choose the literal
// engine, and each of the others forces one.
type Demo struct {
	Address string
	Runs    []DemoRun
	Costly  DemoCostly
}

// DemoCostly is the verdict on a payload that is built to be costly.
type DemoCostly struct {
	Size   int
	Result *pb.Result
	// UnlimitedSteps is what it takes without a ceiling.
	UnlimitedSteps uint64
}

// DemoRun is one upload of the starter rules, and one scan.
type DemoRun struct {
	Engine   compile.Engine
	Ruleset  *pb.Ruleset
	Report   *pb.Report
	Verdicts []*scan.Verdict
	Totals   scan.Totals
}

// Text tells the story.
func (d Demo) Text(out io.Writer) error {
	w := bufio.NewWriter(out)
	table := newTable(w)
	run := d.Runs[0]
	fmt.Fprintf(table, "1. Started a server on %s with --ceiling %d, and uploaded examples/starter.rules.\n", d.Address, run.Ruleset.GetCeiling())
	fmt.Fprint(table, "   Each rule has a bound: the most steps that it can take on m bytes.\n\n")
	run.rules(table)
	fmt.Fprint(table, "\n2. Streamed examples/payloads over gRPC. The steps spent never exceed the bound, which is the ceiling's credit.\n\n")
	run.verdicts(table)
	fmt.Fprint(table, "\n3. Did it again with each literal engine forced. The engine changes only the cost.\n\n")
	for _, forced := range d.Runs[1:] {
		outcome := "the same"
		if !slices.Equal(forced.findings(), run.findings()) {
			outcome = "DIFFERENT:"
		}
		fmt.Fprintf(table, "   %s\t%s %s\t%s steps\n", forced.Engine, outcome, Plural(forced.Totals.Matches, "match"), steps(forced.Totals.Steps))
	}
	d.Costly.story(table, run.Report)
	fmt.Fprint(table, `
Next, in a clone of the project or in its release archive:
   matchbound scan    --rules examples/starter.rules --ceiling 64 examples/payloads
   matchbound explain --rules examples/starter.rules 1000010 --stress
   matchbound check   --rules YOUR-RULES --traffic YOUR-CAPTURE
`)
	_ = table.Flush() // The buffer keeps the error.
	return w.Flush()
}

func (c DemoCostly) story(table io.Writer, report *pb.Report) {
	messages := map[string]string{}
	for _, rule := range report.GetRules() {
		messages[rule.Rule] = rule.Message
	}
	step := steptime.Nanos(c.Result.StepNanos)
	fmt.Fprintf(table, "\n4. Sent %s that are built to be costly. The ceiling stops the costly rule, and no other.\n\n", Plural(c.Size, "byte"))
	fmt.Fprintf(table, "   Without a ceiling\t%s steps, up to %s\n", steps(c.UnlimitedSteps), step.Time(c.UnlimitedSteps))
	fmt.Fprintf(table, "   With --ceiling %d\t%s steps, of the %s that its size allows\n", c.Result.Ceiling, steps(c.Result.Steps), timed(c.Result.Bound, step))
	for _, m := range c.Result.Matches {
		fmt.Fprintf(table, "   Still found\t%s: %s\n", m.Rule, m.Message)
	}
	for _, u := range c.Result.Undecided {
		fmt.Fprintf(table, "   Undecided (%s)\t%s: %s\n", u.Cause, cmp.Or(u.Rule, "rules"), cmp.Or(messages[u.Rule], u.Detail))
	}
}

func (r DemoRun) rules(table io.Writer) {
	fmt.Fprint(table, "   RULE\tSTATUS\tMESSAGE\tAT 1,500 BYTES\tBOUND\n")
	for _, rule := range r.Report.GetRules() {
		time := r.Totals.Step.Time(cost.Bound(rule.GetSteps().GetCoefficients()).At(packetSize))
		fmt.Fprintf(table, "   %s\t%s\t%s\t%s\t%s\n", rule.Rule, statusOf(rule), rule.Message, time, rule.GetSteps().GetFormula())
	}
	var artifacts []compile.Artifact
	for _, a := range r.Report.GetArtifacts() {
		artifacts = append(artifacts, compile.Artifact{Engine: compile.Engine(a.Engine), Size: int(a.Size)})
	}
	var uses []string
	for _, use := range engineUses(artifacts) {
		uses = append(uses, fmt.Sprintf("%d on %s", use.Count, use.Engine))
	}
	fmt.Fprintf(table, "\n   Compiled to %s: %s.\n", Plural(len(artifacts), "artifact"), strings.Join(uses, ", "))
}

func (r DemoRun) verdicts(table io.Writer) {
	fmt.Fprint(table, "   PAYLOAD\tBYTES\tSTEPS\tBOUND\tMATCH\n")
	for _, v := range r.Verdicts {
		var lines []string
		for _, m := range v.Result.Matches {
			lines = append(lines, fmt.Sprintf("%s at %s[%d,%d), rule's bound %s", m.Rule, m.Buffer, m.Start, m.End, timed(m.Bound, r.Totals.Step)))
		}
		for _, u := range v.Result.Undecided {
			lines = append(lines, undecidedText(u))
		}
		if lines == nil {
			lines = []string{"none"}
		}
		fmt.Fprintf(table, "   %s\t%s\t%s\t%s\t%s\n", payloadName(v), Count(v.Size), steps(v.Result.Steps), timed(v.Result.Bound, r.Totals.Step), strings.Join(lines, "\n\t\t\t\t"))
	}
	fmt.Fprintf(table, "\n   %s\n", strings.ReplaceAll(Totals(r.Totals), "\n", "\n   "))
}

// findings lists what must not depend on the engine.
func (r DemoRun) findings() []string {
	var findings []string
	for _, v := range r.Verdicts {
		for _, m := range v.Result.Matches {
			findings = append(findings, fmt.Sprintln(v.Source, v.Payload, m.Rule, m.Buffer, m.Start, m.End))
		}
	}
	return findings
}
