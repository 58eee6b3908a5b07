package cache

import (
	"context"
	"fmt"

	"github.com/matchbound/matchbound/cache/internal/store"
)

// view is the names at one moment. It never changes.
type view struct {
	generation uint64
	revision   string
	stored     *store.Catalog
	local      map[string]*localRuleset
	// names joins the two; a local name hides a stored one.
	names map[string]Name
	// listers holds, for each digest, the names that have it as a version.
	listers map[string][]string
}

// next returns the view that follows v.
func (v *view) next(revision string, stored *store.Catalog, local map[string]*localRuleset) *view {
	next := &view{
		generation: v.generation + 1, revision: revision, stored: stored, local: local,
		names: map[string]Name{}, listers: map[string][]string{},
	}
	for name, record := range stored.Records {
		next.names[name] = nameOf(record)
	}
	for name, l := range local {
		digest := l.entry.Ruleset.Digest()
		next.names[name] = Name{Name: name, Digest: digest, Versions: []Version{{digest, l.loaded}}, Local: true}
	}
	for _, name := range next.names {
		for _, version := range name.Versions {
			next.listers[version.Digest] = append(next.listers[version.Digest], name.Name)
		}
	}
	return next
}

func (v *view) localByDigest(digest string) *localRuleset {
	for _, l := range v.local {
		if l.entry.Ruleset.Digest() == digest {
			return l
		}
	}
	return nil
}

// digest returns what a name or digest stands for, or "".
func (v *view) digest(ruleset string) string {
	if name, ok := v.names[ruleset]; ok {
		return name.Digest
	}
	if len(v.listers[ruleset]) > 0 {
		return ruleset
	}
	return ""
}

// resolve finds a name or digest. Another cache may have stored it a moment
// ago, so the store is asked before the answer is no.
func (c *Cache) resolve(ctx context.Context, ruleset string) (*view, string, error) {
	v := c.view.Load()
	if digest := v.digest(ruleset); digest != "" {
		return v, digest, nil
	}
	if !IsDigest(ruleset) {
		if err := CheckName(ruleset); err != nil {
			return nil, "", err
		}
	}
	if err := c.outage.Load(); err != nil {
		return nil, "", fmt.Errorf("cannot look for ruleset %q: %w", ruleset, *err)
	}
	if err := c.refresh(ctx); err != nil {
		return nil, "", fmt.Errorf("cannot look for ruleset %q: %w", ruleset, err)
	}
	v = c.view.Load()
	if digest := v.digest(ruleset); digest != "" {
		return v, digest, nil
	}
	if err := v.stored.Damage(ruleset); err != nil {
		return nil, "", err
	}
	return nil, "", notFound(ruleset)
}

func notFound(ruleset string) error { return fmt.Errorf("ruleset %q %w", ruleset, ErrNotFound) }
