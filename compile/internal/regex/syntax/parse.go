package syntax

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/matchbound/matchbound/compile/internal/regex/charset"
	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/nfa"
)

// parser descends recursively. After the first error it stands at the end of
// the pattern, so every loop ends without a test of its own.
type parser struct {
	pattern string
	pos     int
	flags   Flags
	quoting bool // between \Q and \E
	depth   int
	looks   int // lookarounds open here
	groups  int // the number of the latest group opened
	err     *Error

	wantsUTF bool
	size     treeSize

	nodes           []Node // allocated in batches
	captures        map[int][]*Node
	names           map[string][]int
	groupNames      map[int]string
	references      []reference
	lookbehinds     []*Node
	groupCharacters map[int]int
}

// Parse reads a pattern. Its error is an *Error.
func Parse(pattern string, flags Flags) (*Tree, error) {
	if len(pattern) > MaxLength {
		return nil, &Error{MaxLength, fmt.Sprintf("pattern is longer than %d bytes", MaxLength)}
	}
	p := &parser{pattern: pattern, flags: flags}
	p.modes()
	root := p.either(p.branches(false))
	if p.more() {
		p.fail(p.pos, "unmatched closing parenthesis")
	}
	if p.err == nil {
		p.resolve(root)
	}
	if p.err != nil {
		return nil, p.err
	}
	if p.has(UTF) && root.Shortest == 0 {
		root = p.betweenCharacters(root)
	}
	tree := &Tree{Root: root, Names: make([]string, p.groups+1), Anchored: p.has(Anchored), Encoding: p.encoding(), WantsUTF: p.wantsUTF && !p.has(UTF)}
	for group, name := range p.groupNames {
		tree.Names[group] = name
	}
	return tree, nil
}

// fail records the first error, and returns a node to carry on with.
func (p *parser) fail(offset int, cause string) *Node {
	if p.err == nil {
		p.err = &Error{offset, cause}
	}
	p.pos = len(p.pattern)
	return p.node(Empty, offset)
}

func (p *parser) node(op Op, offset int, subs ...*Node) *Node {
	if len(p.nodes) == 0 {
		p.nodes = make([]Node, min(4+(len(p.pattern)-p.pos)/3, 32))
	}
	n := &p.nodes[0]
	p.nodes = p.nodes[1:]
	p.size.nodes++
	p.size.depths += p.depth
	n.Op, n.Offset, n.Subs = op, offset, subs
	return n
}

func (p *parser) set(offset int, set byteset.Set) *Node {
	n := p.node(Byte, offset)
	n.Set = set
	return n
}

func (p *parser) assert(offset int, assertion nfa.Assertion, set byteset.Set) *Node {
	n := p.node(Assert, offset)
	n.Assertion, n.Set = assertion, set
	return n
}

func (p *parser) has(flag Flags) bool { return p.flags&flag != 0 }
func (p *parser) more() bool          { return p.pos < len(p.pattern) }
func (p *parser) rest() string        { return p.pattern[p.pos:] }

// peek returns the byte n places ahead, or 0 past the end.
func (p *parser) peek(n int) byte {
	if p.pos+n < len(p.pattern) {
		return p.pattern[p.pos+n]
	}
	return 0
}

func (p *parser) next() byte {
	p.pos++
	return p.pattern[p.pos-1]
}

func (p *parser) eat(prefix string) bool {
	found := strings.HasPrefix(p.rest(), prefix)
	if found {
		p.pos += len(prefix)
	}
	return found
}

// skipQuote passes over a \Q or an \E.
func (p *parser) skipQuote() bool {
	if p.peek(0) != '\\' || p.peek(1) != 'E' && (p.quoting || p.peek(1) != 'Q') {
		return false
	}
	p.quoting = p.peek(1) == 'Q'
	p.pos += 2
	return true
}

// skipBlanks passes over all that may stand between an item and its quantifier.
func (p *parser) skipBlanks() {
	for p.more() {
		c := p.peek(0)
		switch {
		case p.skipQuote():
		case p.quoting:
			return
		case c == '(' && p.eat("(?#"):
			length := strings.IndexByte(p.rest(), ')')
			if length < 0 {
				p.fail(p.pos-len("(?#"), "missing ) after a comment")
				return
			}
			p.pos += length + 1
		case !p.has(Extended):
			return
		case spaces.Has(c) || c == 0x85 && !p.has(UTF):
			p.pos++
		case p.has(UTF) && (p.eat("\u0085") || p.eat("\u200e") || p.eat("\u200f") || p.eat("\u2028") || p.eat("\u2029")):
		case c == '#':
			comment, _, _ := strings.Cut(p.rest(), "\n")
			p.pos += len(comment)
		default:
			return
		}
	}
}

// branches reads alternatives up to a closing parenthesis or the end. With
// reset, each numbers its groups from the same start.
func (p *parser) branches(reset bool) []*Node {
	first, highest := p.groups, p.groups
	list := []*Node{p.sequence()}
	for p.eat("|") {
		if reset {
			highest, p.groups = max(highest, p.groups), first
		}
		list = append(list, p.sequence())
	}
	p.groups = max(highest, p.groups)
	return list
}

func (p *parser) either(branches []*Node) *Node {
	if len(branches) == 1 {
		return branches[0]
	}
	return p.node(Alternate, branches[0].Offset, branches...)
}

func (p *parser) sequence() *Node {
	sequence := p.node(Concat, p.pos)
	p.checkSize(p.pos)
	for p.skipBlanks(); p.more() && (p.quoting || p.peek(0) != '|' && p.peek(0) != ')'); p.skipBlanks() {
		start := p.pos
		item, repeatable := p.item()
		if repeatable {
			item = p.quantified(start, item)
		}
		sequence.Subs = append(sequence.Subs, item)
		p.checkSize(start)
	}
	return sequence
}

func (p *parser) item() (n *Node, repeatable bool) {
	start := p.pos
	if p.quoting {
		return p.literal(start, p.character()), true
	}
	_, _, found := p.quantifier()
	if found || !p.more() {
		return p.fail(start, "quantifier does not follow a repeatable item"), false
	}
	c := p.character()
	switch c {
	case '(':
		return p.group(start)
	case '[':
		return p.class(start), true
	case '\\':
		return p.escape(start)
	case '.':
		if p.has(DotAll) {
			return p.characters(start, charset.Any), true
		}
		return p.characters(start, notNewline), true
	case '^':
		if p.has(Multiline) {
			return p.assert(start, nfa.LineStart, newline), false
		}
		return p.assert(start, nfa.BehindOrStart, byteset.Set{}), false
	case '$':
		switch {
		case p.has(Multiline):
			return p.assert(start, nfa.AheadOrEnd, newline), false
		case p.has(DollarEndOnly):
			return p.assert(start, nfa.AheadOrEnd, byteset.Set{}), false
		}
		return p.assert(start, nfa.FinalNewline, newline), false
	default:
		return p.literal(start, c), true
	}
}

// quantified wraps item in the quantifier that follows it, if one does.
func (p *parser) quantified(start int, item *Node) *Node {
	_, size := utf8.DecodeLastRuneInString(p.pattern[:p.pos])
	p.skipBlanks()
	if p.quoting {
		return item
	}
	least, most, found := p.quantifier()
	if !found {
		return item
	}
	p.wantsUTF = p.wantsUTF || size > 1
	repeat := p.node(Repeat, start, item)
	repeat.Min, repeat.Max = least, most
	lazy := p.has(Ungreedy)
	p.skipBlanks()
	if !p.quoting {
		if p.eat("+") {
			return p.node(Atomic, start, repeat)
		}
		lazy = lazy != p.eat("?")
	}
	if lazy {
		repeat.Greed = nfa.Lazy
	}
	return repeat
}

func (p *parser) quantifier() (least, most int, found bool) {
	switch p.peek(0) {
	case '*':
		least, most = 0, nfa.Unbounded
	case '+':
		least, most = 1, nfa.Unbounded
	case '?':
		least, most = 0, 1
	case '{':
		return p.counts()
	default:
		return 0, 0, false
	}
	p.pos++
	return least, most, true
}

// counts reads {n}, {n,} or {n,m}. Any other brace is a literal, and is left unread.
func (p *parser) counts() (least, most int, found bool) {
	start := p.pos
	p.pos++
	least, found = p.number()
	most = least
	largest := least
	if p.eat(",") {
		var bounded bool
		most, bounded = p.number()
		if bounded {
			largest = max(least, most)
		} else {
			most = nfa.Unbounded
		}
	}
	switch {
	case !found || !p.eat("}"):
		p.pos = start
		return 0, 0, false
	case largest > MaxRepeat:
		p.fail(start, fmt.Sprintf("repeat count is above %d", MaxRepeat))
	case most < least:
		p.fail(start, "repeat counts are out of order")
	}
	return least, most, true
}

// number reads decimal digits, saturating far above every limit.
func (p *parser) number() (n int, found bool) {
	for digits.Has(p.peek(0)) {
		n, found = Add(Times(n, 10), int(p.next()-'0')), true
	}
	return n, found
}
