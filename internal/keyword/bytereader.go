package keyword

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"strings"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/protocol/dcerpc"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// reader says where and how a number is read.
type reader struct {
	Offset rulevm.Operand
	// Mask, if not 0, selects bits, which are then shifted down.
	Mask uint64
	// Bytes is their number or, if Count is a variable, the most that this may be.
	Bytes, Count uint8
	// Base applies if Text; 0 takes it from the prefix, as C does.
	Base                         uint8
	Text, LittleEndian, Relative bool
	// CallOrder takes the order of the bytes from the DCE/RPC call.
	CallOrder bool
	// Narrow is Snort's arithmetic: 32 bits, and text may stop at the buffer's end.
	Narrow bool
}

// maxNumberText is the most bytes that a number in text can take.
const maxNumberText = 23

// parseReader reads the arguments that all byte options share, and passes each
// other one to extra.
func (b *Builder) parseReader(bytes, offset string, rest []string, extra func(name, value string) error) (reader, error) {
	r := reader{Narrow: b.Dialect.NarrowNumbers}
	if r.Narrow {
		r.Base = 10
	}
	var err error
	if r.Offset, err = b.operand(offset, -MaxOffset, MaxOffset); err != nil {
		return r, fmt.Errorf("offset: %w", err)
	}
	for _, argument := range rest {
		name, value := Setting(argument)
		if (name == "string" || name == "endian") && value != "" { // byte_math's spelling
			r.Text = r.Text || name == "string"
			name, value = strings.ToLower(value), ""
		}
		switch base := map[string]uint8{"oct": 8, "dec": 10, "hex": 16}[name]; {
		case name == "bitmask":
			var mask int64
			mask, err = integer(value, 1, math.MaxInt64)
			r.Mask = uint64(mask)
		case value != "":
			err = extra(name, value)
		case base != 0:
			r.Base = base
		case name == "string":
			r.Text = true
		case name == "relative":
			r.Relative = true
		case name == "little", name == "big":
			r.LittleEndian = name == "little"
		case name == "dce" && b.Sticky.View.ID != dcerpc.Stub:
			err = errors.New("only a call's stub has a byte order: put dce_stub_data before it")
		case name == "dce":
			r.CallOrder = true
		default:
			err = extra(name, value)
		}
		if err != nil {
			return r, fmt.Errorf("%s: %w", usertext.Excerpt(name), err)
		}
	}
	most := int64(8)
	if r.Text {
		most = maxNumberText
	}
	count, err := b.operand(bytes, 0, most)
	r.Bytes, r.Count = uint8(count.Constant), count.Variable
	if r.Count != 0 {
		r.Bytes = uint8(most)
	}
	if err != nil {
		return r, fmt.Errorf("byte count: %w", err)
	}
	return r, nil
}

func noMoreArguments(_, _ string) error { return errUnknownArgument }

func multiplier(text string) (uint64, error) {
	n, err := integer(text, 1, math.MaxUint16)
	return uint64(n), err
}

// steps is the cost of one read.
func (r *reader) steps() uint64 {
	if r.Text {
		return 1 + maxNumberText/4
	}
	return 1
}

func (r *reader) addReach(total *rulevm.Reach) {
	total.Extend(r.Offset, rulevm.Operand{Constant: maxNumberText})
	total.Join(rulevm.Reach{StartSensitive: total.FromStart(r.Relative), EndSensitive: r.Text})
}

// read returns the number that a reader finds from a cursor, and where it ends.
func (r *reader) read(m *rulevm.Machine, text []byte, cursor int64) (value uint64, end int64, ok bool) {
	start, size := cursor+m.Value(r.Offset), int64(len(text))
	count := uint64(r.Bytes)
	if r.Count != 0 {
		count = m.Variables[r.Count]
	}
	end = start + int64(count)
	if r.Text && (count == 0 || r.Narrow && end > size) {
		if count == 0 {
			end = start + maxNumberText
		}
		end = min(end, size)
	}
	if count > uint64(r.Bytes) || start < 0 || start > size || end > size {
		return 0, 0, false
	}
	field := text[start:end]
	switch {
	case r.Text:
		var length int
		value, length = parseNumber(field, r.Base)
		if length == 0 {
			return 0, 0, false
		}
		end = start + int64(length)
	case r.LittleEndian, r.CallOrder && !callIsBigEndian(m):
		for i, b := range field {
			value |= uint64(b) << (8 * i)
		}
	default:
		for _, b := range field {
			value = value<<8 | uint64(b)
		}
	}
	if r.Mask != 0 {
		value = value & r.Mask >> bits.TrailingZeros64(r.Mask)
	}
	return narrow(r, value), end, true
}

func narrow(r *reader, value uint64) uint64 {
	if r.Narrow && (r.Text || r.Bytes <= 4) {
		return value & math.MaxUint32
	}
	return value
}

// parseNumber reads digits as C's strtoull does, and returns the bytes that it
// took: none if there is no number, or one too large.
func parseNumber(text []byte, base uint8) (value uint64, length int) {
	at := 0
	for at < len(text) && ascii.IsSpace(text[at]) {
		at++
	}
	negative := at < len(text) && text[at] == '-'
	if negative || at < len(text) && text[at] == '+' {
		at++
	}
	switch rest := text[at:]; {
	case (base == 0 || base == 16) && len(rest) > 2 && rest[0] == '0' && ascii.Lower(rest[1]) == 'x' && ascii.HexValue(rest[2]) >= 0:
		base, at = 16, at+2
	case base == 0 && len(rest) > 0 && rest[0] == '0':
		base = 8
	case base == 0:
		base = 10
	}
	for ; at < len(text) && uint(ascii.HexValue(text[at])) < uint(base); at++ {
		high, low := bits.Mul64(value, uint64(base))
		var carry uint64
		value, carry = bits.Add64(low, uint64(ascii.HexValue(text[at])), 0)
		if high|carry != 0 {
			return 0, 0
		}
		length = at + 1
	}
	if negative {
		value = -value
	}
	return value, length
}

func scale(value, multiplier, align uint64) uint64 {
	value *= multiplier
	if align != 0 && value%align != 0 {
		value += align - value%align
	}
	return value
}
