package matcher

import (
	"context"
	"time"

	"github.com/matchbound/matchbound/matcher/internal/evaluator"
)

// scanInTable judges a payload as the next of its flow.
func (s *Scanner) scanInTable(ctx context.Context, rs *Ruleset, p *Payload, opts *Options) error {
	table, out := opts.Flows, &s.result
	f, overhead := table.find(p.Flow), uint64(callSteps+flowSteps)
	if f == nil {
		f = table.add(keyOf(p.Flow), rs, &s.ends)
		overhead += newFlowSteps
	} else {
		overhead += f.sum(evaluator.Flow.Upkeep)
	}
	f.used = p.Time
	if f.used.IsZero() {
		f.used = time.Now()
	}
	now := f.used
	credit := s.beginInFlow(ctx, f, opts, funds{size: s.input.Size})
	s.chargeOverhead(overhead, len(s.input.Parts))
	s.evaluate(f.ruleset, func(p *loadedProgram) { f.states[p.row].Feed(&s.call, &s.input) })
	var err error
	f.credit, err = s.finish(ctx, f.ruleset, out, credit)
	if err != nil || p.End {
		table.remove(f)
	} else {
		table.recount(f)
	}
	for victim := table.victim(now); err == nil && victim != nil; victim = table.victim(now) {
		out.Evicted, err = s.dropFlow(ctx, out.Evicted, victim, true, opts)
		out.EvictedSteps += s.call.Meter.Steps
	}
	return err
}

func (s *Scanner) beginInFlow(ctx context.Context, f *flowState, opts *Options, funds funds) (credit uint64) {
	if f.ruleset.program.Ceiling != 0 || opts.Ceiling != 0 {
		funds.carried, funds.owed = f.credit, f.sum(evaluator.Flow.Owed)
	}
	s.call.Time, s.call.Hosts = f.used, opts.hosts()
	return s.begin(ctx, f.ruleset, opts, funds)
}

// dropFlow takes a flow out of its table, and appends its last verdict if that says anything.
func (s *Scanner) dropFlow(ctx context.Context, results []FlowResult, f *flowState, evicted bool, opts *Options) ([]FlowResult, error) {
	defer opts.Flows.remove(f)
	credit := s.beginInFlow(ctx, f, opts, funds{ending: true})
	s.evaluate(f.ruleset, func(p *loadedProgram) { f.states[p.row].End(&s.call, evicted) })
	var last Result
	_, err := s.finish(ctx, f.ruleset, &last, credit)
	if err == nil && len(last.Matches)+len(last.Undecided) > 0 {
		results = append(results, FlowResult{
			Flow:    Flow{ID: f.key.id, Protocol: f.key.protocol, Client: f.key.client, Server: f.key.server},
			Ruleset: f.ruleset, Matches: last.Matches, Undecided: last.Undecided, Steps: last.Steps, Bound: last.Bound,
		})
	}
	return results, err
}

// EndFlows ends every flow in opts.Flows as if by a payload with End, and
// returns the verdicts of those that have a match or something undecided. They
// are valid until the Scanner's next call.
func (s *Scanner) EndFlows(ctx context.Context, opts *Options) (results []FlowResult, err error) {
	s.endSteps = 0
	for opts != nil && opts.Flows != nil && opts.Flows.oldest != nil && err == nil {
		results, err = s.dropFlow(ctx, results, opts.Flows.oldest, false, opts)
		s.endSteps += s.call.Meter.Steps
	}
	s.call.Hosts = nil
	return results, err
}

// EndFlowsSteps returns the work of the latest EndFlows, on the flows with nothing to report too.
func (s *Scanner) EndFlowsSteps() uint64 { return s.endSteps }
