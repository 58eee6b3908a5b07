package keyword

import (
	"math"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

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
