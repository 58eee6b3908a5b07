package rules

import (
	"slices"

	"github.com/matchbound/matchbound/internal/program"
)

// mostSharedViews keeps the search of the shared views short. Real rulesets
// have a few dozen.
const mostSharedViews = 256

// workspace is what one goroutine reuses from rule to rule. Garbage made between
// the rules would leave holes in the heap for as long as they live.
type workspace struct {
	written syntax
	builder builder
	shared  shared
}

// shared holds the parts that many rules have in common.
type shared struct {
	headers map[program.Header]*program.Header
	views   []*program.View
}

// header returns one pointer for equal headers.
func (s *shared) header(header program.Header) *program.Header {
	known := s.headers[header]
	if known == nil {
		if s.headers == nil {
			s.headers = map[program.Header]*program.Header{}
		}
		known = new(header)
		s.headers[header] = known
	}
	return known
}

// view returns one pointer for equal views, as far as there is room.
func (s *shared) view(view program.View) *program.View {
	if at := slices.IndexFunc(s.views, func(other *program.View) bool { return sameView(other, &view) }); at >= 0 {
		return s.views[at]
	}
	known := new(view)
	if len(s.views) < mostSharedViews {
		s.views = append(s.views, known)
	}
	return known
}
