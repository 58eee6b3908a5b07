// Package scan feeds files and captures to a ruleset, in this process or on a
// server, and reports the verdicts in one form.
package scan

import (
	"context"
	"time"

	"github.com/matchbound/matchbound/internal/service/eve"
	"github.com/matchbound/matchbound/internal/service/steptime"
	"github.com/matchbound/matchbound/internal/service/wire"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Verdict is the answer for one payload, or the last one for a flow.
type Verdict struct {
	// Source is the input's path, and Live as in [Input].
	Source string
	Live   bool
	// Sensor is the name that events are given. In a capture of our own, Interface
	// is the Source, and IsPacket tells a packet from a mark such as a flow's end.
	Sensor, Interface string
	IsPacket          bool
	// Payload counts a capture's payloads from 1. It is 0 for a plain file, and
	// for a verdict that came when its flow was dropped.
	Payload int
	Size    int
	Time    time.Time
	Packet  eve.Packet
	// Flow is nil for a plain file.
	Flow *matcher.Flow
	// A Judge sets exactly one of Result and Err. A [Job] gives a payload with an Err
	// a Result too, in which all rules are undecided.
	Result *pb.Result
	Err    error
	// Form names the codings that a file was decoded from, outermost first, as in
	// "gzip+utf-16le". Places is nil, or has an element for each match.
	Form   string
	Places []Place

	piece *piece
	// repeated counts the bytes that an earlier payload held too.
	repeated int
	// lent says that it, its Flow and its Result are memory that is used again.
	lent bool
}

// IsLate reports whether the verdict came when its flow was dropped.
func (v *Verdict) IsLate() bool { return v.Flow != nil && v.Payload == 0 }

// Judge starts a session. It calls report once for each payload, in order, and
// once for each late verdict, never concurrently.
type Judge func(ctx context.Context, report func(*Verdict)) Session

// Session judges the payloads of one input. Its flows are its own.
type Session interface {
	// Send completes and reports verdict, now or later. It may change payload, and does not keep it.
	// For a verdict from a [Lender], it may report an equal one.
	Send(verdict *Verdict, payload *matcher.Payload) error
	// Close ends the flows, and returns when all is reported.
	Close() error
	// CleanFlowSteps is the work of ending the flows that had no late verdict.
	CleanFlowSteps() uint64
}

func lateVerdict(result *pb.FlowResult) *Verdict {
	flow, err := wire.FlowFrom(result.GetFlow())
	if err != nil {
		return &Verdict{Err: err}
	}
	return &Verdict{Flow: &flow, Result: wire.LateResult(result)}
}

// Local judges in this process, one session at a time.
func Local(ruleset *matcher.Ruleset, options *pb.MatchOptions, limits matcher.FlowLimits) Judge {
	return LocalWith(ruleset, MatcherOptions(ruleset, options), limits)
}

// MatcherOptions returns what a request's options mean in this process.
func MatcherOptions(ruleset *matcher.Ruleset, options *pb.MatchOptions) matcher.Options {
	shared := matcher.Options{
		Ceiling:      options.GetCeiling(),
		MaxMatches:   int(options.GetMaxMatches()),
		AllMatches:   options.GetAllMatches(),
		NoSpans:      options.GetNoSpans(),
		Captures:     options.GetCaptures(),
		Evidence:     options.GetEvidence(),
		MatchedBytes: options.GetMatchedBytes(),
	}
	if ids, classes := options.GetDisabledRules(), options.GetDisabledClasses(); len(ids)+len(classes) > 0 {
		shared.Disabled = ruleset.Select(ids, classes)
	}
	return shared
}

// LocalWith is [Local] with the matcher's own options, but for their Flows.
func LocalWith(ruleset *matcher.Ruleset, shared matcher.Options, limits matcher.FlowLimits) Judge {
	scanner := new(matcher.Scanner)
	return func(ctx context.Context, report func(*Verdict)) Session {
		s := &localSession{ctx: ctx, ruleset: ruleset, scanner: scanner, options: shared, report: report, refused: map[side]int{}}
		s.options.Flows = matcher.NewFlowTable(limits)
		return s
	}
}

type localSession struct {
	ctx     context.Context
	ruleset *matcher.Ruleset
	scanner *matcher.Scanner
	options matcher.Options
	report  func(*Verdict)
	// refused counts the bytes that a stream has lost to errors since its last verdict.
	refused        map[side]int
	cleanFlowSteps uint64
}

// side is one direction of a flow of a capture.
type side struct {
	flow      uint64
	direction matcher.Direction
}

// scan judges a payload. What it refuses of a TCP stream becomes a gap in the next.
func (s *localSession) scan(payload *matcher.Payload) (*matcher.Result, error) {
	flow := payload.Flow
	if flow == nil || flow.Protocol != matcher.TCP {
		return s.scanner.Scan(s.ctx, s.ruleset, payload, &s.options)
	}
	own := side{flow.ID, flow.Direction}
	if len(s.refused) > 0 {
		payload.Gap += s.refused[own]
	}
	result, err := s.scanner.Scan(s.ctx, s.ruleset, payload, &s.options)
	switch {
	case payload.End:
		delete(s.refused, side{flow.ID, matcher.ToServer})
		delete(s.refused, side{flow.ID, matcher.ToClient})
	case err != nil:
		s.refused[own] = payload.Gap + len(payload.Data)
	case len(s.refused) > 0:
		delete(s.refused, own)
	}
	return result, err
}

func (s *localSession) Send(verdict *Verdict, payload *matcher.Payload) error {
	verdict.Packet = eve.PacketOf(payload)
	result, err := s.scan(payload)
	if s.ctx.Err() != nil {
		return s.ctx.Err()
	}
	verdict.Err = err
	if err != nil {
		s.report(verdict)
		return nil
	}
	if verdict.Result == nil {
		verdict.Result = new(pb.Result)
	}
	wire.FillResult(verdict.Result, 0, result)
	verdict.Result.Ceiling, verdict.Result.StepNanos = wire.LowerCeiling(s.options.Ceiling, s.ruleset.Ceiling()), uint32(steptime.Measure())
	s.report(verdict)
	s.reportLate(result.Evicted, result.EvictedSteps)
	return nil
}

func (s *localSession) Close() error {
	ended, err := s.scanner.EndFlows(s.ctx, &s.options)
	s.reportLate(ended, s.scanner.EndFlowsSteps())
	return err
}

func (s *localSession) CleanFlowSteps() uint64 { return s.cleanFlowSteps }

func (s *localSession) reportLate(results []matcher.FlowResult, steps uint64) {
	s.cleanFlowSteps += wire.CleanFlowSteps(steps, results)
	for i := range results {
		s.report(lateVerdict(wire.FlowResult(&results[i])))
	}
}
