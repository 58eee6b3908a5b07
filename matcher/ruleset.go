package matcher

import (
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// Bound is a worst-case count as a polynomial in m, the bytes inspected.
type Bound struct{ polynomial cost.Bound }

// At evaluates the bound for m bytes. It saturates at the largest uint64.
func (b Bound) At(m int) uint64 { return b.polynomial.At(m) }

// Degree is the highest power of m, and at least 1.
func (b Bound) Degree() int { return max(b.polynomial.Degree(), 1) }

// Coefficients returns those of m^0, m^1, ...
func (b Bound) Coefficients() []uint64 { return append([]uint64(nil), b.polynomial...) }

// String writes the formula, such as "12m + 40".
func (b Bound) String() string { return b.polynomial.String() }

// Rule describes a loaded rule or pattern. Callers must not change it.
type Rule struct {
	// ID is a pattern's id or a rule's sid; "gid:sid" if the gid is not 1.
	ID string
	// GID, SID and Revision are zero for a pattern, but for a numeric id's SID.
	GID, SID, Revision uint32
	// Action is "alert", "drop", "reject", "log" or "pass"; "alert" for a pattern.
	Action string
	// Message is always valid UTF-8. Class is the classtype.
	Message, Class string
	// Category is the description of Class in a classification.config, or empty.
	Category string
	Priority int
	// Steps and Memory bound one evaluation, in steps and in bytes of scratch.
	Steps, Memory Bound

	remarks *program.Remarks
}

// Ruleset is a compiled set of rules and patterns. It is immutable.
type Ruleset struct {
	program  *program.Ruleset
	rules    []Rule
	programs []loadedProgram
	// text is the only program, if it has a short way for a bare payload, and there is no ceiling.
	text             evaluator.TextProgram
	steps, flowSteps cost.Bound
}

// Load is how package compile hands over its work. Call compile.Compile instead.
func Load(compiled *program.Ruleset) *Ruleset {
	rs := &Ruleset{program: compiled, rules: make([]Rule, len(compiled.Infos))}
	for i, info := range compiled.Infos {
		rs.rules[i] = Rule{
			ID: info.ID, GID: info.GID, SID: info.SID, Revision: info.Revision,
			Action: info.Action, Message: info.Message, Class: info.Class, Category: info.Category, Priority: info.Priority,
			Steps: Bound{info.Steps}, Memory: Bound{info.Memory}, remarks: info.Remarks,
		}
	}
	// The rules say all that these did, and with a million patterns they are large.
	compiled.Infos = nil
	rs.loadPrograms()
	return rs
}

func (rs *Ruleset) loadPrograms() {
	rs.steps, rs.flowSteps = cost.Constant(overheadBound), cost.Constant(overheadBound)
	for row, load := range languages {
		p := load(rs.program)
		if p == nil {
			continue
		}
		costs := p.Costs()
		for i := range rs.programs {
			rs.programs[i].laterReviews += costs.Reviews
		}
		rs.programs = append(rs.programs, loadedProgram{Program: p, row: row})
		rs.steps, rs.flowSteps = rs.steps.Plus(costs.Any), rs.flowSteps.Plus(costs.Routed)
	}
	if len(rs.programs) == 1 && rs.program.Ceiling == 0 {
		rs.text, _ = rs.programs[0].Program.(evaluator.TextProgram)
	}
}

// rule returns the rule at an index, or nil for verdict.NoRule.
func (rs *Ruleset) rule(index int32) *Rule {
	if index == verdict.NoRule {
		return nil
	}
	return &rs.rules[index]
}

// Unload is how package compile gets at an earlier version's artifacts. What it
// returns is private to this module.
func Unload(rs *Ruleset) *program.Ruleset { return rs.program }

// Digest names the ruleset by its text and options: "sha256:" and 64 hex digits.
func (rs *Ruleset) Digest() string { return rs.program.Digest }

// Rules returns the loaded rules in the order of their text.
func (rs *Ruleset) Rules() []Rule { return rs.rules }

// Size estimates the bytes of memory that the ruleset holds.
func (rs *Ruleset) Size() int { return rs.program.Size }

// MaxPayload is the largest payload that Scan accepts.
func (rs *Ruleset) MaxPayload() int { return rs.program.MaxPayload }

// Steps bounds the work of one message of m bytes, for the costliest group of
// rules that a message can reach, with review rules held to the budget.
func (rs *Ruleset) Steps() Bound { return Bound{rs.steps} }

// FlowSteps is Steps for a payload whose Flow names the server, and so reaches
// only the rules for its protocol, direction and port.
func (rs *Ruleset) FlowSteps() Bound { return Bound{rs.flowSteps} }

// Memory bounds the bytes of scratch that one message of m bytes needs.
func (rs *Ruleset) Memory() Bound { return Bound{rs.program.Memory} }
