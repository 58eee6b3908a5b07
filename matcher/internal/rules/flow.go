package rules

import (
	"net/netip"
	"unsafe"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
	"github.com/matchbound/matchbound/matcher/internal/hosts"
)

// messageCost bounds all the work on one message of the flow.
func (f *flow) messageCost() *program.Cost {
	if f.ends.Routed() {
		return &f.rules.routed
	}
	return &f.rules.any
}

// flow is the state of one connection. It must not be copied after reset.
type flow struct {
	rules *loaded
	ends  evaluator.Ends
	// depth is 0 unless payloads join into streams.
	depth        int
	config       protocol.Config
	session      protocol.Session
	sessionEnded bool
	streams      [2]stream
	// established is as of the latest payload.
	established bool
	// passed: a pass rule has silenced the rest of the flow.
	passed bool

	bits     map[rulevm.Name]struct{}
	counters map[rulevm.Name]uint32
	rates    map[hosts.Key]hosts.Entry
	unsure   uncertainty
	// variables holds what regexes have captured, in so many bytes.
	variables     map[string][]byte
	variableBytes int
	history       history
	// isReset says that the flow began with the data of a reset, which is no part of a stream.
	isReset bool
}

// reset prepares a new or released flow.
func (f *flow) reset(rules *loaded, ends *evaluator.Ends, limits evaluator.Limits) {
	f.rules, f.ends, f.depth = rules, *ends, 0
	if ends.Protocol == program.TCP {
		f.depth = limits.Depth
	}
	f.established, f.passed, f.sessionEnded = false, false, false
	clear(f.bits)
	clear(f.counters)
	clear(f.rates)
	f.unsure, f.history, f.variables, f.variableBytes, f.isReset = uncertainty{}, history{}, nil, 0, false
	if rules.UsesServices {
		f.config = protocol.Config{Table: catalog.Table, Dialect: rules.Dialect, Limits: protocol.Limits{Body: limits.Body}, Needs: rules.Needs, Keeps: rules.keeps, Unescapes: rules.Unescapes}
		f.session.Reset(&f.config, protocol.Flow{
			Datagram: ends.Protocol != program.TCP, ClientPort: ends.Client.Port(), ServerPort: ends.Server.Port(),
			Service: ends.Service, Undirected: ends.Unknown,
		})
	}
}

// Release lets go of the streams and the ruleset.
func (f *flow) Release() {
	f.rules = nil
	f.streams[0].reset()
	f.streams[1].reset()
}

// Size estimates the bytes of memory that the flow holds.
func (f *flow) Size() int {
	const mapEntry = 48
	return int(unsafe.Sizeof(*f)) + f.session.Size() + f.streams[0].size() + f.streams[1].size() +
		mapEntry*(len(f.bits)+len(f.counters)+len(f.unsure.names)+3*len(f.rates)+len(f.variables)) + f.variableBytes
}

// Owed returns the steps that the bytes held can still cost. A caller that limits
// the meter keeps so many beyond the limit.
func (f *flow) Owed() uint64 {
	if f.rules == nil || !f.rules.UsesServices {
		return 0
	}
	return f.session.Owed()
}

// Upkeep implements evaluator.Flow.
func (f *flow) Upkeep() uint64 {
	if f.rules == nil || !f.rules.UsesServices {
		return 0
	}
	return evaluator.UpkeepSteps * uint64(f.session.Open())
}

func (f *flow) service() buffer.Service {
	if !f.rules.UsesServices {
		return buffer.Unknown
	}
	return f.session.Service()
}

// opening reports whether a stream's first message is still open. Snort 3 judges
// its packets by their ports, before it has looked for the service.
func (f *flow) opening() bool {
	return f.depth > 0 && f.streams[0].message == 0 && f.streams[1].message == 0
}

// hidesStream reports whether no rule reads the stream's bytes for now. In HTTP,
// Snort 3 shows every such rule the bodies instead.
func (f *flow) hidesStream() bool {
	return f.rules.Dialect.Traits().Rules.BodyReplacesRaw && catalog.HTTP.Has(f.service()) && !f.opening()
}

// endpoints returns the sender and the receiver of bytes in a direction.
func (f *flow) endpoints(direction buffer.Direction) (source, destination netip.AddrPort) {
	if direction == buffer.ToServer {
		return f.ends.Client, f.ends.Server
	}
	return f.ends.Server, f.ends.Client
}
