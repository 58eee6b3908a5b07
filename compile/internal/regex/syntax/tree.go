// Package syntax parses a pattern, as PCRE2 10.42 reads it, into a tree. Flags
// are resolved while parsing, and characters spelled in their bytes: the tree
// holds only sets of bytes, assertions and numbered groups.
package syntax

import (
	"fmt"

	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/nfa"
)

// Limits on a pattern.
const (
	MaxLength     = 1 << 20
	MaxNesting    = 250
	MaxRepeat     = 65535
	MaxLookbehind = 65535
	// MaxVaryingLookbehind holds any 255 characters, which is PCRE2's limit from 10.43 on.
	MaxVaryingLookbehind = 1024
	maxNameLength        = 32
)

// Flags change how a pattern is read.
type Flags uint16

// The flags. The unexported ones can be set only inside a pattern.
const (
	Caseless      Flags = 1 << iota // i
	Multiline                       // m
	DotAll                          // s
	Extended                        // x
	Anchored                        // A
	DollarEndOnly                   // E
	Ungreedy                        // G
	UTF                             // 8
	UCP                             // W
	extendedMore
	noAutoCapture
	duplicateNames
	// PCRE8 accepts what PCRE 8 took for itself and PCRE2 refuses: a hyphen beside
	// a set in a class, and a backslash before a letter that has no meaning.
	PCRE8
)

// Error says why a pattern was refused.
type Error struct {
	// Offset is that of the first byte of the item at fault.
	Offset int
	Cause  string
}

func (e *Error) Error() string { return fmt.Sprintf("%s at offset %d", e.Cause, e.Offset) }

// Op is the kind of a node.
type Op uint8

// The kinds of node.
const (
	Empty     Op = iota
	Byte         // one byte of Set
	Concat       // Subs in turn
	Alternate    // the first of Subs that leads to a match
	Repeat       // Subs[0], Min to Max times
	Capture      // Subs[0], as group Group
	Ref          // the text of group Group
	Assert       // Assertion, with Set
	Look         // Subs[1] if Subs[0] matches here, else Subs[2]
	Back         // move Min bytes left, in a lookbehind
	Atomic       // the first match of Subs[0]
	IfSet        // Subs[0] if group Group is set, else Subs[1]
	Keep         // \K
	Boundary     // \b between characters of UTF-8, by their properties; only as a Look's test
)

// Node is one item of a pattern.
type Node struct {
	Op        Op
	Greed     nfa.Greed
	Assertion nfa.Assertion
	// Fold makes a Ref ignore case, and FoldsUnicode says that ASCII's cases will not do.
	Fold, FoldsUnicode bool
	// IsClass marks the node that spells a set of characters in UTF-8.
	IsClass  bool
	Group    int
	Min, Max int
	// Shortest and Longest bound the bytes that the node consumes.
	Shortest, Longest int
	Offset            int
	// Set is the operand of a Byte or an Assert; for a Ref, every byte that its group can hold.
	Set  byteset.Set
	Subs []*Node
}

// Tree is a parsed pattern.
type Tree struct {
	Root *Node
	// Names has an element for each group, from 0; it is empty for an unnamed one.
	Names    []string
	Anchored bool
	Encoding nfa.Encoding
	// WantsUTF says that the pattern is not in UTF mode, and seems meant for it: it
	// has \p, or a character of several bytes that is caseless, repeated or in a class.
	WantsUTF bool
}

// New returns a node with its lengths worked out from those of subs.
func New(op Op, subs ...*Node) *Node { return (&Node{Op: op, Subs: subs}).Measure() }

// NewByte returns a node for one byte of set. With an empty set it never matches.
func NewByte(set byteset.Set) *Node { return (&Node{Op: Byte, Set: set}).Measure() }

// Fails reports whether the node is the one that never matches.
func (n *Node) Fails() bool { return n.Op == Byte && n.Set.Empty() }

// Measure sets Shortest and Longest from the node's children, and returns it.
// A Ref keeps the lengths that it has.
func (n *Node) Measure() *Node {
	switch n.Op {
	case Byte:
		n.Shortest, n.Longest = 1, 1
	case Concat, Capture, Atomic:
		n.Shortest, n.Longest = 0, 0
		for _, sub := range n.Subs {
			n.Shortest, n.Longest = Add(n.Shortest, sub.Shortest), Add(n.Longest, sub.Longest)
		}
	case Alternate, IfSet, Look:
		n.Shortest, n.Longest = nfa.Unbounded, 0
		for _, sub := range n.Branches() {
			if !sub.Fails() {
				n.Shortest, n.Longest = min(n.Shortest, sub.Shortest), max(n.Longest, sub.Longest)
			}
		}
		n.Shortest = min(n.Shortest, n.Longest)
	case Repeat:
		n.Shortest, n.Longest = Times(n.Min, n.Subs[0].Shortest), Times(n.Max, n.Subs[0].Longest)
	}
	return n
}

// Branches returns the children that can consume text: all but a Look's test.
func (n *Node) Branches() []*Node {
	if n.Op == Look {
		return n.Subs[1:]
	}
	return n.Subs
}

// Alphabet returns every byte that the node can consume.
func (n *Node) Alphabet() (set byteset.Set) {
	n.addAlphabet(&set)
	return set
}

func (n *Node) addAlphabet(set *byteset.Set) {
	if n.Op == Byte || n.Op == Ref {
		for i := range set {
			set[i] |= n.Set[i]
		}
		return
	}
	for _, sub := range n.Branches() {
		sub.addAlphabet(set)
	}
}

// Walk calls visit on the node and all below it, parents first.
func (n *Node) Walk(visit func(*Node)) {
	visit(n)
	for _, sub := range n.Subs {
		sub.Walk(visit)
	}
}

// Add adds two lengths, saturating at nfa.Unbounded.
func Add(a, b int) int { return min(a+b, nfa.Unbounded) }

// Times multiplies two lengths, saturating at nfa.Unbounded.
func Times(a, b int) int { return int(min(int64(a)*int64(b), nfa.Unbounded)) }
