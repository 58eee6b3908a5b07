package program

import (
	"net/netip"
	"time"

	"github.com/matchbound/matchbound/internal/netset"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// Rate is a threshold or a detection_filter.
type Rate struct {
	Kind   RateKind
	Track  rulevm.Track
	Count  uint32
	Period time.Duration
	// Multiplier belongs to Backoff.
	Multiplier uint32
	// Action and Timeout belong to NewAction.
	Action  string
	Timeout time.Duration
}

// Forever is the Period of a rate that lasts as long as its flow.
const Forever = 100 * 365 * 24 * time.Hour

// RateKind says which matches of a period are reported.
type RateKind uint8

// The kinds of rate, for a count of n.
const (
	// FirstFew reports the first n.
	FirstFew RateKind = iota
	// EveryNth reports each nth.
	EveryNth
	// OnlyNth reports the nth.
	OnlyNth
	// AfterFew reports all after the nth.
	AfterFew
	// Backoff reports the nth, and each whose number is Multiplier times that of the one before.
	Backoff
	// NewAction holds back none. From the match after the nth, and for Timeout, it gives them another Action.
	NewAction
)

// Suppression holds the senders and the receivers whose matches are not reported.
type Suppression struct{ Source, Destination *netset.Addresses }

// SuppressionSteps is the cost of Covers.
const SuppressionSteps = 32

// Covers reports whether either address is in its set. One that is not known is in none.
func (s Suppression) Covers(source, destination netip.Addr) bool {
	return source.IsValid() && s.Source.Contains(source) || destination.IsValid() && s.Destination.Contains(destination)
}
