package keyword

import (
	"strings"
	"unicode/utf8"
)

// textBlock is the size of the blocks that kept text lies in. A rule that a later
// version takes over keeps its whole block alive, so they are small.
const textBlock = 4 << 10

// keeper holds the text that rules keep. Allocated one by one, the strings would
// lie between the compiler's garbage, and hold on to its pages.
type keeper struct {
	block  strings.Builder
	shared map[string]string
}

// room returns the block to write so many bytes to.
func (k *keeper) room(size int) *strings.Builder {
	if size > textBlock/8 {
		return new(strings.Builder)
	}
	if size > k.block.Cap()-k.block.Len() {
		k.block.Reset()
		k.block.Grow(textBlock)
	}
	return &k.block
}

// keep returns a copy of text.
func (k *keeper) keep(text []byte) string {
	block := k.room(len(text))
	block.Write(text)
	return block.String()[block.Len()-len(text):]
}

// share is keep for a text that many rules are likely to have.
func (k *keeper) share(text []byte) string {
	kept, known := k.shared[string(text)]
	if known || len(text) == 0 {
		return kept
	}
	if k.shared == nil {
		k.shared = map[string]string{}
	}
	kept = k.keep(text)
	k.shared[kept] = kept
	return kept
}

// Keep returns a copy of text for the rule to hold.
func (b *Builder) Keep(text string) string {
	block := b.texts.room(len(text))
	block.WriteString(text)
	return block.String()[block.Len()-len(text):]
}

// asUTF8 is DisplayText without the copy.
func asUTF8(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	return DisplayText(text)
}
