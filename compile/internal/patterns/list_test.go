package patterns

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/compile/internal/regex"
	"github.com/matchbound/matchbound/internal/program"
)

func TestParse(t *testing.T) {
	want := []Entry{
		{ID: "1", Expression: "a/b", Flags: "is", File: "f", Line: 2},
		{ID: "shell.exec", Expression: " x # y ", File: "f", Line: 4},
		{ID: "1:20", Expression: `\/`, File: "f", Line: 5},
	}
	clean := "# a comment\n1:/a/b/is\n\nshell.exec:/ x # y /\n1:20:/\\//\n"
	for name, text := range map[string]string{
		"clean":           clean,
		"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(clean, "\n", "\r"),
		"indented":        "\t" + strings.ReplaceAll(clean, "\n", " \n  "),
		"no last newline": strings.TrimSpace(clean),
		"spaced colon":    strings.ReplaceAll(clean, ":/", " : /"),
	} {
		if got := Parse("f", text, math.MaxInt); !slices.Equal(got, want) {
			t.Errorf("%s: got %+v", name, got)
		}
		if !IsList(text) {
			t.Errorf("%s is not taken for a list", name)
		}
	}
	if got := Parse("f", clean, 2); !slices.Equal(got, want[:2]) {
		t.Errorf("with a limit of 2: got %+v", got)
	}
}

func TestIsList(t *testing.T) {
	for text, want := range map[string]bool{
		"":                                    false,
		"# 1:/a/\n":                           false,
		"oops\n1:/a/\n2:/b/\n":                true,
		"1://etc/passwd/\n":                   true,
		"https://example.org/licence/\n":      false,
		"Terms.\nSee\nalso:/usr/share/doc/\n": false,
		`alert tcp any any -> any any (pcre:"/a/"; sid:1;)`:      false,
		`alert tcp any any -> any any (content:"c:/a/"; sid:1;)`: false,
	} {
		if IsList(text) != want {
			t.Errorf("IsList(%q) is not %v", text, want)
		}
	}
}

// A wrong shortcut would change a pattern's meaning without a word, so it is
// held to the regex compiler on every pair of bytes that can begin an item.
func TestPlainTextAgreesWithTheRegexCompiler(t *testing.T) {
	var expressions []string
	for c := range 256 {
		b := string([]byte{byte(c)})
		expressions = append(expressions, "a"+b+"b", `a\`+b+"b", `a\x4`+b, `a\x`+b+"4", "a"+b)
	}
	plain := 0
	for _, expression := range expressions {
		text := plainText(expression)
		if text == "" {
			continue
		}
		plain++
		compiled, err := regex.Compile(expression, 0, regex.Options{})
		if err != nil {
			t.Fatalf("%q is taken for %q, but: %v", expression, text, err)
		}
		if key, _ := compiled.Literal(); key.Text != text {
			t.Errorf("%q is taken for %q, but is %q", expression, text, key.Text)
		}
	}
	if plain < 500 {
		t.Errorf("only %d expressions took the shortcut", plain)
	}
}

func FuzzList(f *testing.F) {
	f.Add("1:/abc/i\r\n# note\n 2:/a(b+)\\1/smH\n")
	f.Add("1:/a\\x2f\\./\n1:/b/8\nx y:/c/\n3:/d\n4:/(/{min_offset=1}\n")
	f.Add("a:/^\\Qx\\E{2,}$/AEG\rb://\r")
	f.Fuzz(func(t *testing.T, text string) {
		IsList(text)
		entries := Parse("f", text, 100)
		rs := &program.Ruleset{Budget: 1000, MaxPayload: 100}
		outcomes, _, err := Build(t.Context(), rs, entries, Options{})
		if err != nil {
			t.Fatal(err)
		}
		loaded, ids := rs.Infos, map[string]bool{}
		for i, outcome := range outcomes {
			entry := entries[i]
			if (outcome.Refused || outcome.Review) == (outcome.Reason == "") {
				t.Fatalf("%+v has the outcome %+v", entry, outcome)
			}
			if outcome.Refused {
				continue
			}
			if loaded[0].ID != entry.ID || ids[entry.ID] {
				t.Fatalf("%+v is loaded as %q", entry, loaded[0].ID)
			}
			loaded, ids[entry.ID] = loaded[1:], true
			entry.Line = 1
			if again := Parse("f", entry.ID+":/"+entry.Expression+"/"+entry.Flags+"\n", 2); !slices.Equal(again, []Entry{entry}) {
				t.Fatalf("%+v, written out, is read as %+v", entry, again)
			}
		}
		if len(loaded) > 0 {
			t.Fatalf("%q is loaded without an entry", loaded[0].ID)
		}
	})
}
