package cost

// Meter counts the steps of one search, and tells a long loop when to give up.
// Engines add to Steps in bulk; the count is never clipped to a bound.
type Meter struct {
	// Steps is the work done so far.
	Steps uint64
	// Limit is the count past which a search gives up. Zero means no limit.
	Limit uint64
	// Done, if not nil, stops the search once it is closed.
	Done <-chan struct{}
}

// OverLimit reports whether the search has spent more than it may.
func (m *Meter) OverLimit() bool { return m.Limit != 0 && m.Steps > m.Limit }

// Cancelled reports whether the caller has gone away. Loops that can run for
// more than about a millisecond ask every few thousand steps.
func (m *Meter) Cancelled() bool {
	if m.Done == nil {
		return false
	}
	select {
	case <-m.Done:
		return true
	default:
		return false
	}
}
