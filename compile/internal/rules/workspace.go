package rules

import (
	"hash/maphash"
	"slices"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// mostSharedViews keeps the search of the shared views short. Real rulesets
// have a few dozen.
const mostSharedViews = 256

// termsInBlock is how many coefficients of bounds are allocated together.
const termsInBlock = 128

// workspace is what one goroutine reuses from rule to rule. Garbage made between
// the rules would leave holes in the heap for as long as they live.
type workspace struct {
	written syntax
	builder builder
	shared  shared
	// file is that of the rule, and readsLists says that the rule has asked for a list.
	file       string
	readsLists bool
	isProbe    bool
}

// shared holds one copy of each part that many rules have in common.
type shared struct {
	headers map[program.Header]*program.Header
	classes map[string]string
	linear  map[[2]uint64]cost.Bound
	kinds   map[kindKey]*program.Kind
	views   []*rulevm.View
	// recent holds contents by a hash of their text, in sets of ways.
	recent []hashedContent
	// terms is room for more of linear.
	terms []uint64
	// plain is the extras of the rules that have none.
	plain *program.Extras
}

// hashedContent has the hash at hand, since the content itself has mostly left the cache.
type hashedContent struct {
	hash    uint64
	content *keyword.Content
}

// kindKey is a program.Kind whose memory is linear.
type kindKey struct {
	action, class string
	priority      int
	memory        [2]uint64
}

// share returns the value kept for a key, which it makes on first use.
func share[K comparable, V any](kept *map[K]V, key K, create func() V) V {
	value, known := (*kept)[key]
	if !known {
		if *kept == nil {
			*kept = map[K]V{}
		}
		value = create()
		(*kept)[key] = value
	}
	return value
}

func (s *shared) header(header program.Header) *program.Header {
	return share(&s.headers, header, func() *program.Header { return new(header) })
}

func (s *shared) class(written string) string {
	return share(&s.classes, written, func() string { return keyword.DisplayText(written) })
}

func (s *shared) bound(b cost.Bound) cost.Bound {
	if len(b) != 2 {
		return b
	}
	return share(&s.linear, [2]uint64(b), func() cost.Bound {
		// On its own it would hold on to a page of the bounds that led to it.
		if len(s.terms) == 0 {
			s.terms = make([]uint64, termsInBlock)
		}
		kept := s.terms[:2:2]
		copy(kept, b)
		s.terms = s.terms[2:]
		return kept
	})
}

func (s *shared) kind(kind *program.Kind) *program.Kind {
	key := kindKey{action: kind.Action, class: kind.Class, priority: kind.Priority}
	if len(kind.Memory) > len(key.memory) {
		return new(*kind)
	}
	copy(key.memory[:], kind.Memory)
	return share(&s.kinds, key, func() *program.Kind {
		kept := *kind
		kept.Memory = s.bound(kind.Memory)
		return &kept
	})
}

func (s *shared) extras(extras *program.Extras) *program.Extras {
	if !extras.HasNoExtras() {
		return new(*extras)
	}
	if s.plain == nil {
		s.plain = new(*extras)
	}
	return s.plain
}

// contents replaces each content of a planned part with an equal one that was seen lately, if there is one.
func (s *shared) contents(ops []rulevm.Inst) {
	const sets, ways = 1024, 2
	for i := range ops {
		content, isContent := ops[i].Op.(*keyword.Content)
		if !isContent {
			continue
		}
		if s.recent == nil {
			s.recent = make([]hashedContent, sets*ways)
		}
		hash := maphash.String(contentSeed, content.Text) + uint64(content.Length.Constant)
		set := s.recent[hash%sets*ways:][:ways]
		at := slices.IndexFunc(set, func(other hashedContent) bool {
			return other.hash == hash && other.content != nil && *other.content == *content
		})
		if at >= 0 {
			ops[i].Op, set[0], set[at] = set[at].content, set[at], set[0]
		} else {
			set[0], set[1] = hashedContent{hash, content}, set[0]
		}
	}
}

var contentSeed = maphash.MakeSeed()

func (s *shared) view(view rulevm.View) *rulevm.View {
	if at := slices.IndexFunc(s.views, func(other *rulevm.View) bool { return other.Equal(&view) }); at >= 0 {
		return s.views[at]
	}
	known := new(view)
	if len(s.views) < mostSharedViews {
		s.views = append(s.views, known)
	}
	return known
}
