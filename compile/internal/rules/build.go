package rules

import (
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sync/errgroup"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/netset"
	"github.com/matchbound/matchbound/internal/program"
)

// BuildOptions are the settings that groups depend on.
type BuildOptions struct {
	Dialect buffer.Dialect
	// Engine forces a literal engine.
	Engine string
	// Share is a review rule's part of the budget; 0 if there is no limit.
	Share uint64
	// Base, if not nil, lends its literal sets.
	Base *program.Rules
}

// Artifact describes a regex or a literal set for the report.
type Artifact struct {
	Name, Engine, Reason string
	Size                 int
}

// Built is the rules of a ruleset, ready to run.
type Built struct {
	Rules     *program.Rules
	Artifacts []Artifact
	Memory    cost.Bound
	Size      int
}

// Build sorts rules into groups and plans their literal passes. Rule i's Info
// is taken to be at index i.
func Build(ctx context.Context, list []*program.Rule, opts BuildOptions) (*Built, error) {
	rules := orderRules(list, opts.Dialect)
	g := grouper{rules: rules, groups: map[string]*draft{}}
	g.makeGroups()

	p := planner{rules: rules.List, engine: opts.Engine, share: opts.Share, sets: map[program.Fingerprint]func() *program.Literals{}}
	p.listed, rules.Listed = listedRules(rules.List)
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
	built := &Built{Rules: rules, Size: rules.Listed.Size()}
	built.listLiterals(g.drafts)
	built.listRules(list)
	rules.Cost, rules.UnroutedCost = dearestMessage(rules, routesOf(rules)...), dearestMessage(rules, rules.Unrouted)
	return built, nil
}

func orderRules(list []*program.Rule, dialect buffer.Dialect) *program.Rules {
	rules := &program.Rules{Dialect: dialect}
	selections := map[buffer.Ref]bool{}
	for order := range 4 {
		for index, written := range list {
			if evaluationOrder(written) != order {
				continue
			}
			for rule := written; rule != nil; rule = rule.OverHTTP {
				rules.List, rules.InfoIndex = append(rules.List, rule), append(rules.InfoIndex, int32(index))
				rules.Needs |= rule.Buffers
				rules.HasPass = rules.HasPass || rule.Pass
				rules.UsesServices = rules.UsesServices || rule.Header.Routing != program.ByPort
				for _, part := range rule.Parts {
					for _, view := range viewsOf(part) {
						if view.Arg != "" {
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

// dearestMessage bounds a message that takes one of the routes.
func dearestMessage(rules *program.Rules, routes ...program.Route) program.Cost {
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

func (b *Built) listLiterals(drafts []*draft) {
	seen := map[*program.Literals]bool{}
	for _, d := range drafts {
		for _, pass := range d.group.Passes {
			b.Size += 4*len(pass.Starts) + 8*len(pass.Nominees)
			if seen[pass.Literals] {
				continue
			}
			seen[pass.Literals] = true
			name := fmt.Sprintf("literals of %s, in %s", d.name, ViewName(pass.View))
			if pass.Limit != 0 {
				name += fmt.Sprintf(" (first %d bytes)", pass.Limit)
			}
			b.add(Artifact{Name: name, Engine: pass.Engine, Reason: pass.Reason, Size: pass.Set.Size()})
		}
	}
}

func (b *Built) listRules(list []*program.Rule) {
	const opSize = int(unsafe.Sizeof(program.Content{})) + 32 // the largest, with its text
	regexes, addresses := map[*regex.Regex]bool{}, map[*netset.Addresses]bool{}
	for _, rule := range list {
		b.Memory = b.Memory.Max(rule.Info.Memory)
		b.Size += int(unsafe.Sizeof(*rule)+2*unsafe.Sizeof(rule.Info)) + len(rule.Info.Message)
		for _, set := range [...]*netset.Addresses{rule.Header.Source, rule.Header.Destination} {
			if !addresses[set] {
				addresses[set] = true
				b.Size += set.Size()
			}
		}
		for _, parts := range [...][]program.Part{rule.Parts, rule.RawParts} {
			for _, part := range parts {
				b.Size += int(unsafe.Sizeof(part)) + opSize*len(part.Ops)
				for _, op := range part.Ops {
					if op, isRegex := op.(*program.Regex); isRegex && !regexes[op.Regex] {
						re := op.Regex
						regexes[re] = true
						b.add(Artifact{Name: "regex of rule " + rule.Info.ID, Engine: re.Engine(), Reason: re.Reason(), Size: re.Size()})
					}
				}
			}
		}
	}
}

func (b *Built) add(artifact Artifact) {
	b.Artifacts = append(b.Artifacts, artifact)
	b.Size += artifact.Size
}

// ViewName names a buffer with its selection and transforms.
func ViewName(view *program.View) string {
	words := []string{view.ID.String()}
	if view.Arg != "" {
		words[0] += ":" + view.Arg
	}
	for _, transform := range view.Transforms {
		for name, kind := range transforms {
			if kind == transform.Kind {
				words = append(words, name)
			}
		}
	}
	return strings.Join(words, " + ")
}
