package rules

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/slab"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// stream is one direction of a flow. Offsets count from its first byte.
//
// A message is a run of bytes that ends when the other side speaks, or the
// caller says so. A rule is judged on each message in which its trigger occurs,
// and then on all the bytes held, for a match that spans messages.
type stream struct {
	// route is zero until the direction's first payload.
	route     program.Route
	direction buffer.Direction
	// opened: perPacket and perMessage are complete.
	opened bool
	// passed: a pass rule has silenced the open message.
	passed bool
	// received counts the bytes so far, those of the payload being judged too.
	received int64
	// spoken: the rules that judge only a direction's first packet have run.
	spoken bool
	// perPacket and perMessage are the rules with no trigger whose headers fit.
	perPacket, perMessage []routed

	// window holds the last bytes, at most twice the depth, from offset base on.
	window slab.Buffer
	base   int64
	// origin is where the stream began, or resumed after a gap.
	origin int64
	// message is where the open message began; it equals end() if there is none.
	message int64
	// turn is where the stream last spoke after the other, and answered says that the other has since.
	turn     int64
	answered bool
	// searched is how far the literal passes have read. It lags while the flow hides the stream.
	searched int64
	// unparsed is where the message began whose bytes the session reads next. It
	// lags while the session holds bytes of a service not yet known.
	unparsed   int64
	candidates []candidate
}

func (s *stream) reset() {
	s.window.Release()
	*s = stream{perPacket: s.perPacket[:0], perMessage: s.perMessage[:0], candidates: s.candidates[:0]}
}

func (s *stream) size() int {
	return cap(s.window.Bytes) + 8*(cap(s.perPacket)+cap(s.perMessage)) + cap(s.candidates)*int(unsafe.Sizeof(candidate{}))
}

func (s *stream) end() int64 { return s.base + int64(len(s.window.Bytes)) }

// since returns the bytes held from an offset on, and where they begin.
func (s *stream) since(offset int64) subject {
	offset = max(offset, s.base)
	return subject{raw: s.window.Bytes[offset-s.base:], offset: offset, direction: s.direction}
}

func (e *engine) openStream(s *stream, direction buffer.Direction) {
	ends := &e.flow.ends
	s.route, s.direction = e.rules.Unrouted, direction
	if ends.Routed() {
		routes := &e.rules.Routes[program.TransportOf(ends.Protocol)][direction]
		var named bool
		s.route, named = routes.ByPort[ends.Server.Port()]
		if !named {
			s.route = routes.Default
		}
	}
	s.perPacket = e.untriggered(s.perPacket[:0], s.route.Packets, direction)
	s.perMessage = e.untriggered(s.perMessage[:0], s.route.Messages, direction)
	s.opened = !e.meter.OverLimit()
	e.bound = cost.Add(e.bound, s.route.OpeningSteps())
}

// inspectStream adds a payload to the stream.
func (e *engine) inspectStream(s *stream, in *evaluator.Input) {
	if s.route.Messages.Count == 0 {
		s.base += int64(len(in.Data))
		s.message = s.base
	}
	for data := in.Data; len(data) > 0 && s.route.Messages.Count > 0 && !e.stopped; {
		moved := 0
		if len(s.window.Bytes) == 2*e.flow.depth {
			moved = e.flow.depth
		}
		piece := data[:min(len(data), 2*e.flow.depth-len(s.window.Bytes)+moved)]
		if !e.meter.Spend(uint64(moved/rulevm.CopyBytes + len(piece)/rulevm.CopyBytes)) {
			e.overlookAll()
			s.resume()
			return
		}
		if moved > 0 {
			e.slide(s)
		}
		data = data[len(piece):]
		e.extend(s, piece)
		if len(data) == 0 && !in.Flush && !in.Last {
			e.judgeEarly(s)
		}
		e.charge(s.route.Messages, 1)
	}
	if in.Flush && !in.Truncated {
		e.endMessage(s, false)
	}
}

// extend appends bytes, and nominates the rules whose triggers end in them.
func (e *engine) extend(s *stream, piece []byte) {
	if s.message == s.end() {
		e.nominateAll(s.perMessage)
	}
	s.window.Append(piece)
	e.inspection.largest = max(e.inspection.largest, len(piece))
	if !e.flow.hidesStream() {
		e.searchStream(s)
	}
	s.candidates = e.enlist(s.candidates, s.direction, s.end())
}

// searchStream nominates the rules whose triggers end in the part of the open
// message that has not been searched.
func (e *engine) searchStream(s *stream) {
	from := max(s.searched, s.message)
	start := max(from-(program.MaxTriggerLength-1), s.base)
	text, offset := s.window.Bytes[start-s.base:], int(min(start-s.message, program.MaxText))
	for i := range s.route.Messages.Passes {
		e.search(&s.route.Messages.Passes[i], text, offset, int(max(from-start, 0)))
	}
	s.searched = s.end()
}

// judgeEarly reports what no later byte can undo, before the message ends.
func (e *engine) judgeEarly(s *stream) {
	if len(s.candidates) == 0 || !e.meter.Affords(uint64(len(s.candidates))) {
		return
	}
	text := s.since(s.message)
	text.early = true
	e.inRounds(s.candidates, func(c *candidate) {
		if c.seen <= s.message || c.settled || !affordable(c.early, len(text.raw)) {
			return
		}
		rule := e.rules.List[c.rule]
		if e.waits(rule) || !s.shows(rule, s.message) || e.detecting(rule) || !e.serves(c.rule, c.portsFit) {
			return
		}
		c.early += len(text.raw)
		c.settled = e.judgeRaw(c, text) != failed
	})
}

// shows reports whether the bytes held will do to judge a rule from an offset on.
func (s *stream) shows(rule *program.Rule, offset int64) bool {
	return offset >= s.base || !rule.StartSensitive
}

// endMessage judges the open message, if there is one, and the bytes held. With
// last, no more will come, and the latter is done whatever it costs.
func (e *engine) endMessage(s *stream, last bool) {
	e.batch.passed = e.batch.passed || s.passed
	defer func() { s.passed = false }()
	if max(s.searched, s.message) < s.end() && !e.flow.hidesStream() {
		e.searchStream(s) // The message has turned out to open a tunnel.
		s.candidates = e.enlist(s.candidates, s.direction, s.end())
		e.charge(s.route.Messages, 1)
	}
	if len(s.candidates) == 0 || s.message == s.end() && !last {
		s.message = s.end()
		return
	}
	e.inRounds(s.candidates, func(c *candidate) {
		if c.seen <= c.from {
			return
		}
		done, before := c.settled, *c
		if !done && e.serves(c.rule, c.portsFit) {
			done = e.judgeAtEnd(s, c, last)
		} else if !done {
			done = !e.detecting(e.rules.List[c.rule])
		}
		if e.round.postponed {
			*c = before
			return
		}
		c.settled, c.early = false, 0
		if done {
			c.from, c.seen, c.across = s.end(), s.end(), 0
		}
	})
	s.message = s.end()
	e.charge(s.route.Messages, 2)
}

// judgeAtEnd reports whether the rule is done with the bytes so far.
func (e *engine) judgeAtEnd(s *stream, c *candidate, last bool) bool {
	rule := e.rules.List[c.rule]
	inMessage := c.seen > s.message && s.message < s.end() && s.shows(rule, s.message)
	// A rule that reads no bytes may have waited for the service since an earlier message.
	waited := len(rule.RawParts)+len(rule.Parts) == 0
	if (inMessage || waited) && e.judgeRaw(c, s.since(s.message)) != failed || len(rule.RawParts) == 0 {
		return true
	}
	start := max(c.from, s.origin)
	held := s.since(start)
	if inMessage && held.offset >= s.message {
		c.judgedTo = s.end()
	}
	mixed := len(rule.Parts) > 0
	if c.judgedTo < s.end() && s.shows(rule, start) && (last || affordable(c.across, len(held.raw))) {
		c.across, c.judgedTo = c.across+len(held.raw), s.end()
		if e.judgeRaw(c, held) != failed {
			return true
		}
	}
	if start < s.base {
		e.concedeWindow(c, rule, s.direction)
	}
	return mixed && c.judgedTo == s.end()
}

// slide drops the older half of a full window, after a last look at it.
func (e *engine) slide(s *stream) {
	depth := e.flow.depth
	kept := s.base + int64(depth)
	e.inRounds(s.candidates, func(c *candidate) {
		start := max(c.from, s.origin)
		if c.seen <= c.from || c.settled || start >= kept || !e.serves(c.rule, c.portsFit) {
			return
		}
		rule := e.rules.List[c.rule]
		if !rule.EndSensitive || e.fitsWindow(rule) {
			c.settled = e.judgeUnfinished(s, c, start) || s.message > start && s.message < kept && e.judgeUnfinished(s, c, s.message)
		}
		if e.round.postponed {
			return
		}
		if !c.settled {
			e.concedeWindow(c, rule, s.direction)
		}
		c.early, c.across = 0, 0
		if !c.settled && c.seen <= kept && rule.Trigger.Keys != nil {
			c.seen = c.from // Its trigger is gone, so it cannot match.
		}
	})
	e.inspection.largest = len(s.window.Bytes)
	e.charge(s.route.Messages, 2)
	s.window.Bytes = s.window.Bytes[:copy(s.window.Bytes, s.window.Bytes[depth:])]
	s.base = kept
}

// judgeUnfinished judges the bytes from an offset on, whose end is no message's.
func (e *engine) judgeUnfinished(s *stream, c *candidate, offset int64) bool {
	rule := e.rules.List[c.rule]
	text := s.since(offset)
	if rule.EndSensitive {
		text.margin = rule.Reach
	}
	return s.shows(rule, offset) && !e.round.postponed && e.judgeRaw(c, text) == matched
}

// fitsWindow reports whether a match, with all that it looks at on either side,
// always lies within one window.
func (e *engine) fitsWindow(rule *program.Rule) bool {
	return rule.Reach != 0 && rule.Reach <= e.flow.depth/2
}

// concedeWindow reports a rule whose match may involve bytes that are gone.
func (e *engine) concedeWindow(c *candidate, rule *program.Rule, direction buffer.Direction) {
	if c.conceded || e.fitsWindow(rule) || !e.enabled(c.rule) {
		return
	}
	if len(rule.Parts) == 0 && e.meter.Spend(rule.TestSteps) {
		if mayHold, _ := e.testsHold(rule, direction); !mayHold {
			return
		}
	}
	c.conceded = true
	e.call.Undecided = append(e.call.Undecided, verdict.Undecided{
		Rule: e.rules.InfoIndex[c.rule], Cause: verdict.Window, Detail: "a match could span more of the stream than the flow's depth",
	})
}

// loseBytes ends the stream where bytes are missing, and begins it again after.
func (e *engine) loseBytes(s *stream, count int, cause verdict.Cause) {
	f := e.flow
	e.input.lost = cause
	if f.rules.UsesServices {
		size := e.sessionBacklog()
		f.session.Gap(s.direction, count, &e.meter.Meter, e)
		e.chargeSession(size)
	}
	if s.route.Messages.Count > 0 || len(s.route.Packets.Passes) > 0 {
		e.call.LeaveBuffers(rawBuffer, cause, "bytes of the stream are missing")
	}
	if f.depth > 0 {
		e.endMessage(s, true)
		s.resume()
	}
}

// resume forgets the bytes so far, so that no match spans those that are missing.
func (s *stream) resume() {
	s.base = s.received
	s.window.Bytes, s.candidates, s.origin, s.message = s.window.Bytes[:0], s.candidates[:0], s.base, s.base
}
