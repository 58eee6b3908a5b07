package rules

import (
	"net/netip"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/ftp"
	"github.com/matchbound/matchbound/matcher/internal/hosts"
)

// Expect implements protocol.Expecter. The hosts are the flow's own, whatever address it has named.
func (e *engine) Expect(x protocol.Expectation) {
	connects, listens := e.flow.ends.Client.Addr(), e.flow.ends.Server.Addr()
	if !x.Passive {
		connects, listens = listens, connects
	}
	if e.call.Hosts != nil && listens.IsValid() {
		e.call.Hosts.Expected.Add(hosts.Connection{Client: connects, Server: netip.AddrPortFrom(listens, x.Port)}, x, e.call.Time)
	}
}

// meetExpectation tells the session, before its first bytes, what another flow has said of it.
func (e *engine) meetExpectation() {
	f := e.flow
	if e.call.Hosts == nil || f.depth == 0 {
		return
	}
	expected := e.call.Hosts.Expected.Take(hosts.Connection{Client: f.ends.Client.Addr(), Server: f.ends.Server}, e.call.Time)
	if expected != nil {
		f.session.Meet(expected)
	}
}

// tellsFTPData reports whether a rule treats FTP's data connections otherwise than flows of no known service.
// Without such a rule, control connections are not searched for them.
func tellsFTPData(rule *program.Rule) bool {
	h := rule.Header
	return h.Routing == program.ByServiceElsePort || rule.WatchesFlow && rule.Stateful ||
		h.Routing == program.ByPortAndService && (h.Services.Has(ftp.DataService) || h.Services.Has(buffer.Unknown))
}
