package sets

import (
	"slices"

	"github.com/matchbound/matchbound/compile/internal/regex/syntax"
	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/nfa"
)

const (
	// A repeat of a class is written out up to these counts: what it must have,
	// and what it may have.
	mostRequired, mostOptional = 10, 3
	// mostCopied is the most nodes that the copies of a repeated group come to.
	mostCopied = 100
	// A pattern is cut into at most mostPaths paths, of mostNodes nodes together.
	mostPaths, mostNodes = 256, 8000
)

// item is a stretch of a path.
type item struct {
	// node matches a superset of the stretch. It has only bytes, assertions,
	// alternatives, and loops of a narrow class. It is nil for a gap, which no piece can hold.
	node  *syntax.Node
	nodes int
	legs  legs
}

// path is one way through a pattern. Every match takes one of a pattern's paths.
type path []item

func (p path) tame() bool {
	return !slices.ContainsFunc(p, func(it item) bool { return it.node == nil })
}

func (p path) nodes() (nodes int) {
	for _, it := range p {
		nodes += it.nodes
	}
	return nodes
}

func (p path) legs() (all legs) {
	for _, it := range p {
		all = all.then(it.legs)
	}
	return all
}

func (p path) concat() *syntax.Node {
	subs := make([]*syntax.Node, len(p))
	for i, it := range p {
		subs[i] = it.node
	}
	return syntax.New(syntax.Concat, subs...)
}

// openWideRuns makes a gap of a long string of wide classes, as of a repeat of one.
func (p path) openWideRuns() {
	run := 0
	for i := range p {
		run++
		if n := p[i].node; n == nil || n.Op != syntax.Byte || !wide(n.Set) {
			run = 0
		} else if run > mostOptional {
			p[i].node = nil
		}
	}
}

func nodesOf(paths []path) (nodes int) {
	for _, p := range paths {
		nodes += p.nodes() + 1
	}
	return nodes
}

// cut returns the paths of a node.
func cut(n *syntax.Node) []path {
	switch n.Op {
	case syntax.Byte:
		return []path{{{n, 1, legs{{bytes: 1}}}}}
	case syntax.Assert:
		if n.Assertion != nfa.SearchStart {
			return []path{{{node: n, nodes: 1}}}
		}
	case syntax.Capture, syntax.Atomic:
		return cut(n.Subs[0])
	case syntax.Concat:
		paths := []path{nil}
		for _, sub := range n.Subs {
			paths = product(paths, cut(sub))
		}
		for _, p := range paths {
			p.openWideRuns()
		}
		return paths
	case syntax.Alternate, syntax.IfSet, syntax.Look:
		var paths []path
		for _, branch := range n.Branches() {
			if !branch.Fails() {
				paths = append(paths, cut(branch)...)
			}
		}
		return either(paths)
	case syntax.Repeat:
		return cutRepeat(n)
	case syntax.Ref:
		return []path{{filler(n.Set, n.Longest)}}
	}
	return []path{nil}
}

// product returns each path of first, followed by each of second. It consumes first.
func product(first, second []path) []path {
	if len(second) > 1 && (len(first)*len(second) > mostPaths || len(second)*nodesOf(first)+len(first)*nodesOf(second) > mostNodes) {
		second = []path{collapse(second)}
	}
	if len(first) > 1 && len(first)*nodesOf(second) > mostNodes {
		first = []path{collapse(first)}
	}
	if len(second) == 1 {
		for i := range first {
			first[i] = append(first[i], second[0]...)
		}
		return first
	}
	var paths []path
	for _, a := range first {
		for _, b := range second {
			paths = append(paths, slices.Concat(a, b))
		}
	}
	return paths
}

// either returns the paths of a choice. Those without a gap become one.
func either(paths []path) []path {
	var tame, others []path
	for _, p := range paths {
		if p.tame() {
			tame = append(tame, p)
		} else {
			others = append(others, p)
		}
	}
	if len(tame) == 1 {
		others = append(others, tame[0])
	} else if len(tame) > 1 || len(others) == 0 {
		others = append(others, path{choice(tame)})
	}
	if len(others) > mostPaths {
		return []path{collapse(others)}
	}
	return others
}

// choice is the item for any of some paths that have no gap.
func choice(paths []path) item {
	it := item{nodes: nodesOf(paths)}
	branches := make([]*syntax.Node, len(paths))
	for i, p := range paths {
		branches[i], it.legs = p.concat(), it.legs.or(p.legs())
	}
	it.node = syntax.New(syntax.Alternate, branches...)
	return it
}

// collapse makes one path of many: how any of them begins, and a gap for the rest.
func collapse(paths []path) path {
	heads, rest := make([]path, len(paths)), item{nodes: 1}
	for i, p := range paths {
		gap := slices.IndexFunc(p, func(it item) bool { return it.node == nil })
		if gap < 0 {
			gap = len(p)
		}
		heads[i], rest.legs = p[:gap], rest.legs.or(p[gap:].legs())
	}
	return path{choice(heads), rest}
}

func cutRepeat(n *syntax.Node) []path {
	body := n.Subs[0]
	if body.IsClass && body.Longest > 1 && n.Max > 1 {
		// A run of the bytes of its characters takes far fewer positions than their spellings.
		body = syntax.NewByte(body.Alphabet())
		n = &syntax.Node{Op: syntax.Repeat, Min: n.Shortest, Max: n.Longest, Subs: []*syntax.Node{body}}
	}
	once := cut(body)
	if n.Max == 1 && n.Min == 0 {
		return either(append(once, nil))
	}
	tame := len(once) == 1 && once[0].tame()
	required := min(n.Min, 1)
	if tame {
		required = min(n.Min, mostRequired, max(1, mostCopied/nodesOf(once)))
	}
	if wide(body.Alphabet()) && body.Op == syntax.Byte && n.Max > mostOptional {
		required = min(n.Min, 1)
	}
	paths := []path{nil}
	for range required {
		paths = product(paths, once)
	}
	more := n.Max - required
	switch {
	case more == 0:
		return paths
	case tame && required == n.Min && more <= mostOptional && (n.Max <= mostOptional || !wide(body.Alphabet())) && more*nodesOf(once) <= mostCopied:
		var optional path
		for range more {
			optional = path{choice([]path{slices.Concat(once[0], optional), nil})}
		}
		return product(paths, []path{optional})
	case n.Max == nfa.Unbounded:
		more = nfa.Unbounded
	}
	return product(paths, []path{{filler(body.Alphabet(), syntax.Times(more, body.Longest))}})
}

// filler is the item for at most so many bytes of a set.
func filler(set byteset.Set, most int) item {
	it := item{nodes: 1, legs: legs{{bytes: most}}}
	if most >= nfa.Unbounded {
		it.legs = legs{{loop: set}}
	}
	if !wide(set) {
		it.node = (&syntax.Node{Op: syntax.Repeat, Max: nfa.Unbounded, Subs: []*syntax.Node{syntax.NewByte(set)}}).Measure()
	}
	return it
}

// wide reports whether runs of a set go on for longer than a word. A loop of it
// would stay in a state of the DFA while other pieces come and go.
func wide(set byteset.Set) bool {
	return set.Len() > 100 || set.Len() > 20 && set.Has(' ')
}
