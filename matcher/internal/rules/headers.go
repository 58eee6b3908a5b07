package rules

import (
	"slices"
	"strings"
	"unique"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// judgePacketParts evaluates the options on buffer.Packet, as testsHold does the tests.
func (e *engine) judgePacketParts(rule *program.Rule) (result outcome, unsure verdict.Cause) {
	for i := range rule.PacketParts {
		part := &rule.PacketParts[i]
		e.focus.unsure = 0
		matches := e.machine.Matches(part.View, part.Ops, part.AllowEmpty)
		switch {
		case e.machine.GaveUp():
			return undecided, 0
		case e.focus.unsure != 0:
			unsure = e.focus.unsure
		case !matches:
			return dismissed, 0
		}
	}
	return matched, unsure
}

// Header implements rulevm.State.
func (e *engine) Header(name string) []byte {
	var ip, transport []byte
	if e.input.Packet != nil {
		ip, transport = e.input.Packet.Headers()
	}
	switch protocol := e.flow.ends.Protocol; name {
	case buffer.IPv4Header:
		return bytesIf(len(ip) > 0 && ip[0]>>4 == 4, ip)
	case buffer.IPv6Header:
		return bytesIf(len(ip) > 0 && ip[0]>>4 == 6, ip)
	case buffer.TCPHeader:
		return bytesIf(protocol == program.TCP, transport)
	case buffer.UDPHeader:
		return bytesIf(protocol == program.UDP, transport)
	case buffer.ICMPv4Header:
		return bytesIf(protocol == program.ICMP, transport)
	case buffer.ICMPv6Header:
		return bytesIf(protocol == program.ICMPv6, transport)
	case buffer.SourceIP, buffer.DestinationIP:
		end, destination := e.Ends()
		if name == buffer.DestinationIP {
			end = destination
		}
		e.address = end.Addr().As16()
		return bytesIf(end.Addr().IsValid(), e.address[len(e.address)-end.Addr().BitLen()/8:])
	default:
		return e.variable(name)
	}
}

func bytesIf(present bool, text []byte) []byte {
	if !present || len(text) == 0 {
		return nil
	}
	return text
}

// VLANs implements rulevm.State.
func (e *engine) VLANs() (ids []uint16, known bool) {
	if e.input.Packet == nil {
		return nil, false
	}
	return e.input.Packet.VLANIDs(), true
}

func lastsForPacket(variable string) bool { return strings.HasPrefix(variable, buffer.PacketScope) }

func (e *engine) variable(name string) []byte {
	f := e.flow
	if len(f.unsure.names) > 0 || !f.unsure.unseen.Empty() {
		e.focus.unsure = max(e.focus.unsure, f.unsureOfName(unique.Make(name)))
	}
	if lastsForPacket(name) {
		return e.input.variables[name]
	}
	return f.variables[name]
}

// KeepCaptures implements rulevm.State.
func (e *engine) KeepCaptures() {
	f, m := e.flow, &e.machine
	for _, capture := range m.Captures {
		name := capture.Name.Value()
		if lastsForPacket(name) {
			put(&e.input.variables, name, capture.Value)
		} else if isStored(capture) {
			f.variableBytes += len(capture.Value) - len(f.variables[name])
			put(&f.variables, name, capture.Value)
		}
	}
	m.Captures = slices.DeleteFunc(m.Captures, isStored)
}

func isStored(c rulevm.Capture) bool { return !strings.HasPrefix(c.Name.Value(), buffer.AlertScope) }
