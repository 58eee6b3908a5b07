package rules

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/matcher/internal/hosts"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

func (e *engine) suppresses(rule *program.Rule, direction buffer.Direction) bool {
	for _, suppression := range rule.Suppressions {
		source, destination := e.flow.endpoints(direction)
		if suppression.Covers(source.Addr(), destination.Addr()) {
			return true
		}
	}
	return false
}

// rateKey names one of a rule's rates, and says whether it is kept in the flow.
func (e *engine) rateKey(rule *program.Rule, index int, direction buffer.Direction) (key hosts.Key, inFlow bool) {
	track := rule.Rates[index].Track
	key = e.trackedKey(track, direction)
	key.GID, key.SID, key.Rate = rule.Info.GID, rule.Info.SID, uint32(index)
	if track == rulevm.TrackDirection {
		key.Rate |= uint32(direction) << 31
	}
	// A payload that stands alone has a flow of its own, whose map is cheaper than a new table.
	return key, track == rulevm.TrackFlow || track == rulevm.TrackDirection || e.hosts == &e.ownHosts
}

// countMatch counts a match against one of the rule's rates, and says whether it
// is reported. If not, unsure says why the count may be too low.
func (e *engine) countMatch(rule *program.Rule, index int, direction buffer.Direction) (allowed bool, unsure verdict.Cause) {
	rate := &rule.Rates[index]
	key, inFlow := e.rateKey(rule, index, direction)
	if !inFlow {
		return e.hosts.Count(key, rate, e.call.Now())
	}
	entry := e.flow.rates[key]
	allowed, unsure = entry.Count(rate, e.call.Now())
	put(&e.flow.rates, key, entry)
	return allowed, unsure
}

func (e *engine) markRateUnsure(rule *program.Rule, index int, direction buffer.Direction, cause verdict.Cause) {
	until := e.call.Now().Add(rule.Rates[index].Period)
	key, inFlow := e.rateKey(rule, index, direction)
	switch {
	case rule.Rates[index].Kind == program.FirstFew, rule.Rates[index].Kind == program.NewAction: // A match that was not counted silences none.
	case inFlow:
		entry := e.flow.rates[key]
		entry.MarkUnsure(cause, until)
		put(&e.flow.rates, key, entry)
	default:
		e.hosts.MarkUnsure(key, cause, until)
	}
}
