package render

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/cmd/matchbound/internal/traffic"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/internal/service/steptime"
	"github.com/matchbound/matchbound/internal/usertext"
	"github.com/matchbound/matchbound/matcher"
)

// Check is the outcome of compiling a ruleset.
type Check struct {
	Ruleset *matcher.Ruleset
	Report  *compile.Report
	Options compile.Options
	// Step is the time of a step. JSON needs it only with Traffic.
	Step steptime.Nanos
	// Traffic is nil unless some was given.
	Traffic *traffic.Profile
}

// memoryAt bounds the scratch of a payload, under the ceiling if there is one.
func (c Check) memoryAt(size int) uint64 {
	if c.Ruleset.Ceiling() > 0 {
		return c.Ruleset.MemoryUnderCeiling(size)
	}
	return c.Ruleset.Memory().At(size)
}

// Summary counts the rules by status, in a line.
func Summary(report *compile.Report) string {
	return fmt.Sprintf("%s (%s): %s ok, %s review, %s refused", Plural(len(report.Rules), "rule"), report.Dialect,
		Count(report.Count(compile.StatusOK)), Count(report.Count(compile.StatusReview)), Count(report.Count(compile.StatusRefused)))
}

// Finding says where a rule stands and what is the matter with it, in a line.
func Finding(rule *compile.RuleReport) string {
	place := fmt.Sprintf("%s:%d", rule.File, rule.Line)
	subject := place + ": rule " + rule.ID
	if rule.ID == place {
		subject = place + ": rule"
	}
	verb := "is refused"
	if rule.Status == compile.StatusReview {
		verb = "needs review"
	}
	return usertext.Safe(fmt.Sprintf("%s %s: %s", subject, verb, brief(rule.Reason)))
}

var quotedRegex = regexp.MustCompile(`(?s)^/.*/[a-zA-Z]*: `)

// brief shortens the regex that a reason may begin with, so that the cause shows.
func brief(reason string) string {
	const most = 50
	if regex := quotedRegex.FindString(reason); len(regex) > most+2 {
		return shorten(regex[:len(regex)-2], most) + ": " + reason[len(regex):]
	}
	return reason
}

// costliestFirst returns the loaded rules by their bound for a long payload.
func (c Check) costliestFirst() []*compile.RuleReport {
	var rules []*compile.RuleReport
	for i := range c.Report.Rules {
		if c.Report.Rules[i].Rule != nil {
			rules = append(rules, &c.Report.Rules[i])
		}
	}
	slices.SortStableFunc(rules, func(a, b *compile.RuleReport) int {
		x, y := a.Rule.Steps, b.Rule.Steps
		return cmp.Or(cmp.Compare(y.At(streamSize), x.At(streamSize)), cmp.Compare(y.At(packetSize), x.At(packetSize)))
	})
	return rules
}

// Listing says how much the text shows.
type Listing struct {
	// Top is the number of costliest rules, and 0 for all.
	Top int
	// Artifacts lists each one, and Reviews each review rule beyond the costliest.
	Artifacts, Reviews bool
}

// Text prints a summary, the costliest rules, the engines, and the reasons for
// review and refusal.
func (c Check) Text(out io.Writer, listing Listing) error {
	w := bufio.NewWriter(out)
	fmt.Fprintln(w, Summary(c.Report))
	table := newTable(w)
	fmt.Fprintf(table, "  Digest\t%s\n  Compiled size\t%s\n", c.Ruleset.Digest(), Size(c.Ruleset.Size()))
	worstCase{c.Ruleset.Steps().Coefficients(), c.Ruleset.Ceiling(), c.Step, "this machine"}.rows(table)
	fmt.Fprintf(table, "  Scratch memory\tat most %s at 1,500 bytes, %s at 64 KiB\n", Size(c.memoryAt(packetSize)), Size(c.memoryAt(streamSize)))
	if len(c.Report.Skipped) > 0 {
		fmt.Fprintf(table, "  Files not read as rules\t%s\n", SomeFiles(c.Report.Skipped))
	}
	if c.Traffic != nil {
		c.trafficRows(table, listing.Top)
	}
	rules := c.costliestFirst()
	if listing.Top > 0 {
		rules = rules[:min(listing.Top, len(rules))]
	}
	if len(rules) > 0 {
		heading := "Costliest rules, by the most steps that they can take"
		if c.Ruleset.Ceiling() > 0 {
			heading = "Costliest rules, by the most steps that they could take without the ceiling"
		}
		fmt.Fprint(table, "\n"+heading+":\n  RULE\tSTATUS\tDEGREE\t1,500 BYTES\t64 KIB\tMESSAGE\n")
		for _, rule := range rules {
			bound := rule.Rule.Steps
			fmt.Fprintf(table, "  %s\t%s\t%d\t%s\t%s\t%s\n", usertext.Safe(rule.ID), rule.Status, bound.Degree(),
				timed(bound.At(packetSize), c.Step), timed(bound.At(streamSize), c.Step), usertext.Safe(shorten(rule.Rule.Message, 70)))
		}
	}
	switch {
	case len(c.Report.Artifacts) == 0:
	case listing.Artifacts:
		fmt.Fprint(table, "\nArtifacts:\n")
		artifactRows(table, c.Report.Artifacts)
	default:
		fmt.Fprint(table, "\nEngines:\n")
		for _, use := range engineUses(c.Report.Artifacts) {
			fmt.Fprintf(table, "  %s\t%s\t%s\n", use.Engine, Plural(use.Count, "artifact"), Size(use.Size))
		}
	}
	_ = table.Flush() // The buffer keeps the error.
	var all []*compile.RuleReport
	for i := range c.Report.Rules {
		all = append(all, &c.Report.Rules[i])
	}
	if listing.Reviews {
		rules = all
	}
	most := mostFindings
	if listing.Top == 0 {
		most = len(all)
	}
	if more := c.Report.Count(compile.StatusReview) - findings(w, rules, compile.StatusReview, max(most, listing.Top)); more > 0 {
		fmt.Fprintf(w, "... and %s more for review, which --top 0 lists.\n", Count(more))
	}
	if more := c.Report.Count(compile.StatusRefused) - findings(w, all, compile.StatusRefused, most); more > 0 {
		fmt.Fprintf(w, "... and %s more refused, which --top 0 lists.\n", Count(more))
	}
	if len(c.Report.Tuning) > 0 {
		fmt.Fprintln(w)
		Tuning(w, c.Report.Tuning)
	}
	if len(c.Report.Warnings) > 0 {
		fmt.Fprintln(w)
		Warnings(w, c.Report.Warnings)
	}
	return w.Flush()
}

// mostFindings is how many rules of one status are listed for a person.
const mostFindings = 50

// findings prints a paragraph of the first rules with a status, and counts those.
func findings(w io.Writer, rules []*compile.RuleReport, status compile.Status, most int) (count int) {
	for _, rule := range rules {
		if rule.Status == status && count < most {
			count++
			if count == 1 {
				fmt.Fprintln(w)
			}
			fmt.Fprintln(w, Finding(rule))
		}
	}
	return count
}

// Tuning prints what each line of tuning has changed.
func Tuning(w io.Writer, changes []string) {
	for _, change := range changes {
		fmt.Fprintln(w, "tuning:", usertext.Safe(change))
	}
}

// Warnings prints a line for each.
func Warnings(w io.Writer, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(w, "warning:", usertext.Safe(warning))
	}
}

// SomeFiles names the first files of a list, and counts the rest.
func SomeFiles(names []string) string {
	const shown = 20
	text := usertext.Safe(strings.Join(names[:min(len(names), shown)], ", "))
	if len(names) > shown {
		text += fmt.Sprintf(" and %s more", Count(len(names)-shown))
	}
	return text
}

func artifactRows(table io.Writer, artifacts []compile.Artifact) {
	for _, a := range artifacts {
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\n", usertext.Safe(string(a.Engine)), Size(a.Size), usertext.Safe(a.Name), usertext.Safe(a.Reason))
	}
}

type engineUse struct {
	Engine      compile.Engine
	Count, Size int
}

func engineUses(artifacts []compile.Artifact) []engineUse {
	uses := make(map[compile.Engine]engineUse)
	for _, a := range artifacts {
		use := uses[a.Engine]
		uses[a.Engine] = engineUse{a.Engine, use.Count + 1, use.Size + a.Size}
	}
	return slices.SortedFunc(maps.Values(uses), func(a, b engineUse) int { return cmp.Compare(a.Engine, b.Engine) })
}
