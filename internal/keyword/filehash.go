package keyword

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/lists"
)

// fileHash returns the parser of an option that looks a file's digest up in a list.
func fileHash(id buffer.ID, of lists.Type) Parser {
	return func(b *Builder, value string) error {
		file, negated := quotedText(Unquoted(value))
		digests, err := b.front.Lists().Digests(file, of)
		if err != nil {
			return err
		}
		return b.add(chainOf(id), &inList{Dataset: Dataset{Type: of, Values: digests}, scores: everyNumber, negate: negated})
	}
}
