package rules

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// subject is what a rule is judged on: raw bytes, or a transaction.
type subject struct {
	raw []byte
	// offset is that of raw in its stream.
	offset int64
	// margin is how many bytes must follow a match for it to count.
	margin    int
	tx        *protocol.Transaction
	direction buffer.Direction
	// earlier is the span of the rule's derived parts, when its raw parts are judged.
	earlier rulevm.Span
	// early: the rule will be judged again when the text is complete.
	early bool
}

// outcome is the result of one evaluation.
type outcome uint8

const (
	// failed: the bytes do not match, though more of them might.
	failed outcome = iota
	matched
	// dismissed: the rule is switched off, or its tests fail.
	dismissed
	undecided
	// postponed: the rule has spent its turn, and gets a longer one later.
	postponed
)

// route tests the parts of a header that never change. Snort 3 lets a service
// stand in for the ports, so they are reported apart.
func (e *engine) route(index int32, direction buffer.Direction) (fits, portsFit bool) {
	if !e.meter.Spend(program.HeaderSteps) {
		e.overlookAll()
		return false, false
	}
	h, ends := &e.flow.rules.routings[index], &e.flow.ends
	if h.needsAddresses && (!ends.Client.Addr().IsValid() || !ends.Server.Addr().IsValid()) {
		return false, false
	}
	if ends.Unknown {
		return !h.isOverHTTP && (!h.needsPacket || e.input.Packet != nil), true
	}
	if !h.HasProtocol(ends.Protocol) || !h.Directions[direction] {
		return false, false
	}
	fits, portsFit = h.Ends(e.flow.endpoints(direction))
	return portsFit || fits && h.Routing == program.ByServiceElsePort && h.Services != 0, portsFit
}

// serves tests the parts of a header that change as a flow goes on.
func (e *engine) serves(index int32, portsFit bool) bool {
	f := e.flow
	if f.ends.Unknown {
		return true
	}
	rule := e.rules.List[index]
	h := rule.Header
	if h.Established && !f.established || h.NotEstablished && f.established || h.OnlyStream && f.isReset {
		return false
	}
	service := f.service()
	switch {
	case portsFit && len(rule.Parts) == 0 && h.Routing != program.ByPortAndService && f.opening() && rule.Dialect.Traits().Rules.OpensByPorts:
		return true
	case rule.OverHTTP != nil && catalog.HTTP.Has(service):
		return false
	case h.Routing == program.ByPortAndService:
		// Unknown stands for a detection that has failed, not for one that goes on.
		return portsFit && h.Services.Has(service) && (service != buffer.Unknown || f.session.Unrecognised())
	case h.Routing == program.ByServiceElsePort && service != buffer.Unknown:
		return h.Services.Has(service)
	default:
		return portsFit
	}
}

// detecting reports whether serves may change its mind once more bytes name the service.
func (e *engine) detecting(rule *program.Rule) bool {
	return (rule.Header.Routing != program.ByPort || rule.OverHTTP != nil) && e.flow.session.Detecting()
}

// waits reports whether a rule can be judged only at the end of a message or body.
func (e *engine) waits(rule *program.Rule) bool {
	return rule.EndSensitive || rule.Stateful || e.rules.HasPass && !rule.Pass
}

func (e *engine) enabled(index int32) bool {
	return !e.call.Disables || !e.call.Disabled(e.rules.InfoIndex[index])
}

func (e *engine) judgeRaw(c *candidate, text subject) outcome {
	text.earlier = c.span
	return e.judge(c.rule, &text)
}

// judge evaluates a rule, and acts on a match. A rule with both derived and
// raw parts takes two calls, and only the second acts.
func (e *engine) judge(index int32, text *subject) outcome {
	e.stopped = e.stopped || e.meter.Cancelled()
	if e.stopped || !e.enabled(index) {
		return dismissed
	}
	rule, info := e.rules.List[index], e.rules.InfoIndex[index]
	if e.input.lost != 0 && rule.EndSensitive {
		return dismissed // The missing bytes could undo a match, and are reported.
	}
	if rule.Review != nil && e.conceded[info] == budgetDetail {
		return dismissed
	}
	if e.round.conceding {
		e.concede(index, text.direction, verdict.Ceiling, ceilingDetail)
		return undecided
	}
	allowance, limitedBy := e.allowance(rule)
	before, m := e.meter.Steps, &e.machine
	e.focus = focus{tx: text.tx, direction: text.direction}
	m.Begin(text.raw, text.offset, allowance)
	if text.earlier != (rulevm.Span{}) {
		m.Span = text.earlier
	}
	result, unsure := e.evaluate(rule, text)
	overLimit := m.End()
	if !overLimit {
		limitedBy = verdict.Budget // If it gave up, then for lack of memory.
	}
	if result == matched && unsure == 0 && (text.tx == nil || len(rule.RawParts) == 0) {
		unsure = e.act(index, text)
	}
	steps := e.meter.Steps - before - m.Deriving
	e.call.Spent(info, steps)
	if rule.Review != nil {
		e.meter.Draw(steps)
	}
	// A rule that cannot finish forfeits its turn, whatever it has done with it.
	if e.audit != nil && (result != undecided || limitedBy == verdict.Budget) {
		e.audit(rule, m.Largest, steps)
	}
	e.inspection.largest = max(e.inspection.largest, m.Largest)

	switch {
	case result == matched && unsure == verdict.Evicted:
		e.concede(index, text.direction, unsure, forgottenDetail)
		return undecided
	case result == matched && unsure != 0:
		e.concede(index, text.direction, unsure, dependentDetail)
		return undecided
	case result != undecided:
	case limitedBy == verdict.Budget:
		e.concede(index, text.direction, verdict.Budget, budgetDetail)
	case text.early:
		return failed
	case mustKeepPlace(rule):
		e.concede(index, text.direction, verdict.Ceiling, ceilingDetail)
	default:
		e.round.postponed = true
		return postponed
	}
	return result
}

// evaluate also returns why it is not known whether the rule's tests hold, or 0.
func (e *engine) evaluate(rule *program.Rule, text *subject) (result outcome, unsure verdict.Cause) {
	parts := rule.RawParts
	if text.tx != nil {
		parts = rule.Parts
	}
	if text.tx != nil || len(rule.Parts) == 0 {
		if !e.meter.Spend(rule.TestSteps) {
			return undecided, 0
		}
		var mayHold bool
		mayHold, unsure = e.testsHold(rule, text.direction)
		if !mayHold {
			return dismissed, 0
		}
		if len(rule.PacketParts) > 0 {
			result, alsoUnsure := e.judgePacketParts(rule)
			if result != matched {
				return result, 0
			}
			unsure = max(unsure, alsoUnsure)
		}
	}
	for i := range parts {
		if e.machine.Matches(parts[i].View, parts[i].Ops, parts[i].AllowEmpty) {
			continue
		}
		if !e.machine.GaveUp() {
			return failed, 0
		}
		return undecided, 0
	}
	if text.margin > 0 && e.machine.Span.End+int64(text.margin) > text.offset+int64(len(text.raw)) {
		return failed, 0
	}
	return matched, max(unsure, e.focus.unsure)
}

// act applies a matched rule's effects, and reports it if its rates allow. It returns
// why it is not known whether the rule is to be reported, or 0.
func (e *engine) act(index int32, text *subject) (unsure verdict.Cause) {
	rule := e.rules.List[index]
	switch {
	case !e.meter.Spend(rule.EffectSteps):
		return verdict.Ceiling
	case e.batch.passed:
		return 0
	case e.flow.unsure.pass != 0 && !rule.Pass:
		return e.flow.unsure.pass
	case rule.Halves != nil && !e.joinHalves(rule.Halves, text.direction):
		return 0
	}
	for _, effect := range rule.Effects {
		effect.Apply(e)
	}
	e.flow.passed = e.flow.passed || rule.Bypass
	suppressed := e.suppresses(rule, text.direction)
	newAction := ""
	for i := 0; i < len(rule.Rates) && !suppressed; i++ {
		allowed, unsure := e.countMatch(rule, i, text.direction)
		switch rate := &rule.Rates[i]; {
		case rate.Kind == program.NewAction && allowed:
			newAction = rate.Action
		case rate.Kind != program.NewAction && !allowed:
			return unsure
		}
	}
	switch {
	case rule.Pass:
		if rule.Alerts && !suppressed { // It silences all of its batch but itself.
			e.call.TakeBack(e.batch.start)
			e.report(index, text, "")
			e.batch.start = e.call.Mark()
		}
		e.batch.passed = true
		if e.flow.depth > 0 && (rule.Scope != program.PerPacket || len(text.raw) > 0) {
			e.flow.streams[text.direction].passed = true
		}
		wholeFlow := rule.Scope == program.PerDirection || rule.Scope == program.PerTransaction ||
			rule.Scope == program.PerMessage && e.flow.depth > 0
		e.flow.passed = rule.Bypass || rule.Dialect.Traits().Rules.PassesWholeFlow && wholeFlow
	case !rule.Silent && !suppressed && newAction != "pass":
		e.report(index, text, newAction)
	}
	return 0
}

// report gives the match the rule's own action if newAction is empty.
func (e *engine) report(index int32, text *subject, newAction string) {
	switch rule := e.rules.List[index]; {
	case len(e.call.Matches) >= e.call.MaxMatches:
		e.call.LeaveBuffers(rawBuffer, verdict.MatchLimit, "the result holds the most matches allowed")
	default:
		var note verdict.NoteID
		if newAction != "" {
			note = e.call.AddNote(verdict.Note{Action: newAction})
		}
		e.call.Matches = append(e.call.Matches, verdict.Match{
			Rule: e.rules.InfoIndex[index], Place: index, Start: e.machine.Span.Start, End: e.machine.Span.End, Buffer: e.machine.Span.Buffer,
			Direction: text.direction, Bound: rule.Info.Steps.At(e.machine.Largest), Evidence: e.gatherEvidence(text), Note: note,
		})
	}
}
