package keyword

import (
	"crypto/md5"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// hashedContent moves each cursor past Length bytes that have a digest or, negated,
// keeps the cursors at which they have not. The digest's size names the function.
type hashedContent struct {
	Digest           string
	Length           int64
	Offset           rulevm.Operand
	Negate, Relative bool
}

var digestSizes = map[string]int{"md5": md5.Size, "sha256": sha256.Size, "sha512": sha512.Size}

// parseHashedContent reads Snort 3's `"|digest|",length 4,offset 2,relative`.
func parseHashedContent(b *Builder, value string) error {
	value, negated := Negation(value)
	quoted, rest, err := QuotedString(value)
	if err != nil {
		return err
	}
	op := &hashedContent{Negate: negated}
	if op.Digest, err = contentBytes(quoted); err != nil {
		return err
	}
	for _, argument := range append(Arguments(strings.TrimPrefix(rest, ",")), "hash "+b.row.Names[0]) {
		name, value := Setting(argument)
		if err := op.modify(b, name, value); err != nil {
			return fmt.Errorf("%s: %w", usertext.Excerpt(name), err)
		}
	}
	return b.add(b.cursorChain(op.Relative), op)
}

// parseProtectedContent reads Snort 2's form, whose arguments follow as modifiers.
func parseProtectedContent(b *Builder, value string) error {
	value, negated := Negation(value)
	digest, err := hex.DecodeString(Unquoted(value))
	if size := len(digest); err != nil || size != md5.Size && size != sha256.Size && size != sha512.Size {
		return fmt.Errorf("%s is not an MD5, SHA-256 or SHA-512 digest in hex", usertext.Excerpt(value))
	}
	b.lastContent = len(b.Steps)
	return b.add(b.Sticky, &hashedContent{Digest: string(digest), Negate: negated})
}

func parseHashModifier(*Builder, *Step, *Content, string) error {
	return errors.New("there is no protected_content before it")
}

func (op *hashedContent) modify(b *Builder, name, value string) (err error) {
	switch name {
	case "length":
		op.Length, err = integer(value, 1, math.MaxUint16+1)
	case "offset", "distance":
		op.Relative = op.Relative || name == "distance"
		op.Offset, err = b.operand(value, -MaxOffset, MaxOffset)
	case "relative", "rawbytes":
		op.Relative, err = op.Relative || name == "relative", noValue(value)
	case "hash":
		if digestSizes[strings.ToLower(value)] != len(op.Digest) {
			err = fmt.Errorf("a digest of %d bytes is not %s", len(op.Digest), usertext.Excerpt(value))
		}
	default:
		err = errors.New("it does not apply to a digest")
	}
	return err
}

func (op *hashedContent) steps() uint64 { return 24 + uint64(op.Length)/4 }

func (op *hashedContent) Shape() rulevm.Shape {
	return rulevm.Shape{Relative: op.Relative, Moves: !op.Negate, Reads: [4]uint8{op.Offset.Variable}}
}

func (op *hashedContent) Reach(r *rulevm.Reach) {
	r.Extend(op.Offset, rulevm.Operand{Constant: op.Length})
	r.Join(rulevm.Reach{StartSensitive: r.FromStart(op.Relative) || op.Negate, EndSensitive: op.Negate})
}

func (op *hashedContent) Cost(a *rulevm.Analysis, cursors rulevm.Cursors) (cost.Bound, rulevm.Cursors) {
	return a.Most(cursors.From(op.Relative)).Steps().Scale(op.steps()).Plus(a.Most(cursors).Steps()), cursors
}

func (op *hashedContent) Run(m *rulevm.Machine, text []byte, in, out []int32) []int32 {
	offset := m.Value(op.Offset)
	holds := func(cursor int64) bool {
		start := cursor + offset
		return (start >= 0 && start+op.Length <= int64(len(text)) && op.fits(text[start:start+op.Length])) != op.Negate
	}
	if op.Negate {
		return m.Keep(in, out, op.Relative, op.steps(), holds)
	}
	out = m.Keep(rulevm.From(op.Relative, in), out, true, op.steps(), holds)
	for i := range out {
		out[i] += int32(offset + op.Length)
	}
	return out
}

func (op *hashedContent) fits(text []byte) bool {
	switch len(op.Digest) {
	case md5.Size:
		sum := md5.Sum(text)
		return string(sum[:]) == op.Digest
	case sha256.Size:
		sum := sha256.Sum256(text)
		return string(sum[:]) == op.Digest
	default:
		sum := sha512.Sum512(text)
		return string(sum[:]) == op.Digest
	}
}
