package core

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/matchbound/matchbound/matcher"
)

// maxSelections is the most lists of disabled rules that are remembered.
const maxSelections = 64

// selections remembers what lists of disabled rules select, since finding out
// takes a pass over the ruleset and a client sends the same lists every time.
type selections struct {
	mu sync.Mutex
	// known is emptied when the cache's generation moves on, since a selection
	// keeps its ruleset in memory.
	generation uint64
	known      map[[sha256.Size]byte]*matcher.Selection
}

func (s *selections) get(generation uint64, rs *matcher.Ruleset, ids, classes []string) *matcher.Selection {
	key := sha256.Sum256(fmt.Appendf(nil, "%p %q %q", rs, ids, classes))
	s.mu.Lock()
	selection := s.known[key]
	s.mu.Unlock()
	if selection != nil {
		return selection
	}
	selection = rs.Select(ids, classes)

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.known == nil || s.generation != generation || len(s.known) >= maxSelections {
		s.generation, s.known = generation, map[[sha256.Size]byte]*matcher.Selection{}
	}
	s.known[key] = selection
	return selection
}

// Disable switches off rules of the bound ruleset, by id and class, until the
// next call. It keeps no reference to the lists.
func (s *Session) Disable(ids, classes []string) {
	b := &s.binding
	if !slices.Equal(b.disabledIDs, ids) || !slices.Equal(b.disabledClasses, classes) {
		b.disabledIDs, b.disabledClasses, b.disabled = cloneAll(ids), cloneAll(classes), nil
		if len(ids)+len(classes) > 0 {
			b.disabled = s.core.selections.get(b.generation, b.entry.Ruleset, b.disabledIDs, b.disabledClasses)
		}
	}
	s.Options.Disabled = b.disabled
}

func cloneAll(texts []string) []string {
	clones := make([]string, len(texts))
	for i, text := range texts {
		clones[i] = strings.Clone(text)
	}
	return clones
}
