// Package rules evaluates Snort and Suricata rules over the payloads of flows.
//
// A payload's bytes go two ways. The flow's session parses them into
// transactions, whose buffers are judged when they are final. The bytes
// themselves are judged as a packet, and as part of a message in a stream.
// In each case a literal pass nominates rules, the header routes them, and a
// rule's options then run as a chain over a set of cursors.
//
// Nominations only save work: a rule that is evaluated without need gives the
// same answer. When a rule is evaluated depends on where a stream was cut only
// if no later byte, and no other rule, could change its answer.
package rules

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
	"github.com/matchbound/matchbound/matcher/internal/hosts"
	"github.com/matchbound/matchbound/matcher/internal/ration"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// engine judges payloads. It lasts from call to call, and each of its parts is
// replaced whole when its time is over. The zero value is ready.
type engine struct {
	task
	input      input
	batch      batch
	inspection inspection
	round      round
	focus      focus
	machine    rulevm.Machine
	scratch

	audit func(rule *program.Rule, m int, steps uint64)
}

// task lasts for one call.
type task struct {
	call  *evaluator.Call
	meter *ration.Account
	flow  *flow
	rules *program.Rules
	hosts *hosts.Table
	// bound adds up the bounds of the groups and the parser, each at the size of what it was given.
	bound uint64
	// stopped: the caller has gone, and the verdict is of no use.
	stopped bool
	// hostsMarked: the xbits of the flow's ends have been marked as unsure.
	hostsMarked bool
	// guessed holds the evidence that has been found for the raw bytes of each direction.
	guessed [2]verdict.EvidenceID
}

// input lasts while a payload is fed, or a flow is closed.
type input struct {
	*evaluator.Input
	// lost, if not 0, says why the text being judged stops short of its end.
	lost verdict.Cause
	// variables holds those that last for the packet.
	variables map[string][]byte
}

// batch lasts while one direction's bytes are judged, which a pass rule silences together.
type batch struct {
	// start is the end of the verdict on earlier bytes.
	start  verdict.Mark
	passed bool
}

// inspection lasts while one group looks at one packet, message or event, until it is charged.
type inspection struct {
	// buffers are those of the event, if there is one.
	buffers buffer.Set
	// largest is the size of the largest text read.
	largest int
}

// scratch is memory that is kept only to be used again.
type scratch struct {
	// alone and ownHosts are the flow and the hosts of a payload that comes with none.
	alone    flow
	ownHosts hosts.Table
	// conceded holds the rules that this call has listed as undecided, with the latest reason.
	conceded  map[int32]string
	nominated nominations
	address   [16]byte
	lists     lists
	rereader  *rereader
}

// nominations is a set of rules, which is empty between inspections.
type nominations struct {
	rules []int32
	// bits has one for each rule.
	bits []uint64
}

// lists back the results of inListedBlocks, untriggered, and the choice of new candidates.
type lists struct {
	listed []int32
	spare  []routed
	fresh  []candidate
}

// Audit has report told the steps of each evaluation made with call, and the m of the rule's bound.
func Audit(call *evaluator.Call, report func(rule *program.Rule, m int, steps uint64)) {
	evaluator.Scratch[engine](call).audit = report
}

// begin starts a call, which feed, close and finish then serve.
func begin(call *evaluator.Call, f *flow) *engine {
	e := evaluator.Scratch[engine](call)
	m := &e.machine
	m.Meter, m.Regexes, m.Source, m.State = &call.Meter.Meter, &call.Regexes, e, e
	m.Quotes = call.WantsBytes
	// finish has cleared the task and the input. Filling them in place saves a copy for each payload.
	e.call, e.meter, e.flow, e.rules, e.hosts = call, &call.Meter, f, f.rules.Rules, call.Hosts
	e.input.Input, e.batch.start, e.batch.passed = &noInput, call.Mark(), false
	e.inspection = inspection{}
	if e.hosts == nil {
		e.ownHosts.Forget()
		e.hosts = &e.ownHosts
	}
	if len(e.conceded) > 0 {
		clear(e.conceded)
	}
	return e
}

// finish ends the call on a payload of so many bytes.
func (e *engine) finish(size int) {
	e.settle()
	if e.countsBound() {
		// The sum of the inspections is the larger only if the payload brought on
		// more than one message of its own size.
		e.call.AddBound(max(e.flow.messageCost().At(size), e.bound))
	}
	e.task = task{}
	e.input = input{}
	e.focus = focus{}
}

// countsBound reports whether the call's bound is that of its work. Under a ceiling it is the credit.
func (e *engine) countsBound() bool { return !e.meter.Capped() }

// settle closes the verdict on one direction's bytes, of which a pass rule leaves nothing.
func (e *engine) settle() {
	if e.batch.passed {
		e.call.TakeBack(e.batch.start)
	}
	e.batch.start, e.batch.passed = e.call.Mark(), e.flow.passed
}

// charge adds the bound of the inspections that a group has just made, and ends them.
func (e *engine) charge(group *program.Group, inspections uint64) {
	if e.countsBound() {
		e.bound = cost.Add(e.bound, cost.Mul(inspections, group.Cost.At(e.inspection.largest)))
	}
	e.inspection = inspection{}
}
