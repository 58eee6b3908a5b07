package peer

// #cgo CXXFLAGS: -O2 -std=c++17
// #cgo LDFLAGS: -lre2
// #include "peer.h"
import "C"

import (
	"errors"
	"unsafe"
)

// RE2 is a regex compiled by RE2, over Latin-1.
type RE2 struct{ regex unsafe.Pointer }

// CompileRE2 compiles a pattern, or says that RE2 refuses it.
func CompileRE2(pattern Pattern) (*RE2, error) {
	if pattern.has('x') {
		return nil, errors.New("RE2 has no flag x")
	}
	expression := pattern.anchored()
	for _, flag := range "ims" {
		if pattern.has(flag) {
			expression = "(?" + string(flag) + ")" + expression
		}
	}
	regex := C.re2_compile(chars([]byte(expression)), C.size_t(len(expression)))
	if regex == nil {
		return nil, errors.New("RE2 refuses the pattern")
	}
	return &RE2{regex}, nil
}

// MatchEach sets one verdict for each payload.
func (r *RE2) MatchEach(payloads *Payloads, verdicts []Verdict) {
	C.re2_match_each(r.regex, payloads.forC(), verdictsForC(verdicts))
}

// Close frees the regex.
func (r *RE2) Close() { C.re2_free(r.regex) }
