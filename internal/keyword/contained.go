package keyword

import (
	"errors"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

// contained returns the parser of an old option that stands for a content on a buffer, such as tls.subject.
func contained(id buffer.ID, caseless bool) Parser {
	return func(b *Builder, value string) error {
		text, negated := quotedText(value)
		return b.addText(id, &Content{Finder: block.Finder{Key: literal.Key{Text: text, Caseless: caseless}}, Negate: negated})
	}
}

func quotedText(value string) (text string, negated bool) {
	value, negated = Negation(value)
	return strings.Clone(Unquoted(value)), negated
}

// addText adds a content that no modifier can change, and leaves the sticky buffer as it is.
func (b *Builder) addText(id buffer.ID, content *Content) error {
	if content.Text == "" {
		return errors.New("it is empty")
	}
	return b.add(chainOf(id), content)
}
