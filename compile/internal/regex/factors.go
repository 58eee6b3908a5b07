package regex

import (
	"math"
	"slices"
	"sync"

	"github.com/matchbound/matchbound/compile/internal/regex/syntax"
	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	"github.com/matchbound/matchbound/internal/engine/prefilter"
)

// factor is a set of windows, one of which every match contains.
type factor struct {
	windows []prefilter.Window
	// rarity is that of the windows together, in bits; keyRarity is that of the
	// rarest literal of each.
	rarity, keyRarity float64
	// before holds every byte that a match can have ahead of a window.
	before byteset.Set
	// beyond says that a lookahead wants the windows, so they may lie past the match.
	beyond bool
	// from and to are the items of the pattern's outer sequence that it covers.
	from, to int
	// filter is built if the factor is chosen.
	filter *prefilter.Filter
}

func newFactor(windows []prefilter.Window) factor {
	var share, keyShare float64
	for _, w := range windows {
		rating := prefilter.Rate(w.Sets)
		share += math.Exp2(-rating.Rarity)
		keyShare += math.Exp2(-rating.KeyRarity)
	}
	return factor{windows: windows, rarity: -math.Log2(share), keyRarity: -math.Log2(keyShare)}
}

// far returns the farthest into a match that a window can start.
func (f *factor) far() (far int) {
	for _, w := range f.windows {
		far = max(far, w.Far)
	}
	return far
}

// maxGrowth limits the nodes visited in growing windows, so that a long pattern
// compiles in linear time.
const maxGrowth = 20_000

type factorFinder struct {
	budget int
	// room is what is left of a windowRoom.
	room []byteset.Set
}

// windowRoom holds the windows of a usual pattern while it is planned. As garbage
// they would leave holes between the few that filters keep.
type windowRoom [512 * prefilter.MaxWidth]byteset.Set

var windowRooms = sync.Pool{New: func() any { return new(windowRoom) }}

// factors lists factors of n, which starts near to far bytes into a match.
func (ff *factorFinder) factors(n *syntax.Node, near, far int) (found []factor) {
	switch n.Op {
	case syntax.Capture, syntax.Atomic:
		return ff.factors(n.Subs[0], near, far)
	case syntax.Concat:
		return ff.inSequence(n.Subs, near, far)
	}
	return ff.inSequence([]*syntax.Node{n}, near, far)
}

// inSequence looks first at the stretches of single bytes. If one holds a literal
// that is rare enough, nothing else is worth the time but the sequence's start.
func (ff *factorFinder) inSequence(items []*syntax.Node, near, far int) []factor {
	found := ff.alongSequence(nil, items, near, far, func(item *syntax.Node, _ int) bool { return item.Op == syntax.Byte })
	settled := slices.ContainsFunc(found, func(f factor) bool { return len(f.windows) == 1 && f.keyRarity > settlingRarity })
	return ff.alongSequence(found, items, near, far, func(item *syntax.Node, itemFar int) bool {
		return item.Op != syntax.Byte && (!settled || itemFar == 0)
	})
}

// alongSequence appends the factors that start at, or lie inside, the items wanted.
func (ff *factorFinder) alongSequence(found []factor, items []*syntax.Node, near, far int, wanted func(item *syntax.Node, far int) bool) []factor {
	stretch := 0 // the single bytes just passed
	var before byteset.Set
	for i, item := range items {
		known := len(found)
		switch {
		case !wanted(item, far):
		case item.Op == syntax.Byte:
			if stretch%(prefilter.MaxWidth*2/3) == 0 {
				found = ff.grow(found, items, i, near, far)
			}
		default:
			if item.Shortest > 0 {
				found = ff.grow(found, items, i, near, far)
			}
			for _, inner := range ff.inside(item, near, far) {
				inner.from, inner.to = i, i+1
				found = append(found, inner)
			}
		}
		for k := known; k < len(found); k++ {
			found[k].before = found[k].before.Or(before)
		}
		stretch++
		if item.Op != syntax.Byte {
			stretch = 0
		}
		before = before.Or(item.Alphabet())
		near, far = syntax.Add(near, item.Shortest), syntax.Add(far, item.Longest)
	}
	return found
}

// inside lists the factors that lie wholly within one item.
func (ff *factorFinder) inside(n *syntax.Node, near, far int) []factor {
	switch {
	case n.Op == syntax.Look && n.Subs[2].Fails() && !looksBehind(n.Subs[0]):
		found := ff.factors(n.Subs[0], near, far)
		for i := range found {
			found[i].beyond = true
		}
		return found
	case n.Shortest == 0:
	case n.Op == syntax.Capture || n.Op == syntax.Atomic || n.Op == syntax.Repeat && n.Subs[0].Op != syntax.Byte:
		return ff.factors(n.Subs[0], near, far)
	case n.Op == syntax.Alternate && len(n.Subs) <= prefilter.MaxWindows:
		// Each branch gives its best: for a filter, and for a required literal.
		var windows, keyed []prefilter.Window
		for _, branch := range n.Subs {
			own := slices.DeleteFunc(ff.factors(branch, near, far), func(f factor) bool { return f.beyond })
			if len(own) == 0 {
				return nil
			}
			windows = append(windows, best(own, func(f *factor) float64 { return merit(f.rarity, f) }).windows...)
			keyed = append(keyed, best(own, func(f *factor) float64 { return merit(f.keyRarity, f) }).windows...)
		}
		var found []factor
		for i, union := range [][]prefilter.Window{distinct(windows), distinct(keyed)} {
			if len(union) <= prefilter.MaxWindows && (i == 0 || !slices.EqualFunc(windows, keyed, sameSets)) {
				found = append(found, newFactor(union))
				found[len(found)-1].before = n.Alphabet()
			}
		}
		return found
	}
	return nil
}

func looksBehind(test *syntax.Node) bool {
	return test.Op == syntax.Back || slices.ContainsFunc(test.Branches(), looksBehind)
}

// rareEnough is the rarity past which fewer windows matter more than rarer ones.
const rareEnough = 32

// settlingRarity is that of a literal that needs no second filter behind it.
const settlingRarity = 40

func merit(rarity float64, f *factor) float64 {
	return min(rarity, rareEnough) + rarity/64 - 2*math.Log2(float64(len(f.windows)))
}

func best(factors []factor, score func(*factor) float64) *factor {
	var winner *factor
	highest := math.Inf(-1)
	for i := range factors {
		if s := score(&factors[i]); s > highest {
			winner, highest = &factors[i], s
		}
	}
	return winner
}

func sameSets(a, b prefilter.Window) bool { return slices.Equal(a.Sets, b.Sets) }

// distinct merges windows that have the same classes.
func distinct(windows []prefilter.Window) []prefilter.Window {
	if len(windows) == 1 {
		return windows
	}
	kept := make([]prefilter.Window, 0, len(windows))
	for _, w := range windows {
		at := slices.IndexFunc(kept, func(k prefilter.Window) bool { return sameSets(k, w) })
		if at < 0 {
			kept = append(kept, w)
		} else {
			kept[at].Near, kept[at].Far = min(kept[at].Near, w.Near), max(kept[at].Far, w.Far)
		}
	}
	return kept
}

// required returns the best literals of which every match contains one, and the
// farthest into a match that it can start.
func required(factors []factor) (keys []literal.Key, lead int) {
	winner := best(factors, func(f *factor) float64 {
		if f.beyond {
			return math.Inf(-1)
		}
		return merit(f.keyRarity, f)
	})
	if winner == nil || winner.keyRarity <= 0 {
		return nil, nfa.Unbounded
	}
	for _, w := range winner.windows {
		rating := prefilter.Rate(w.Sets)
		lead = max(lead, syntax.Add(w.Far, rating.KeyOffset))
		var key literal.Key
		if rating.KeyRarity > 0 {
			key = prefilter.LeadingKey(w.Sets[rating.KeyOffset:])
		}
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys, lead
}
