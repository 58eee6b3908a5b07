package program

import (
	"iter"
	"strings"
)

// EndOfRemark follows each value in Remarks. No UTF-8 text holds it.
const EndOfRemark = "\xff"

// Remarks are what a rule says for the reader of its alerts. A rule without any has nil.
type Remarks struct {
	// Metadata holds the values of those options, and References of these, as written.
	// Rules that say the same share the bytes.
	Metadata, References string
}

func eachRemark(values string) iter.Seq[string] {
	if values == "" {
		return func(func(string) bool) {}
	}
	return strings.SplitSeq(strings.TrimSuffix(values, EndOfRemark), EndOfRemark)
}

// EachReference yields the references in their order.
func (r *Remarks) EachReference() iter.Seq[string] { return eachRemark(r.References) }

// Pairs yields each key of the metadata with its value. A key without one is left out.
func (r *Remarks) Pairs() iter.Seq2[string, string] {
	return func(yield func(key, value string) bool) {
		if r == nil {
			return
		}
		for option := range eachRemark(r.Metadata) {
			for entry := range strings.SplitSeq(option, ",") {
				entry = strings.TrimSpace(entry)
				space := strings.IndexAny(entry, " \t\n")
				if space > 0 && !yield(entry[:space], strings.TrimSpace(entry[space:])) {
					return
				}
			}
		}
	}
}
