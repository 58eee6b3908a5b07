package verdict

import "github.com/matchbound/matchbound/internal/buffer"

// MaxEvidence is the most matches of a call that have evidence.
const MaxEvidence = 128

// Evidence is what a match was found in. Its bytes are copies, and are never changed.
type Evidence struct {
	Service buffer.Service
	Parts   []Part
	// Variables are named with their scopes.
	Variables []Part
	Matched   []byte
}

// Part is the start of a buffer.
type Part struct {
	Name string
	Data []byte
}

// EvidenceID is 1 + a place in Verdict.Evidence, or 0 for none.
type EvidenceID uint8

// AddEvidence keeps evidence for a match. There must be fewer than MaxEvidence so far.
func (v *Verdict) AddEvidence(e Evidence) EvidenceID {
	v.Evidence = append(v.Evidence, e)
	return EvidenceID(len(v.Evidence))
}
