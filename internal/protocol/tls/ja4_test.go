package tls_test

import (
	"testing"

	"golang.org/x/crypto/cryptobyte"

	ours "github.com/matchbound/matchbound/internal/protocol/tls"
)

// The lists and their fingerprint are the example of FoxIO's specification, with GREASE added.
func TestJA4(t *testing.T) {
	list := func(b *cryptobyte.Builder, values ...uint16) {
		b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) {
			for _, value := range values {
				b.AddUint16(value)
			}
		})
	}
	var hello cryptobyte.Builder
	hello.AddUint16(0x0303)
	hello.AddBytes(make([]byte, 32+1))
	list(&hello, 0x1a1a, 0x1301, 0x1302, 0x1303, 0xc02b, 0xc02f, 0xc02c, 0xc030, 0xcca9, 0xcca8, 0xc013, 0xc014, 0x9c, 0x9d, 0x2f, 0x35)
	hello.AddBytes([]byte{1, 0})
	contents := map[uint16]string{0: "\x00\x04\x00\x00\x01a", 0x10: "\x00\x05\x02h2\x01x", 0x2b: "\x06\x2a\x2a\x03\x03\x03\x04"}
	hello.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) {
		for _, kind := range []uint16{0x3a3a, 0x1b, 0, 0x33, 0x10, 0x4469, 0x17, 0x2d, 0xd, 5, 0x23, 0x12, 0x2b, 0xff01, 0xb, 0xa, 0x15} {
			b.AddUint16(kind)
			b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) {
				b.AddBytes([]byte(contents[kind]))
				if kind == 0xd {
					list(b, 0x403, 0x804, 0x401, 0x503, 0x805, 0x501, 0x806, 0x601)
				}
			})
		}
	})
	var parsed ours.Hello
	parsed.Parse(hello.BytesOrPanic(), true)
	if got, want := string(parsed.AppendJA4(nil, ours.OverTCP)), "t13d1516h2_8daaf6152771_e5627efa2ab1"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
