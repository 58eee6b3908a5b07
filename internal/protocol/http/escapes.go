package http

import (
	"bytes"
	"math/bits"

	"github.com/matchbound/matchbound/internal/ascii"
)

// escaped returns the byte of a "%xx" at the start of text, or a negative number.
func escaped(text []byte) int {
	if len(text) < 3 || text[0] != '%' {
		return -1
	}
	return ascii.HexValue(text[1])<<4 | ascii.HexValue(text[2])
}

// nextEscape returns the place of the first percent sign, or -1. They often come in runs.
func nextEscape(text []byte) int {
	if len(text) > 0 && text[0] == '%' {
		return 0
	}
	return bytes.IndexByte(text, '%')
}

// appendDecoded decodes each "%xx" once. The text may be the spare capacity of out.
func appendDecoded(out, text []byte) []byte {
	for {
		at := nextEscape(text)
		if at < 0 {
			return append(out, text...)
		}
		out, text = append(out, text[:at]...), text[at:]
		if c := escaped(text); c >= 0 {
			out, text = append(out, byte(c)), text[3:]
		} else {
			out, text = append(out, '%'), text[1:]
		}
	}
}

// decodeWide decodes "%xx" and "%uxxxx" once, in place.
func decodeWide(text []byte) []byte {
	first := nextEscape(text)
	if first < 0 {
		return text
	}
	out := text[:first]
	for text = text[first:]; len(text) > 0; {
		c, size := text[0], 1
		if value := escaped(text); value >= 0 {
			c, size = byte(value), 3
		} else if c == '%' && len(text) >= 6 && ascii.Lower(text[1]) == 'u' {
			if point := ascii.HexValue(text[2])<<12 | ascii.HexValue(text[3])<<8 | ascii.HexValue(text[4])<<4 | ascii.HexValue(text[5]); point >= 0 {
				c, size = bestFit(point), 6
			}
		}
		out, text = append(out, c), text[size:]
	}
	return out
}

// narrowUTF8 turns each UTF-8 sequence, overlong ones too, into one byte, in
// place. With strict, a broken sequence becomes a question mark.
func narrowUTF8(text []byte, strict bool) []byte {
	out := text[:0]
	for len(text) > 0 {
		c, size := text[0], 1
		if want := bits.LeadingZeros8(^c); want > 0 {
			point := int(c & (0x7f >> want))
			for ; want <= 4 && size < min(want, len(text)) && text[size]&0xc0 == 0x80; size++ {
				point = point<<6 | int(text[size]&0x3f)
			}
			switch {
			case size == want && want > 1:
				c = bestFit(point)
			case strict:
				c = '?'
			default:
				size = 1
			}
		}
		out, text = append(out, c), text[size:]
	}
	return out
}

// latinExtendedA holds the plain letter under each character from U+0100 to U+017F.
const latinExtendedA = "AaAaAaCcCcCcCcDd?dEeEeEeEeEeGgGgGgGgHhHhIiIiIiIiIi??JjKk?LlLlLl??LlNnNnNn???OoOoOo??RrRrRrSsSsSs??TtTtTtUuUuUuUuUuUuWwYy?ZzZz???"

// bestFit returns the byte that a Windows server would take a character for.
func bestFit(point int) byte {
	const fullWidthOffset = 0xff01 - '!'
	switch {
	case point < 0x100:
		return byte(point)
	case point < 0x100+len(latinExtendedA):
		return latinExtendedA[point-0x100]
	case point >= '!'+fullWidthOffset && point <= '~'+fullWidthOffset:
		return byte(point - fullWidthOffset)
	case point == 0x2044, point == 0x2215:
		return '/'
	case point == 0x2216:
		return '\\'
	}
	return '?'
}

// appendUnescaped decodes as Snort 3 does: "%xx" and "%%", then escaped UTF-8
// of two or three bytes, then "%xx" once more.
func appendUnescaped(out, text []byte) []byte {
	start, at := len(out), nextEscape(text)
	if at < 0 {
		return append(out, text...)
	}
	for ; at >= 0; at = nextEscape(text) {
		c, size := unescapeOne(text[at:])
		out, text = append(append(out, text[:at]...), c), text[at+size:]
	}
	out = append(out, text...)
	return appendDecoded(out[:start], out[start:])
}

// unescapeOne decodes what starts at a percent sign, and returns its length.
func unescapeOne(text []byte) (byte, int) {
	lead := escaped(text)
	if lead < 0 {
		if len(text) > 1 && text[1] == '%' {
			return '%', 2
		}
		return '%', 1
	}
	want := bits.LeadingZeros8(^byte(lead))
	if want != 2 && want != 3 {
		return byte(lead), 3
	}
	point := lead & (0x7f >> want)
	for i := 1; i < want; i++ {
		next := escaped(text[3*i:])
		if next < 0 || next&0xc0 != 0x80 {
			return byte(lead), 3
		}
		point = point<<6 | next&0x3f
	}
	return byte(min(point, 0xff)), 3 * want
}

// settledLength returns how much of text appendUnescaped would decode the same
// whatever follows, given that the first scanned bytes hold no such place.
func settledLength(text []byte, scanned int) int {
	for end := len(text); end > scanned; end-- {
		if c := text[end-1]; c != '%' && ascii.HexValue(c) < 0 {
			return end
		}
	}
	return 0
}
