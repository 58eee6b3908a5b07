// Package sets plans the search of one text for a group of regexes.
//
// A pattern is cut into paths, and each path at its gaps into pieces. The rarest
// pieces of each path make a term. Pieces are dealt out to shards, whose NFAs the
// engine determinizes as it goes.
package sets

import (
	"fmt"
	"slices"

	"github.com/matchbound/matchbound/compile/internal/artifacts"
	"github.com/matchbound/matchbound/compile/internal/literals"
	"github.com/matchbound/matchbound/compile/internal/regex/lower"
	"github.com/matchbound/matchbound/compile/internal/regex/syntax"
	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/nfa"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/engine/regexset"
	"github.com/matchbound/matchbound/internal/engine/vector"
	"github.com/matchbound/matchbound/internal/program"
)

// LeastMembers is about where a set overtakes separate searches of whole texts, on
// samples of real lists. With 24 regexes those are two to three times as fast.
const LeastMembers = 64

// Member is a regex, and what it was compiled from.
type Member struct {
	Expression string
	Flags      syntax.Flags
	Regex      *regex.Regex
}

// Build returns the set of members, which are numbered in the order given, and its
// artifacts. literalEngine is passed to the literal planner.
func Build(name string, members []Member, literalEngine string) (*regexset.Set, []program.Artifact) {
	b := builder{name: name, literalEngine: literalEngine, plan: regexset.Plan{Members: make([]regexset.Member, len(members))}}
	var sought []soughtPiece
	loops := map[byteset.Set]int32{{}: 0}
	for i, m := range members {
		member := &b.plan.Members[i]
		member.Regex = m.Regex
		for _, pieces := range termsOf(m) {
			term := make(regexset.Term, len(pieces))
			for k, p := range pieces {
				term[k].Back = p.legs.back(loops)
				sought = append(sought, soughtPiece{p, &term[k].Piece})
			}
			member.Terms = append(member.Terms, term)
		}
	}
	for _, h := range deal(sought) {
		b.addShard(h.pieces, h.byKeys)
	}
	b.plan.Loops = make([]byteset.Set, len(loops))
	for set, number := range loops {
		b.plan.Loops[number] = set
	}
	b.addLiterals()
	set := regexset.New(&b.plan)
	return set, slices.Insert(b.artifacts, 0, program.Artifact{
		Name: name, Engine: "set", Size: set.Size(),
		Reason: fmt.Sprintf("%d regexes, each searched for only where its pieces occur", len(members)),
	})
}

type builder struct {
	name, literalEngine string
	plan                regexset.Plan
	artifacts           []program.Artifact
}

// termsOf returns the pieces to seek on each path of a member, or nothing if some path has none.
func termsOf(m Member) (terms [][]piece) {
	for _, p := range pathsOf(m) {
		pieces := choose(piecesOf(p))
		if len(pieces) == 0 {
			return nil
		}
		terms = append(terms, pieces)
	}
	return terms
}

// pathsOf returns nothing for a member whose matches depend on where a search starts.
func pathsOf(m Member) []path {
	tree, err := syntax.Parse(m.Expression, m.Flags)
	if err != nil || m.Regex.SeesSearchStart() {
		return nil
	}
	root := lower.Tidy(tree.Root)
	if tree.Anchored {
		root = syntax.New(syntax.Concat, &syntax.Node{Op: syntax.Assert, Assertion: nfa.BehindOrStart}, root)
	}
	return cut(root)
}

// soughtPiece is a piece, and where its number is to be written.
type soughtPiece struct {
	piece
	number *int32
}

func (b *builder) addShard(pieces []soughtPiece, byKeys bool) {
	a, before := newAutomaton(), b.plan.Pieces
	var keys keyList
	var leads []uint16
	for _, p := range pieces {
		*p.number = a.add(p.node, int32(b.plan.Pieces))
		if int(*p.number) == b.plan.Pieces {
			b.plan.Pieces++
		}
		for _, key := range p.keys {
			k := keys.number(key)
			if k == len(leads) {
				leads = append(leads, 0)
			}
			leads[k] |= p.leads
		}
	}
	name, where := fmt.Sprintf("%s, automaton %d", b.name, len(b.plan.Shards)+1), "anywhere in the text"
	var search *regexset.Keys
	var filter *vector.Windows
	switch {
	case byKeys:
		search, where = &regexset.Keys{Set: b.planLiterals(name+", keys", keys.keys), Leads: leads}, "where one of its keys occurs"
	case pieces[0].anchored:
		where = "at the start of the text"
	case pieces[0].single:
		where = "of one byte"
	default:
		filter = filterOf(a.positions)
	}
	shard := regexset.NewShard(a.positions, search, filter)
	b.plan.Shards = append(b.plan.Shards, shard)
	b.artifacts = append(b.artifacts, program.Artifact{
		Name: name, Engine: "dfa", Size: shard.Size(), Reason: fmt.Sprintf("a lazy union DFA finds %d pieces %s", b.plan.Pieces-before, where),
	})
}

// addLiterals gives the plan the search for the literals that its members require.
func (b *builder) addLiterals() {
	var keys keyList
	for i, m := range b.plan.Members {
		for _, key := range m.Regex.Required() {
			k := keys.number(key)
			if k == len(b.plan.Requiring) {
				b.plan.Requiring = append(b.plan.Requiring, nil)
			}
			b.plan.Requiring[k] = append(b.plan.Requiring[k], int32(i))
		}
	}
	if keys.keys != nil {
		b.plan.Literals = b.planLiterals(b.name+", required literals", keys.keys)
	}
}

func (b *builder) planLiterals(name string, keys []literal.Key) literal.Set {
	set, engine, reason := literals.Plan(keys, b.literalEngine)
	b.artifacts = append(b.artifacts, artifacts.OfLiterals(name, set, engine, reason)...)
	return set
}

// keyList numbers distinct keys.
type keyList struct {
	keys    []literal.Key
	numbers map[literal.Key]int
}

func (l *keyList) number(key literal.Key) int {
	if l.numbers == nil {
		l.numbers = map[literal.Key]int{}
	}
	if _, known := l.numbers[key]; !known {
		l.numbers[key], l.keys = len(l.keys), append(l.keys, key)
	}
	return l.numbers[key]
}
