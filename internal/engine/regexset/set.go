// Package regexset searches one text for many regexes, at the cost of about one pass.
//
// Each regex is cut at its wide repeats into pieces, which are small regular
// supersets of what lies between. Lazy union DFAs find the pieces of all members
// at once. With no wide repeat to keep a piece alive, their states stay few. The
// pieces that are anchored share an automaton of their own, which ends as soon as
// none is left.
//
// A member is a candidate once the pieces of one of its terms have occurred, the
// last no earlier than the others. Their offsets say where its search can start
// and stop. A set only nominates: the member's own engines give the answer.
//
// A step is four bytes of one automaton, 32 bytes filtered, one hit, one term tested,
// or eight bytes of a retreat. Building a state has a price of its own. A search of
// a whole text has a linear allowance for that, past which the members' required
// literals nominate instead.
package regexset

import (
	"math"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/dfa"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// Plan is what the planner makes of a group of regexes.
type Plan struct {
	Members []Member
	// Shards find the pieces, which are numbered from 0 up to Pieces.
	Shards []*Shard
	Pieces int
	// Loops holds the sets that legs refer to. The first is not used.
	Loops []byteset.Set
	// Literals is nil, or finds the literals that members require. Key k is one of
	// those of each member in Requiring[k].
	Literals  literal.Set
	Requiring [][]int32
}

// Member is one regex of a set.
type Member struct {
	Regex *regex.Regex
	// Every match satisfies one of the Terms. A member with none is always a candidate.
	Terms []Term
}

// Term lists pieces that a match holds, in the order in which they end. The last
// is its trigger.
type Term []Gate

// Gate is a piece, and the way back from its end to the start of the match.
type Gate struct {
	Piece int32
	Back  []Leg
}

// Leg is a stretch of a match, read backwards: at most Bytes bytes of any value,
// and then any number of those in the plan's Loops[Loop], unless that is 0.
type Leg struct {
	Bytes int
	Loop  int32
}

// Set is immutable, and safe to share.
type Set struct {
	id        uint64
	members   []member
	terms     []term
	watches   []watch // one for each term
	shards    []*Shard
	pieces    int
	loops     []vector.Class // the bytes that each does not take
	triggered lists          // for each term that a piece is the trigger of, its first piece and its index
	// ungated members have no terms, and keyless ones require no literal.
	ungated, keyless []int32
	// ungatedLengths holds the shortest match of each ungated member, ascending.
	ungatedLengths []int
	literals       literal.Set
	requiring      lists
	// judging bounds the work of a call between the automata and the candidates.
	judging cost.Bound
	// openingSteps is the price of the first search with a Scratch.
	openingSteps uint64
	size         int
}

type member struct {
	regex *regex.Regex
	// spanner is nil if the regex needs more than a DFA can do.
	spanner *dfa.Spanner
	terms   []term
	// pinned says that a match depends on where the search starts.
	pinned bool
	// tryPerByte is what the spanner may spend on each byte of a whole text.
	tryPerByte uint64
	minLen     int
	// ahead is the most bytes from its start on that a match depends on, or -1.
	ahead int
	// longestTried is the most bytes of a whole text on which the spanner is the faster way, or -1.
	longestTried int
}

type term struct {
	gates  Term
	member int32
}

// watch says, in little room, whether a term can have a long match in progress.
type watch struct {
	member, first int32
	// The most bytes from the start of a match to the end of its first piece, and of its trigger.
	firstReach, reach int32
}

var lastID atomic.Uint64

// New returns the set that runs a plan.
func New(plan *Plan) *Set {
	set := &Set{
		id: lastID.Add(1), members: make([]member, len(plan.Members)), shards: plan.Shards, pieces: plan.Pieces,
		literals: plan.Literals, requiring: listsOf(plan.Requiring),
	}
	for _, loop := range plan.Loops {
		set.loops = append(set.loops, loop.Not().Class())
	}
	triggered := make([][]int32, plan.Pieces)
	for i, m := range plan.Members {
		for _, gates := range m.Terms {
			trigger := gates[len(gates)-1].Piece
			triggered[trigger] = append(triggered[trigger], gates[0].Piece, int32(len(set.terms)))
			set.terms = append(set.terms, term{gates, int32(i)})
			set.watches = append(set.watches, watch{int32(i), gates[0].Piece, reachOf(gates[0].Back), reachOf(gates[len(gates)-1].Back)})
		}
	}
	set.triggered = listsOf(triggered)
	terms := set.terms
	for i, m := range plan.Members {
		own := member{regex: m.Regex, spanner: m.Regex.NewSpanner(), terms: terms[:len(m.Terms)], pinned: m.Regex.Pinned()}
		own.minLen, own.tryPerByte = m.Regex.MinLen(), uint64(min(m.Regex.Bound().Degree(), 1))
		own.ahead = m.Regex.Ahead()
		switch {
		case own.spanner == nil:
			own.ahead, own.longestTried = -1, -1
		case m.Regex.Engine() == "block" && !own.pinned:
			own.longestTried = -1
		case own.spanner.LongestCount() > shortCount:
			own.longestTried = shortText
		default:
			own.longestTried = math.MaxInt
		}
		if len(m.Terms) == 0 {
			set.ungated = append(set.ungated, int32(i))
		}
		if len(m.Regex.Required()) == 0 {
			set.keyless = append(set.keyless, int32(i))
		}
		set.members[i], terms = own, terms[len(m.Terms):]
	}
	slices.SortStableFunc(set.ungated, func(a, b int32) int { return set.members[a].minLen - set.members[b].minLen })
	for _, m := range set.ungated {
		set.ungatedLengths = append(set.ungatedLengths, set.members[m].minLen)
	}
	set.judging, set.openingSteps, set.size = set.judgingBound(), set.priceOpening(), set.measure()
	return set
}

// Len returns the number of members.
func (set *Set) Len() int { return len(set.members) }

// Pieces returns the number of distinct pieces.
func (set *Set) Pieces() int { return set.pieces }

// Shards returns the automata.
func (set *Set) Shards() []*Shard { return set.shards }

// Gated reports whether a member is a candidate only where its pieces occur.
func (set *Set) Gated(member int32) bool { return len(set.members[member].terms) > 0 }

// Size returns the bytes that the set occupies, without its shards, literals and regexes.
func (set *Set) Size() int { return set.size }

func (set *Set) measure() int {
	size := int(unsafe.Sizeof(*set)) + len(set.members)*int(unsafe.Sizeof(member{})) + 32*len(set.loops) + set.triggered.size() + set.requiring.size()
	for _, t := range set.terms {
		size += int(unsafe.Sizeof(t) + unsafe.Sizeof(watch{}))
		for _, gate := range t.gates {
			size += int(unsafe.Sizeof(gate)) + len(gate.Back)*int(unsafe.Sizeof(Leg{}))
		}
	}
	for i := range set.members {
		if spanner := set.members[i].spanner; spanner != nil {
			size += spanner.Size()
		}
	}
	return size
}

// lists holds many short lists in two arrays.
type lists struct{ starts, items []int32 }

func listsOf(each [][]int32) lists {
	l := lists{starts: make([]int32, len(each)+1)}
	for i, list := range each {
		l.starts[i+1] = l.starts[i] + int32(len(list))
	}
	l.items = make([]int32, 0, l.starts[len(each)])
	for _, list := range each {
		l.items = append(l.items, list...)
	}
	return l
}

func (l *lists) at(i int32) []int32 { return l.items[l.starts[i]:l.starts[i+1]] }

func (l *lists) size() int { return 4 * (len(l.starts) + len(l.items)) }
