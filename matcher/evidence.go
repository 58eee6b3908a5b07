package matcher

import (
	"iter"
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// Evidence is what a match of a Snort or Suricata rule was found in. The first 128
// matches of a result have it, on request. Its bytes are the sender's, and need not be text.
type Evidence struct {
	// Service names the application protocol. It is empty if that is not known.
	Service string
	// Buffers describe the HTTP exchange, DNS message or TLS handshake, in at most 2 KiB
	// each and 8 KiB together. Matches can share them. After them come the variables
	// that rules have captured, under names such as "flow:user".
	Buffers []Buffer
	// Matched holds up to 1 KiB of the span, with Options.MatchedBytes.
	Matched []byte
}

func evidenceFrom(found *verdict.Evidence) *Evidence {
	e := &Evidence{Matched: found.Matched}
	if found.Service != buffer.Unknown {
		e.Service = catalog.Table.ServiceName(found.Service)
	}
	for _, part := range slices.Concat(found.Parts, found.Variables) {
		e.Buffers = append(e.Buffers, Buffer(part))
	}
	return e
}

// Metadata yields the keys and values of the rule's metadata options, in their order.
func (r *Rule) Metadata() iter.Seq2[string, string] { return r.remarks.Pairs() }

// References returns the rule's references as written, such as "cve,2014-0160".
func (r *Rule) References() []string {
	if r.remarks == nil {
		return nil
	}
	return slices.Collect(r.remarks.EachReference())
}
