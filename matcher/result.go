package matcher

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// Result is the verdict on one payload. It belongs to the Scanner that made
// it, and is valid until that Scanner's next call.
type Result struct {
	// Ruleset judged the payload. A flow keeps the version it began with, so
	// this can be older than the ruleset passed to Scan.
	Ruleset *Ruleset
	// Matches are in a fixed order for a given ruleset and input.
	Matches   []Match
	Undecided []Undecided
	// Steps is the work done, and Bound the most it could have been for input
	// of this size, counting bytes held from earlier payloads and inflated ones.
	// Under a ceiling, Bound is the credit that was at hand.
	Steps, Bound uint64
	// Costliest is the rule whose evaluation took most steps, if any was
	// evaluated, and CostliestSteps those steps.
	Costliest      *Rule
	CostliestSteps uint64
	// Evicted holds the last verdicts of other flows that this call pushed out
	// of the flow table.
	Evicted []FlowResult
	// EvictedSteps is the work of ending all the flows that this call pushed out,
	// those with nothing to report too. It is theirs, and no part of Steps.
	EvictedSteps uint64

	// groups backs the Captures of every match.
	groups []Span
}

// FlowResult is the last verdict on a flow that left its table without an End.
type FlowResult struct {
	Flow         Flow
	Ruleset      *Ruleset
	Matches      []Match
	Undecided    []Undecided
	Steps, Bound uint64
}

// Match is one rule's hit.
type Match struct {
	// Rule is one of the ruleset's. Under a rate_filter it can be a copy with another Action. In SecLang it can be
	// a copy whose Action and Message are those of this transaction, or stand for a directive such as SecRequestBodyLimit.
	Rule *Rule
	// Start and End are the span [Start, End) in Buffer. For raw TCP bytes in a
	// flow they count from the start of that direction's stream. A rule's span
	// is that of the last content or regex that it matched.
	Start, End int64
	// Bound is the rule's bound at the number of bytes inspected.
	Bound uint64
	// Captures holds the spans of a pattern's groups 1, 2, ... on request.
	Captures []Span
	// Buffer is where the span lies.
	Buffer BufferID
	// Direction is that of the matched bytes. It differs from the payload's when
	// the payload ended a message in the other direction.
	Direction Direction
	// Variable names what a SecLang rule matched, such as "ARGS:q". Such a match has
	// no span. The name can be the sender's text, and is always valid UTF-8.
	Variable string
	// AnomalyScore is the transaction's so far, with the SecLang rule's own part.
	AnomalyScore int64
	// Evidence is nil unless Options ask for it.
	Evidence *Evidence
}

// Span is the range [Start, End). Both are -1 for a group that is not set.
type Span struct{ Start, End int64 }

// BufferID identifies a buffer. The zero value is the raw payload.
type BufferID uint8

// String returns the buffer's name, such as "http.uri"; "raw" for the payload.
// The names are stable, and the numbers are not.
func (b BufferID) String() string { return catalog.Table.Name(buffer.ID(b)) }

// Undecided says that a rule may have matched, and why that is not known.
type Undecided struct {
	// Rule is nil when the cause affects every rule that reads Buffer.
	Rule   *Rule
	Buffer BufferID
	Cause  Cause
	// Detail says it in words. It never holds bytes of a payload.
	Detail string
}

// Cause is why a verdict is missing.
type Cause uint8

// The causes. Later releases may add more.
const (
	// CauseBudget: a review rule spent its share of the step budget, or the rule depends on one that did.
	CauseBudget = Cause(verdict.Budget)
	// CauseWindow: the match could span more bytes than a flow keeps.
	CauseWindow = Cause(verdict.Window)
	// CauseEvicted: the flow was pushed out of its table.
	CauseEvicted = Cause(verdict.Evicted)
	// CauseCutOff: bytes were past a limit, undecodable, or never sent to us.
	CauseCutOff = Cause(verdict.CutOff)
	// CauseGap: bytes of the stream were lost.
	CauseGap = Cause(verdict.Gap)
	// CauseMatchLimit: the result already held the most matches allowed.
	CauseMatchLimit = Cause(verdict.MatchLimit)
	// CauseCeiling: the credit that the ceiling gives did not pay for the work.
	CauseCeiling = Cause(verdict.Ceiling)
	// CauseRefused: the rule depends on the score or the flow that a refused rule might have changed.
	CauseRefused = Cause(verdict.Refused)
)

var causeNames = [...]string{"unknown", "budget", "window", "evicted", "cut_off", "gap", "match_limit", "ceiling", "refused"}

// String returns the name used in output, such as "budget".
func (c Cause) String() string {
	if int(c) >= len(causeNames) {
		c = 0
	}
	return causeNames[c]
}
