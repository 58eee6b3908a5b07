package regex

import (
	"math"
	"slices"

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
		_, _, keyRarity := rarestKey(w.Sets)
		share += math.Exp2(-prefilter.Rarity(w.Sets))
		keyShare += math.Exp2(-keyRarity)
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

// rarestKey returns the rarest literal in a window, its offset and its rarity in bits.
func rarestKey(sets []byteset.Set) (best literal.Key, offset int, rarity float64) {
	for i := 0; i < len(sets); i++ {
		key := prefilter.LeadingKey(sets[i:])
		if bits := float64(key.Rarity()) / literal.Bit; bits > rarity {
			best, offset, rarity = key, i, bits
		}
		i += len(key.Text)
	}
	return best, offset, rarity
}

// maxGrowth limits the nodes visited in growing windows, so that a long pattern
// compiles in linear time.
const maxGrowth = 20_000

type factorFinder struct{ budget int }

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

func (ff *factorFinder) inSequence(items []*syntax.Node, near, far int) (found []factor) {
	stretch := 0 // the single bytes just passed
	for i, item := range items {
		// Windows grow from each item but those inside a literal.
		if item.Shortest > 0 && (item.Op != syntax.Byte || stretch%(prefilter.MaxWidth*2/3) == 0) {
			found = ff.grow(found, items, i, near, far)
		}
		if stretch++; item.Op != syntax.Byte {
			stretch = 0
			for _, inner := range ff.inside(item, near, far) {
				inner.from, inner.to = i, i+1
				found = append(found, inner)
			}
		}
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
			}
		}
		return found
	}
	return nil
}

func looksBehind(test *syntax.Node) bool {
	return test.Op == syntax.Back || len(test.Subs) > 0 && looksBehind(test.Subs[0])
}

// rareEnough is the rarity past which fewer windows matter more than rarer ones.
const rareEnough = 32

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

// sprout is a window that is being grown. It is closed once what follows it varies.
type sprout struct {
	sets   []byteset.Set
	closed bool
}

func isOpen(s sprout) bool { return !s.closed }

// grow appends the factors that start at items[from]: one before each item that
// multiplies the windows, and one where they can grow no more.
func (ff *factorFinder) grow(found []factor, items []*syntax.Node, from, near, far int) []factor {
	sprouts := []sprout{{}}
	harvest := func(to int) {
		windows := make([]prefilter.Window, len(sprouts))
		for i, s := range sprouts {
			if len(s.sets) == 0 {
				return
			}
			windows[i] = prefilter.Window{Sets: slices.Clip(s.sets), Near: near, Far: far}
		}
		f := newFactor(distinct(windows))
		f.from, f.to = from, to
		found = append(found, f)
	}
	to := from
	for ; to < len(items) && ff.budget > 0 && slices.ContainsFunc(sprouts, isOpen); to++ {
		item := items[to]
		if item.Op == syntax.Byte {
			sprouts = ff.extend(sprouts, item)
			continue
		}
		longer := ff.extend(slices.Clone(sprouts), item)
		if len(longer) > len(sprouts) {
			if harvest(to); len(found) > 0 && found[len(found)-1].from == from && found[len(found)-1].rarity > rareEnough {
				return found
			}
		}
		sprouts = longer
	}
	harvest(to)
	return found
}

// extend grows each open sprout through n. It may change its argument.
func (ff *factorFinder) extend(sprouts []sprout, n *syntax.Node) []sprout {
	if ff.budget--; n.Longest == 0 || !slices.ContainsFunc(sprouts, isOpen) {
		return sprouts
	}
	switch {
	case ff.budget < 0:
	case n.Op == syntax.Byte:
		return appendSets(sprouts, n.Set, 1, 1)
	case n.Op == syntax.Ref:
		return appendSets(sprouts, n.Set, n.Shortest, n.Longest)
	case n.Op == syntax.Repeat && n.Min == 0 && n.Max == 1:
		return ff.branch(sprouts, []*syntax.Node{n.Subs[0], {}})
	case n.Op == syntax.Repeat:
		for range min(n.Min, prefilter.MaxWidth) {
			sprouts = ff.extend(sprouts, n.Subs[0])
		}
		if n.Min == n.Max && n.Min <= prefilter.MaxWidth {
			return sprouts
		}
	case n.Op == syntax.Alternate || n.Op == syntax.IfSet || n.Op == syntax.Look:
		return ff.branch(sprouts, n.Branches())
	default:
		for _, sub := range n.Subs {
			sprouts = ff.extend(sprouts, sub)
		}
		return sprouts
	}
	return closeAll(sprouts)
}

func (ff *factorFinder) branch(sprouts []sprout, branches []*syntax.Node) []sprout {
	grown := slices.DeleteFunc(slices.Clone(sprouts), isOpen)
	if len(grown)+(len(sprouts)-len(grown))*len(branches) > prefilter.MaxWindows {
		return closeAll(sprouts)
	}
	for _, branch := range branches {
		var open []sprout
		for _, s := range sprouts {
			if !s.closed {
				open = append(open, sprout{sets: slices.Clip(s.sets)})
			}
		}
		if grown = append(grown, ff.extend(open, branch)...); len(grown) > prefilter.MaxWindows {
			return closeAll(sprouts)
		}
	}
	return grown
}

func appendSets(sprouts []sprout, set byteset.Set, least, most int) []sprout {
	for i := range sprouts {
		s := &sprouts[i]
		for n := 0; n < least && !s.closed; n++ {
			if len(s.sets) == cap(s.sets) {
				s.sets = append(make([]byteset.Set, 0, min(len(s.sets)+10, prefilter.MaxWidth)), s.sets...)
			}
			s.sets = append(s.sets, set)
			s.closed = len(s.sets) == prefilter.MaxWidth
		}
		s.closed = s.closed || least != most
	}
	return sprouts
}

func closeAll(sprouts []sprout) []sprout {
	for i := range sprouts {
		sprouts[i].closed = true
	}
	return sprouts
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
		key, offset, _ := rarestKey(w.Sets)
		if lead = max(lead, syntax.Add(w.Far, offset)); !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys, lead
}
