package sets

import (
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/regexset"
)

// Pieces that float are in progress side by side, so their union can have as many
// states as the product of theirs. The planner therefore runs them over a sample,
// and counts the states. The sample affects speed alone.
const sampleSize, sampleKinds = 8 << 10, 8

const (
	// A shard may reach shardStates on the sample, and one piece pieceStates.
	shardStates, pieceStates = 600, 300
	// Past mostShards, the shards that have the fewest states take the rest.
	mostShards = 12
	// mostInOnePass is the most positions of pieces that are all sought at every byte,
	// if some have to be. The states of more would not stay in the processor's cache.
	mostInOnePass = 6000
)

// sample is bytes of the kinds that traffic has: random, mixed, prose, base64, hexadecimal and numbers.
var sample = sync.OnceValue(func() []byte {
	kinds := [sampleKinds]struct {
		set      byteset.Set
		weighted bool
	}{
		{byteset.All(), false}, {byteset.All(), false}, {byteset.All(), true}, {byteset.Ranges(" ~\n\n\r\r"), true},
		{byteset.Ranges(" ~\n\n\r\r"), true}, {byteset.Ranges("az  ..//"), true}, {byteset.Ranges("09azAZ++//"), false}, {byteset.Ranges("09af--.."), false},
	}
	rng, text := rand.New(rand.NewPCG(1, 1)), make([]byte, 0, sampleSize)
	for i, kind := range kinds {
		for len(text) < (i+1)*sampleSize/len(kinds) {
			if b := byte(rng.Uint32()); kind.set.Has(b) && (!kind.weighted || rng.Float64() < 16*literal.Frequency(b)) {
				text = append(text, b)
			}
		}
	}
	return text
})

// trace has a hash of a state for each byte of the sample. That of a union is the sum of its parts'.
type trace [sampleSize]uint16

func traceOf(p piece) *trace {
	a, t := newAutomaton(), new(trace)
	a.add(p.node, 0)
	salt := uint64(len(a.positions))
	for i := range a.positions {
		salt = salt*31 + a.positions[i].Set[0] + 3*a.positions[i].Set[1]
	}
	stamps := make([]int, len(a.positions))
	var live, next []int32
	for i, b := range sample() {
		next = next[:0]
		for _, from := range append(live, regexset.Anywhere) {
			for _, to := range a.positions[from].Next {
				if a.positions[to].Set.Has(b) && stamps[to] <= i {
					stamps[to], next = i+1, append(next, to)
					t[i] += mix(salt + uint64(to))
				}
			}
		}
		live, next = next, live
	}
	return t
}

func mix(x uint64) uint16 {
	x *= 0x9e3779b97f4a7c15
	return uint16((x ^ x>>29) * 0xbf58476d1ce4e5b9 >> 48)
}

// statesWith counts the states of the union of two traces.
func (t *trace) statesWith(other *trace) (states int) {
	var seen [1 << 16 / 64]uint64
	for i := range t {
		hash := t[i] + other[i]
		states += int(^seen[hash/64] >> (hash % 64) & 1)
		seen[hash/64] |= 1 << (hash % 64)
	}
	return states
}

// explodes reports whether a piece has too many states to be sought at every byte.
func (p piece) explodes() bool { return traceOf(p).statesWith(new(trace)) > pieceStates }

// hand is the pieces of one shard.
type hand struct {
	pieces []soughtPiece
	// byKeys says that they are sought only where their keys occur.
	byKeys bool
}

// deal sorts the pieces into shards. The anchored ones have their own, and so have those with keys, and those of one byte.
// In a small list, the first two kinds join those that float.
func deal(pieces []soughtPiece) []hand {
	var anchored, keyed, single, floating []soughtPiece
	for _, p := range pieces {
		switch {
		case p.anchored:
			anchored = append(anchored, p)
		case p.keys != nil:
			keyed = append(keyed, p)
		case p.single:
			single = append(single, p)
		default:
			floating = append(floating, p)
		}
	}
	hands := dealFloating(floating)
	if len(hands) == 1 && fitsOnePass(slices.Concat(keyed, floating)) {
		hands[0].pieces, keyed = append(hands[0].pieces, keyed...), nil
		if all := slices.Concat(hands[0].pieces, anchored); fitsOnePass(all) {
			hands[0].pieces, anchored = all, nil
		}
	}
	hands = append(hands, hand{keyed, true}, hand{single, false}, hand{anchored, false})
	return slices.DeleteFunc(hands, func(h hand) bool { return h.pieces == nil })
}

// dealFloating gives each piece to the first shard that has room for its states.
func dealFloating(pieces []soughtPiece) (hands []hand) {
	var traces []*trace
	for _, p := range pieces {
		own, best, fewest := traceOf(p.piece), 0, sampleSize+1
		for i := 0; i < len(traces) && fewest > shardStates; i++ {
			if states := traces[i].statesWith(own); states < fewest {
				best, fewest = i, states
			}
		}
		if fewest > shardStates && len(hands) < mostShards {
			best, hands, traces = len(hands), append(hands, hand{}), append(traces, new(trace))
		}
		hands[best].pieces = append(hands[best].pieces, p)
		for i := range own {
			traces[best][i] += own[i]
		}
	}
	return hands
}

func fitsOnePass(pieces []soughtPiece) bool {
	a := newAutomaton()
	for i := 0; i < len(pieces) && len(a.positions) <= mostInOnePass; i++ {
		a.add(pieces[i].node, 0)
	}
	return len(a.positions) <= mostInOnePass
}
