package filter

import (
	"math"
	"math/bits"

	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/sieve"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// chooser picks the windows of keys for one pass.
type chooser struct {
	width, stride int
	// counts has how often the first width bytes of a window occur in the keys,
	// in a hash table that lets them collide.
	counts            []uint16
	multiplier, shift uint32
	// sums[i] is the rarity of the key's first i bytes.
	sums []int32
}

func newChooser(keys []literal.Key, members []int32, stride int) *chooser {
	c := &chooser{width: 4, stride: stride}
	total := 0
	for _, key := range members {
		c.width = min(c.width, len(keys[key].Text)-stride+1)
		total += len(keys[key].Text)
	}
	logSize := min(bits.Len(uint(total))+1, 8*c.width, 22)
	c.counts, c.multiplier, c.shift = make([]uint16, 1<<logSize), vector.Multiplier(c.width), uint32(32-logSize)
	for _, key := range members {
		text := keys[key].Text
		for i := range c.offsets(text) {
			if count := c.count(text[i:]); *count < math.MaxUint16 {
				*count++
			}
		}
	}
	return c
}

// offsets returns the number of places in text where a window may start.
func (c *chooser) offsets(text string) int { return min(len(text)-c.width, sieve.MaxOffset) + 1 }

func (c *chooser) count(window string) *uint16 {
	gram := uint32(window[0]) | uint32(window[1])<<8
	if len(window) >= 4 {
		gram |= uint32(window[2])<<16 | uint32(window[3])<<24
	} else if len(window) == 3 {
		gram |= uint32(window[2]) << 16
	}
	return &c.counts[(gram|0x20202020)*c.multiplier>>c.shift]
}

// choose returns the offset of the best window for each remainder of the
// stride, and the rarity of the commonest of those. A window that many of the
// keys hold is taken to be common in their texts too, and would make a long
// chain besides.
func (c *chooser) choose(key literal.Key) (offsets [4]int32, least int) {
	text := key.Text[:min(len(key.Text), sieve.MaxOffset+vector.GramWindow)]
	c.sums = literal.Key{Text: text, Caseless: key.Caseless || c.width > 2}.AppendRarities(c.sums[:0])
	var scores, rarities [4]int
	for i := range c.offsets(text) {
		// The first byte has nothing before it to make it likely. The filter
		// sees only a nibble of each byte past the hashed ones.
		hashed := literal.Surprise(text[i], true) + int(c.sums[i+c.width]-c.sums[i+1])
		rarity := hashed + int(c.sums[min(len(text), i+vector.GramWindow)]-c.sums[i+c.width])/2
		score := rarity - 2*literal.Bit*bits.Len16(*c.count(text[i:]))
		if remainder := i & (c.stride - 1); i < c.stride || score > scores[remainder] {
			offsets[remainder], scores[remainder], rarities[remainder] = int32(i), score, rarity
		}
	}
	least = rarities[0]
	for _, rarity := range rarities[:c.stride] {
		least = min(least, rarity)
	}
	return offsets, least
}
