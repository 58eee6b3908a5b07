package rules

import (
	"context"
	"maps"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol/http"
)

// buildOptions are the settings that groups depend on.
type buildOptions struct {
	// Dialect is the one in which flows are parsed.
	Dialect dialect.ID
	// Engine forces a literal engine.
	Engine string
	// Budget is what the review rules share; 0 if there is no limit.
	Budget uint64
	// Base, if not nil, lends its literal sets.
	Base *program.Rules
}

// builtRules is the rules of a ruleset, ready to run.
type builtRules struct {
	Rules     *program.Rules
	Artifacts []program.Artifact
	Memory    cost.Bound
	Size      int
}

// buildRules sorts rules into groups and plans their literal passes. Rule i's Info
// is taken to be at index i.
func buildRules(ctx context.Context, list []*program.Rule, opts buildOptions) (*builtRules, error) {
	rules := orderRules(list, opts.Dialect)
	g := grouper{rules: rules, groups: map[string]*draft{}}
	g.makeGroups()

	p := planner{rules: rules.List, engine: opts.Engine, budget: opts.Budget, sets: map[program.Fingerprint]func() *program.Literals{}}
	listAddresses(rules)
	p.blockOf = rules.BlockOf
	for i, rule := range rules.List {
		if len(rule.Parts) > 0 && len(rule.RawParts) > 0 {
			p.mixed = append(p.mixed, int32(i))
		}
	}
	for _, group := range groupsOf(opts.Base) {
		for _, pass := range group.Passes {
			p.sets[pass.Fingerprint] = func() *program.Literals { return pass.Literals }
		}
	}
	workers, ctx := errgroup.WithContext(ctx)
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for _, d := range slices.SortedStableFunc(slices.Values(g.drafts), func(a, b *draft) int { return len(b.members) - len(a.members) }) {
		workers.Go(func() error {
			if ctx.Err() == nil {
				p.plan(d)
			}
			return ctx.Err()
		})
	}
	if err := workers.Wait(); err != nil {
		return nil, err
	}
	built := &builtRules{Rules: rules, Size: rules.Listed.Size() + 4*len(rules.BlockOf)}
	for _, block := range rules.ListedBlocks {
		built.Size += block.Size()
	}
	built.listLiterals(g.drafts)
	built.listRules(list)
	rules.Cost, rules.UnroutedCost = costliestMessage(rules, routesOf(rules)...), costliestMessage(rules, rules.Unrouted)
	return built, nil
}

func orderRules(list []*program.Rule, host dialect.ID) *program.Rules {
	rules := &program.Rules{Dialect: host}
	selections := map[buffer.Ref]bool{}
	rules.List, rules.InfoIndex = make([]*program.Rule, 0, len(list)), make([]int32, 0, len(list))
	orders := make([]uint8, len(list))
	for index, written := range list {
		orders[index] = uint8(evaluationOrder(written))
	}
	for order := range uint8(4) {
		for index, written := range list {
			if orders[index] != order {
				continue
			}
			for rule := range written.Forms {
				rules.List, rules.InfoIndex = append(rules.List, rule), append(rules.InfoIndex, int32(index))
				rules.Needs = rules.Needs.Union(rule.Buffers)
				rules.Unescapes = rules.Unescapes || rule.Dialect.Traits().HTTP.UnescapesBody && rule.Buffers.Has(http.RequestBody)
				rules.HasPass = rules.HasPass || rule.Pass
				rules.WatchesFlows = rules.WatchesFlows || rule.WatchesFlow || rule.AwaitsService
				rules.UsesServices = rules.UsesServices || rule.Header.Routing != program.ByPort || rule.WatchesFlow && rule.Stateful
				for _, part := range rule.Parts {
					for _, view := range part.Views() {
						if view.Arg != "" || view.Foreign {
							selections[view.Ref] = true
						}
					}
				}
			}
		}
	}
	rules.Selections = len(selections)
	return rules
}

func routesOf(rules *program.Rules) []program.Route {
	routes := map[program.Route]bool{}
	for _, directions := range rules.Routes {
		for _, ports := range directions {
			routes[ports.Default] = true
			for _, route := range ports.ByPort {
				routes[route] = true
			}
		}
	}
	return slices.Collect(maps.Keys(routes))
}

func transactionGroups(rules *program.Rules) []*program.Group {
	var groups []*program.Group
	for _, directions := range rules.Transactions {
		groups = append(groups, directions[:]...)
	}
	return slices.DeleteFunc(groups, func(group *program.Group) bool { return group == nil })
}

func groupsOf(rules *program.Rules) []*program.Group {
	if rules == nil {
		return nil
	}
	groups := transactionGroups(rules)
	for _, route := range append(routesOf(rules), rules.Unrouted) {
		groups = append(groups, route.Packets, route.Messages)
	}
	return groups
}

// costliestMessage bounds a message that takes one of the routes.
func costliestMessage(rules *program.Rules, routes ...program.Route) program.Cost {
	var raw, derived program.Cost
	for _, route := range routes {
		raw = raw.Max(route.Packets.Cost.Plus(route.Messages.Cost).Plus(program.Cost{Linear: cost.Constant(route.OpeningSteps())}))
	}
	for _, group := range transactionGroups(rules) {
		// A message is inspected after its head, and again after its body.
		derived = derived.Max(group.Cost.Plus(group.Cost))
	}
	return raw.Plus(derived)
}
