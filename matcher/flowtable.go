package matcher

import "time"

// FlowLimits bound a FlowTable. A zero field takes its default.
type FlowLimits struct {
	// MaxFlows is the most flows held. The default is 65,536.
	MaxFlows int
	// MaxBytes is the most memory that they hold together. The default is 256 MiB.
	MaxBytes int
	// Idle is how long a silent flow is kept, by payload time. The default is 10 minutes.
	Idle time.Duration
	// Depth is the longest stretch of a stream that one rule's match may span.
	// The default is 64 KiB.
	Depth int
	// Body is the most bytes of one body that are inspected, after inflation.
	// The default is 1 MiB.
	Body int
}

// FlowTable holds the state of the flows that one caller feeds. It must not be
// used by two goroutines at once. When it is full, the least recently used flow
// is judged and dropped; see [Result.Evicted].
type FlowTable struct{ limits FlowLimits }

// NewFlowTable returns an empty table.
func NewFlowTable(limits FlowLimits) *FlowTable { return &FlowTable{limits: limits} }

// Len returns the number of flows held.
func (t *FlowTable) Len() int { return 0 }

// HostTable holds what rules remember about addresses: threshold counts and
// xbits. It is safe for concurrent use.
type HostTable struct{}

// NewHostTable returns a table that keeps the most recently used maxEntries.
func NewHostTable(maxEntries int) *HostTable { return &HostTable{} }
