package core

import (
	"cmp"
	"context"
	"runtime/debug"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/cache"
	"github.com/matchbound/matchbound/internal/service/wire"
	"github.com/matchbound/matchbound/matcher"
	"github.com/matchbound/matchbound/server/internal/auth"
	"github.com/matchbound/matchbound/server/internal/fair"
	"github.com/matchbound/matchbound/server/internal/metrics"
)

const (
	// turnSteps is the work after which a batch gives up its turn and asks again.
	turnSteps = 1_000_000
	// maxFlowTables is the most rulesets that one session can hold flows for.
	maxFlowTables = 8
)

// Session is a run of payloads from one client, and the flows that they form.
// One goroutine uses it at a time. Between calls of Scan it holds only memory.
type Session struct {
	// Options apply to the next scans, within the server's limits. If Flows is
	// nil, the session keeps a table for each ruleset.
	Options matcher.Options
	// FlowLimits are those of the tables that it makes from now on.
	FlowLimits matcher.FlowLimits

	core    *Core
	client  *Client
	binding binding
	tables  []*flowTable

	// scanner is set while the session has a turn, in which it has spent steps.
	scanner *matcher.Scanner
	turn    fair.Turn
	steps   uint64
	tally   metrics.Tally
	inForce matcher.Options
}

// binding is a resolved ruleset. It holds while the grant and generation do.
type binding struct {
	ruleset    string
	grant      *auth.Grant
	generation uint64
	entry      *cache.Entry
	metrics    *metrics.Ruleset

	disabledIDs, disabledClasses []string
	disabled                     *selection
}

// flowTable is the flows of one ruleset, with the options of their last payload.
type flowTable struct {
	ruleset string
	options matcher.Options
	ceiling uint64
	metrics *metrics.Ruleset
}

// Open starts a session.
func (c *Core) Open(client *Client) *Session {
	return &Session{core: c, client: client, FlowLimits: c.limits.Flows}
}

// Scan judges one payload. The result is valid only inside visit, which must not block.
func (s *Session) Scan(ctx context.Context, ruleset string, p *matcher.Payload, visit func(*matcher.Result)) error {
	if err := s.Bind(ctx, ruleset); err != nil {
		return err
	}
	defer s.Yield()
	result, err := s.Judge(ctx, p)
	if err == nil {
		visit(result)
	}
	return err
}

// MaxPayload returns the size of the largest payload that Scan accepts.
func (s *Session) MaxPayload(ctx context.Context, ruleset string) (int, error) {
	if err := s.Bind(ctx, ruleset); err != nil {
		return 0, err
	}
	return min(lower(s.Options.MaxPayload, s.core.limits.MaxPayload), s.binding.entry.Ruleset.MaxPayload()), nil
}

// Bind checks the client's access to a name or digest, and fixes the version
// that Judge uses until the next Bind. It keeps no reference to the string.
func (s *Session) Bind(ctx context.Context, ruleset string) error {
	ruleset = cmp.Or(ruleset, DefaultRuleset)
	grant, err := s.client.Grant()
	if err != nil {
		return err
	}
	generation := s.core.Cache.Generation()
	if b := &s.binding; b.ruleset == ruleset && b.grant == grant && b.generation == generation {
		return nil
	}
	s.Yield() // The ruleset may have to be compiled.
	ruleset = strings.Clone(ruleset)
	entry, name, err := s.core.Get(ctx, grant, ruleset)
	if err != nil {
		return err
	}
	if cache.IsDigest(name.Name) {
		name.Name = "unnamed"
	}
	s.binding = binding{ruleset: ruleset, grant: grant, generation: generation, entry: entry, metrics: s.core.Metrics.Ruleset(name.Name)}
	return nil
}

// Judge scans a payload with the bound ruleset. The session keeps its turn, and
// the result stays valid, until the next Judge or Yield.
func (s *Session) Judge(ctx context.Context, p *matcher.Payload) (result *matcher.Result, err error) {
	limits := &s.core.limits
	s.inForce = s.Options
	s.inForce.Budget = lower(s.Options.Budget, limits.Budget)
	s.inForce.Ceiling = wire.LowerCeiling(s.Options.Ceiling, limits.Ceiling)
	s.inForce.MaxPayload = lower(s.Options.MaxPayload, limits.MaxPayload)
	s.inForce.MaxMatches = lower(s.Options.MaxMatches, limits.MaxMatches)
	if p.Flow != nil {
		if err := s.chooseTable(); err != nil {
			return nil, err
		}
	}
	if err := s.takeTurn(ctx); err != nil {
		return nil, err
	}
	defer s.catchPanic(&err)
	if result, err = s.scanner.Scan(ctx, s.binding.entry.Ruleset, p, &s.inForce); err != nil {
		if ctx.Err() != nil {
			// Its steps are not known; charge for its time.
			s.steps += turnSteps
		}
		return nil, Status(err)
	}
	size := len(p.Data)
	for _, buffer := range p.Buffers {
		size += len(buffer.Data)
	}
	s.steps += result.Steps + result.EvictedSteps
	s.binding.metrics.Judged(&s.tally, size, result, s.Ceiling(result.Ruleset))
	return result, nil
}

// Ceiling returns the one under which the latest payload was judged by a ruleset, or 0.
func (s *Session) Ceiling(ruleset *matcher.Ruleset) uint64 {
	return wire.LowerCeiling(s.inForce.Ceiling, ruleset.Ceiling())
}

// lower returns what was asked for, if it is set and under the limit.
func lower[T int | uint64](asked, limit T) T {
	if asked > 0 {
		return min(asked, limit)
	}
	return limit
}

// chooseTable sets inForce.Flows, and remembers the options for EndFlows.
func (s *Session) chooseTable() error {
	b := &s.binding
	at := slices.IndexFunc(s.tables, func(t *flowTable) bool { return t.ruleset == b.ruleset })
	if at < 0 {
		// A table without flows still holds thresholds, so it goes only for room.
		if len(s.tables) == maxFlowTables {
			s.tables = slices.DeleteFunc(s.tables, func(t *flowTable) bool { return t.options.Flows.Len() == 0 })
		}
		at = len(s.tables)
		if at == maxFlowTables {
			return status.Errorf(codes.ResourceExhausted, "the stream has open flows for %d rulesets, which is the limit; use another stream", at)
		}
		s.tables = append(s.tables, &flowTable{ruleset: b.ruleset})
	}
	table := s.tables[at]
	s.inForce.Flows = cmp.Or(s.Options.Flows, table.options.Flows)
	if s.inForce.Flows == nil {
		s.inForce.Flows = matcher.NewFlowTable(s.FlowLimits)
	}
	table.options, table.ceiling, table.metrics = s.inForce, s.Ceiling(b.entry.Ruleset), b.metrics
	return nil
}

// OpenFlows returns the number of flows that the session holds, and their memory.
func (s *Session) OpenFlows() (count, bytes int) {
	for _, table := range s.tables {
		count, bytes = count+table.options.Flows.Len(), bytes+table.options.Flows.Size()
	}
	return count, bytes
}

// EndFlows ends every open flow, and visits the verdicts that say something.
// Visit must not block. It returns the steps of the flows that had nothing to say.
func (s *Session) EndFlows(ctx context.Context, visit func(*matcher.FlowResult)) (cleanFlowSteps uint64, err error) {
	defer s.Yield()
	defer s.catchPanic(&err)
	for _, table := range s.tables {
		if table.options.Flows.Len() == 0 {
			continue
		}
		if err := s.takeTurn(ctx); err != nil {
			return cleanFlowSteps, err
		}
		results, err := s.scanner.EndFlows(ctx, &table.options)
		steps := s.scanner.EndFlowsSteps()
		s.steps += steps
		if err != nil {
			return cleanFlowSteps, Status(err)
		}
		cleanFlowSteps += wire.CleanFlowSteps(steps, results)
		table.metrics.Ended(results, steps, table.ceiling)
		for i := range results {
			visit(&results[i])
		}
	}
	return cleanFlowSteps, nil
}

func (s *Session) takeTurn(ctx context.Context) error {
	if s.steps >= turnSteps {
		s.Yield()
	}
	if s.scanner != nil {
		return nil
	}
	turn, err := s.core.scheduler.Take(ctx, &s.client.turns)
	if err != nil {
		return Status(err)
	}
	s.turn, s.scanner = turn, s.core.scanners.Get().(*matcher.Scanner)
	return nil
}

// Yield gives up the turn, if the session has one. Call it before anything
// that can block.
func (s *Session) Yield() {
	if s.scanner == nil {
		return
	}
	s.binding.metrics.Add(&s.tally)
	s.core.scanners.Put(s.scanner)
	s.core.scheduler.Give(s.turn, s.steps)
	s.scanner, s.steps = nil, 0
}

// catchPanic, deferred, makes a fault in the matcher fail one payload only.
func (s *Session) catchPanic(err *error) {
	if cause := recover(); cause != nil {
		s.core.logger.Error("panic in the matcher", "ruleset", s.binding.ruleset, "panic", cause, "stack", string(debug.Stack()))
		if s.scanner != nil {
			s.scanner = new(matcher.Scanner)
		}
		*err = status.Error(codes.Internal, "the matcher failed; see the server's log")
	}
}
