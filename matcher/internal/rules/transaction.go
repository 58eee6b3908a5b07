package rules

import (
	"cmp"
	"slices"
	"unsafe"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// progress is how far the rules have got with a transaction's two sides.
type progress [2]side

type side struct {
	begun bool
	// message is the offset of the raw message in which the side began.
	message int64
	// final is the buffers that will change no more.
	final buffer.Set
	// searched holds, for each pass over a growing body, the bytes searched so far.
	searched []int
	// body is the size of the growing body.
	body int
	// starved is the buffers that the ceiling has cut short.
	starved    buffer.Set
	candidates []candidate
	// bits, in the request's side, holds the transaction's xbits and the halves that have matched.
	bits map[rulevm.Name]struct{}
}

// Reset implements protocol.State.
func (p *progress) Reset() {
	for i := range p {
		p[i] = side{searched: p[i].searched[:0], candidates: p[i].candidates[:0]}
	}
}

// Size implements protocol.State.
func (p *progress) Size() int {
	const mapEntry = 48
	return int(unsafe.Sizeof(*p)) + mapEntry*len(p[0].bits) + 8*(cap(p[0].searched)+cap(p[1].searched)) +
		int(unsafe.Sizeof(candidate{}))*(cap(p[0].candidates)+cap(p[1].candidates))
}

// transactionBits returns the bits of the transaction that is being judged.
func (e *engine) transactionBits() *map[rulevm.Name]struct{} {
	return &sideOf(protocol.Event{Tx: e.focus.tx}).bits
}

// TransactionBit implements rulevm.State.
func (e *engine) TransactionBit(name rulevm.Name) bool {
	e.focus.unsure = max(e.focus.unsure, e.flow.unsureOfName(name))
	_, set := (*e.transactionBits())[name]
	return set
}

// ChangeTransactionBit implements rulevm.State.
func (e *engine) ChangeTransactionBit(name rulevm.Name, change rulevm.Change) {
	changeBit(e.transactionBits(), name, change)
}

// joinHalves notes that one half of a transactional rule has matched, and reports whether the other has.
func (e *engine) joinHalves(halves *[2]rulevm.Name, direction buffer.Direction) bool {
	e.KeepMembers()
	bits := e.transactionBits()
	put(bits, halves[direction], struct{}{})
	_, joined := (*bits)[halves[direction.Reverse()]]
	return joined
}

// bodies holds the buffers that grow, and travelling those that each direction's messages can have.
var bodies, travelling = catalog.Table.Bodies, catalog.Table.Directed

// Inspect implements protocol.Sink: it judges the rules that an event makes ready.
func (e *engine) Inspect(event protocol.Event) {
	if event.Kind == protocol.CutOff {
		e.concedeCutOff(event)
		return
	}
	group := e.rules.Transactions[event.Tx.Service()][event.Dir]
	if group == nil || e.stopped || event.Kind == protocol.Body && e.input.Last {
		return
	}
	e.inspection = inspection{buffers: event.Buffers}
	if !e.meter.Spend(uint64(len(group.Passes) / program.PassesPerStep)) {
		e.overlookAll()
		e.charge(group, 0)
		return
	}
	s := sideOf(event)
	e.searchTransaction(s, group, event)
	s.candidates = e.enlist(s.candidates, event.Dir, 0)
	if event.Kind == protocol.Head && s.final.Overlaps(event.Buffers) {
		e.reopen(s, event.Buffers)
	}
	if event.Kind != protocol.Body {
		s.final = s.final.Union(event.Buffers)
	} else if len(s.candidates) > 0 {
		s.body = e.bodySize(event)
	}
	e.judgeReady(s, event)
	e.charge(group, 1)
}

// reopen gives another try to the rules that failed on buffers which have come anew, as in a second hello of TLS.
func (e *engine) reopen(s *side, renewed buffer.Set) {
	if !e.meter.Spend(uint64(len(s.candidates))) {
		e.overlook(renewed)
		return
	}
	for i := range s.candidates {
		if c := &s.candidates[i]; c.failed && e.rules.List[c.rule].Buffers.Within(renewed) {
			c.settled = false
		}
	}
}

func sideOf(event protocol.Event) *side {
	state, _ := event.Tx.State.(*progress)
	if state == nil {
		state = &progress{}
		event.Tx.State = state
	}
	return &state[event.Dir]
}

func (e *engine) bodySize(event protocol.Event) int {
	size := 0
	for id := range e.rules.Needs.Intersect(bodies).Intersect(travelling[event.Dir]).IDs() {
		text, _ := event.Tx.Get(buffer.Ref{ID: id}, event.Dir, 0)
		size = max(size, len(text))
	}
	return size
}

func (e *engine) concedeCutOff(event protocol.Event) {
	switch event.Cause {
	case protocol.StepLimit:
		e.overlook(event.Buffers)
		if event.Tx != nil {
			s := sideOf(event)
			s.starved = s.starved.Union(event.Buffers)
		}
	case protocol.Lost:
		e.call.LeaveBuffers(event.Buffers, cmp.Or(e.input.lost, verdict.Gap), event.Cause.String())
	default:
		e.call.LeaveBuffers(event.Buffers, verdict.CutOff, event.Cause.String())
	}
}

func (e *engine) searchTransaction(s *side, group *program.Group, event protocol.Event) {
	fresh := event.Buffers
	e.focus = focus{tx: event.Tx, direction: event.Dir}
	if !s.begun {
		s.begun, s.message = true, e.flow.streams[event.Dir].unparsed
		s.searched = append(s.searched, make([]int, len(group.Passes))...)
		fresh = fresh.Union(catalog.Table.All.Minus(travelling[event.Dir])) // A response's rules can read its request.
		e.lists.spare = e.untriggered(e.lists.spare[:0], group, event.Dir)
		e.nominateAll(e.lists.spare)
	}
	for i := range group.Passes {
		pass := &group.Passes[i]
		id := pass.View.ID
		if !fresh.Has(id) {
			continue
		}
		grows := catalog.Table.Traits(id).Has(buffer.Body) && len(pass.View.Transforms) == 0
		if event.Kind == protocol.Body && catalog.Table.Traits(id).Has(buffer.Body) && !grows {
			continue
		}
		total := 0
		for instance := 0; ; instance++ {
			text, size := e.machine.Fetch(pass.View, instance, e.meter.Keep(2))
			if e.machine.GaveUp() {
				e.overlook(buffer.SetOf(id))
			}
			if size == 0 {
				break
			}
			total += size
			searched := 0
			if grows && instance == 0 {
				searched, s.searched[i] = min(s.searched[i], len(text)), len(text)
			}
			from := max(searched-(program.MaxTriggerLength-1), 0)
			e.search(pass, text[from:], from, searched-from)
			if !catalog.Table.Traits(id).Has(buffer.Multiple) || event.Kind == protocol.Body {
				break
			}
		}
		e.inspection.largest = max(e.inspection.largest, total)
	}
}

// judgeReady evaluates the candidates whose buffers are final, and on a growing
// body those that no later byte can undo.
func (e *engine) judgeReady(s *side, event protocol.Event) {
	text := subject{tx: event.Tx, direction: event.Dir}
	e.inRounds(s.candidates, func(c *candidate) {
		if c.settled {
			return
		}
		rule := e.rules.List[c.rule]
		awaited := rule.Buffers.Intersect(travelling[event.Dir]).Minus(s.final)
		early := !awaited.Empty() && event.Kind != protocol.Done
		if early && (event.Kind != protocol.Body || !awaited.Within(bodies) || e.waits(rule) || len(rule.RawParts) > 0 || !affordable(c.early, s.body)) {
			return
		}
		// The bytes that the ceiling kept back could undo a match, and are reported.
		if !e.serves(c.rule, c.portsFit) || rule.EndSensitive && rule.Buffers.Overlaps(s.starved) {
			c.settled = true
			return
		}
		if early {
			c.early += s.body
		}
		text.early = early
		result := e.judge(c.rule, &text)
		c.settled, c.failed = result != postponed && (!early || result != failed), result == failed
		if result == matched && len(rule.RawParts) > 0 {
			e.KeepCaptures()
			e.KeepMembers()
			e.handOver(*c, s, event.Dir)
		}
	})
}

// handOver makes a rule whose derived parts have matched a candidate of the raw stream.
func (e *engine) handOver(c candidate, from *side, direction buffer.Direction) {
	if e.flow.ends.Unknown {
		direction = buffer.ToServer
	}
	s := &e.flow.streams[direction]
	if !e.meter.Spend(uint64(1 + len(s.candidates)/rulevm.CopyBytes)) {
		e.overlookAll()
		return
	}
	handed := candidate{rule: c.rule, portsFit: c.portsFit, seen: s.end() + 1, from: from.message, span: e.machine.Span}
	at, found := slices.BinarySearchFunc(s.candidates, c.rule, func(c candidate, rule int32) int { return int(c.rule - rule) })
	if !found {
		s.candidates = slices.Insert(s.candidates, at, handed)
		return
	}
	known := &s.candidates[at]
	if known.seen <= known.from {
		known.from = max(known.from, handed.from)
	}
	known.seen, known.span = handed.seen, handed.span
}
