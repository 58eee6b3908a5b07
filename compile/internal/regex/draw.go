package regex

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/nfa"
)

// moves labels an instruction's edges, in the order of its Successors.
func moves(p *nfa.Program, in *nfa.Inst) [3]string {
	switch in.Op {
	case nfa.Byte:
		return [3]string{spell([]byteset.Set{in.Set})}
	case nfa.Text:
		sets := make([]byteset.Set, len(in.Text))
		for i := range sets {
			if sets[i] = byteset.Of(in.Text[i]); in.Fold {
				sets[i] = sets[i].Folded()
			}
		}
		return [3]string{spell(sets)}
	case nfa.Run:
		return [3]string{spell([]byteset.Set{in.Set}) + counts(in)}
	case nfa.Split:
		return [3]string{"1st", "2nd"}
	case nfa.Assert:
		return [3]string{assertionText(in)}
	case nfa.Back:
		return [3]string{fmt.Sprintf("back %d", in.Min)}
	case nfa.Open:
		return [3]string{fmt.Sprintf("(%d", p.Groups[in.Arg])}
	case nfa.Close:
		return [3]string{fmt.Sprintf(")%d", p.Groups[in.Arg])}
	case nfa.Keep:
		return [3]string{`\K`}
	case nfa.Ref:
		return [3]string{fmt.Sprintf(`\%d`, p.Groups[in.Arg]), fmt.Sprintf(`\%d, empty`, p.Groups[in.Arg])}
	case nfa.IfSet:
		return [3]string{fmt.Sprintf("%d is set", p.Groups[in.Arg]), fmt.Sprintf("%d is unset", p.Groups[in.Arg])}
	case nfa.Look:
		return [3]string{"it matches", "it fails", "look"}
	case nfa.Atomic:
		return [3]string{"its first match", "its first match, empty", "atomic"}
	case nfa.Zero:
		return [3]string{fmt.Sprintf("n%d = 0", in.Arg)}
	case nfa.Increment:
		return [3]string{fmt.Sprintf("n%d + 1", in.Arg)}
	case nfa.Loop:
		return [3]string{fmt.Sprintf("n%d within %s", in.Arg, counts(in)), "leave"}
	}
	return [3]string{}
}

func counts(in *nfa.Inst) string {
	greed := [...]string{nfa.Greedy: "", nfa.Lazy: "?", nfa.Possessive: "+"}[in.Greed]
	switch in.Max {
	case in.Min:
		return fmt.Sprintf("{%d}", in.Min)
	case nfa.Unbounded:
		return fmt.Sprintf("{%d,}%s", in.Min, greed)
	}
	return fmt.Sprintf("{%d,%d}%s", in.Min, in.Max, greed)
}

func assertionText(in *nfa.Inst) string {
	switch edgeOnly := in.Set.Empty(); {
	case in.Assertion == nfa.AheadOrEnd && edgeOnly:
		return `\z`
	case in.Assertion == nfa.BehindOrStart && edgeOnly:
		return `\A`
	}
	return [...]string{
		nfa.Ahead: "(?=" + in.Set.String() + ")", nfa.AheadOrEnd: "(?!" + in.Set.Not().String() + ")",
		nfa.Behind: "(?<=" + in.Set.String() + ")", nfa.BehindOrStart: "(?<!" + in.Set.Not().String() + ")",
		nfa.LineStart: "(?m:^)", nfa.FinalNewline: "$", nfa.WordBoundary: `\b`, nfa.NotWordBoundary: `\B`, nfa.SearchStart: `\G`,
	}[in.Assertion]
}

// spell writes a string of classes as a pattern, in printable ASCII.
func spell(sets []byteset.Set) string {
	caseless := true
	for _, set := range sets {
		caseless = caseless && set.Folded() == set
	}
	var out strings.Builder
	folds := false
	for _, set := range sets {
		switch b, bothCases, ok := set.Literal(); {
		case !ok || bothCases && !caseless:
			out.WriteString(set.String())
		case b <= ' ' || b > '~':
			fmt.Fprintf(&out, `\x%02x`, b)
		case strings.IndexByte(`\.+*?()|[]{}^$`, b) >= 0:
			out.WriteString(`\` + string(rune(b)))
		default:
			out.WriteByte(b)
			folds = folds || bothCases
		}
	}
	if folds {
		return "(?i:" + out.String() + ")"
	}
	return out.String()
}

func dotString(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "&", "&amp;").Replace(text) + `"`
}

// draw writes a program as the paper draws a backref-NFA: a circle for each
// state with its live captures, and an arrow for each move, numbered by priority.
func draw(p *nfa.Program) string {
	var out strings.Builder
	out.WriteString("digraph regex {\n  rankdir=LR;\n  node [shape=circle];\n  start [shape=point];\n  start -> q1;\n")
	for pc := nfa.Start; pc < len(p.Insts); pc++ {
		in, shape := &p.Insts[pc], ""
		if in.Op == nfa.Accept {
			shape = ", shape=doublecircle"
		}
		fmt.Fprintf(&out, "  q%d [label=%s%s];\n", pc, dotString(fmt.Sprintf("q%d\n{%s}", pc, liveGroups(p, in.Live))), shape)
		labels := moves(p, in)
		for i, next := range in.Successors() {
			if next != 0 {
				fmt.Fprintf(&out, "  q%d -> q%d [label=%s%s];\n", pc, next, dotString(labels[i]), [...]string{"", "", ", style=dashed"}[i])
			}
		}
	}
	return out.String() + "}\n"
}

func liveGroups(p *nfa.Program, live *nfa.Live) string {
	var groups []string
	for capture, group := range p.Groups {
		if live != nil && (live.Captures|live.Opens|live.Flags)&(1<<capture) != 0 {
			groups = append(groups, strconv.Itoa(group))
		}
	}
	return strings.Join(groups, ",")
}
