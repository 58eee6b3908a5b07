package nfa

import "github.com/matchbound/matchbound/internal/engine/byteset"

// Assertion is a test on the bytes either side of a position.
type Assertion uint8

// The assertions. With an empty set, AheadOrEnd is \z and BehindOrStart is \A.
const (
	Ahead           Assertion = iota // the next byte is in the set
	AheadOrEnd                       // likewise, or there is none
	Behind                           // the previous byte is in the set
	BehindOrStart                    // likewise, or there is none
	LineStart                        // at the start, or after a newline that is not the last byte
	FinalNewline                     // at the end, or before a newline that is the last byte
	WordBoundary                     // exactly one side is in the set
	NotWordBoundary                  // both sides are in the set, or neither
	SearchStart                      // where the search began
)

// Edge stands for the missing byte before the start or after the end of a text.
const Edge = -1

// Context is all that an assertion can see.
type Context struct {
	// Prev and Next are bytes, or Edge.
	Prev, Next int
	// Last says that Next is the last byte of the text.
	Last bool
	// AtSearchStart says that the search began here.
	AtSearchStart bool
}

// Holds reports whether an Assert instruction passes.
func (in *Inst) Holds(c Context) bool {
	switch in.Assertion {
	case Ahead:
		return member(&in.Set, c.Next)
	case AheadOrEnd:
		return c.Next == Edge || in.Set.Has(byte(c.Next))
	case Behind:
		return member(&in.Set, c.Prev)
	case BehindOrStart:
		return c.Prev == Edge || in.Set.Has(byte(c.Prev))
	case LineStart:
		return c.Prev == Edge || c.Prev == '\n' && c.Next != Edge
	case FinalNewline:
		return c.Next == Edge || c.Next == '\n' && c.Last
	case WordBoundary:
		return member(&in.Set, c.Prev) != member(&in.Set, c.Next)
	case NotWordBoundary:
		return member(&in.Set, c.Prev) == member(&in.Set, c.Next)
	default:
		return c.AtSearchStart
	}
}

// LooksBehind reports whether the assertion depends on what precedes a position.
func (a Assertion) LooksBehind() bool { return a != Ahead && a != AheadOrEnd && a != FinalNewline }

// LooksAhead reports whether the assertion depends on what follows a position.
func (a Assertion) LooksAhead() bool { return a != Behind && a != BehindOrStart && a != SearchStart }

func member(set *byteset.Set, b int) bool { return b != Edge && set.Has(byte(b)) }
