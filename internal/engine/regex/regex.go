// Package regex runs a compiled regular expression, and gives PCRE2's answers
// in a number of steps that is bounded beforehand.
//
// A search passes through stages, each of which can end it: tests of the text's
// length and ends, vector filters for what every match contains, a DFA, and the
// backref-NFA. The planner decides which a regex has; none changes the answer.
package regex

import (
	"slices"
	"unsafe"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/backref"
	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/dfa"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	"github.com/matchbound/matchbound/internal/engine/prefilter"
)

// MaxParts is the most alternatives that are worth searching for one by one.
const MaxParts = 10

// Plan is what the planner makes of a pattern.
type Plan struct {
	Edges Edges
	// Block, if not nil, finds the leftmost match by itself.
	Block *Block
	// Filters each look for something that every match contains.
	Filters []*prefilter.Filter
	// Parts, if any, are the pattern's alternatives. Match and Find search for
	// each by itself, so that what one requires spares the others' engines.
	Parts []*Regex
	// Hopeful says that a text which passes the filters is likely to match, and
	// that the DFA could not confirm it: so the NFA gets a short try first.
	Hopeful bool
	DFA     *dfa.DFA
	// Walk searches a whole text. It is the Feeder's program, or one with the same
	// matches that takes large repeats in fewer steps.
	Walk   *nfa.Program
	Feeder backref.Feeder
	Order  backref.Order

	Facts Facts
}

// Edges are the tests that take constant time.
type Edges struct {
	MinLen int
	// Head holds the bytes that each of the first places of a match can have, if
	// it must start where the search does.
	Head []byteset.Set
	// AtEnd says that a match ends at the end of the text, or before a final
	// newline. Tail then holds the bytes of its last places, last first.
	AtEnd bool
	Tail  []byteset.Set
	// MaxLen is nfa.Unbounded if there is no limit.
	MaxLen int
}

// Facts describe a regex, and play no part in a search.
type Facts struct {
	Engine, Reason, Cause string
	Names                 []string
	Required              []literal.Key
	RequiredLead          int
	Literal               literal.Key
	Ahead                 int
	EndSensitive          bool
	Streamable            bool

	Bound, All, From, Memory cost.Bound
	// PerPosition is the most steps that a stream spends at one position.
	PerPosition uint64
}

// Regex is immutable, and safe to share.
type Regex struct {
	// opening holds the bytes that the text can start with, to fail soonest.
	opening byteset.Set
	program *nfa.Program
	plan    Plan
}

// New returns the regex that runs a plan.
func New(plan *Plan) *Regex {
	r := &Regex{opening: byteset.All(), program: plan.Walk, plan: *plan}
	if len(plan.Edges.Head) > 0 {
		r.opening = plan.Edges.Head[0]
	}
	return r
}

// Engine names the engine that decides a search: "block", "dfa" or "backref".
func (r *Regex) Engine() string { return r.plan.Facts.Engine }

// Reason says why the planner chose the engine.
func (r *Regex) Reason() string { return r.plan.Facts.Reason }

// Cause says why Bound has a degree above 1. It is empty if it has not.
func (r *Regex) Cause() string { return r.plan.Facts.Cause }

// Bound is the most steps that Match, Find or Captures takes.
func (r *Regex) Bound() cost.Bound { return r.plan.Facts.Bound }

// Linear reports whether the degree of Bound is at most 1.
func (r *Regex) Linear() bool { return len(r.plan.Facts.Bound) <= 2 }

// BoundAll is the most steps that FindAll takes. Its degree is that of Bound
// unless the pattern is anchored and has back-references, or uses \G.
func (r *Regex) BoundAll() cost.Bound { return r.plan.Facts.All }

// BoundFrom is the most steps that FindEveryStart takes, and that FindFrom or
// MatchFrom takes on distinct cursors. It holds for Match and Find as well.
func (r *Regex) BoundFrom() cost.Bound { return r.plan.Facts.From }

// Overrun is MaxOverrun, as a bound.
func (r *Regex) Overrun() cost.Bound { return cost.Constant(MaxOverrun) }

// MemoryBound is the most bytes of a Scratch that one search uses. Its degree is at most 1.
func (r *Regex) MemoryBound() cost.Bound { return r.plan.Facts.Memory }

// Required returns literals of which every match contains one, or nothing.
func (r *Regex) Required() []literal.Key { return r.plan.Facts.Required }

// RequiredLead returns the most bytes from where the attempt at a match starts
// to the start of its required literal, or -1 if there is no limit.
func (r *Regex) RequiredLead() int { return limited(r.plan.Facts.RequiredLead) }

// Literal returns the key that the pattern consists of, if it is no more than that.
func (r *Regex) Literal() (literal.Key, bool) {
	return r.plan.Facts.Literal, r.plan.Facts.Literal.Text != ""
}

// MinLen returns the fewest bytes that a match consumes. Those before a \K count.
// A search of a shorter text takes EdgeSteps, and a step for 16 cursors.
func (r *Regex) MinLen() int { return r.plan.Edges.MinLen }

// MaxLen returns the most bytes that a match consumes, or -1 if there is no limit.
func (r *Regex) MaxLen() int { return limited(r.plan.Edges.MaxLen) }

// Behind returns the most bytes before its start that a match can depend on.
func (r *Regex) Behind() int { return r.program.Behind }

// Ahead returns the most bytes from its start on that a match can depend on, or
// -1 if there is no limit. Whether a byte exists counts as depending on it.
func (r *Regex) Ahead() int { return limited(r.plan.Facts.Ahead) }

// Anchored reports whether a match can start only where the search does.
func (r *Regex) Anchored() bool { return r.program.Anchored }

// Pinned reports whether a match depends on where the search starts.
func (r *Regex) Pinned() bool { return r.program.Anchored || r.SeesSearchStart() }

// SeesSearchStart reports whether the pattern uses \G.
func (r *Regex) SeesSearchStart() bool { return r.program.SearchStart }

// StartSensitive reports whether bytes put before a text can take a match away, or change it.
func (r *Regex) StartSensitive() bool { return r.program.Anchored || r.program.Behind > 0 }

// EndSensitive reports whether bytes put after a text can take a match away.
func (r *Regex) EndSensitive() bool { return r.plan.Facts.EndSensitive }

// Names has an element for each group, from 0; it is empty for an unnamed one.
func (r *Regex) Names() []string { return r.plan.Facts.Names }

// Size returns the bytes that the regex occupies.
func (r *Regex) Size() int {
	plan := &r.plan
	size := int(unsafe.Sizeof(*r)) + r.program.Size() + 32*(len(plan.Edges.Head)+len(plan.Edges.Tail)) +
		literal.SizeOf(plan.Facts.Required) + 16*len(plan.Facts.Names) + len(plan.Facts.Cause)
	for _, filter := range plan.Filters {
		size += filter.Size()
	}
	for _, part := range plan.Parts {
		size += part.Size()
	}
	if skip := plan.Feeder.Skip; skip != nil && !slices.Contains(plan.Filters, skip) {
		size += skip.Size()
	}
	if plan.Feeder.Program != r.program {
		size += plan.Feeder.Program.Size()
	}
	if plan.DFA != nil {
		size += plan.DFA.Size()
	}
	if plan.Block != nil {
		size += plan.Block.Size()
	}
	return size
}

func limited(length int) int {
	if length >= nfa.Unbounded {
		return -1
	}
	return length
}
