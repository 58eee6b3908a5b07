package matcher

import (
	"context"
	"errors"
	"fmt"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
	"github.com/matchbound/matchbound/matcher/internal/hosts"
)

// DefaultMaxMatches is the most matches in a result unless Options say otherwise.
const DefaultMaxMatches = 10_000

// maxBuffers is the most named buffers in one payload.
const maxBuffers = 4096

// Errors that Scan wraps. A cancelled scan returns its context's error.
var (
	// ErrPayloadTooLarge: the data and buffers together pass the size limit.
	ErrPayloadTooLarge = errors.New("payload too large")
	// ErrInvalidPayload: an unknown buffer or service name, or a field out of range.
	ErrInvalidPayload = errors.New("invalid payload")
)

// Options adjust one scan. The zero value, or nil, gives the defaults.
type Options struct {
	// Flows joins payloads into streams. Without it each payload stands alone.
	Flows *FlowTable
	// Hosts keeps thresholds and xbits across flow tables. Without it they last
	// as long as Flows, or for one payload.
	Hosts *HostTable
	// Budget and MaxPayload lower the ruleset's own; they cannot raise them.
	Budget     uint64
	MaxPayload int
	// Ceiling limits all work, and scratch memory. Each payload adds its [Credit]
	// to its flow, no call spends more than the flow has, and what that leaves
	// undone is undecided. It can lower the ruleset's own; 0 sets none.
	Ceiling uint64
	// MaxMatches limits Result.Matches. What is left out is reported as undecided.
	MaxMatches int
	// AllMatches reports every match of a pattern, and not only its leftmost.
	AllMatches bool
	// NoSpans reports only which rules and patterns match, and so is faster for a
	// regex. Start and End are -1. It overrides AllMatches and Captures.
	NoSpans bool
	// Captures fills Match.Captures for patterns.
	Captures bool
	// Evidence fills Match.Evidence, and MatchedBytes does so with the bytes of the span.
	// That work counts in the steps and the bound of a result with matches.
	Evidence, MatchedBytes bool
	// Disabled rules are not evaluated.
	Disabled *Selection
	// Profile, if not nil, gathers the steps of each rule.
	Profile *Profile
}

// Profile adds up the steps of all evaluations of each rule or regex. The zero
// value is ready. It must not be used by two goroutines at once.
type Profile struct{ Steps map[*Rule]uint64 }

func (p *Profile) add(rule *Rule, steps uint64) {
	if p.Steps == nil {
		p.Steps = map[*Rule]uint64{}
	}
	p.Steps[rule] += steps
}

var defaultOptions Options

func (o *Options) hosts() *hosts.Table {
	switch {
	case o.Hosts != nil:
		return &o.Hosts.hosts
	case o.Flows != nil:
		return &o.Flows.hosts
	}
	return nil
}

// Scanner is the scratch space of a search. The zero value is ready, serves
// any ruleset, and must not be used by two goroutines at once. Reuse it: a warm
// Scanner does not allocate for a payload that matches nothing.
type Scanner struct {
	result Result
	call   evaluator.Call
	rules  callRules
	// input and ends are the payload, checked.
	input    evaluator.Input
	ends     evaluator.Ends
	endSteps uint64
	// regexMeter counts the latest search of a Regex.
	regexMeter cost.Meter
}

// Scan judges one payload. After a cancelled scan the payload's flow is gone.
// Any other error leaves the flow as it was.
func (s *Scanner) Scan(ctx context.Context, rs *Ruleset, p *Payload, opts *Options) (*Result, error) {
	if opts == nil {
		opts = &defaultOptions
	}
	if rs.text == nil || opts.Ceiling != 0 || !p.bare() || len(p.Data) > rs.payloadLimit(opts) {
		return s.resultUnless(s.scan(ctx, rs, p, opts))
	}
	// A bare payload and a pattern list is the case where nanoseconds show, so the
	// rest of a call is set up only if the text may match.
	meter, out := &s.call.Meter.Meter, &s.result
	meter.Steps, meter.Limit, meter.Done = bareCallSteps, 0, ctx.Done()
	hits, bound, clean := rs.text.Sift(&s.call, p.Data)
	steps := meter.Steps
	if clean && !opts.AllMatches && !meter.Cancelled() {
		out.reset(rs)
		out.Steps, out.Bound, out.Costliest, out.CostliestSteps = steps, overheadBound+bound, nil, 0
		return out, nil
	}
	s.begin(ctx, rs, opts, funds{})
	s.chargeOverhead(steps, 0)
	rs.text.ScanHits(&s.call, p.Data, hits)
	_, err := s.finish(ctx, rs, out, 0)
	return s.resultUnless(err)
}

func (p *Payload) bare() bool {
	return p.Flow == nil && len(p.Buffers) == 0 && !p.Truncated && p.Gap == 0
}

func (s *Scanner) resultUnless(err error) (*Result, error) {
	if err != nil {
		return nil, err
	}
	return &s.result, nil
}

func (s *Scanner) scan(ctx context.Context, rs *Ruleset, p *Payload, opts *Options) error {
	err := s.read(rs, p, opts)
	switch {
	case err != nil:
	case p.Flow != nil && opts.Flows != nil:
		err = s.scanInTable(ctx, rs, p, opts)
	default:
		err = s.scanAlone(ctx, rs, p, opts)
	}
	clear(s.input.Parts)
	s.input.Data, s.input.Packet, s.call.Hosts = nil, nil, nil
	return err
}

// scanAlone judges a payload that has no flow, or no table to keep one in.
func (s *Scanner) scanAlone(ctx context.Context, rs *Ruleset, p *Payload, opts *Options) error {
	s.input.Last, s.call.Time, s.call.Hosts = true, p.Time, opts.hosts()
	credit := s.begin(ctx, rs, opts, funds{size: s.input.Size})
	s.chargeOverhead(callSteps, len(s.input.Parts))
	s.evaluate(rs, func(p *loadedProgram) { p.Scan(&s.call, &s.ends, &s.input) })
	_, err := s.finish(ctx, rs, &s.result, credit)
	return err
}

func (rs *Ruleset) payloadLimit(opts *Options) int {
	return min(rs.program.MaxPayload, positiveOr(opts.MaxPayload, rs.program.MaxPayload))
}

// read validates a payload, and sets input and ends.
func (s *Scanner) read(rs *Ruleset, p *Payload, opts *Options) error {
	in := &s.input
	// Field by field, since a literal would be built elsewhere and copied.
	in.Data, in.Parts, in.Size, in.Gap = p.Data, in.Parts[:0], len(p.Data), p.Gap
	in.Flush, in.Last, in.Truncated = p.Flush, p.End, p.Truncated
	if len(p.Buffers) > maxBuffers {
		return fmt.Errorf("%w: %d buffers; the limit is %d", ErrPayloadTooLarge, len(p.Buffers), maxBuffers)
	}
	for _, named := range p.Buffers {
		id, known := catalog.Table.Parse(named.Name)
		if !known || id == buffer.Raw {
			return fmt.Errorf("%w: no buffer is named %.40q", ErrInvalidPayload, named.Name)
		}
		in.Parts, in.Size = append(in.Parts, protocol.Part{ID: id, Data: named.Data, Truncated: p.Truncated}), in.Size+len(named.Data)
	}
	if limit := rs.payloadLimit(opts); in.Size > limit {
		return fmt.Errorf("%w: %d bytes; the limit is %d", ErrPayloadTooLarge, in.Size, limit)
	}
	if p.Gap < 0 || int64(p.Gap) > 1<<40 {
		return fmt.Errorf("%w: a gap of %d bytes", ErrInvalidPayload, p.Gap)
	}
	if p.Packet != nil {
		in.Packet = (*packetFields)(p.Packet)
	}
	if p.Flow == nil {
		in.Direction, in.Handshake = buffer.ToServer, false
		s.ends = evaluator.Ends{Protocol: program.TCP, Unknown: true}
		return nil
	}
	return s.readFlow(p.Flow)
}

func (s *Scanner) readFlow(flow *Flow) error {
	if flow.Direction > ToClient {
		return fmt.Errorf("%w: no direction has the number %d", ErrInvalidPayload, flow.Direction)
	}
	s.input.Direction, s.input.Handshake = buffer.Direction(flow.Direction), flow.Handshake
	s.ends.Client = flow.Client
	s.ends.Server = flow.Server
	s.ends.Protocol, s.ends.Service, s.ends.Unknown = uint8(protocolOf(flow)), buffer.Unknown, false
	if flow.Service == "" {
		return nil
	}
	service, known := catalog.Table.ParseService(flow.Service)
	if !known {
		return fmt.Errorf("%w: no service is named %.40q", ErrInvalidPayload, flow.Service)
	}
	s.ends.Service = service
	return nil
}

func protocolOf(flow *Flow) Protocol {
	if flow.Protocol == program.AnyProtocol {
		return TCP
	}
	return flow.Protocol
}
