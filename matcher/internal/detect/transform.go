package detect

import (
	"bytes"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"

	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/program"
)

// appendTransformed rewrites text in one pass. The result is at most
// program.TransformGrowth bytes longer.
func appendTransformed(out []byte, transform program.Transform, text []byte) []byte {
	switch transform.Kind {
	case program.DotPrefix:
		if len(text) > 0 {
			out = append(append(out, '.'), text...)
		}
	case program.ToLower:
		out = appendLower(out, text)
	case program.ToUpper:
		for _, b := range text {
			if literal.IsLetter(b) {
				b &^= literal.CaseBit
			}
			out = append(out, b)
		}
	case program.URLDecode:
		out = appendURLDecoded(out, text)
	case program.StripWhitespace, program.CompressWhitespace:
		for i, b := range text {
			if !isSpace(b) || transform.Kind == program.CompressWhitespace && (i == 0 || !isSpace(text[i-1])) {
				out = append(out, b)
			}
		}
	case program.LowerHeaderNames:
		for line := range bytes.Lines(text) {
			name, _, _ := bytes.Cut(line, []byte{':'})
			out = append(appendLower(out, name), line[len(name):]...)
		}
	case program.StripPseudoHeaders:
		for line := range bytes.Lines(text) {
			if line[0] != ':' {
				out = append(out, line...)
			}
		}
	case program.XOR:
		for i, b := range text {
			out = append(out, b^transform.Key[i%len(transform.Key)])
		}
	case program.MD5:
		sum := md5.Sum(text)
		out = append(out, sum[:]...)
	case program.SHA1:
		sum := sha1.Sum(text)
		out = append(out, sum[:]...)
	case program.SHA256:
		sum := sha256.Sum256(text)
		out = append(out, sum[:]...)
	}
	return out
}

func appendLower(out, text []byte) []byte {
	for _, b := range text {
		out = append(out, literal.Lower(b))
	}
	return out
}

func appendURLDecoded(out, text []byte) []byte {
	for i := 0; i < len(text); i++ {
		b := text[i]
		if b == '+' {
			b = ' '
		} else if b == '%' && i+2 < len(text) && digitValue(text[i+1]) < 16 && digitValue(text[i+2]) < 16 {
			b, i = digitValue(text[i+1])<<4|digitValue(text[i+2]), i+2
		}
		out = append(out, b)
	}
	return out
}

// base64 runs rest on what each cursor decodes to.
func (c *chain) base64(op *program.Base64, rest []program.Op, text []byte, in []int32, level int) bool {
	cursors := cursorsOf(op.Relative, in)
	if op.FirstOnly {
		cursors = cursors[:1]
	}
	decoded := &c.frame(level + 1).bytes[0]
	for _, cursor := range cursors {
		if c.givesUp() {
			return false
		}
		encoded := text[min(int(cursor)+op.Offset, len(text)):]
		if op.Bytes > 0 {
			encoded = encoded[:min(op.Bytes, len(encoded))]
		}
		var taken int
		*decoded, taken = appendBase64Decoded((*decoded)[:0], encoded, op.Lenient)
		if c.meter.Steps += uint64(taken) + 2; len(*decoded) > 0 && c.run(rest, *decoded, 0, level+1) {
			return true
		}
	}
	return false
}

// appendBase64Decoded decodes up to the padding or a byte outside the alphabet.
// If lenient it skips such bytes, and stops at a line that is not folded.
// The standard decoder will not do: it gives nothing for an unfinished group.
func appendBase64Decoded(out, text []byte, lenient bool) (decoded []byte, taken int) {
	var pending, count uint
	for ; taken < len(text); taken++ {
		b := text[taken]
		value := base64Values[b]
		if value < 0 {
			folded := taken+1 < len(text) && (text[taken+1] == ' ' || text[taken+1] == '\t')
			if !lenient || b == '=' || b == '\n' && !folded {
				break
			}
			continue
		}
		if pending, count = pending<<6|uint(value), count+6; count >= 8 {
			count -= 8
			out = append(out, byte(pending>>count))
		}
	}
	return out, taken
}

var base64Values = func() (values [256]int8) {
	for b := range values {
		values[b] = int8(bytes.IndexByte([]byte("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"), byte(b)))
	}
	return values
}()
