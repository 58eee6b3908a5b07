package cache

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/matchbound/matchbound/cache/internal/store"
)

const maxNameLength = 128

// Name is a name with its versions. Callers must not change it.
type Name struct {
	// Name is the digest, for a ruleset that was uploaded without one.
	Name string
	// Digest is the version in use.
	Digest string
	// Versions has the latest upload first.
	Versions []Version
	// Local says that it was set by SetLocal, and is not in the store.
	Local bool
}

// Version is one upload under a name.
type Version struct {
	Digest   string
	Uploaded time.Time
}

// IsDigest reports whether s has the form of a digest.
func IsDigest(s string) bool { return store.IsDigest(s) }

// CheckName returns an error unless s has the form of a name.
func CheckName(s string) error {
	valid := s != "" && len(s) <= maxNameLength
	for i := 0; valid && i < len(s); i++ {
		c := s[i]
		valid = 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || i > 0 && (c == '.' || c == '_' || c == '-')
	}
	switch {
	case valid:
		return nil
	case strings.HasPrefix(s, "sha256:"):
		return fmt.Errorf("%w %.80q: a name has no ':', and a digest has all 64 hex digits, in lower case", ErrBadName, s)
	}
	return fmt.Errorf("%w %.80q: use up to %d letters, digits, '.', '_' and '-', starting with a letter or digit", ErrBadName, s, maxNameLength)
}

func nameOf(record store.Record) Name {
	name := Name{Name: record.Name, Digest: record.Current}
	for _, version := range record.Versions {
		name.Versions = append(name.Versions, Version(version))
	}
	return name
}

// Names returns all names in order.
func (c *Cache) Names() []Name {
	return slices.SortedFunc(maps.Values(c.view.Load().names), func(a, b Name) int { return strings.Compare(a.Name, b.Name) })
}

// NamesOf returns the name itself, or for a digest the names that have it among
// their versions. It does not compile.
func (c *Cache) NamesOf(ctx context.Context, ruleset string) ([]Name, error) {
	v, digest, err := c.resolve(ctx, ruleset)
	if err != nil {
		return nil, err
	}
	if ruleset != digest {
		return []Name{v.names[ruleset]}, nil
	}
	var names []Name
	for _, name := range v.listers[digest] {
		names = append(names, v.names[name])
	}
	return names, nil
}
