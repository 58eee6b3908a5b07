package usertext

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"
)

func asUTF16(text string, order binary.AppendByteOrder) (data []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func asUTF32(text string, order binary.AppendByteOrder) (data []byte) {
	for _, r := range text {
		data = order.AppendUint32(data, uint32(r))
	}
	return data
}

func TestDecode(t *testing.T) {
	const clean = "1:/café 😀/\n2:/b/\n"
	for name, data := range map[string][]byte{
		"plain":             []byte(clean),
		"marked":            []byte(utf8Mark + clean),
		"marked twice":      []byte(utf8Mark + utf8Mark + clean),
		"joined":            []byte(utf8Mark + "1:/café 😀/\n" + utf8Mark + "2:/b/\n"),
		"bare CR":           []byte(strings.ReplaceAll(clean, "\n", "\r")),
		"DOS end":           []byte(clean + "\x1a"),
		"UTF-16LE":          asUTF16(utf8Mark+clean, binary.LittleEndian),
		"UTF-16BE":          asUTF16(utf8Mark+clean, binary.BigEndian),
		"UTF-16LE unmarked": asUTF16(clean, binary.LittleEndian),
		"UTF-16BE unmarked": asUTF16(clean, binary.BigEndian),
		"UTF-32LE":          asUTF32(utf8Mark+clean, binary.LittleEndian),
		"UTF-32BE":          asUTF32(utf8Mark+clean, binary.BigEndian),
	} {
		if got, err := Decode(data); got != clean || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	for _, kept := range []string{"caf\xe9\n", "a" + utf8Mark + "b\n", "a\r\nb\r\n", "1:/a\x00b/\n", ""} {
		if got, err := Decode([]byte(kept)); got != kept || err != nil {
			t.Errorf("%q became %q, %v", kept, got, err)
		}
	}
	for _, damaged := range []string{"\xff\xfea\x00b", "\xff\xfe\x00\xd8a\x00"} {
		if _, err := Decode([]byte(damaged)); err == nil {
			t.Errorf("%q was accepted", damaged)
		}
	}
}

func TestSafe(t *testing.T) {
	for text, want := range map[string]string{
		`naïve "it's" \d`:  `naïve "it's" \d`,
		"a\x1b[2Jb\n":      `a\x1b[2Jb\n`,
		"\xff\u202e\u009b": `\xff\u202e\u009b`,
	} {
		if got := Safe(text); got != want {
			t.Errorf("Safe(%q) = %s, want %s", text, got, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\x3d\xd8\x00\xde"))
	f.Add([]byte("a\rb\x1b"))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, _ := Decode(data)
		if len(text) > 2*len(data) {
			t.Errorf("%d bytes became %d", len(data), len(text))
		}
		if safe := Safe(text); !utf8.ValidString(safe) || strings.ContainsAny(safe, "\x00\x1b\r\n") {
			t.Errorf("Safe gave %q", safe)
		}
	})
}
