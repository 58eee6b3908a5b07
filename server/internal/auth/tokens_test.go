package auth

import (
	"context"
	"crypto/sha256"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

const (
	secret      = "s3cret-s3cret-s3cret"
	otherSecret = "other#secret-other-secret"
	plainFile   = "ci admin " + secret + " *\nedge-1 match " + otherSecret + " edge,web-*\n"
)

func parse(t *testing.T, text string) *Table {
	t.Helper()
	table, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestParseReadsFilesAsPeopleSaveThem(t *testing.T) {
	utf16 := func(order unicode.Endianness) string {
		text, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(plainFile)
		return text
	}
	want := parse(t, plainFile)
	for name, text := range map[string]string{
		"CRLF":             strings.ReplaceAll(plainFile, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(plainFile, "\n", "\r"),
		"no last newline":  strings.TrimSpace(plainFile),
		"byte-order mark":  "\uFEFF" + plainFile,
		"files joined":     strings.Replace(plainFile, "\n", "\n\uFEFF", 1),
		"UTF-16LE":         utf16(unicode.LittleEndian),
		"UTF-16BE":         utf16(unicode.BigEndian),
		"tabs":             strings.ReplaceAll(plainFile, " ", "\t"),
		"no-break spaces":  strings.ReplaceAll(plainFile, " ", "\u00a0"),
		"aligned":          "  " + strings.ReplaceAll(plainFile, " ", "    "),
		"comments":         "# caf\xe9\n\n" + strings.ReplaceAll(plainFile, "\n", " # until May\n"),
		"capitals":         strings.Replace(plainFile, "admin", "Admin", 1),
		"quotes":           strings.NewReplacer(secret+" *", `"`+secret+`" '*'`).Replace(plainFile),
		"spaces in a list": strings.Replace(plainFile, "edge,web", "edge, web", 1),
		"hashed":           strings.Replace(plainFile, secret, fmt.Sprintf("sha256:%X", sha256.Sum256([]byte(secret))), 1),
	} {
		if got, err := Parse([]byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: read as %v, %v", name, got, err)
		}
	}
}

func TestParseNamesTheFaultAndNoToken(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing\n":                              "no tokens",
		secret:                                     "line 1: expected CLIENT ROLE TOKEN RULESETS",
		"\nci admin " + secret:                     "line 2: expected",
		"ci " + secret + " admin *":                "ROLE",
		"ci admin short *":                         "shorter than 16",
		"ci admin \u201c" + secret + "\u201d *":    "curly quote",
		"ci admin sha256:" + secret + " *":         "64 hex digits",
		"ci admin " + secret + " a*b":              "ruleset 1",
		"ci admin " + secret + " ,":                "names no ruleset",
		"ci match " + secret + " edge " + secret:   "more than 4 fields",
		plainFile + "again match " + secret + " *": "line 3: line 1 has the same token",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestGrantLists(t *testing.T) {
	digest, other := "sha256:"+strings.Repeat("a", 64), "sha256:"+strings.Repeat("b", 64)
	grant := &Grant{rulesets: []string{"edge", "web-*", "sha*", digest}}
	for ruleset, want := range map[string]bool{
		"edge": true, "edge2": false, "Edge": false, "web-a": true, "web": false, "shared": true, "": false, digest: true, other: false,
	} {
		if grant.Lists(ruleset) != want {
			t.Errorf("Lists(%q) is not %v", ruleset, want)
		}
	}
}

func TestAuthenticate(t *testing.T) {
	var a Authenticator
	a.SetTable(parse(t, plainFile))
	with := func(headers ...string) context.Context {
		return metadata.NewIncomingContext(t.Context(), metadata.MD{"authorization": headers})
	}
	for _, headers := range [][]string{{}, {""}, {"Bearer"}, {"Bearer "}, {secret}, {"Basic " + secret}, {"Bearer " + secret + "x"}, {"Bearer " + secret, "Bearer x"}} {
		if _, err := a.Authenticate(with(headers...)); status.Code(err) != codes.Unauthenticated || strings.Contains(err.Error(), secret) {
			t.Errorf("%q: %v", headers, err)
		}
	}
	caller, err := a.Authenticate(with("bearer " + otherSecret))
	if grant, _ := caller.Grant(); err != nil || caller.Name != "edge-1" || grant.Role != RoleMatch {
		t.Fatalf("got %+v, %v", caller, err)
	}
	a.SetTable(parse(t, "ci admin "+secret+" *"))
	if _, err := caller.Grant(); status.Code(err) != codes.Unauthenticated {
		t.Errorf("a withdrawn token gives %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(plainFile))
	f.Add([]byte("\xff\xfea\x00 \x00"))
	f.Add([]byte("a match cert:spiffe://x \"b, c*\" # d\r"))
	f.Fuzz(func(t *testing.T, data []byte) {
		table, err := Parse(data)
		if err != nil {
			return
		}
		for key, grant := range table.grants {
			if key == (credential{token: sha256.Sum256(nil)}) && !strings.Contains(string(data), "sha256") {
				t.Fatal("the empty token is accepted")
			}
			if grant.Role == 0 || grant.Client == "" || len(grant.rulesets) == 0 || grant.Unrestricted() && !strings.Contains(string(data), "*") {
				t.Fatalf("bad grant %+v", grant)
			}
		}
	})
}
