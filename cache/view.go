package cache

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/matchbound/matchbound/cache/internal/store"
)

// Together, pollEvery and warmFor keep a moved name under a second old.
const (
	pollEvery = 200 * time.Millisecond
	// warmFor is how long a moved name keeps its old version while the new one
	// compiles. After that, its payloads wait for the compile.
	warmFor = 600 * time.Millisecond
	// storeTimeout bounds one reading of the names.
	storeTimeout = 2 * time.Second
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

type localRuleset struct {
	entry  *Entry
	text   store.Packed
	loaded time.Time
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

func nameOf(record store.Record) Name {
	name := Name{Name: record.Name, Digest: record.Current}
	for _, version := range record.Versions {
		name.Versions = append(name.Versions, Version(version))
	}
	return name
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

// preload reads the names for the first time, and compiles what they point to.
func (c *Cache) preload(ctx context.Context) error {
	revision, err := c.store.Revision(ctx)
	if err != nil {
		return err
	}
	stored, err := c.store.Catalog(ctx)
	if err != nil {
		return err
	}
	c.logDamage(stored)
	c.view.Store(new(view).next(revision, stored, nil))
	for _, name := range c.Names() {
		if c.resident.stats().Evictions > 0 {
			break
		}
		// A failure is logged, and is given to whoever asks for the ruleset.
		_, _ = c.compiler.load(name.Digest, nil).await(ctx)
	}
	return ctx.Err()
}

func (c *Cache) logDamage(stored *store.Catalog) {
	for _, err := range stored.Damaged() {
		c.config.Logger.Error("cannot load a stored name", "error", err)
	}
}

// follow keeps up with what other caches write to the store.
func (c *Cache) follow(life context.Context) {
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	for {
		select {
		case <-life.Done():
			return
		case <-ticker.C:
		}
		switch err := c.refresh(life); {
		case life.Err() != nil:
		case err != nil:
			if c.outage.Swap(&err) == nil {
				c.config.Logger.Error("the store does not answer; matching goes on from memory", "error", err)
			}
		case c.outage.Swap(nil) != nil:
			c.config.Logger.Info("the store answers again")
		}
	}
}

// publish replaces the view by what change makes of it, unless that is nil.
func (c *Cache) publish(ctx context.Context, change func(*view) (*view, error)) error {
	select {
	case c.publishing <- struct{}{}:
		defer func() { <-c.publishing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	old := c.view.Load()
	next, err := change(old)
	if next == nil {
		return err
	}
	c.view.Store(next)
	for digest := range old.listers {
		if len(next.listers[digest]) == 0 {
			c.resident.drop(digest)
		}
	}
	return nil
}

// refresh brings the view up to date with the store.
func (c *Cache) refresh(ctx context.Context) error {
	return c.publish(ctx, func(old *view) (*view, error) {
		ctx, cancel := context.WithTimeout(ctx, storeTimeout)
		defer cancel()
		revision, err := c.store.Revision(ctx)
		// A store that has lost everything, as Redis does in a restart without
		// persistence, is not followed until someone writes to it again.
		if err != nil || revision == old.revision || revision == "" {
			return nil, err
		}
		stored, err := c.store.Catalog(ctx)
		if err != nil {
			return nil, err
		}
		c.logDamage(stored)
		next := old.next(revision, stored, old.local)
		if err := c.warm(ctx, old, next); err != nil {
			return nil, err
		}
		return next, nil
	})
}

// warm starts to compile the names that are new or have moved, and gives those
// in use some time to finish. It fails if the store did, so that they stay put.
func (c *Cache) warm(ctx context.Context, old, next *view) error {
	var inUse []*flight
	for _, name := range next.names {
		before, existed := old.names[name.Name]
		if name.Digest == before.Digest {
			continue
		}
		if base := c.resident.peek(before.Digest); base != nil {
			inUse = append(inUse, c.compiler.load(name.Digest, base))
		} else if !existed {
			c.compiler.load(name.Digest, nil)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, warmFor)
	defer cancel()
	for _, f := range inUse {
		if _, err := f.await(ctx); errors.Is(err, ErrUnavailable) {
			return err
		}
	}
	return nil
}
