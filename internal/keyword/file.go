package keyword

import (
	"errors"
	"math"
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

func parseFileName(b *Builder, value string) error { return b.addFileName(value, "") }

func parseFileExtension(b *Builder, value string) error { return b.addFileName(value, ".") }

// addFileName looks for a content in a file's name, in any case. One with a dot before it must end the name.
func (b *Builder) addFileName(value, dot string) error {
	text, negated := quotedText(value)
	text, err := contentBytes(text)
	if err != nil {
		return err
	}
	if text != "" {
		text = dot + text
	}
	key := literal.Key{Text: text, Caseless: true}
	return b.addText(buffer.FileName, &Content{Finder: block.Finder{Key: key}, Negate: negated, AtEnd: dot != ""})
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
	return b.add(ChainOf(id), content)
}

// parseFileSize needs the whole file, unless it only asks for a least size.
func parseFileSize(b *Builder, value string) error {
	value, side := cutSide(value)
	allowed, err := b.parseRange(value)
	if err != nil {
		return err
	}
	id := buffer.FileSize
	if allowed == (Range{Low: allowed.Low, High: math.MaxUint64}) {
		id = buffer.FileSizeSeen
	}
	return b.addNumber(id, side, allowed)
}
