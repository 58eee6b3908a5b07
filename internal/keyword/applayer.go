package keyword

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/protocol/http"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// parseApplicationProtocol reads a protocol and a mode. A flow has one protocol at a time,
// so a mode that names a direction only adds that this direction has sent something.
func parseApplicationProtocol(b *Builder, value string) error {
	name, mode, _ := strings.Cut(Unquoted(value), ",")
	name, mode, b.NamesProtocol = strings.TrimSpace(name), strings.TrimSpace(mode), true
	if name == "unknown" {
		b.addPacketTest(FieldTest{rulevm.Detecting, Range{Low: 1, High: 1}}, false)
		b.Rule.WatchesFlow, b.Rule.Stateful = true, true
		return nil
	}
	spoken := Range{Low: 2, High: math.MaxUint64} // The SYN counts as a byte.
	switch mode {
	case "original":
		return b.requireOriginal(name)
	case "to_server":
		b.addStateTest(FieldTest{rulevm.ClientBytes, spoken})
	case "to_client":
		b.addStateTest(FieldTest{rulevm.ServerBytes, spoken})
	case "", "direction", "final", "either":
	default:
		return fmt.Errorf("unknown mode %s", usertext.Excerpt(mode))
	}
	return b.RequireProtocol(name)
}

// requireOriginal asks what a flow was before CONNECT, an upgrade or STARTTLS.
func (b *Builder) requireOriginal(name string) error {
	name, negated := Negation(name)
	service, known := catalog.Table.ParseService(name)
	if !known {
		return fmt.Errorf("unknown or unsupported protocol %s", usertext.Excerpt(name))
	}
	b.Rule.WatchesFlow = true
	b.addStateTest(FieldTest{rulevm.OriginalService, Range{Low: uint64(service), High: uint64(service), Outside: negated}})
	return nil
}

// parseService reads Snort 3's list. A service that is never detected here leaves
// the flow unknown, and so routes by port, as it does in Snort.
func parseService(b *Builder, value string) error {
	h := &b.Header
	if h.Routing == program.ByPort {
		h.Routing = program.ByServiceElsePort
	}
	for _, name := range Arguments(value) {
		if _, extra := Setting(name); name == "" || extra != "" {
			return fmt.Errorf("%s is not a service's name: is a semicolon missing?", usertext.Excerpt(name))
		}
		if service, known := catalog.Table.ParseService(name); service == http.Service {
			h.Services |= catalog.HTTP
		} else if known {
			h.Services = h.Services.With(service)
		}
	}
	return nil
}

// RequireProtocol limits the rule to flows of an application protocol, or with "!" to all others.
func (b *Builder) RequireProtocol(name string) error {
	name, negated := Negation(name)
	services, known := catalog.Table.Selected(name)
	if !known && name != "failed" {
		return fmt.Errorf("unknown or unsupported protocol %s", usertext.Excerpt(name))
	}
	h := &b.Header
	if negated {
		services = ^services
	}
	if h.Routing == program.ByPortAndService {
		services &= h.Services
	}
	if services == 0 {
		return errors.New("the rule names two different protocols")
	}
	h.Services, h.Routing = services, program.ByPortAndService
	return nil
}
