package rpc

import (
	"context"
	"math"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/internal/service/wire"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
	"github.com/matchbound/matchbound/server/internal/core"
	"github.com/matchbound/matchbound/server/internal/fair"
)

// answerer turns requests into responses, for one call.
type answerer struct {
	service *Service
	client  *core.Client
	session *core.Session
	sender  sender

	response *pb.MatchResponse
	// addResult adds a copy to the response. The one being made is in result.
	addResult func(*pb.Result)
	result    pb.Result
	// size counts the bytes of the response's parts that can be large.
	size int
	// warnings are those about the options of the latest request.
	warnings []string
	// reportsCleanFlowSteps says that some request has asked for them.
	reportsCleanFlowSteps bool
	// returnsEvidence says that the latest request has asked for it.
	returnsEvidence bool
	// digest is the latest in the response's results.
	digest string
}

func (s *Service) newAnswerer(ctx context.Context) answerer {
	client := core.ClientFrom(ctx)
	return answerer{service: s, client: client, session: s.core.Open(client), response: &pb.MatchResponse{}}
}

// admit charges a request to the client's rate, or returns how long to wait.
func (a *answerer) admit(r *request, bytes int) time.Duration {
	rates := a.service.config.Rates
	if rates == (fair.Rates{}) {
		return 0
	}
	return a.client.Rate.Admit(time.Now(), rates, max(len(r.payloads), 1), bytes)
}

// begin sets the session up for a request.
func (a *answerer) begin(ctx context.Context, r *request) error {
	if err := a.session.Bind(ctx, r.ruleset); err != nil {
		return err
	}
	options := &r.options
	a.session.Options = matcher.Options{
		Budget:     options.GetBudget(),
		Ceiling:    options.GetCeiling(),
		MaxPayload: int(min(options.GetMaxPayload(), math.MaxInt32)),
		MaxMatches: int(min(options.GetMaxMatches(), math.MaxInt32)),
		AllMatches: options.GetAllMatches(),
		NoSpans:    options.GetNoSpans(),
		Captures:   options.GetCaptures(),
		// The log has evidence whether or not the client wants it.
		Evidence:     options.GetEvidence() || a.service.config.Events != nil,
		MatchedBytes: options.GetMatchedBytes(),
	}
	a.returnsEvidence = options.GetEvidence() || options.GetMatchedBytes()
	a.reportsCleanFlowSteps = a.reportsCleanFlowSteps || options.GetReportCleanFlowSteps()
	a.warnings = a.session.Disable(options.GetDisabledRules(), options.GetDisabledClasses())
	return a.identify(r)
}

// judge adds a payload's result to the response. It fails only if the call is over.
func (a *answerer) judge(ctx context.Context, r *request, encoded []byte) error {
	id, payload, err := r.read(encoded)
	var result *matcher.Result
	if err == nil {
		result, err = a.session.Judge(ctx, payload)
	}
	if err != nil {
		if ctx.Err() != nil {
			return core.Status(ctx.Err())
		}
		a.refuse(id, core.Status(err))
		return nil
	}
	out := &a.result
	wire.FillResult(out, id, result)
	out.Ceiling, out.StepNanos = a.session.Ceiling(result.Ruleset), uint32(a.service.core.Step)
	a.record(payload, out)
	a.dropUnwantedEvidence(out.Matches)
	if out.Digest != a.digest {
		a.digest = out.Digest
	} else if r.options.OmitRepeatedDigests {
		out.Digest = ""
	}
	a.addResult(out)
	a.response.CleanFlowSteps += wire.CleanFlowSteps(result.EvictedSteps, result.Evicted)
	if len(out.Matches)+len(out.Undecided) > 0 {
		a.size += out.SizeVT()
	}
	for i := range result.Evicted {
		a.addEnded(&result.Evicted[i])
	}
	return nil
}

func (a *answerer) dropUnwantedEvidence(matches []*pb.RuleMatch) {
	if a.returnsEvidence {
		return
	}
	for _, m := range matches {
		m.Evidence = nil
	}
}

func (a *answerer) refuse(id uint64, err error) {
	a.service.countRefusal(err)
	a.addResult(&pb.Result{Id: id, Error: wire.Error(err)})
}

// endFlows ends the open flows, and adds what became of them to the response.
func (a *answerer) endFlows(ctx context.Context) error {
	cleanFlowSteps, err := a.session.EndFlows(ctx, a.addEnded)
	a.response.CleanFlowSteps += cleanFlowSteps
	return err
}

func (a *answerer) addEnded(result *matcher.FlowResult) {
	out := wire.FlowResult(result)
	a.recordEnded(out)
	a.dropUnwantedEvidence(out.Matches)
	a.response.EndedFlows = append(a.response.EndedFlows, out)
	a.size += out.SizeVT()
}

func (s *Service) countRefusal(err error) { s.core.Metrics.Refused(status.Code(err).String()) }

// matchOnce answers an encoded request.
func (s *Service) matchOnce(ctx context.Context, data []byte) (*pb.MatchResponse, error) {
	r := &request{}
	if err := r.decode(data, s.config.MaxBatch); err != nil {
		return nil, err
	}
	a := s.newAnswerer(ctx)
	a.addResult = func(result *pb.Result) { a.response.Results = append(a.response.Results, wire.CopyResult(result)) }
	if wait := a.admit(r, len(data)); wait > 0 {
		return nil, core.TryLater(wait, "client %q is over its rate limit; try again in %v", a.client.Name, wait.Round(time.Millisecond))
	}
	if err := a.begin(ctx, r); err != nil {
		return nil, err
	}
	defer a.session.Yield()
	defer a.countJudged()
	a.response.Warnings = a.warnings
	for _, payload := range r.payloads {
		if a.size > s.config.MaxMessage {
			id, _, _ := r.read(payload)
			a.refuse(id, status.Errorf(codes.ResourceExhausted,
				"the results before this one take over %d bytes; send a smaller batch, or use Match", s.config.MaxMessage))
		} else if err := a.judge(ctx, r, payload); err != nil {
			return nil, err
		}
	}
	if err := a.endFlows(ctx); err != nil {
		return nil, err
	}
	return a.response, nil
}
