package keyword

import (
	"bytes"
	"cmp"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// maxTransforms is the most transforms of one buffer.
const maxTransforms = 16

// addTransform puts a rewrite on the sticky buffer. Its argument is all that it depends on, beside the keyword.
func (b *Builder) addTransform(argument string, rewrite rulevm.Rewrite) error {
	view := &b.Sticky.View
	if view.ID == buffer.Raw {
		return errors.New("a transform must follow a sticky buffer")
	}
	if len(view.Transforms) == maxTransforms {
		return fmt.Errorf("a buffer takes at most %d transforms", maxTransforms)
	}
	view.Transforms = append(slices.Clip(view.Transforms), rulevm.Transform{Name: b.row.Names[0], Argument: argument, Rewrite: rewrite})
	return nil
}

// onePass is a rewrite that takes a step for each byte, and onePassSteps more.
type onePass func(out, text []byte) []byte

const onePassSteps = 32

func (onePass) Cost() cost.Bound { return cost.Linear(1, onePassSteps) }

func (rewrite onePass) Append(m *rulevm.Machine, out, text []byte) []byte {
	if !m.Spend(uint64(len(text)) + onePassSteps) {
		return out
	}
	return rewrite(out, text)
}

// transform returns the parser of a transform that takes no value.
func transform(rewrite onePass) Parser {
	return func(b *Builder, value string) error { return b.addPlainTransform(rewrite, value) }
}

func (b *Builder) addPlainTransform(rewrite rulevm.Rewrite, value string) error {
	return cmp.Or(b.addTransform("", rewrite), noValue(value))
}

func parseXOR(b *Builder, value string) error {
	key, err := hex.DecodeString(Unquoted(value))
	if err != nil || len(key) == 0 {
		err = fmt.Errorf("the key %s is not hex bytes", usertext.Excerpt(value))
	}
	xor := func(out, text []byte) []byte {
		for i, c := range text {
			out = append(out, c^key[i%len(key)])
		}
		return out
	}
	return cmp.Or(b.addTransform(string(key), onePass(xor)), err)
}

func appendDotPrefixed(out, text []byte) []byte {
	if len(text) == 0 {
		return out
	}
	return append(append(out, '.'), text...)
}

func appendUpper(out, text []byte) []byte {
	for _, b := range text {
		if ascii.IsLetter(b) {
			b &^= ascii.CaseBit
		}
		out = append(out, b)
	}
	return out
}

func appendURLDecoded(out, text []byte) []byte {
	for i := 0; i < len(text); i++ {
		b := text[i]
		if b == '+' {
			b = ' '
		} else if b == '%' && i+2 < len(text) && ascii.HexValue(text[i+1])|ascii.HexValue(text[i+2]) >= 0 {
			b, i = byte(ascii.HexValue(text[i+1])<<4|ascii.HexValue(text[i+2])), i+2
		}
		out = append(out, b)
	}
	return out
}

func appendWithoutSpaces(out, text []byte) []byte {
	for _, b := range text {
		if !ascii.IsSpace(b) {
			out = append(out, b)
		}
	}
	return out
}

func appendSingleSpaced(out, text []byte) []byte {
	for i, b := range text {
		if !ascii.IsSpace(b) || i == 0 || !ascii.IsSpace(text[i-1]) {
			out = append(out, b)
		}
	}
	return out
}

func appendLowerHeaderNames(out, text []byte) []byte {
	for line := range bytes.Lines(text) {
		name, _, _ := bytes.Cut(line, []byte{':'})
		out = append(ascii.AppendLower(out, name), line[len(name):]...)
	}
	return out
}

func appendWithoutPseudoHeaders(out, text []byte) []byte {
	for line := range bytes.Lines(text) {
		if line[0] != ':' {
			out = append(out, line...)
		}
	}
	return out
}

func appendMD5(out, text []byte) []byte {
	sum := md5.Sum(text)
	return append(out, sum[:]...)
}

func appendSHA1(out, text []byte) []byte {
	sum := sha1.Sum(text)
	return append(out, sum[:]...)
}

func appendSHA256(out, text []byte) []byte {
	sum := sha256.Sum256(text)
	return append(out, sum[:]...)
}
