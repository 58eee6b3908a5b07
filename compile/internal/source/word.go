package source

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

// Word is one that is sought in all of an upload. The standard library stops at
// each occurrence of its first letter, and so takes several times as long.
type Word struct{ finder block.Finder }

// NewWord returns a word in which case counts.
func NewWord(text string) *Word { return &Word{block.NewFinder(literal.Key{Text: text})} }

// In reports whether the text holds the word.
func (w *Word) In(text string) bool {
	return w.finder.Index(new(cost.Meter), unsafe.Slice(unsafe.StringData(text), len(text))) >= 0
}
