package rules

import (
	"math/bits"
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/netset"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// candidate is a rule whose trigger has occurred in a stream or a transaction.
type candidate struct {
	rule int32
	// portsFit is the header's verdict on the ports; its addresses fit.
	portsFit bool
	// settled: it has its verdict on the open message or transaction.
	settled bool
	// failed: that verdict on a transaction is no match.
	failed bool
	// conceded: it has been reported as undecided in this stream.
	conceded bool
	// early and across are the bytes evaluated before this message's end, and
	// across the ends of messages. They ration further evaluations.
	early, across int
	// seen is the stream's length when the trigger last occurred, and from the
	// offset before which the rule is done with the stream.
	seen, from int64
	// judgedTo is the stream's length when it was last judged from there.
	judgedTo int64
	// span is what the rule's derived parts matched, if it has any.
	span rulevm.Span
}

// search nominates the rules whose triggers end in text, past the bytes that have been
// searched. It begins offset bytes after the start that the triggers' limits count from.
func (e *engine) search(pass *program.Pass, text []byte, offset, searched int) {
	if pass.Limit != 0 {
		if offset+searched >= pass.Limit {
			return
		}
		text = text[:min(len(text), pass.Limit-offset)]
	}
	if len(text) <= searched {
		return
	}
	e.inspection.largest = max(e.inspection.largest, len(text))
	if e.meter.OverLimit() {
		e.overlook(buffer.SetOf(pass.View.ID))
		return
	}
	former := e.meter.Keep(4) // For the rules that it nominates.
	e.call.Literals.Searched = searched
	hits := pass.Set.First(&e.call.Literals, &e.meter.Meter, text)
	e.call.Literals.Searched = 0
	complete := !e.meter.OverLimit()
	e.meter.Limit = former
	for _, hit := range hits {
		nominees := pass.Nominees[pass.Starts[hit.Key]:pass.Starts[hit.Key+1]]
		if !e.meter.Spend(uint64(1 + len(nominees))) {
			complete = false
			break
		}
		for _, nominee := range nominees {
			if offset+int(hit.Start) <= int(nominee.LastStart) {
				e.nominate(nominee.Rule)
			}
		}
	}
	if !complete {
		e.overlook(buffer.SetOf(pass.View.ID))
	}
}

// nominate notes a rule, once.
func (e *engine) nominate(rule int32) {
	word, bit := rule/64, uint64(1)<<(rule%64)
	if int(word) >= len(e.nominated.bits) {
		e.nominated.bits = append(e.nominated.bits, make([]uint64, len(e.rules.List)/64+1-len(e.nominated.bits))...)
	}
	if e.nominated.bits[word]&bit == 0 {
		e.nominated.bits[word] |= bit
		e.nominated.rules = append(e.nominated.rules, rule)
	}
}

// takeNominated returns the nominated rules in order, and forgets them.
func (e *engine) takeNominated() []int32 {
	nominated := e.nominated.rules
	if len(nominated) == 0 {
		return nil
	}
	if len(nominated) > 1 && !e.meter.Spend(rulevm.SortSteps(len(nominated))) {
		e.nominated.forget()
		e.overlookAll()
		return nil
	}
	e.nominated.sort()
	e.nominated.forget()
	return nominated
}

// sort reads the rules off their bits, if they are enough to repay that.
func (n *nominations) sort() {
	const wordsPerRule = 8
	if len(n.rules) < 2 || len(n.rules)*wordsPerRule < len(n.bits) {
		slices.Sort(n.rules)
		return
	}
	n.rules = n.rules[:0]
	for i, word := range n.bits {
		for ; word != 0; word &= word - 1 {
			n.rules = append(n.rules, int32(64*i+bits.TrailingZeros64(word)))
		}
	}
}

func (n *nominations) forget() {
	for _, rule := range n.rules {
		n.bits[rule/64] = 0
	}
	n.rules = n.rules[:0]
}

// routed is a rule whose addresses fit a flow, and the verdict on its ports.
type routed struct {
	rule     int32
	portsFit bool
}

// untriggered appends, in order, the group's rules that have no trigger and whose headers fit.
func (e *engine) untriggered(list []routed, group *program.Group, direction buffer.Direction) []routed {
	rules := group.Unlisted
	if ends := &e.flow.ends; ends.Unknown && e.input.Packet == nil {
		rules = group.Bare
	} else if len(rules) < len(group.Untriggered) {
		if e.namesAnEnd(e.rules.Listed) {
			rules = e.inListedBlocks(group.Untriggered)
		}
	}
	for _, rule := range rules {
		if e.meter.OverLimit() {
			break
		}
		if fits, portsFit := e.route(rule, direction); fits {
			list = append(list, routed{rule, portsFit})
		}
	}
	if e.meter.OverLimit() {
		e.overlookAll()
	}
	return list
}

func (e *engine) namesAnEnd(addresses *netset.Addresses) bool {
	ends := &e.flow.ends
	return e.meter.Spend(program.HeaderSteps) && (addresses.Contains(ends.Client.Addr()) || addresses.Contains(ends.Server.Addr()))
}

// inListedBlocks returns the rules, less those of the blocks that name neither end.
func (e *engine) inListedBlocks(rules []int32) []int32 {
	kept := e.lists.listed[:0]
	if !e.meter.Spend(uint64(len(rules) / 4)) {
		return nil
	}
	block, named := int32(0), false
	for _, rule := range rules {
		own := e.rules.BlockOf[rule]
		if own != 0 && own != block {
			block, named = own, e.namesAnEnd(e.rules.ListedBlocks[own-1])
		}
		if own == 0 || named {
			kept = append(kept, rule)
		}
	}
	e.lists.listed = kept
	return kept
}

func (e *engine) nominateAll(rules []routed) {
	if len(rules) > 0 && !e.meter.Spend(uint64(len(rules))) {
		e.overlookAll()
		return
	}
	for _, r := range rules {
		e.nominate(r.rule)
	}
}

// enlist adds the nominated rules whose headers fit to a sorted list of
// candidates, and marks them all as seen at an offset.
func (e *engine) enlist(list []candidate, direction buffer.Direction, seen int64) []candidate {
	if len(e.nominated.rules) == 0 {
		return list
	}
	nominated := e.takeNominated()
	if !e.meter.Spend(uint64(len(list))) {
		e.overlookAll()
		return list
	}
	fresh, at := e.lists.fresh[:0], 0
	for _, rule := range nominated {
		for at < len(list) && list[at].rule < rule {
			at++
		}
		if at < len(list) && list[at].rule == rule {
			list[at].seen = seen
		} else if fits, portsFit := e.route(rule, direction); fits {
			fresh = append(fresh, candidate{rule: rule, portsFit: portsFit, seen: seen})
		}
	}
	e.lists.fresh = fresh
	return merge(list, fresh)
}

// merge inserts sorted candidates into a sorted list, from the back.
func merge(list, fresh []candidate) []candidate {
	old := len(list) - 1
	list = append(list, fresh...)
	for to, next := len(list)-1, len(fresh)-1; next >= 0; to-- {
		if old >= 0 && list[old].rule > fresh[next].rule {
			list[to] = list[old]
			old--
		} else {
			list[to] = fresh[next]
			next--
		}
	}
	return list
}

// affordable reports whether a rule that has been evaluated over spent bytes
// may be evaluated over size more. The sum stays within three times the last size.
func affordable(spent, size int) bool { return spent <= 2*size }
