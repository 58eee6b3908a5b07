// Package auth decides who a caller is, and what it may do.
package auth

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/cache"
	"github.com/matchbound/matchbound/internal/usertext"
)

// Role is what a caller may do. A higher role includes the lower.
type Role uint8

// The roles.
const (
	// RoleMatch may send payloads and list rulesets.
	RoleMatch Role = iota + 1
	// RoleAdmin may also read, upload, roll back and delete them.
	RoleAdmin
)

// Grant is one line of a token file. It is immutable.
type Grant struct {
	Client string
	Role   Role
	// rulesets holds names, digests, and prefixes of names that end in '*'.
	rulesets []string
}

// Unrestricted reports whether the grant covers every ruleset.
func (g *Grant) Unrestricted() bool { return slices.Contains(g.rulesets, "*") }

// Lists reports whether the grant itself covers a name or digest. It also
// covers the digests of its names' versions, which only the cache knows.
func (g *Grant) Lists(ruleset string) bool {
	for _, listed := range g.rulesets {
		prefix, isPrefix := strings.CutSuffix(listed, "*")
		if listed == ruleset || isPrefix && (prefix == "" || strings.HasPrefix(ruleset, prefix) && !cache.IsDigest(ruleset)) {
			return true
		}
	}
	return false
}

// credential is the hash of a token, or else a name in a client certificate.
// Looking up a hash leaks nothing about a token by its timing.
type credential struct {
	token       [sha256.Size]byte
	certificate string
}

// Table is a token file. It is immutable.
type Table struct{ grants map[credential]*Grant }

const minTokenLength = 16

// Parse reads a token file, whose lines are "CLIENT ROLE TOKEN RULESETS".
// Its errors quote nothing, since any field may be a token out of its place.
func Parse(data []byte) (*Table, error) {
	text, err := usertext.Decode(data)
	if err != nil {
		return nil, err
	}
	table := &Table{grants: map[credential]*Grant{}}
	lines := map[credential]int{}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\uFEFF", "").Replace(text)
	for i, line := range strings.Split(text, "\n") {
		fields := strings.Fields(line)
		if comment := slices.IndexFunc(fields, func(f string) bool { return f[0] == '#' }); comment >= 0 {
			fields = fields[:comment]
		}
		if len(fields) == 0 {
			continue
		}
		key, grant, err := parseLine(fields)
		if err == nil && lines[key] != 0 {
			err = fmt.Errorf("line %d has the same token", lines[key])
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		table.grants[key], lines[key] = grant, i+1
	}
	if len(table.grants) == 0 {
		return nil, errors.New("it holds no tokens; a line is CLIENT ROLE TOKEN RULESETS")
	}
	return table, nil
}

func parseLine(fields []string) (credential, *Grant, error) {
	if len(fields) < 4 {
		return credential{}, nil, fmt.Errorf("expected CLIENT ROLE TOKEN RULESETS (* for all), separated by spaces, and found %d of the 4", len(fields))
	}
	grant := &Grant{Client: fields[0]}
	switch strings.ToLower(fields[1]) {
	case "match":
		grant.Role = RoleMatch
	case "admin":
		grant.Role = RoleAdmin
	default:
		return credential{}, nil, errors.New(`the second field, ROLE, must be "match" or "admin"`)
	}
	key, err := parseCredential(unquote(fields[2]))
	if err != nil {
		return credential{}, nil, err
	}
	// Only commas join rulesets, so two lines run together do not grant more.
	for i := 4; i < len(fields); i++ {
		if !strings.HasSuffix(fields[i-1], ",") && !strings.HasPrefix(fields[i], ",") {
			return credential{}, nil, errors.New("there are more than 4 fields; put commas between rulesets, and no space in a client's name")
		}
	}
	for ruleset := range strings.FieldsFuncSeq(unquote(strings.Join(fields[3:], "")), func(r rune) bool { return r == ',' }) {
		if ruleset != "*" && !cache.IsDigest(ruleset) && cache.CheckName(strings.TrimSuffix(ruleset, "*")) != nil {
			return credential{}, nil, fmt.Errorf("ruleset %d is not a name, a digest, a prefix with *, or *", len(grant.rulesets)+1)
		}
		grant.rulesets = append(grant.rulesets, ruleset)
	}
	if len(grant.rulesets) == 0 {
		return credential{}, nil, errors.New("the fourth field names no ruleset; write * for all")
	}
	return key, grant, nil
}

func unquote(field string) string {
	if last := len(field) - 1; last > 0 && field[0] == field[last] && (field[0] == '"' || field[0] == '\'') {
		return field[1:last]
	}
	return field
}

func parseCredential(field string) (credential, error) {
	if name, ok := strings.CutPrefix(field, "cert:"); ok && name != "" {
		return credential{certificate: name}, nil
	}
	if digits, ok := strings.CutPrefix(field, "sha256:"); ok {
		sum, err := hex.DecodeString(digits)
		if err != nil || len(sum) != sha256.Size {
			return credential{}, errors.New(`a hashed token is "sha256:" and 64 hex digits`)
		}
		return credential{token: [sha256.Size]byte(sum)}, nil
	}
	if strings.ContainsFunc(field, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return credential{}, errors.New("the token has a character that is not printable ASCII, such as a curly quote")
	}
	if len(field) < minTokenLength {
		return credential{}, fmt.Errorf("the token is shorter than %d characters; make one with \"openssl rand -hex 24\"", minTokenLength)
	}
	return credential{token: sha256.Sum256([]byte(field))}, nil
}
