package render

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/cmd/matchbound/internal/scan"
	"github.com/matchbound/matchbound/compile"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Demo is what the demo did. Its first run lets the planner choose the literal
// engine, and each of the others forces one.
type Demo struct {
	Address string
	Runs    []DemoRun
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
	fmt.Fprintf(table, "1. Started a server on %s, and uploaded examples/starter.rules.\n", d.Address)
	fmt.Fprint(table, "   Each rule has a bound: the most steps that it can take on m bytes.\n\n")
	run.rules(table)
	fmt.Fprint(table, "\n2. Streamed examples/payloads over gRPC. The steps spent never exceed the bound.\n\n")
	run.verdicts(table)
	fmt.Fprint(table, "\n3. Did it again with each literal engine forced. The engine changes only the cost.\n\n")
	for _, forced := range d.Runs[1:] {
		outcome := "the same"
		if !slices.Equal(forced.findings(), run.findings()) {
			outcome = "DIFFERENT:"
		}
		fmt.Fprintf(table, "   %s\t%s %s\t%s steps\n", forced.Engine, outcome, Plural(forced.Totals.Matches, "match"), steps(forced.Totals.Steps))
	}
	fmt.Fprint(table, `
Next, in a clone of the project:
   matchbound scan    --rules examples/starter.rules examples/payloads
   matchbound explain --rules examples/starter.rules 1000010 --stress
   matchbound check   --rules YOUR-RULES
`)
	_ = table.Flush() // The buffer keeps the error.
	return w.Flush()
}

func (r DemoRun) rules(table io.Writer) {
	fmt.Fprint(table, "   RULE\tSTATUS\tMESSAGE\tBOUND\n")
	for _, rule := range r.Report.GetRules() {
		fmt.Fprintf(table, "   %s\t%s\t%s\t%s\n", rule.Rule, statusOf(rule), rule.Message, rule.GetSteps().GetFormula())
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
		name := v.Source
		if v.Payload > 0 {
			name += fmt.Sprintf("#%d", v.Payload)
		}
		var lines []string
		for _, m := range v.Result.Matches {
			lines = append(lines, fmt.Sprintf("%s at %s[%d,%d), rule's bound %s", m.Rule, m.Buffer, m.Start, m.End, steps(m.Bound)))
		}
		for _, u := range v.Result.Undecided {
			lines = append(lines, undecidedText(u))
		}
		if lines == nil {
			lines = []string{"none"}
		}
		fmt.Fprintf(table, "   %s\t%s\t%s\t%s\t%s\n", name, Count(v.Size), steps(v.Result.Steps), steps(v.Result.Bound), strings.Join(lines, "\n\t\t\t\t"))
	}
	fmt.Fprintf(table, "\n   %s\n", Totals(r.Totals))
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
