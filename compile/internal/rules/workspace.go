package rules

import (
	"slices"

	"github.com/matchbound/matchbound/internal/program"
)

// mostSharedViews keeps the search of a workspace's views short. Real rulesets
// have a few dozen.
const mostSharedViews = 256

// workspace is what one goroutine reuses from rule to rule. Garbage made between
// the rules would leave holes in the heap for as long as they live.
type workspace struct {
	written syntax
	steps   []step
	headers map[program.Header]*program.Header
	views   []*program.View
}

// sharedHeader returns one pointer for equal headers.
func (w *workspace) sharedHeader(header program.Header) *program.Header {
	shared := w.headers[header]
	if shared == nil {
		if w.headers == nil {
			w.headers = map[program.Header]*program.Header{}
		}
		shared = new(header)
		w.headers[header] = shared
	}
	return shared
}

// sharedView returns one pointer for equal views, as far as there is room.
func (w *workspace) sharedView(view program.View) *program.View {
	if at := slices.IndexFunc(w.views, func(known *program.View) bool { return sameView(known, &view) }); at >= 0 {
		return w.views[at]
	}
	shared := new(view)
	if len(w.views) < mostSharedViews {
		w.views = append(w.views, shared)
	}
	return shared
}
