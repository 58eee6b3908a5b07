// Package seclang runs SecLang rules on HTTP transactions.
//
// ModSecurity takes a rule, and for each of its variables transforms it and runs
// the operator. Here a value is transformed once for each distinct list of
// transformations, and one pass of a gate over the result nominates the operators
// that could match it. The rules then run in their order, and most of them only
// look at one bit for each collection.
//
// A rule is true, false or undecided. What an undecided rule would have set is
// uncertain, the rules that it would have skipped or removed run tentatively, and a
// rule that depends on either is undecided in its turn.
package seclang

import (
	"github.com/matchbound/matchbound/internal/operator"
	"github.com/matchbound/matchbound/internal/program/secrule"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
	"github.com/matchbound/matchbound/matcher/internal/ration"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// engine is the scratch of a call. The zero value is ready, and serves any rules.
type engine struct {
	set   *secrule.Set
	out   *evaluator.Call
	meter *ration.Account
	// stopped says that the call was cancelled.
	stopped bool

	in    input
	tx    *transaction
	phase secrule.Phase
	// settingUp says that the phase is that of a request which was never seen. It
	// runs for the variables that the response's phases need, and judges nothing.
	settingUp bool
	// size is the bytes of the input.
	size int

	texts       texts
	collections [secrule.MatchedVar]collection
	parsed      parsed
	run         ruleRun
	call        operator.Call
	// trial is a copy of a transaction, for a phase that may have to run again.
	trial transaction
	// alone is the flow of a payload that stands alone.
	alone flow
}

func (e *engine) begin(set *secrule.Set, call *evaluator.Call) {
	e.set, e.out, e.meter, e.stopped = set, call, &call.Meter, false
	e.call.Meter, e.call.Regexes = &call.Meter.Meter, &call.Regexes
}

// end lets go of the ruleset and of the input.
func (e *engine) end() {
	if e.size > 0 || e.tx != nil {
		e.forget()
		e.in.Request, e.in.Response = message{Fields: emptied(e.in.Request.Fields)}, message{Fields: emptied(e.in.Response.Fields)}
	}
	e.set, e.size = nil, 0
}

// forget drops all that was derived from the input.
func (e *engine) forget() {
	if e.tx == nil {
		return
	}
	e.tx = nil
	e.texts.reset()
	e.parsed.reset()
	e.run.release()
	e.call.Argument = nil
	clear(e.call.Groups[:cap(e.call.Groups)])
	for i := range e.collections {
		e.collections[i].release()
	}
}

// enter makes the input's transaction the current one.
func (e *engine) enter(tx *transaction) {
	if e.tx != tx || !tx.started {
		e.forget()
	}
	e.tx = tx
	if tx.started || tx.over() {
		return
	}
	const slotsPerStep = 16
	if !e.pay(uint64(len(e.set.SlotNames)) / slotsPerStep) {
		e.abandon(tx, verdict.Ceiling, outOfCredit)
		return
	}
	tx.start(e.set, &e.in.Request)
}

// pay counts work that is about to be done. Work that does not fit costs nothing.
func (e *engine) pay(steps uint64) bool {
	meter := &e.meter.Meter
	if meter.Limit != 0 && meter.Steps+steps > meter.Limit {
		return false
	}
	meter.Steps += steps
	return true
}

// payBytes pays for copying or comparing so many bytes, and for some fixed work.
func (e *engine) payBytes(fixed uint64, bytes int) bool {
	return e.pay(fixed + uint64(bytes)/secrule.BytesPerStep)
}
