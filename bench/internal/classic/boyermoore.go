package classic

import "github.com/matchbound/matchbound/internal/engine/literal"

// BoyerMoore searches for one key after another, with the bad-character and
// good-suffix shifts.
type BoyerMoore []boyerMooreKey

type boyerMooreKey struct {
	as           spelling
	text         []byte
	badCharacter [256]int32
	goodSuffix   []int32
}

// NewBoyerMoore prepares each key.
func NewBoyerMoore(keys []literal.Key) BoyerMoore {
	all := make(BoyerMoore, len(keys))
	for i, key := range keys {
		k := &all[i]
		k.as, k.text = newSpelling(key.Caseless), []byte(key.Text)
		n := len(k.text)
		for b := range k.badCharacter {
			k.badCharacter[b] = int32(n)
		}
		for j, b := range k.text {
			k.text[j] = k.as[b]
			k.badCharacter[k.text[j]] = int32(n - 1 - j)
		}
		for j := range n {
			shift := 1
			for !k.agrees(j, shift) {
				shift++
			}
			k.goodSuffix = append(k.goodSuffix, int32(shift+n-1-j))
		}
	}
	return all
}

// agrees reports whether the key could match shift bytes on, after a mismatch at j.
func (k *boyerMooreKey) agrees(j, shift int) bool {
	for i := len(k.text) - 1; i > j && i >= shift; i-- {
		if k.text[i-shift] != k.text[i] {
			return false
		}
	}
	return j < shift || k.text[j-shift] != k.text[j]
}

// First implements Matcher.
func (all BoyerMoore) First(hits []literal.Hit, text []byte) []literal.Hit {
	for i := range all {
		if start := all[i].index(text); start >= 0 {
			hits = append(hits, literal.Hit{Key: int32(i), Start: int32(start)})
		}
	}
	return hits
}

func (k *boyerMooreKey) index(text []byte) int {
	for at := len(k.text) - 1; at < len(text); {
		j := len(k.text) - 1
		for k.as[text[at]] == k.text[j] {
			if j == 0 {
				return at
			}
			at, j = at-1, j-1
		}
		at += int(max(k.badCharacter[k.as[text[at]]], k.goodSuffix[j]))
	}
	return -1
}
