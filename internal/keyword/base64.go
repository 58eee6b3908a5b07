package keyword

import (
	"errors"
	"fmt"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// base64 decodes up to Bytes bytes, or all if that is 0. The rest of the part
// runs on the result, once for each cursor.
type base64 struct {
	Offset, Bytes int
	Relative      bool
	// FirstOnly tries the first cursor alone, as Suricata does.
	FirstOnly bool
	// Lenient skips bytes outside the alphabet, as Snort does, and does not stop at one.
	Lenient bool
	body    []rulevm.Inst
}

func parseBase64Decode(b *Builder, value string) error {
	op := &base64{FirstOnly: b.Dialect.Base64AtFirstCursor, Lenient: b.Dialect.LenientBase64}
	for _, argument := range Arguments(value) {
		var (
			n   int64
			err error
		)
		switch name, number := Setting(argument); name {
		case "bytes":
			n, err = integer(number, 0, MaxOffset)
			op.Bytes = int(n)
		case "offset":
			n, err = integer(number, 0, MaxOffset)
			op.Offset = int(n)
		case "relative", "":
			op.Relative, err = op.Relative || name != "", noValue(number)
		default:
			err = fmt.Errorf("unknown or unsupported argument %s", usertext.Excerpt(argument))
		}
		if err != nil {
			return err
		}
	}
	to := b.cursorChain(op.FirstOnly || op.Relative)
	if b.afterDecode(to) {
		return errors.New("decoding twice is not supported")
	}
	err := b.add(to, op)
	b.decoding, b.Sticky = true, to
	return err
}

func parseBase64Data(b *Builder, value string) error {
	if !b.decoding {
		return errors.New("there is no base64_decode before it")
	}
	b.decoding, b.stuck = false, true
	return noValue(value)
}

func (op *base64) Shape() rulevm.Shape {
	return rulevm.Shape{Relative: op.Relative, Moves: true, NewText: true}
}

func (op *base64) Plan(_ rulevm.Need, body []rulevm.Inst) rulevm.Need {
	op.body = body
	if op.FirstOnly {
		return rulevm.NeedFirst
	}
	return rulevm.NeedAll
}

func (op *base64) Reach(r *rulevm.Reach) {
	r.Everything()
}

func (op *base64) Cost(a *rulevm.Analysis, cursors rulevm.Cursors) (cost.Bound, rulevm.Cursors) {
	each := a.Body(op.body).Plus(cost.Linear(1, 2))
	if op.Bytes > 0 && op.Bytes <= rulevm.ConstantWindow {
		each = rulevm.Limited(each, op.Bytes, op.body)
	}
	a.Use(cost.Linear(1+3*4, 3*4))
	return a.Loop(cursors.From(op.Relative && !op.FirstOnly), each,
		"base64_decode can decode the rest of the buffer from each cursor: give it a number of bytes"), 1
}

func (op *base64) Run(m *rulevm.Machine, text []byte, in, out []int32) []int32 {
	cursors := rulevm.From(op.Relative, in)
	if op.FirstOnly {
		cursors = cursors[:1]
	}
	decoded := m.BodyText()
	for _, cursor := range cursors {
		if m.GivesUp() {
			return out
		}
		encoded := text[min(int(cursor)+op.Offset, len(text)):]
		if op.Bytes > 0 {
			encoded = encoded[:min(op.Bytes, len(encoded))]
		}
		encoded = encoded[:m.Meter.Cut(len(encoded), 1)]
		var taken int
		*decoded, taken = appendBase64Decoded((*decoded)[:0], encoded, op.Lenient)
		if m.Spend(uint64(taken)+2) && len(*decoded) > 0 && m.RunBody(op.body, *decoded, 0) {
			return append(out, 0)
		}
	}
	return out
}

// appendBase64Decoded decodes up to the padding or a byte outside the alphabet.
// If lenient it skips such bytes, and stops at a line that is not folded.
// The standard decoder will not do: it gives nothing for an unfinished group.
func appendBase64Decoded(out, text []byte, lenient bool) (decoded []byte, taken int) {
	var pending, count uint
	for ; taken < len(text); taken++ {
		b := text[taken]
		value := ascii.Base64Value(b)
		if value < 0 {
			folded := taken+1 < len(text) && (text[taken+1] == ' ' || text[taken+1] == '\t')
			if !lenient || b == '=' || b == '\n' && !folded {
				break
			}
			continue
		}
		pending, count = pending<<6|uint(value), count+6
		if count >= 8 {
			count -= 8
			out = append(out, byte(pending>>count))
		}
	}
	return out, taken
}
