package sets

import (
	"cmp"
	"math"
	"slices"

	"github.com/matchbound/matchbound/compile/internal/regex/syntax"
	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/nfa"
)

// Rarities are in bits: one more is half as often.
const (
	// A piece is sought if it is at least usefulRarity, or if it is the best of its
	// path and at least leastRarity. With one of strongRarity, few texts are candidates.
	leastRarity, usefulRarity, strongRarity = 5, 9, 14
	// edgeRarity is that of the start of a text, and lineRarity of the edge of a line.
	edgeRarity, lineRarity = 9.5, 5
	// Keys serve a piece if they are at least keyRarity. Past ampleRarity, it matters
	// more that they come early in it.
	keyRarity, ampleRarity = 12, 26
)

const (
	mostPieces = 4
	// A piece has at most mostItems items, of which mostAnchored count if it is anchored.
	mostItems, mostAnchored = 48, 24
	// longestLead is the most bytes of a piece before its keys.
	longestLead = 4
)

// piece is a stretch of a path between gaps. It is anchored, or has keys, or else floats.
type piece struct {
	node *syntax.Node
	// legs cover the path from its start to the end of the piece.
	legs     legs
	rarity   float64
	anchored bool
	// single says that it is one byte of a class.
	single bool
	keys   []literal.Key
	// leads has bit n set if the piece can begin n bytes before its key.
	leads uint16
}

func (p piece) floats() bool { return !p.anchored && p.keys == nil }

// piecesOf returns the pieces of a path, in order.
func piecesOf(p path) (pieces []piece) {
	var before legs
	for len(p) > 0 {
		length := slices.IndexFunc(p, func(it item) bool { return it.node == nil })
		if length < 0 {
			length = len(p)
		}
		pieces = appendPieces(pieces, p[:length], before)
		length = min(length+1, len(p))
		before, p = before.then(p[:length].legs()), p[length:]
	}
	return pieces
}

// appendPieces adds the pieces of a stretch that has no gap. It leaves out the
// items at its ends that ask for nothing, and cuts it just before its best keys.
func appendPieces(pieces []piece, stretch path, before legs) []piece {
	from := 0
	for from < len(stretch) && idle(stretch[from].node) {
		from++
	}
	if from == len(stretch) {
		return pieces
	}
	var found piece
	to := min(len(stretch), from+mostItems)
	found.anchored = atTextStart(stretch[from].node)
	if found.anchored {
		to = min(to, from+mostAnchored)
	} else if at, keys := bestKeys(stretch[from:to]); keys != nil {
		start, leads := leadIn(stretch[from : from+at])
		pieces = appendPieces(pieces, stretch[:from+start], before)
		from, found.keys, found.leads = from+start, keys, leads
		if opensLookingBehind(stretch[from:to].concat()) {
			found.leads |= leads << 1
		}
	}
	for to > from && idle(stretch[to-1].node) {
		to--
	}
	found.node, found.legs = stretch[from:to].concat(), before.then(stretch[:to].legs())
	found.rarity, found.single = rarity(found.node), to == from+1 && stretch[from].node.Op == syntax.Byte
	if found.node.Shortest > 0 && found.rarity >= leastRarity {
		pieces = append(pieces, found)
	}
	return pieces
}

// bestKeys returns the item of a stretch at which the rarest keys begin, and those keys.
func bestKeys(stretch path) (at int, best []literal.Key) {
	highest := math.Inf(-1)
	for i := 0; i < len(stretch) && highest < ampleRarity; i++ {
		keys, bits := keysOf(stretch[i:])
		if merit := min(bits, ampleRarity) - math.Log2(float64(len(keys)))/2; bits >= keyRarity && merit > highest {
			at, best, highest = i, keys, merit
		}
	}
	return at, best
}

// leadIn returns the first of the items before some keys that their piece keeps,
// and the distances from its beginning to theirs.
func leadIn(items path) (start int, leads uint16) {
	start = len(items)
	for longest := 0; start > 0 && longest+items[start-1].node.Longest <= longestLead; start-- {
		longest += items[start-1].node.Longest
	}
	for start < len(items) && optional(items[start].node) {
		start++
	}
	lead := items[start:].concat()
	return start, (2<<lead.Longest - 1) &^ (1<<lead.Shortest - 1)
}

// choose returns the pieces of a path that are worth seeking. Those that float are
// not, beside a strong one that does not.
func choose(pieces []piece) []piece {
	if slices.ContainsFunc(pieces, func(p piece) bool { return !p.floats() && p.rarity >= strongRarity }) {
		pieces = slices.DeleteFunc(pieces, piece.floats)
	}
	pieces = slices.DeleteFunc(pieces, func(p piece) bool { return p.floats() && p.explodes() })
	ranked := slices.Clone(pieces)
	slices.SortStableFunc(ranked, func(a, b piece) int { return cmp.Compare(b.rarity, a.rarity) })
	return slices.DeleteFunc(pieces, func(candidate piece) bool {
		rank := slices.IndexFunc(ranked[:min(len(ranked), mostPieces)], func(other piece) bool { return other.node == candidate.node })
		return rank < 0 || rank > 0 && candidate.rarity < usefulRarity
	})
}

// idle reports whether a node asks for next to nothing.
func idle(n *syntax.Node) bool { return optional(n) || n.Op == syntax.Byte && n.Set.Len() > 240 }

// optional reports whether a node matches the empty string wherever it stands.
func optional(n *syntax.Node) bool {
	switch n.Op {
	case syntax.Concat:
		return !slices.ContainsFunc(n.Subs, func(sub *syntax.Node) bool { return !optional(sub) })
	case syntax.Alternate:
		return slices.ContainsFunc(n.Subs, optional)
	}
	return n.Op == syntax.Repeat
}

// opensLookingBehind reports whether a node can look at the byte before it, which its piece then begins with.
func opensLookingBehind(n *syntax.Node) bool {
	for _, sub := range n.Subs {
		if opensLookingBehind(sub) {
			return true
		}
		if n.Op == syntax.Concat && sub.Shortest > 0 {
			break
		}
	}
	return n.Op == syntax.Assert && n.Assertion.LooksBehind()
}

func atTextStart(n *syntax.Node) bool {
	switch n.Op {
	case syntax.Concat:
		return len(n.Subs) > 0 && atTextStart(n.Subs[0])
	case syntax.Alternate:
		return !slices.ContainsFunc(n.Subs, func(sub *syntax.Node) bool { return !atTextStart(sub) })
	}
	return n.Op == syntax.Assert && n.Assertion == nfa.BehindOrStart && n.Set.Empty()
}

// rarity estimates how seldom a node matches in traffic.
func rarity(n *syntax.Node) (bits float64) {
	switch n.Op {
	case syntax.Byte:
		return -math.Log2(max(n.Set.Share(), 1e-6))
	case syntax.Concat:
		var last byteset.Set
		for _, sub := range n.Subs {
			// Bytes of a kind come in runs: digits follow digits, and zeros zeros.
			if sub.Op == syntax.Byte && (last.Len() > 2 || last == sub.Set) && !sub.Set.And(last).Empty() {
				bits += rarity(sub) / 4
			} else {
				bits += rarity(sub)
			}
			last = sub.Set
		}
	case syntax.Alternate:
		share := 1e-30
		for _, sub := range n.Subs {
			share += math.Exp2(-rarity(sub))
		}
		return max(0, -math.Log2(share))
	case syntax.Assert:
		switch {
		case atTextStart(n):
			return edgeRarity
		case n.Assertion == nfa.LineStart, n.Assertion == nfa.FinalNewline, n.Assertion == nfa.AheadOrEnd && n.Set.Len() <= 1:
			return lineRarity
		}
	}
	return bits
}
