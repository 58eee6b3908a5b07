package rules

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// actions maps each action as written to the one reported.
var actions = map[string]string{
	"alert": "alert", "config": "alert", "log": "log", "pass": "pass",
	"drop": "drop", "sdrop": "drop", "block": "drop",
	"reject": "reject", "rejectsrc": "reject", "rejectdst": "reject", "rejectboth": "reject", "react": "reject",
}

var transports = map[string]uint8{
	"ip": program.AnyProtocol, "tcp": program.TCP, "udp": program.UDP, "icmp": program.ICMP, "sctp": program.SCTP,
}

func (b *builder) readHeader(fields []string) error {
	action, known := actions[strings.ToLower(fields[0])]
	if !known {
		return fmt.Errorf("unknown or unsupported action %s", usertext.Excerpt(fields[0]))
	}
	b.Rule.Info.Action, b.Rule.Pass, b.Rule.Silent = action, action == "pass", strings.EqualFold(fields[0], "config")
	if err := b.protocol(strings.ToLower(fields[1])); err != nil {
		return err
	}
	if len(fields) == 2 {
		fields = append(fields, "any", "any", "->", "any", "any")
	}
	h := &b.Header
	h.Directions = [2]bool{true, true}
	h.EitherWay, b.transactional = fields[4] == "<>", fields[4] == "=>"
	if !h.EitherWay && !b.transactional && fields[4] != "->" {
		return fmt.Errorf("the header's arrow is %s; want ->, <> or =>", usertext.Excerpt(fields[4]))
	}
	var errs [4]error
	h.Source, errs[0] = b.variables.Addresses(fields[2])
	h.SourcePorts, errs[1] = b.variables.Ports(fields[3])
	h.Destination, errs[2] = b.variables.Addresses(fields[5])
	h.DestinationPorts, errs[3] = b.variables.Ports(fields[6])
	for i, name := range [...]string{"source", "source port", "destination", "destination port"} {
		if errs[i] != nil {
			return fmt.Errorf("%s: %w", name, errs[i])
		}
	}
	if h.Protocol == program.ICMP || b.Dialect.IPIgnoresPorts && fields[1] == "ip" {
		h.SourcePorts, _ = b.variables.Ports("any")
		h.DestinationPorts = h.SourcePorts
	}
	return nil
}

func (b *builder) protocol(name string) error {
	h := &b.Header
	var known bool
	h.Protocol, known = transports[name]
	if known {
		return nil
	}
	if strings.Contains(name, ":") {
		return fmt.Errorf("%s is not supported: another engine's rule hooks are not reproduced", usertext.Excerpt(name))
	}
	switch name {
	case "pkthdr":
		return errors.New("protocol pkthdr is not supported: decoder events are not reproduced")
	case "tcp-pkt":
		h.Protocol, b.PerPacket = program.TCP, true
	case "tcp-stream":
		h.Protocol, h.OnlyStream = program.TCP, true
	case "ipv4", "ip4", "ipv6", "ip6":
		h.IPVersion = keyword.IPVersion(name)
	case "icmpv4":
		h.Protocol, h.IPVersion = program.ICMP, 4
	case "icmpv6":
		h.Protocol = program.ICMPv6
	case "file":
		h.Services, h.Routing = catalog.Table.Holders(buffer.FileData), program.ByPortAndService
	default:
		return b.RequireProtocol(name)
	}
	return nil
}

// route settles the scope, and narrows the header to where the buffers exist.
func (b *builder) route() error {
	r := b.Rule
	r.NeedsAddresses = len(b.Steps) == 0 && (len(r.Tests) == 0 || b.Header.Source.Small() || b.Header.Destination.Small())
	readsNothing := len(r.Parts)+len(r.RawParts) == 0
	switch {
	case b.InTransaction && (len(r.Parts) == 0 || len(r.RawParts) > 0):
		return errors.New("a rule with a transaction's xbits must read that transaction's buffers, and not the payload")
	case len(r.Parts) > 0:
		r.Scope = program.PerTransaction
		return b.routeByBuffers()
	case readsNothing && b.Dialect.ServiceOnEachPacket && b.Header.Routing == program.ByPortAndService && !b.NamesProtocol:
		r.Scope, r.AwaitsService = program.PerPacket, true
	case readsNothing && b.Dialect.ServiceOnEachPacket && b.Header.Established && b.Header.Routing == program.ByPort && !r.Stateful && !b.PerPacket:
		r.Scope, r.WatchesFlow = program.PerPacket, true
	case b.PerPacket && !b.Header.OnlyStream:
		r.Scope = program.PerPacket
	case !readsNothing || b.Header.Routing != program.ByPort || len(r.Tests)+len(r.PacketParts) > b.AddressTests || b.Header.Established:
		r.Scope = program.PerMessage
		if readsNothing && b.NamesProtocol && !b.Header.Established && !readsState(r) {
			reportOnDetection(r)
		}
	case b.Dialect.HeaderOnce && !b.StatedDirection && !b.Header.NotEstablished:
		r.Scope = program.PerDirection
	default:
		r.Scope = program.PerPacket
	}
	return nil
}

// reportOnDetection reports a rule once for each direction or, if it is about a change of protocol, once.
func reportOnDetection(r *program.Rule) {
	once := program.Rate{Kind: program.FirstFew, Track: rulevm.TrackDirection, Count: 1, Period: program.Forever}
	for _, test := range r.Tests {
		if field, isField := test.(keyword.FieldTest); isField && field.Field == rulevm.OriginalService {
			once.Track = rulevm.TrackFlow
		}
	}
	r.Rates = slices.Insert(r.Rates, 0, once)
}

func (b *builder) routeByBuffers() error {
	h := &b.Header
	services, direct, readable := ^buffer.Services(0), h.Directions, h.Directions
	for id := range b.Rule.Buffers.IDs() {
		services &= catalog.Table.Holders(id)
		direct[buffer.ToServer] = direct[buffer.ToServer] && catalog.Table.Traits(id).In(buffer.ToServer)
		direct[buffer.ToClient] = direct[buffer.ToClient] && catalog.Table.Traits(id).In(buffer.ToClient)
	}
	// A response can read its request's buffers, but not the other way round.
	readable[buffer.ToServer] = direct[buffer.ToServer]
	h.Directions = direct
	if direct == [2]bool{} {
		h.Directions = readable
	}
	if h.Directions == [2]bool{} {
		return errors.New("the rule looks to the server, but reads a buffer that only a response has")
	}
	if h.Routing == program.ByServiceElsePort && h.Services == 0 {
		h.Routing = program.ByPort // It names only services that are never detected, such as netbios-dgm.
	}
	if h.Routing != program.ByPort {
		services &= h.Services
	}
	if services == 0 {
		return errors.New("the rule's protocol does not have all of the buffers that it reads")
	}
	services, err := b.inOneTransaction(services, direct == [2]bool{})
	if err != nil {
		return err
	}
	ignoresPorts := b.Dialect.ServiceBeatsPorts && (b.namesBuffer || h.Routing != program.ByPort)
	h.Services, h.Routing = services, program.ByPortAndService
	if ignoresPorts {
		h.Routing = program.ByServiceElsePort
	}
	return nil
}

// inOneTransaction keeps the services in which the rule's buffers can meet. With bothSides, it reads some of a request while it judges a response.
func (b *builder) inOneTransaction(services buffer.Services, bothSides bool) (buffer.Services, error) {
	var needed buffer.Set
	for i := range b.Steps {
		if view := &b.Steps[i].Chain.View; b.Rule.Buffers.Has(view.ID) && view.Instances != rulevm.EachOrNone {
			needed = needed.With(view.ID)
		}
	}
	services &= catalog.Table.Together(needed)
	if bothSides {
		services &= catalog.Table.Pairing(b.Rule.Buffers)
	}
	if services == 0 {
		return 0, neverTogether(b.Rule.Buffers)
	}
	if gone := needed.Intersect(catalog.Table.Bodies).Minus(catalog.Table.Directed[buffer.ToClient]); bothSides && !gone.Empty() {
		return 0, errors.New("a request's body is gone by the time of its response: use the arrow =>, or a flowbit")
	}
	return services, nil
}

func neverTogether(set buffer.Set) error {
	var names []string
	for id := range set.IDs() {
		names = append(names, catalog.Table.Name(id))
	}
	if len(names) == 1 {
		return fmt.Errorf("the rule judges a response, which cannot read its request's %s in this protocol", names[0])
	}
	return fmt.Errorf("%s are never in one transaction: join two rules with a flowbit", strings.Join(names, " and "))
}
