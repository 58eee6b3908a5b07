package rules

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"
	"sync"

	"github.com/matchbound/matchbound/compile/internal/literals"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/netset"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// foldedLength is the length from which a pass ignores a trigger's case. Such a
// literal is rare in any case, and stays out of csiv's second automaton.
const foldedLength = 8

// planner turns drafts into groups. It is safe for concurrent use.
type planner struct {
	rules  []*program.Rule
	engine string
	// budget is what the review rules share; 0 if there is no limit.
	budget uint64
	// mixed is the rules with both derived and raw parts.
	mixed   []int32
	blockOf []int32

	mutex sync.Mutex
	sets  map[program.Fingerprint]func() *program.Literals
}

// passDraft gathers the rules that one pass nominates.
type passDraft struct {
	view  *rulevm.View
	limit int
	rules []int32
	// keys counts those of their triggers, repeats included.
	keys int
}

func (p *planner) plan(d *draft) {
	group := d.group
	var passes []*passDraft
	for _, i := range d.members {
		rule := p.rules[i]
		if rule.Trigger.Keys != nil {
			passes = addTrigger(passes, &rule.Trigger, i)
			continue
		}
		group.Untriggered = append(group.Untriggered, i)
		if p.blockOf[i] == 0 {
			group.Unlisted = append(group.Unlisted, i)
		}
		if !rule.NeedsAddresses && !rule.NeedsPacket {
			group.Bare = append(group.Bare, i)
		}
	}
	for _, pass := range passes {
		group.Passes = append(group.Passes, p.finishPass(pass))
	}
	members := d.members
	if d.judgesMessages {
		members = slices.Concat(members, p.mixed)
		group.Count = len(members)
	}
	group.Cost = p.groupCost(group, members).Prepared()
}

// listAddresses finds the rules that read no bytes and apply only to a short list of
// addresses, and joins those lists. A set that many rules name, such as the home
// network, is no such list: most flows are in it.
func listAddresses(rules *program.Rules) {
	const mostUses, blockSize = 8, 32
	uses := map[*netset.Addresses]int{}
	// Neighbours mostly share their header.
	for rest := rules.List; len(rest) > 0; {
		header, count := rest[0].Header, 1
		for count < len(rest) && rest[count].Header == header {
			count++
		}
		uses[header.Source] += count
		uses[header.Destination] += count
		rest = rest[count:]
	}
	rules.BlockOf = make([]int32, len(rules.List))
	var lists []*netset.Addresses
	for i, rule := range rules.List {
		for _, addresses := range [...]*netset.Addresses{rule.Header.Source, rule.Header.Destination} {
			if rule.NeedsAddresses && rules.BlockOf[i] == 0 && uses[addresses] <= mostUses && addresses.Small() {
				rules.BlockOf[i], lists = int32(len(lists)/blockSize+1), append(lists, addresses)
			}
		}
	}
	for block := range slices.Chunk(lists, blockSize) {
		rules.ListedBlocks = append(rules.ListedBlocks, netset.UnionAddresses(block...))
	}
	rules.Listed = netset.UnionAddresses(lists...)
}

func addTrigger(passes []*passDraft, trigger *program.Trigger, rule int32) []*passDraft {
	// Only long buffers repay a second pass for their first bytes.
	limit := trigger.Limit
	if trigger.View.ID != buffer.Raw && !catalog.Table.Traits(trigger.View.ID).Has(buffer.Body) {
		limit = 0
	}
	i := slices.IndexFunc(passes, func(p *passDraft) bool {
		return (p.limit == 0) == (limit == 0) && (p.view == trigger.View || p.view.ID == trigger.View.ID && p.view.Equal(trigger.View))
	})
	if i < 0 {
		i, passes = len(passes), append(passes, &passDraft{view: trigger.View})
	}
	pass := passes[i]
	pass.limit, pass.rules, pass.keys = max(pass.limit, limit), append(pass.rules, rule), pass.keys+len(trigger.Keys)
	return passes
}

// distinctKeys lists the keys of a pass. Key keyOf[i] nominates nominees[i].
func (p *planner) distinctKeys(d *passDraft) (keys []literal.Key, keyOf []int32, nominees []program.Nominee) {
	keys, keyOf, nominees = make([]literal.Key, 0, d.keys), make([]int32, 0, d.keys), make([]program.Nominee, 0, d.keys)
	caseless, exact := make(map[string]int32, d.keys), map[string]int32{}
	for _, rule := range d.rules {
		trigger := &p.rules[rule].Trigger
		for _, key := range trigger.Keys {
			key.Caseless = key.Caseless || len(key.Text) >= foldedLength
			indexes := exact
			if key.Caseless {
				indexes = caseless
			}
			index, known := indexes[key.Text]
			if !known {
				index = int32(len(keys))
				indexes[key.Text], keys = index, append(keys, key)
			}
			nominee := program.Nominee{Rule: rule, LastStart: math.MaxInt32}
			if trigger.Limit != 0 {
				nominee.LastStart = int32(trigger.Limit - len(key.Text))
			}
			keyOf, nominees = append(keyOf, index), append(nominees, nominee)
		}
	}
	return keys, keyOf, nominees
}

func (p *planner) finishPass(d *passDraft) program.Pass {
	keys, keyOf, nominees := p.distinctKeys(d)
	pass := program.Pass{
		View: d.view, Limit: d.limit, Literals: p.literals(keys),
		Starts: make([]int32, len(keys)+1), Nominees: make([]program.Nominee, len(nominees)),
	}
	pass.Set = pass.Literals.Set
	for _, key := range keyOf {
		pass.Starts[key+1]++
	}
	for key := range keys {
		pass.Starts[key+1] += pass.Starts[key]
	}
	next := slices.Clone(pass.Starts)
	for i, key := range keyOf {
		pass.Nominees[next[key]] = nominees[i]
		next[key]++
	}
	return pass
}

// literals plans a set of keys, unless this ruleset or its base has the same one.
func (p *planner) literals(keys []literal.Key) *program.Literals {
	size := len(p.engine)
	for _, key := range keys {
		size += 4 + len(key.Text)
	}
	text := append(make([]byte, 0, size), p.engine...)
	for _, key := range keys {
		length := uint32(len(key.Text)) << 1
		if key.Caseless {
			length++
		}
		text = append(binary.BigEndian.AppendUint32(text, length), key.Text...)
	}
	fingerprint := program.Fingerprint(sha256.Sum256(text))
	p.mutex.Lock()
	once := p.sets[fingerprint]
	if once == nil {
		once = sync.OnceValue(func() *program.Literals {
			set, engine, reason := literals.Plan(keys, p.engine)
			return &program.Literals{Set: set, Engine: engine, Reason: reason, Fingerprint: fingerprint}
		})
		p.sets[fingerprint] = once
	}
	p.mutex.Unlock()
	return once()
}

// groupCost bounds one inspection: every pass hits every key, and every rule
// is sorted, routed, tracked and evaluated.
func (p *planner) groupCost(group *program.Group, members []int32) program.Cost {
	total := cost.Constant(program.ChoiceSteps(group) + uint64(len(group.Passes)/program.PassesPerStep))
	for _, pass := range group.Passes {
		each := pass.Set.Bound().Plus(pass.View.Cost())
		if pass.Limit != 0 {
			each = cost.Constant(pass.Set.Bound().At(pass.Limit + program.MaxTriggerLength)).Plus(pass.View.Cost())
		}
		each = each.Plus(cost.Constant(uint64(len(pass.Starts) + len(pass.Nominees))))
		if catalog.Table.Traits(pass.View.ID).Has(buffer.Multiple) {
			each = rulevm.PerInstance(each)
		}
		total = total.Plus(each)
	}
	const tracking = 8 // Its turns in the lists of candidates, and listing it as undecided.
	c := program.Cost{Linear: total.Plus(cost.Linear(1, rulevm.SortSteps(len(members))+uint64(len(members))*(2*program.HeaderSteps+tracking)))}
	for _, i := range members {
		switch rule := p.rules[i]; {
		case rule.Review == nil:
			c.Linear = accumulate(c.Linear, rule.Info.Steps)
		case p.budget == 0:
			c.Review, c.Overrun = accumulate(c.Review, rule.Info.Steps), accumulate(c.Overrun, rule.Info.Steps)
		default:
			c.Review, c.Overrun, c.Budget = accumulate(c.Review, rule.Info.Steps), accumulate(c.Overrun, rule.Review.Overrun), p.budget
		}
	}
	return c
}

// accumulate is sum.Plus(term), but changes sum in place.
func accumulate(sum, term cost.Bound) cost.Bound {
	if len(term) > len(sum) {
		return sum.Plus(term)
	}
	for power, coefficient := range term {
		sum[power] = cost.Add(sum[power], coefficient)
	}
	return sum
}
