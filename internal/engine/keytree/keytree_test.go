package keytree

import (
	"math/rand/v2"
	"testing"

	"github.com/matchbound/matchbound/internal/engine/literal"
)

// So many keys are sorted in another way than the engines' tests reach.
func TestALargeTreeHasEachKeyAndEachPrefixOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	keys, members, prefixes := make([]literal.Key, manySpellings), make([]int32, manySpellings), map[string]bool{"": true}
	for i := range keys {
		text := make([]byte, 1+random.IntN(10))
		for at := range text {
			text[at] = "\x00a\xff"[random.IntN(3)]
		}
		keys[i].Text, members[i] = string(text), int32(i)
		for end := len(text); !prefixes[keys[i].Text[:end]]; end-- {
			prefixes[keys[i].Text[:end]] = true
		}
	}
	tree := New(keys, members, false)
	if tree.Len() != len(prefixes) {
		t.Errorf("%d nodes for %d prefixes", tree.Len(), len(prefixes))
	}
	found := 0
	for _, ending := range tree.ByLength {
		for _, key := range tree.Keys(ending) {
			node := uint32(Root)
			for _, label := range []byte(keys[key].Text) {
				node = tree.Child(node, label)
			}
			if tree.Nodes[node].Ending != ending || int(tree.Endings[ending].Len) != len(keys[key].Text) {
				t.Fatalf("%q does not lead to its ending", keys[key].Text)
			}
			found++
		}
	}
	if found != len(keys) {
		t.Errorf("%d of %d keys have an ending", found, len(keys))
	}
}
