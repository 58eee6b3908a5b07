package regex_test

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/matchbound/matchbound/compile/internal/regex/syntax"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	engine "github.com/matchbound/matchbound/internal/engine/regex"
)

// oracle is a plain backtracking matcher over the tree as it was parsed. It
// shares nothing with the simplifier, the planner or the engines.
type oracle struct {
	tree *syntax.Tree
	text []byte
	from int
	// groups[0] is the match.
	groups []engine.Span
	// fuel is the calls left. Once it is negative the answers mean nothing.
	fuel int
}

// find returns the leftmost match, and where its attempt began. With notEmpty
// it tries only at from, and the match must not end there.
func (o *oracle) find(text []byte, from int, notEmpty bool) (span engine.Span, attempt int) {
	o.text, o.from = text, from
	for start := from; start <= len(text) && (start == from || !o.tree.Anchored && !notEmpty); start++ {
		o.groups = slices.Repeat([]engine.Span{none}, len(o.tree.Names))
		o.groups[0].Start = start
		if o.match(o.tree.Root, start, func(end int) bool {
			o.groups[0].End = end
			return !notEmpty || end > from
		}) {
			return o.groups[0], start
		}
	}
	return none, -1
}

// all returns the groups of each successive match.
func (o *oracle) all(text []byte) (matches [][]engine.Span) {
	for from, wasEmpty := 0, false; from <= len(text); {
		switch span, _ := o.find(text, from, wasEmpty); {
		case span != none:
			matches = append(matches, o.groups)
			from, wasEmpty = span.End, span.Start == span.End
		case wasEmpty:
			from, wasEmpty = o.nextCharacter(text, from), false
		default:
			return matches
		}
	}
	return matches
}

func (o *oracle) nextCharacter(text []byte, at int) int {
	if o.tree.Encoding != nfa.UTF8 || at >= len(text) {
		return at + 1
	}
	_, size := utf8.DecodeRune(text[at:])
	return at + size
}

// trying undoes what attempt did to the groups if it fails.
func (o *oracle) trying(attempt func() bool) bool {
	saved := slices.Clone(o.groups)
	if attempt() {
		return true
	}
	o.groups = saved
	return false
}

func (o *oracle) match(n *syntax.Node, pos int, then func(int) bool) bool {
	o.fuel--
	if o.fuel < 0 {
		return false
	}
	switch n.Op {
	case syntax.Byte:
		return pos < len(o.text) && n.Set.Has(o.text[pos]) && then(pos+1)
	case syntax.Concat:
		return o.sequence(n.Subs, pos, then)
	case syntax.Alternate:
		return slices.ContainsFunc(n.Subs, func(sub *syntax.Node) bool { return o.match(sub, pos, then) })
	case syntax.Repeat:
		return o.repeat(n, 0, pos, then)
	case syntax.Capture:
		return o.match(n.Subs[0], pos, func(end int) bool {
			return o.trying(func() bool { o.groups[n.Group] = engine.Span{Start: pos, End: end}; return then(end) })
		})
	case syntax.Keep:
		return o.trying(func() bool { o.groups[0].Start = pos; return then(pos) })
	case syntax.Ref:
		group := o.groups[n.Group]
		end := pos + group.End - group.Start
		if group == none || end > len(o.text) {
			return false
		}
		want, have := o.text[group.Start:group.End], o.text[pos:end]
		return (bytes.Equal(want, have) || n.Fold && slices.EqualFunc(want, have, sameLetter)) && then(end)
	case syntax.IfSet:
		if o.groups[n.Group] != none {
			return o.match(n.Subs[0], pos, then)
		}
		return o.match(n.Subs[1], pos, then)
	case syntax.Assert:
		return o.holds(n, pos) && then(pos)
	case syntax.Back:
		return pos >= n.Min && then(pos-n.Min)
	case syntax.Look:
		return o.trying(func() bool {
			if o.match(n.Subs[0], pos, func(int) bool { return true }) {
				return o.match(n.Subs[1], pos, then)
			}
			return o.match(n.Subs[2], pos, then)
		})
	case syntax.Atomic:
		return o.trying(func() bool {
			var first int
			return o.match(n.Subs[0], pos, func(end int) bool { first = end; return true }) && then(first)
		})
	}
	return then(pos)
}

func sameLetter(a, b byte) bool { return a == b || a^b == 0x20 && 'a' <= a|b && a|b <= 'z' }

func (o *oracle) sequence(items []*syntax.Node, pos int, then func(int) bool) bool {
	if len(items) == 0 {
		return then(pos)
	}
	return o.match(items[0], pos, func(next int) bool { return o.sequence(items[1:], next, then) })
}

func (o *oracle) repeat(n *syntax.Node, count, pos int, then func(int) bool) bool {
	again := func() bool {
		return count < n.Max && o.match(n.Subs[0], pos, func(next int) bool {
			if next == pos && n.Max == nfa.Unbounded && count+1 >= n.Min {
				return then(next)
			}
			return o.repeat(n, count+1, next, then)
		})
	}
	switch {
	case count < n.Min:
		return again()
	case n.Greed == nfa.Lazy:
		return then(pos) || again()
	}
	return again() || then(pos)
}

func (o *oracle) holds(n *syntax.Node, pos int) bool {
	atStart, atEnd := pos == 0, pos == len(o.text)
	before, after := !atStart && n.Set.Has(o.text[pos-1]), !atEnd && n.Set.Has(o.text[pos])
	return map[nfa.Assertion]bool{
		nfa.Ahead: after, nfa.AheadOrEnd: after || atEnd, nfa.Behind: before, nfa.BehindOrStart: before || atStart,
		nfa.LineStart: atStart || before && !atEnd, nfa.FinalNewline: atEnd || after && pos+1 == len(o.text),
		nfa.WordBoundary: before != after, nfa.NotWordBoundary: before == after, nfa.SearchStart: pos == o.from,
	}[n.Assertion]
}
