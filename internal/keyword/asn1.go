package keyword

import (
	"errors"
	"fmt"
	"math"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// asn1 keeps the cursors at which BER elements begin of which one, at any depth, has a fault.
type asn1 struct {
	Offset   int64
	Relative bool
	// The faults are a length above Longest, a bit string with more unused bits than bits, and a decimal real of over 256 bytes.
	Longest           int64
	BitStrings, Reals bool
	// Whole stops at an element whose content is not all there.
	Whole bool
}

func parseASN1(b *Builder, value string) (err error) {
	op := &asn1{Longest: math.MaxInt64, Whole: b.Dialect.WholeASN1}
	words := append(listItems(value), "")
	for i := 0; i < len(words)-1 && err == nil; i++ {
		switch words[i] {
		case "bitstring_overflow":
			op.BitStrings = true
		case "double_overflow":
			op.Reals = true
		case "oversize_length":
			i++
			op.Longest, err = integer(words[i], 0, math.MaxUint32)
		case "absolute_offset", "relative_offset":
			op.Relative = words[i] == "relative_offset"
			i++
			op.Offset, err = integer(words[i], -MaxOffset, MaxOffset)
		default:
			err = fmt.Errorf("unknown argument %s", usertext.Excerpt(words[i]))
		}
	}
	if err == nil && !op.BitStrings && !op.Reals && op.Longest == math.MaxInt64 {
		err = errors.New("names no fault to look for")
	}
	if err != nil {
		return err
	}
	return b.add(b.cursorChain(op.Relative), op)
}

func (op *asn1) Shape() rulevm.Shape { return rulevm.Shape{Relative: op.Relative} }

func (op *asn1) Reach(r *rulevm.Reach) {
	r.Join(rulevm.Reach{StartSensitive: r.FromStart(op.Relative), Unlimited: true})
}

func (op *asn1) Cost(a *rulevm.Analysis, cursors rulevm.Cursors) (cost.Bound, rulevm.Cursors) {
	walks := a.Loop(cursors.From(op.Relative), rulevm.EveryOffset, "asn1 can read the rest of the buffer from each cursor")
	return walks.Plus(a.Most(cursors).Steps()), cursors
}

func (op *asn1) Run(m *rulevm.Machine, text []byte, in, out []int32) []int32 {
	return m.Keep(in, out, op.Relative, 1, func(cursor int64) bool {
		start := cursor + op.Offset
		return start >= 0 && start < int64(len(text)) && !m.GivesUp() && op.findsFault(m, text[start:])
	})
}

// findsFault needs no stack, since the elements inside a constructed one follow its header.
func (op *asn1) findsFault(m *rulevm.Machine, text []byte) bool {
	const constructed, longTag, indefinite, bitString, realNumber, longestReal = 0x20, 0x1f, 0x80, 3, 9, 256
	for len(text) >= 2 && m.Spend(1) {
		tag := text[0]
		if tag&longTag == longTag { // Its number goes on to a byte with the top bit clear.
			for text = text[1:]; len(text) > 0 && text[0] >= 0x80 && m.Spend(1); {
				text = text[1:]
			}
		}
		if len(text) >= 2 && text[1] == indefinite && tag&constructed != 0 {
			text = text[2:]
			continue
		}
		header, length, ok := berHeader(text)
		text = text[header:]
		switch {
		case !ok || op.Whole && length > int64(len(text)):
			return false
		case length > op.Longest:
			return true
		case tag&constructed != 0 || length == 0:
			continue
		case len(text) == 0:
			return false
		case op.BitStrings && tag == bitString && int64(text[0]) > 8*length, op.Reals && tag == realNumber && text[0]&0xc0 == 0 && length > longestReal:
			return true
		}
		text = text[min(length, int64(len(text))):]
	}
	return false
}
