package patterns

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"unsafe"

	"github.com/matchbound/matchbound/compile/internal/literals"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/program"
)

// MaxLiteralLength is the longest literal, in bytes.
const MaxLiteralLength = 32 << 10

// Options say how to build.
type Options struct {
	// LiteralEngine is passed to the literal planner.
	LiteralEngine string
	// Strict refuses a pattern whose bound at MaxPayload exceeds Budget.
	Strict     bool
	Budget     uint64
	MaxPayload int
	// Base is an earlier version to take artifacts from, or nil.
	Base *program.Patterns
}

// Outcome is what became of one entry.
type Outcome struct {
	Refused, Review bool
	Reason          string
}

// Artifact is one automaton or literal set.
type Artifact struct {
	Name, Engine, Reason string
	Size                 int
}

// Build adds the entries to rs, after any rules that it holds, and returns an
// outcome for each. It fails only if ctx is cancelled.
func Build(ctx context.Context, rs *program.Ruleset, entries []Entry, opts Options) ([]Outcome, []Artifact, error) {
	b := builder{opts: opts, entries: entries, drafts: make([]draft, len(entries)), outcomes: make([]Outcome, len(entries))}
	b.checkIDs(rs.Infos)
	for i := range entries {
		if i%4096 == 0 && ctx.Err() != nil {
			return nil, nil, ctx.Err()
		}
		b.read(i)
	}
	b.link(rs)
	return b.outcomes, b.artifacts, ctx.Err()
}

// builder has a draft and an outcome for each entry.
type builder struct {
	opts      Options
	entries   []Entry
	drafts    []draft
	outcomes  []Outcome
	artifacts []Artifact
}

type draft struct {
	key         literal.Key
	singleMatch bool
}

func (b *builder) refuse(i int, reason string) {
	b.outcomes[i] = Outcome{Refused: true, Reason: reason}
}

func (b *builder) checkIDs(rules []program.Info) {
	const takenByRule = -1
	first := make(map[string]int32, len(rules)+len(b.entries))
	for i := range rules {
		first[rules[i].ID] = takenByRule
	}
	for i := range b.entries {
		entry := &b.entries[i]
		earlier, taken := first[entry.ID]
		switch {
		case entry.Problem != "":
			b.refuse(i, entry.Problem)
		case checkID(entry.ID) != "":
			b.refuse(i, checkID(entry.ID))
		case !taken:
			first[entry.ID] = int32(i)
		case earlier == takenByRule:
			b.refuse(i, fmt.Sprintf("duplicate id %s: a rule has that sid", entry.ID))
		default:
			b.refuse(i, fmt.Sprintf("duplicate id %s: first used at %s", entry.ID, b.entries[earlier].Place()))
		}
	}
}

func (b *builder) read(i int) {
	if b.outcomes[i].Refused {
		return
	}
	entry := &b.entries[i]
	flags, problem := parseFlags(entry.Flags)
	if problem != "" {
		b.refuse(i, problem)
		return
	}
	text := entry.Expression
	if !entry.Literal {
		plain, _ := plainBytes(text)
		text = string(plain)
	}
	if text == "" || flags.has('A') || flags.has('x') {
		b.refuse(i, "regexes are not supported")
		return
	}
	b.drafts[i] = draft{key: literal.Key{Text: text, Caseless: flags.has('i')}, singleMatch: flags.singleMatch}
}

func (b *builder) link(rs *program.Ruleset) {
	p := &program.Patterns{FirstInfo: len(rs.Infos), Single: map[int32]bool{}, ForcedEngine: b.opts.LiteralEngine}
	for i, d := range b.drafts {
		if b.outcomes[i].Refused {
			continue
		}
		index := int32(len(p.List))
		p.List = append(p.List, program.Pattern{Index: int32(len(p.Keys)), Length: int32(len(d.key.Text))})
		p.Keys, p.Owners = append(p.Keys, d.key), append(p.Owners, index)
		if d.singleMatch {
			p.Single[index] = true
		}
	}
	if p.List == nil {
		return
	}
	p.Pass, p.PassEngine, p.PassReason = literals.Plan(p.Keys, p.ForcedEngine)
	b.artifacts = append(b.artifacts, Artifact{"patterns: literal pass", p.PassEngine, p.PassReason, p.Pass.Size()})
	p.LiteralSteps = p.Pass.Bound()
	p.Steps = p.LiteralSteps.Plus(cost.Constant(uint64(2*len(p.List) + 1 + len(p.List)/program.PatternsPerStep)))
	longest := block.NewFinder(slices.MaxFunc(p.Keys, func(x, y literal.Key) int { return len(x.Text) - len(y.Text) }))
	p.RepeatSteps = longest.Bound().Plus(cost.Linear(16, 0))
	for i := range b.entries {
		if !b.outcomes[i].Refused {
			sid, _ := strconv.ParseUint(b.entries[i].ID, 10, 32)
			rs.Infos = append(rs.Infos, program.Info{ID: b.entries[i].ID, SID: uint32(sid), Action: "alert", Steps: p.LiteralSteps})
		}
	}
	rs.Patterns, rs.Steps = p, rs.Steps.Plus(p.Steps)
	rs.Size += p.Pass.Size() + len(p.List)*int(unsafe.Sizeof(program.Info{}))
}
