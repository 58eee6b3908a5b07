package rules

import (
	"slices"

	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
)

// inspectPacket judges the rules that are about one packet.
func (e *engine) inspectPacket(s *stream, in *evaluator.Input) {
	group := s.route.Packets
	if group.Count == 0 {
		return
	}
	var nominated []int32
	if len(in.Data) > 0 {
		for i := range group.Passes {
			e.search(&group.Passes[i], in.Data, 0, 0)
		}
		nominated = e.takeNominated()
	}
	if len(nominated)+len(s.perPacket) > 0 {
		e.judgePacket(s, in, nominated)
	}
	if !s.spoken && s.opened && hasFlows(e.flow.ends.Protocol) {
		s.spoken = true
		s.perPacket = slices.DeleteFunc(s.perPacket, func(r routed) bool { return e.rules.List[r.rule].Scope == program.PerDirection })
	}
	e.charge(group, 1)
}

// hasFlows reports whether Suricata joins a protocol's packets into flows. If not, each is a direction's first.
func hasFlows(protocol uint8) bool {
	switch protocol {
	case program.AnyProtocol, program.TCP, program.UDP, program.ICMP, program.ICMPv6, program.SCTP, program.ESP:
		return true
	default:
		return false
	}
}

func (e *engine) judgePacket(s *stream, in *evaluator.Input, nominated []int32) {
	packet := subject{raw: in.Data, direction: s.direction}
	if e.flow.depth > 0 {
		packet.offset = s.end()
	}
	e.inRounds(e.packetCandidates(s, nominated), func(c *candidate) {
		if e.serves(c.rule, c.portsFit) && e.isDue(e.rules.List[c.rule], in) {
			e.judge(c.rule, &packet)
		}
	})
}

// packetCandidates merges the nominated rules whose headers fit with those that need no nomination.
func (e *engine) packetCandidates(s *stream, nominated []int32) []candidate {
	if !e.meter.Affords(uint64(len(s.perPacket))) {
		e.overlookAll()
		return nil
	}
	list := e.lists.fresh[:0]
	for always := s.perPacket; len(always)+len(nominated) > 0; {
		next, fits := routed{}, true
		if len(always) > 0 && (len(nominated) == 0 || always[0].rule < nominated[0]) {
			next, always = always[0], always[1:]
		} else {
			next.rule, nominated = nominated[0], nominated[1:]
			fits, next.portsFit = e.route(next.rule, s.direction)
		}
		if fits {
			list = append(list, candidate{rule: next.rule, portsFit: next.portsFit})
		}
	}
	e.lists.fresh = list
	return list
}

// inspectWhole judges a payload that is a message in itself.
func (e *engine) inspectWhole(s *stream, in *evaluator.Input) {
	group := s.route.Messages
	if group.Count == 0 || len(in.Data) == 0 && len(in.Parts) == 0 {
		return
	}
	for i := range group.Passes {
		e.search(&group.Passes[i], in.Data, 0, 0)
	}
	e.nominateAll(s.perMessage)
	s.candidates = e.enlist(s.candidates, in.Direction, 0)
	e.inRounds(s.candidates, func(c *candidate) {
		if e.serves(c.rule, c.portsFit) {
			e.judgeRaw(c, subject{raw: in.Data, direction: in.Direction})
		}
	})
	s.candidates = s.candidates[:0]
	e.charge(group, 1)
}
