package keyword

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// Builder gathers one rule's options in the order of its text.
type Builder struct {
	Dialect *dialect.Rules
	Rule    *program.Rule
	// Header becomes the rule's when it is complete.
	Header program.Header
	Steps  []Step
	// Sticky is the chain that options join.
	Sticky Chain
	// PerPacket: an option is about one packet.
	PerPacket bool
	// NamesProtocol: an option asks which protocol was detected. InTransaction: one uses a transaction's state.
	NamesProtocol, InTransaction bool
	// StatedDirection: the rule has a flow option with a direction.
	StatedDirection bool
	// AddressTests counts the rule's tests that read only the addresses, as a header does.
	AddressTests int

	front FrontEnd
	// keywords is byName, which a parser in the table cannot refer to.
	keywords map[string]*Keyword
	// row is that of the option being read, and name its spelling.
	row  *Keyword
	name string
	// lastContent indexes the step that modifiers apply to.
	lastContent int
	// stuck: a sticky buffer was chosen.
	stuck bool
	// unusedBuffer: no option has read it yet.
	unusedBuffer bool
	// decoding: a base64_decode awaits its base64_data.
	decoding bool
	// extracted names the variables; variable n is element n-1.
	extracted []string
	remarks   remarks
	texts     *keeper
	// extras and kind are the rule's, until the compiler gives it lasting ones.
	extras program.Extras
	kind   program.Kind
}

// FrontEnd is what parsers need of the compiler.
type FrontEnd interface {
	// Regex compiles "/pattern/flags".
	Regex(source string) (*regex.Regex, error)
	// CapturingRegex is Regex for one whose groups are asked for.
	CapturingRegex(source string) (*regex.Regex, error)
	// Has reports whether an option is supported.
	Has(name string) bool
	// Class returns a classtype as it is reported.
	Class(written string) string
	// IsBuffer reports whether an option names a buffer.
	IsBuffer(name string) bool
	// Lists returns those that came with the rule.
	Lists() Lists
}

// Chain identifies the options that share a cursor.
type Chain struct {
	View rulevm.View
	// Side is the message that a transactional rule has chosen for the buffer.
	Side Side
	// serial tells apart Snort's selections of one buffer, each with a new cursor.
	serial int
}

// chainOf returns the chain that modifiers and pcre flags share for a buffer.
func chainOf(id buffer.ID) Chain { return Chain{View: rulevm.View{Ref: buffer.Ref{ID: id}}} }

// Equal reports whether two chains are the same.
func (c Chain) Equal(other Chain) bool {
	return c.serial == other.serial && c.Side == other.Side && c.View.Equal(&other.View)
}

// ownChain returns a chain that no other option shares.
func (b *Builder) ownChain(id buffer.ID, side Side) Chain {
	own := chainOf(id)
	own.Side, own.serial = side, -1-len(b.Steps)
	return own
}

// Side is a request, a response, or whichever is being judged.
type Side uint8

// The sides.
const (
	EitherSide Side = iota
	RequestSide
	ResponseSide
)

// cutSide removes a first argument "to_server" or "to_client".
func cutSide(value string) (rest string, side Side) {
	first, rest, _ := strings.Cut(value, ",")
	switch strings.TrimSpace(first) {
	case "to_server":
		return strings.TrimSpace(rest), RequestSide
	case "to_client":
		return strings.TrimSpace(rest), ResponseSide
	default:
		return value, EitherSide
	}
}

// Step is an op and the chain that it belongs to.
type Step struct {
	Chain Chain
	Op    rulevm.Op
	Fast  FastPattern
	// absolute: a content has depth, offset or startswith.
	absolute bool
}

// FastPattern is the author's choice of trigger: a content, or a slice of it.
type FastPattern struct {
	Chosen         bool
	Offset, Length int
}

// Reset begins a rule.
func (b *Builder) Reset(front FrontEnd, id dialect.ID) {
	*b = Builder{
		Dialect: &id.Traits().Rules, Steps: b.Steps[:0], front: front, keywords: byName, lastContent: -1,
		remarks: remarks{metadata: b.remarks.metadata[:0], references: b.remarks.references[:0]}, texts: b.texts,
	}
	b.Rule = &program.Rule{Dialect: id, Extras: &b.extras, Info: program.RuleInfo{GID: 1, Kind: &b.kind}}
	if b.texts == nil {
		b.texts = new(keeper)
	}
}

// Apply reads one option.
func (b *Builder) Apply(row *Keyword, name, value string) error {
	if row.Kind == Refused {
		return errors.New("not supported: " + row.Refusal)
	}
	b.row, b.name = row, name
	return row.Parse(b, value)
}

// Finish ends the options.
func (b *Builder) Finish() error {
	switch {
	case b.decoding:
		return errors.New("base64_decode has no base64_data after it")
	case b.unusedBuffer && b.Dialect.UnreadBuffer == dialect.RefuseUnread:
		return fmt.Errorf("no option reads %s: a sticky buffer goes before its content", BufferName(b.Sticky.View.Ref))
	}
	b.requireUnreadBuffer()
	b.finishRemarks()
	for _, s := range b.Steps {
		if hashed, isHashed := s.Op.(*hashedContent); isHashed && hashed.Length == 0 {
			return errors.New("a digest needs the length of its content")
		}
	}
	return nil
}

// BufferName returns the name of a buffer, without a part that its arguments select.
func BufferName(ref buffer.Ref) string {
	if ref.ID == buffer.Packet {
		return ref.Arg
	}
	return catalog.Table.Name(ref.ID)
}

// add appends an op to a chain.
func (b *Builder) add(to Chain, op rulevm.Op) error {
	if b.decoding && to.Equal(b.Steps[len(b.Steps)-1].Chain) {
		return errors.New("not supported between base64_decode and base64_data")
	}
	b.Steps = append(b.Steps, Step{Chain: to, Op: op})
	b.unusedBuffer = false
	return nil
}

// cursorChain returns the chain for an option that is no content or pcre. With
// no sticky buffer, a relative one follows the option that it is relative to.
func (b *Builder) cursorChain(relative bool) Chain {
	if relative && !b.stuck {
		for i := len(b.Steps) - 1; i >= 0; i-- {
			if !b.Steps[i].Op.Shape().SizeOnly {
				return b.Steps[i].Chain
			}
		}
	}
	return b.Sticky
}

// addPacketTest adds a test that is judged on each packet. With inHeaders, it needs the packet's header fields.
func (b *Builder) addPacketTest(test rulevm.Test, inHeaders bool) {
	b.Rule.Tests, b.PerPacket = append(b.Rule.Tests, test), true
	b.Rule.NeedsPacket = b.Rule.NeedsPacket || inHeaders
}

// addStateTest adds a test of what changes as a flow goes on.
func (b *Builder) addStateTest(test rulevm.Test) {
	b.Rule.Tests, b.Rule.Stateful = append(b.Rule.Tests, test), true
}

func (b *Builder) addEffect(effect rulevm.Effect) {
	b.Rule.Effects, b.Rule.Stateful = append(b.Rule.Effects, effect), true
}

// Face limits the sticky buffer to one side of a transaction, and reports whether the value names one.
func (b *Builder) Face(value string) bool {
	rest, side := cutSide(value)
	if rest == "" {
		b.Sticky.Side = side
	}
	return rest == "" && side != EitherSide
}

// Select makes a buffer sticky.
func (b *Builder) Select(id buffer.ID) error {
	if b.decoding {
		return errors.New("not supported between base64_decode and base64_data")
	}
	if id != b.Sticky.View.ID {
		b.requireUnreadBuffer()
	}
	next := chainOf(id)
	// Each mention of a repeated buffer may match another instance.
	if !b.Dialect.ResumesCursor || catalog.Table.Traits(id).Has(buffer.Multiple) || b.afterDecode(next) {
		next.serial = len(b.Steps) + 1
	}
	b.Sticky, b.stuck, b.unusedBuffer = next, id != buffer.Raw || b.Dialect.OnlyStickyBuffers, id != buffer.Raw
	return nil
}

// requireUnreadBuffer makes the sticky buffer's presence a condition, in a dialect in which naming one is.
func (b *Builder) requireUnreadBuffer() {
	if b.unusedBuffer && b.Dialect.UnreadBuffer == dialect.RequireUnread {
		b.Steps = append(b.Steps, Step{Chain: b.Sticky, Op: &size{Range: Range{Outside: true}}})
	}
}

// afterDecode reports whether the chain has gone on to decoded bytes, so that
// options for the buffer itself need a new one.
func (b *Builder) afterDecode(c Chain) bool {
	return slices.ContainsFunc(b.Steps, func(s Step) bool {
		return s.Op.Shape().NewText && s.Chain.Equal(c)
	})
}

// MoveContent applies an old buffer modifier such as http_uri.
func (b *Builder) MoveContent(id buffer.ID, value string) error {
	if b.lastContent < 0 {
		return fmt.Errorf("there is no content before it; it is sticky only in Snort 3, and this file is read as %s", b.Rule.Dialect)
	}
	b.Steps[b.lastContent].Chain = chainOf(id)
	return noValue(value)
}
