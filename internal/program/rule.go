package program

import (
	"net/netip"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/netset"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// IP protocol numbers that rule headers name.
const (
	AnyProtocol = 0
	ICMP        = 1
	TCP         = 6
	UDP         = 17
	ESP         = 50
	ICMPv6      = 58
	SCTP        = 132
)

// Rule is one compiled Snort or Suricata rule. It refers to nothing in its
// ruleset, so that versions of a ruleset can share it.
type Rule struct {
	// All that decides whether a nominated rule is evaluated comes first, in one cache line.
	Header *Header
	Scope  Scope
	// Dialect is the one that the rule is written in.
	Dialect dialect.ID
	// Pass silences other rules; Silent only has effects.
	Pass, Silent bool
	// NeedsAddresses: it reads no bytes, so with its addresses skipped it would
	// match nearly everything.
	NeedsAddresses bool
	// NeedsPacket: it tests a field of the packet's headers.
	NeedsPacket bool
	// Stateful: it reads or writes flowbits, flowint, xbits or the stream's size.
	Stateful bool
	// StartSensitive and EndSensitive: the verdict on a stream or body can be
	// undone by bytes before it, or by bytes that have yet to come.
	StartSensitive, EndSensitive bool
	// AwaitsService: it tests each packet of a service, and none of their bytes.
	AwaitsService bool
	// WatchesFlow: it is about each payload of a flow, or needs them counted, or the changes of its service noted.
	WatchesFlow bool
	// Alerts: it is reported though it is a Pass rule. Bypass: it is the last to match in its flow.
	Alerts, Bypass bool
	// IsOverHTTP marks a form that is some rule's OverHTTP, and IsRequest a half that is one's Request.
	IsOverHTTP, IsRequest bool
	// HasPriority: it has one of its own, and not that of its class.
	HasPriority bool
	// OverHTTP is the form that judges a flow once it is HTTP, in place of this
	// one. Snort 3 then shows a rule the body where it would show raw bytes.
	OverHTTP *Rule
	// Extras is never nil. The rules that have none share one.
	*Extras

	// Parts read derived buffers, and RawParts the payload. All must match.
	Parts, RawParts []rulevm.Part
	// Buffers are those that Parts read.
	Buffers buffer.Set

	// Reach is the most raw bytes that one match can involve; 0 for no limit.
	Reach int
	// Trigger is the literal that nominates the rule, if it has one.
	Trigger Trigger

	Info RuleInfo
	// Fingerprint is a hash of the text and of all else that it was compiled from.
	Fingerprint Fingerprint
}

// Extras is what most rules lack. Kept apart, it halves the memory of those.
type Extras struct {
	// TestSteps and EffectSteps are the cost of Tests, and of Effects and Rates.
	TestSteps, EffectSteps uint64
	// Review is nil unless the cost is above degree 1.
	Review *Review
	// Tests are the conditions on the packet and on remembered state.
	Tests []rulevm.Test
	// PacketParts read buffer.Packet. They are judged with the Tests.
	PacketParts []rulevm.Part
	Effects     []rulevm.Effect
	// Rates all have to allow a match for it to be reported.
	Rates []Rate
	// Suppressions keep matches from being reported, or counted by Rates.
	Suppressions []Suppression
	// Request is the half of a transactional rule that judges the request, as this one does the response.
	Request *Rule
	// Halves is set in both, to a transaction's bit for each direction. Whichever matches second acts.
	Halves *[2]rulevm.Name
	// ThresholdLine numbers, from 1, the line of tuning that gave it its threshold. Suppressed says that one suppresses it.
	ThresholdLine int32
	Suppressed    bool
}

// HasNoExtras reports whether it holds nothing but the steps of having nothing.
func (e *Extras) HasNoExtras() bool {
	return len(e.Tests)+len(e.PacketParts)+len(e.Effects)+len(e.Rates)+len(e.Suppressions) == 0 &&
		e.Review == nil && e.Request == nil && e.Halves == nil && e.ThresholdLine == 0 && !e.Suppressed
}

// RuleInfo is a rule's Info before tuning, in less memory.
type RuleInfo struct {
	ID, Message        string
	GID, SID, Revision uint32
	Steps              cost.Bound
	Remarks            *Remarks
	*Kind
}

// Kind is the part of a RuleInfo that many rules share.
type Kind struct {
	Action, Class string
	Priority      int
	Memory        cost.Bound
}

// Whole returns the Info.
func (i *RuleInfo) Whole() Info {
	return Info{
		ID: i.ID, GID: i.GID, SID: i.SID, Revision: i.Revision, Action: i.Action, Message: i.Message, Class: i.Class,
		Priority: i.Priority, Steps: i.Steps, Memory: i.Memory, Remarks: i.Remarks,
	}
}

// Forms yields the rule, and the other forms and halves that are judged for it.
func (r *Rule) Forms(yield func(*Rule) bool) {
	for _, form := range [...]*Rule{r, r.OverHTTP, r.Request} {
		if form != nil && !yield(form) {
			return
		}
	}
}

// Review describes a rule that draws on the budget.
type Review struct {
	// Reason says why its cost is above degree 1.
	Reason string
	// Overrun bounds the steps that it spends past its share.
	Overrun cost.Bound
}

// Fingerprint identifies an artifact by what it was made from.
type Fingerprint [32]byte

// Scope is the unit that a rule judges.
type Scope uint8

// The scopes.
const (
	// PerMessage rules judge a TCP stream's messages, and other protocols' packets.
	PerMessage Scope = iota
	// PerPacket rules judge each payload alone.
	PerPacket
	// PerDirection rules test only the header, at a direction's first packet.
	PerDirection
	// PerTransaction rules judge a parsed request or response.
	PerTransaction
)

// Trigger is a set of literals in one buffer. Every match contains one of them.
type Trigger struct {
	View *rulevm.View
	Keys []literal.Key
	// Limit, if not 0, is the offset by which the literal has to end.
	Limit int
}

// Buffer returns the buffer of the literals, or Raw if there are none.
func (t *Trigger) Buffer() buffer.ID {
	if t.View == nil {
		return buffer.Raw
	}
	return t.View.ID
}

// Header holds the tests of a flow that do not change while it lasts, but for
// Established and the service. Many rules share one.
type Header struct {
	Source, Destination           *netset.Addresses
	SourcePorts, DestinationPorts *netset.Ports
	Protocol                      uint8
	// IPVersion is 4, 6, or 0 for both.
	IPVersion uint8
	// OnlyStream passes over data that is no part of a stream.
	OnlyStream bool
	// EitherWay also accepts the source and destination swapped.
	EitherWay bool
	// Directions is indexed by buffer.Direction.
	Directions [2]bool
	// Established and NotEstablished demand that state of the connection.
	Established, NotEstablished bool
	Services                    buffer.Services
	Routing                     Routing
}

// Routing says how ports and services combine.
type Routing uint8

// The ways to route.
const (
	// ByPort ignores the service.
	ByPort Routing = iota
	// ByPortAndService needs both.
	ByPortAndService
	// ByServiceElsePort is Snort 3's: a known service decides, otherwise the ports.
	ByServiceElsePort
)

// HasProtocol reports whether the header is for an IP protocol.
func (h *Header) HasProtocol(protocol uint8) bool {
	return h.Protocol == AnyProtocol || h.Protocol == protocol || h.Protocol == ICMP && protocol == ICMPv6
}

// Ends reports whether the addresses fit, and whether the ports fit too. An end
// whose address is not set passes the address test, and with port 0 the port test.
func (h *Header) Ends(source, destination netip.AddrPort) (addresses, ports bool) {
	addresses, ports = h.oneWay(source, destination)
	if h.EitherWay && !ports {
		swappedAddresses, swappedPorts := h.oneWay(destination, source)
		return addresses || swappedAddresses, swappedPorts
	}
	return addresses, ports
}

func (h *Header) oneWay(source, destination netip.AddrPort) (addresses, ports bool) {
	if h.IPVersion != 0 && source.Addr().IsValid() && source.Addr().Is4() != (h.IPVersion == 4) {
		return false, false
	}
	if !hasAddress(h.Source, source) || !hasAddress(h.Destination, destination) {
		return false, false
	}
	return true, hasPort(h.SourcePorts, source) && hasPort(h.DestinationPorts, destination)
}

func hasAddress(set *netset.Addresses, end netip.AddrPort) bool {
	return !end.Addr().IsValid() || set.Contains(end.Addr())
}

func hasPort(set *netset.Ports, end netip.AddrPort) bool {
	return end == netip.AddrPort{} || set.Contains(end.Port())
}
