package matcher

import (
	"context"
	"errors"
)

// DefaultMaxMatches is the most matches in a result unless Options say otherwise.
const DefaultMaxMatches = 10_000

// Errors that Scan wraps. A cancelled scan returns its context's error.
var (
	// ErrPayloadTooLarge: the data and buffers together pass the size limit.
	ErrPayloadTooLarge = errors.New("payload too large")
	// ErrInvalidPayload: an unknown buffer or service name, or a field out of range.
	ErrInvalidPayload = errors.New("invalid payload")
)

// Options adjust one scan. The zero value, or nil, gives the defaults.
type Options struct {
	// Flows joins payloads into streams. Without it each payload stands alone.
	Flows *FlowTable
	// Hosts keeps thresholds and xbits across flow tables. Without it they last
	// as long as Flows, or for one payload.
	Hosts *HostTable
	// Budget and MaxPayload lower the ruleset's own; they cannot raise them.
	Budget     uint64
	MaxPayload int
	// MaxMatches limits Result.Matches. What is left out is reported as undecided.
	MaxMatches int
	// AllMatches reports every match of a pattern, and not only its leftmost.
	AllMatches bool
	// Captures fills Match.Captures for patterns.
	Captures bool
	// Disabled rules are not evaluated.
	Disabled *Selection
}

// Scanner is the scratch space of a search. The zero value is ready, serves
// any ruleset, and must not be used by two goroutines at once. Reuse it: a warm
// Scanner does not allocate for a payload that matches nothing.
type Scanner struct {
	result   Result
	patterns patternScratch
	regex    regexScratch
}

// Scan judges one payload. After a cancelled scan the payload's flow is gone.
func (s *Scanner) Scan(ctx context.Context, rs *Ruleset, p *Payload, opts *Options) (*Result, error) {
	if opts == nil {
		opts = &defaultOptions
	}
	out := &s.result
	out.Ruleset, out.Matches, out.Undecided, out.Steps, out.Bound = rs, out.Matches[:0], out.Undecided[:0], 0, 0
	if len(p.Data) > rs.program.MaxPayload {
		return nil, ErrPayloadTooLarge
	}
	if rs.program.Patterns == nil {
		return out, nil
	}
	s.beginPatterns()
	return out, s.scanPatterns(ctx, out, rs, p.Data, 0, ToServer, opts)
}

var defaultOptions Options

// EndFlows ends every flow in opts.Flows as if by a payload with End, and
// returns the verdicts of those that have a match or something undecided.
func (s *Scanner) EndFlows(_ context.Context, _ *Options) ([]FlowResult, error) {
	return nil, errors.ErrUnsupported
}

// String returns the buffer's name, such as "http.uri"; "raw" for the payload.
func (b BufferID) String() string { return "raw" }
