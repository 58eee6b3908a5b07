// Package keytree builds the keyword tree, with failure links, that the csiv
// and acbm engines search.
//
// Nodes are numbered level by level, so a node's children are neighbours, a
// failure link points to a lower number, and a node takes 14 bytes.
package keytree

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

// Root is the node of the empty string. It is no node's child.
const Root = 0

// Deep is the depth recorded for nodes at that depth or below.
const Deep = 255

// Node is a prefix of some key.
type Node struct {
	// Children is the first child; the next node's Children is past the last.
	Children uint32
	// Fail is the longest proper suffix that is a node.
	Fail uint32
	// Ending is the longest suffix that is a whole key, or zero.
	Ending uint32
}

// Ending is a string that one or more keys spell.
type Ending struct {
	Len int32
	// Shorter is the longest proper suffix that is an ending, or zero.
	Shorter uint32
	// firstKey is an index in Tree.keys.
	firstKey uint32
}

// Tree is a keyword tree. Nodes and Endings each close with a sentinel, and
// Endings[0] stands for none.
type Tree struct {
	Nodes   []Node
	Labels  []byte
	Depths  []uint8
	Endings []Ending
	// ByLength lists the endings, shortest first.
	ByLength []uint32
	keys     []int32
}

type spelling struct {
	text string
	key  int32
	// head is the first bytes of text, which settle most comparisons without a cache miss.
	head uint64
}

// New builds the tree of keys[i] for each i in members, in small letters if fold is set.
func New(keys []literal.Key, members []int32, fold bool) *Tree {
	t := &Tree{}
	t.grow(inOrder(spell(keys, members, fold)))
	t.link()
	return t
}

// NewPruned builds a tree in small letters, in which each key ends as soon as it
// differs from all others. It has no links: a node's Ending is its own.
func NewPruned(keys []literal.Key, members []int32) *Tree {
	sorted, before := inOrder(spell(keys, members, true)), 0
	for i := range sorted {
		text, after := sorted[i].text, 0
		if i+1 < len(sorted) {
			after = sharedPrefix(text, sorted[i+1].text)
		}
		sorted[i].text, before = text[:min(len(text), max(before, after)+1)], after
	}
	t := &Tree{}
	t.grow(sorted)
	return t
}

// sharedPrefix takes two strings in sorted order.
func sharedPrefix(first, second string) (n int) {
	for n < len(first) && first[n] == second[n] {
		n++
	}
	return n
}

// manySpellings is the count from which they are dealt into buckets before they are
// sorted. Fewer stay in the cache as they are.
const manySpellings = 1 << 18

func inOrder(spellings []spelling) []spelling {
	for i, s := range spellings {
		var head [8]byte
		copy(head[:], s.text)
		spellings[i].head = binary.BigEndian.Uint64(head[:])
	}
	if len(spellings) < manySpellings {
		slices.SortFunc(spellings, compareSpellings)
		return spellings
	}
	const bucketShift = 48
	next := make([]int32, 1<<(64-bucketShift))
	for _, s := range spellings {
		next[s.head>>bucketShift]++
	}
	var total int32
	for bucket, count := range next {
		next[bucket], total = total, total+count
	}
	sorted := make([]spelling, len(spellings))
	for _, s := range spellings {
		sorted[next[s.head>>bucketShift]] = s
		next[s.head>>bucketShift]++
	}
	var start int32
	for _, end := range next {
		slices.SortFunc(sorted[start:end], compareSpellings)
		start = end
	}
	return sorted
}

func compareSpellings(a, b spelling) int {
	if a.head != b.head {
		return cmp.Compare(a.head, b.head)
	}
	if order := strings.Compare(a.text, b.text); order != 0 {
		return order
	}
	return int(a.key - b.key)
}

// sharedWith takes a spelling that comes later in sorted order. Their heads mostly settle it.
func (s *spelling) sharedWith(later *spelling) int {
	if differ := s.head ^ later.head; differ != 0 {
		return min(bits.LeadingZeros64(differ)/8, len(s.text), len(later.text))
	}
	return sharedPrefix(s.text, later.text)
}

func spell(keys []literal.Key, members []int32, fold bool) []spelling {
	spellings := make([]spelling, len(members))
	total := 0
	for i, key := range members {
		spellings[i] = spelling{text: keys[key].Text, key: key}
		total += len(keys[key].Text)
	}
	if !fold {
		return spellings
	}
	folded := make([]byte, 0, total)
	for _, s := range spellings {
		folded = append(folded, s.text...)
	}
	for i, b := range folded {
		folded[i] = ascii.Lower(b)
	}
	rest := string(folded)
	for i, s := range spellings {
		spellings[i].text, rest = rest[:len(s.text)], rest[len(s.text):]
	}
	return spellings
}

// grow lays out the nodes. In sorted order, a key adds one node to each level
// past the prefix that it shares with the key before.
func (t *Tree) grow(sorted []spelling) {
	shared := make([]int32, len(sorted))
	longest, previous := 0, &spelling{}
	for i := range sorted {
		s := &sorted[i]
		shared[i], previous, longest = int32(previous.sharedWith(s)), s, max(longest, len(s.text))
	}
	// next[d] becomes the first unused node at depth d+1.
	next := make([]uint32, longest+1)
	for i, s := range sorted {
		next[shared[i]]++
		next[len(s.text)]--
	}
	var width, count uint32 = 0, 1
	for d, change := range next {
		width += change
		next[d] = count
		count += width
	}

	t.Nodes, t.Labels, t.Depths = make([]Node, count+1), make([]byte, count, count+8), make([]uint8, count)
	t.Nodes[Root].Children, t.Nodes[count].Children = 1, count
	t.Endings, t.keys = make([]Ending, 1, len(sorted)+2), make([]int32, len(sorted))
	for i, s := range sorted {
		if i%fetchedTogether == 0 {
			fetch(sorted[i:min(i+fetchedTogether, len(sorted))])
		}
		t.keys[i] = s.key
		if int(shared[i]) == len(s.text) {
			continue
		}
		var node uint32
		for d := int(shared[i]); d < len(s.text); d++ {
			node = next[d]
			next[d]++
			t.Nodes[node].Children, t.Labels[node], t.Depths[node] = next[d+1], s.text[d], uint8(min(d+1, Deep))
		}
		t.Nodes[node].Ending = uint32(len(t.Endings))
		t.Endings = append(t.Endings, Ending{Len: int32(len(s.text)), firstKey: uint32(i)})
	}
	t.Endings = append(t.Endings, Ending{firstKey: uint32(len(sorted))})
}

// fetchedTogether is how many texts are brought into the cache at once. In sorted order
// they lie far apart, and one by one each would be waited for.
const fetchedTogether = 64

// fetch reads the last byte of each text. Inlined, its loads would be dropped.
//
//go:noinline
func fetch(spellings []spelling) (sum byte) {
	for i := range spellings {
		if text := spellings[i].text; text != "" {
			sum += text[len(text)-1]
		}
	}
	return sum
}

// Len returns the number of nodes.
func (t *Tree) Len() int { return len(t.Labels) }

// StepCost is what following an edge or a link counts as. It grows as the nodes
// leave the second-level cache and then the third, so that a step takes much the
// same time in any tree.
func (t *Tree) StepCost() int {
	switch {
	case t.Len() <= 1<<15:
		return 1
	case t.Len() <= 1<<20:
		return 4
	}
	return 8
}

// Child returns the child of node that has the label, or Root.
func (t *Tree) Child(node uint32, label byte) uint32 {
	return t.Among(t.Nodes[node].Children, t.Nodes[node+1].Children, label)
}

// Among returns the node from first up to end that has the label, or Root. It
// compares eight labels at a time.
func (t *Tree) Among(first, end uint32, label byte) uint32 {
	const eachByte = 0x0101010101010101
	for ; first < end; first += 8 {
		differ := binary.LittleEndian.Uint64(t.Labels[first:first+8]) ^ uint64(label)*eachByte
		if same := (differ - eachByte) &^ differ & (0x80 * eachByte); same != 0 {
			if node := first + uint32(bits.TrailingZeros64(same)/8); node < end {
				return node
			}
			break
		}
	}
	return Root
}

// Keys returns the keys that spell an ending.
func (t *Tree) Keys(ending uint32) []int32 {
	return t.keys[t.Endings[ending].firstKey:t.Endings[ending+1].firstKey]
}

// Forget removes the listed keys from their endings. Nodes keep their endings,
// but Shorter passes over those left empty.
func (t *Tree) Forget(listed []bool) {
	kept := t.keys[:0]
	for ending := range uint32(len(t.Endings) - 1) {
		keys := t.Keys(ending)
		t.Endings[ending].firstKey = uint32(len(kept))
		for _, key := range keys {
			if !listed[key] {
				kept = append(kept, key)
			}
		}
	}
	t.Endings[len(t.Endings)-1].firstKey = uint32(len(kept))
	for _, ending := range t.ByLength {
		if shorter := t.Endings[ending].Shorter; len(t.Keys(shorter)) == 0 {
			t.Endings[ending].Shorter = t.Endings[shorter].Shorter
		}
	}
}

// Size returns the memory held, in bytes.
func (t *Tree) Size() int { return 14*len(t.Nodes) + 16*cap(t.Endings) + 4*len(t.keys) }
