package regexset

import (
	"slices"
	"unsafe"

	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// The positions that every shard begins with. Neither consumes a byte.
const (
	Anywhere  = 0 // holds before each byte, or where Keys say
	TextStart = 1 // holds before the first
)

// Position is a state of a shard's NFA, entered by one byte of Set.
type Position struct {
	Set  byteset.Set
	Next []int32
	// Ends lists the pieces that end here, and EndsLast those that do if the text does.
	Ends, EndsLast []int32
}

// Shard is the immutable part of one union DFA.
type Shard struct {
	sets                 []byteset.Set
	setOf                []int32
	next, ends, endsLast lists
	// opening lists, for each class, the positions that it leads to from Anywhere.
	opening lists
	classOf [256]uint8
	// samples holds a byte of each class.
	samples []byte
	// keys is nil if pieces can begin anywhere. Otherwise a key ends at most overlap
	// bytes after the byte that its piece begins with.
	keys    *Keys
	overlap int
	// windows, if not nil, passes every place where a piece begins. depths then holds
	// the most bytes that lead to each position.
	windows *vector.Windows
	depths  []uint32
	// singles is nil unless each piece is one byte. The automaton is then not run.
	singles *singles
}

// NewShard returns the shard for an NFA whose edges never lead back. Its pieces begin
// where keys or windows say, of which at most one is not nil, or else anywhere.
func NewShard(positions []Position, keys *Keys, windows *vector.Windows) *Shard {
	n := len(positions)
	sh := &Shard{setOf: make([]int32, n), keys: keys, windows: windows}
	if keys != nil {
		sh.overlap = keys.overlap()
	}
	if windows != nil {
		sh.depths = depthsOf(positions)
	}
	next, ends, endsLast := make([][]int32, n), make([][]int32, n), make([][]int32, n)
	numbers := map[byteset.Set]int32{}
	for i := range positions {
		p := &positions[i]
		if _, known := numbers[p.Set]; !known {
			numbers[p.Set], sh.sets = int32(len(sh.sets)), append(sh.sets, p.Set)
		}
		sh.setOf[i], next[i], ends[i], endsLast[i] = numbers[p.Set], p.Next, p.Ends, p.EndsLast
	}
	next[Anywhere] = nil
	sh.next, sh.ends, sh.endsLast = listsOf(next), listsOf(ends), listsOf(endsLast)

	classes := byteset.Partition{byteset.All()}
	for _, set := range sh.sets {
		classes.Split(set)
	}
	opening := make([][]int32, len(classes))
	for class, set := range classes {
		sh.samples = append(sh.samples, set.Highest())
		for b := range set.Members() {
			sh.classOf[b] = uint8(class)
		}
		for _, p := range positions[Anywhere].Next {
			if positions[p].Set.Has(set.Highest()) {
				opening[class] = append(opening[class], p)
			}
		}
	}
	sh.opening = listsOf(opening)
	if keys == nil && windows == nil && len(positions[TextStart].Next) == 0 && !slices.ContainsFunc(positions[TextStart+1:], isNoSingle) {
		sh.singles = &singles{}
		for class, set := range classes {
			sh.singles.classes = append(sh.singles.classes, set.Class())
			if opening[class] != nil {
				sh.singles.any.Toggle(&sh.singles.classes[class])
			}
		}
	}
	return sh
}

func isNoSingle(p Position) bool { return p.Next != nil || p.EndsLast != nil || len(p.Ends) != 1 }

func depthsOf(positions []Position) []uint32 {
	depths := make([]uint32, len(positions))
	for from := range positions {
		if slices.Contains(positions[from].Next, int32(from)) {
			depths[from] = nfa.Unbounded
		}
		for _, to := range positions[from].Next {
			depths[to] = min(max(depths[to], depths[from]+1), nfa.Unbounded)
		}
	}
	return depths
}

func (sh *Shard) depthOf(position int32) uint32 {
	if sh.depths == nil {
		return 0
	}
	return sh.depths[position]
}

// Anchored reports whether all the shard's pieces begin where the text does.
func (sh *Shard) Anchored() bool { return len(sh.opening.items) == 0 }

// opener is the column after the classes, which only a shard with keys uses.
func (sh *Shard) opener() uint32 { return uint32(len(sh.samples)) }

// Positions returns the number of states of the NFA.
func (sh *Shard) Positions() int { return len(sh.setOf) }

// Size returns the bytes that the shard occupies, its cache aside.
func (sh *Shard) Size() int {
	size := int(unsafe.Sizeof(*sh)) + 32*len(sh.sets) + 4*len(sh.setOf) + len(sh.samples) +
		sh.next.size() + sh.ends.size() + sh.endsLast.size() + sh.opening.size()
	if sh.windows != nil {
		size += sh.windows.Size() + 4*len(sh.depths)
	}
	if sh.singles != nil {
		size += 32 * len(sh.samples)
	}
	return size
}
