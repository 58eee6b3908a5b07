package program

import (
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

// Patterns is the compiled form of a ruleset's pattern lists and typed patterns.
//
// One pass for Keys nominates patterns. A literal is its own key. A regex has a
// key for each literal of which a match must hold one, and runs only if one is
// found; a regex that requires no literal is always nominated.
type Patterns struct {
	// List is in the order of the text. List[i] is described by Infos[FirstInfo+i].
	List      []Pattern
	FirstInfo int

	// Keys holds the literals, then the regexes' keys. Pass is nil without any.
	Keys []literal.Key
	Pass literal.Set
	// PassEngine and PassReason are the planner's choice, and ForcedEngine what it was told.
	PassEngine, PassReason, ForcedEngine string
	// Owners[k] is the literal pattern that is key k.
	Owners []int32

	// Single holds the patterns that report one match even if all are asked for.
	Single map[int32]bool

	// LiteralSteps bounds the pass, and so the leftmost match of any one literal.
	LiteralSteps cost.Bound
	// Steps bounds a search for the leftmost matches of all ok patterns.
	Steps cost.Bound
	// RepeatSteps bounds the search for one literal's later matches.
	RepeatSteps cost.Bound
}

// Pattern is one literal or regex.
type Pattern struct {
	// Index is a literal's in Keys, or a regex's in Regexes.
	Index int32
	// Length is a literal's, and 0 for a regex.
	Length int32
}

// PatternsPerStep is how many patterns one step passes over, when the nominated
// ones are put in order.
const PatternsPerStep = 64 * 64
