package regexset

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/cost"
)

// Bound is the most steps that Nominate takes.
func (set *Set) Bound() cost.Bound {
	automata := cost.Linear(uint64(len(set.shards))*shardPerByte, set.allowance(0))
	bound := automata.Plus(set.judging).Plus(cost.Constant(uint64(len(set.members) + len(set.requiring.items))))
	if set.literals != nil {
		bound = bound.Plus(set.literals.Bound())
	}
	return bound
}

// BoundFeed is the most steps that Feed takes, where m is the bytes of the part's
// Text. It has no allowance, so this assumes that every byte builds the largest state.
func (set *Set) BoundFeed() cost.Bound {
	bound := set.judging.Scale(2).Plus(cost.Constant(set.openingSteps + uint64(len(set.terms))))
	for _, sh := range set.shards {
		positions, ends := uint64(sh.Positions()), uint64(len(sh.ends.items))
		renewal := uint64(saved+3)*sh.rowSteps() + uint64(saved+1)*positions
		transition := transitionSteps(len(sh.next.items), sh.Positions()) + sh.rowSteps() + renewal + ends
		bound = bound.Plus(cost.Linear(mostPerByte*(1+transition), sh.rowSteps()+2*positions+uint64(len(sh.endsLast.items))))
		if sh.keys != nil {
			// Under a limit, a chunk can be one byte. The search for its keys may hand over once.
			bound = bound.Plus(cost.Linear(2*(sh.keys.Set.Bound().At(1+sh.overlap)+2*hitsPerByte), 0))
		}
	}
	return bound
}

// BoundTry is the most steps that Find and Match take beyond the bound of a member's regex.
func (set *Set) BoundTry(member int32) cost.Bound {
	return cost.Linear(set.members[member].tryPerByte, trySteps)
}

// BoundFollow is the most steps that Follow takes for a member, or nil if it does not
// apply. BoundFeed covers the making of a cache, whichever of the two needs it first.
func (set *Set) BoundFollow(member int32) cost.Bound {
	if !set.Follows(member) {
		return nil
	}
	return set.members[member].spanner.Bound()
}

// judgingBound allows each term two retreats: from its first piece, and from its trigger.
func (set *Set) judgingBound() cost.Bound {
	fixed, looping := uint64(set.pieces), uint64(0)
	for _, t := range set.terms {
		legs, loops := 0, false
		for _, gate := range t.gates {
			legs, loops = max(legs, len(gate.Back)), loops || gate.Back[0].Loop != 0 || len(gate.Back) > 1
		}
		fixed += uint64(1 + 2*legs)
		if loops {
			looping += 2
		}
	}
	return cost.Linear((looping+retreatedPerStep-1)/retreatedPerStep, fixed)
}

// MemoryBound is the most bytes of a Scratch that searches of the set use.
func (set *Set) MemoryBound() cost.Bound {
	positions := 0
	for _, sh := range set.shards {
		positions = max(positions, sh.Positions())
	}
	const perPosition, perPiece, perMember = 32, int(unsafe.Sizeof(hit{})) + 8, int(unsafe.Sizeof(slot{})+2*unsafe.Sizeof(Candidate{})) + 8
	return cost.Constant(uint64(MaxCacheBytes + perPosition*positions + perPiece*set.pieces + perMember*len(set.members)))
}
