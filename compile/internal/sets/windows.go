package sets

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/matchbound/matchbound/internal/engine/byteset"
	"github.com/matchbound/matchbound/internal/engine/regexset"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

const (
	mostBuckets = 64
	// Eight buckets take as long on the sample as groupPasses places that pass do.
	groupPasses = 4
	// mostWindows is the most ways to begin that are told apart.
	mostWindows = 1024
)

// window holds the bytes that can stand at each of the first places of some pieces.
type window [vector.WindowLength]byteset.Set

// filterOf returns a filter for the places where the pieces of an NFA can begin,
// or nil if it would not be faster than their automaton.
func filterOf(positions []regexset.Position) *vector.Windows {
	if vector.CPU() != vector.AVX512 {
		return nil
	}
	var windows []window
	for apart := vector.WindowLength; apart > 0 && (windows == nil || len(windows) > mostWindows); apart-- {
		windows = appendWindows(nil, positions, []int32{regexset.Anywhere}, window{}, 0, apart)
	}
	if len(windows) == 0 || len(windows) > mostWindows {
		return nil
	}
	codes := newCoding(windows)
	buckets := make([]vector.CodeWindow, len(windows))
	for i := range windows {
		buckets[i] = codes.encode(&windows[i])
	}
	var best *vector.Windows
	// A filter is a loss on text that turns out dense, so it has to save a good part on the sample.
	lowest := sampleSize / regexset.BytesPerOpening * 2 / 3
	for most := mostBuckets; most > 0; most -= vector.Buckets {
		buckets = codes.cluster(buckets, most)
		filter := vector.NewWindows(&codes.codeOf, buckets)
		if price := passing(filter) + groupPasses*most/vector.Buckets; price < lowest {
			best, lowest = filter, price
		}
	}
	return best
}

// passing counts the places of the sample that pass a filter. A kind of bytes that
// is too dense to skim counts as what reading all of it takes.
func passing(filter *vector.Windows) (count int) {
	const kindSize = sampleSize / sampleKinds
	for kind := range slices.Chunk(filter.Mark(sample(), make([]uint64, sampleSize/vector.Block)), kindSize/vector.Block) {
		passed := 0
		for _, mask := range kind {
			passed += bits.OnesCount64(mask)
		}
		count += min(passed, kindSize/regexset.BytesPerOpening)
	}
	return count
}

// appendWindows adds the windows that go on from some positions, which the first
// depth bytes of w lead to. Ways that part within the first apart bytes have their
// own. It stops once there are too many.
func appendWindows(windows []window, positions []regexset.Position, reached []int32, w window, depth, apart int) []window {
	var next []int32
	for _, p := range reached {
		if positions[p].Ends != nil {
			for ; depth < len(w); depth++ {
				w[depth] = byteset.All()
			}
		}
		next = append(next, positions[p].Next...)
	}
	// Where only the end of the text can follow, the rest of the window stays empty.
	if depth == len(w) || depth > 0 && next == nil {
		return append(windows, w)
	}
	size := 1
	if depth >= apart {
		next = distinct(next)
		size = len(next)
	}
	for together := range slices.Chunk(next, size) {
		w[depth] = byteset.Set{}
		for _, p := range together {
			w[depth] = w[depth].Or(positions[p].Set)
		}
		if len(windows) <= mostWindows {
			windows = appendWindows(windows, positions, together, w, depth+1, apart)
		}
	}
	return windows
}

// coding sorts bytes into as many kinds as a filter tells apart.
type coding struct {
	kinds  byteset.Partition
	codeOf [256]uint8
	// shares[i][b] is the share of traffic that has the codes in byte i of a mask, if that is b.
	shares [8][256]float32
}

// newCoding keeps apart what the windows do, but for case, and then joins the rarest kinds.
func newCoding(windows []window) *coding {
	c, seen := &coding{kinds: byteset.Partition{byteset.All()}}, map[byteset.Set]bool{}
	for i := range windows {
		for _, set := range &windows[i] {
			if !seen[set] {
				seen[set] = true
				c.kinds.Split(set.Folded())
			}
		}
	}
	for len(c.kinds) > vector.Codes {
		slices.SortStableFunc(c.kinds, func(a, b byteset.Set) int { return cmp.Compare(a.Share(), b.Share()) })
		c.kinds[1], c.kinds = c.kinds[0].Or(c.kinds[1]), c.kinds[1:]
	}
	for code, kind := range c.kinds {
		for b := range kind.Members() {
			c.codeOf[b] = uint8(code)
		}
		share := float32(kind.Share())
		for b := range 256 {
			c.shares[code/8][b] += float32(b>>(code%8)&1) * share
		}
	}
	return c
}

func (c *coding) encode(w *window) (coded vector.CodeWindow) {
	for i, set := range w {
		for code, kind := range c.kinds {
			if !kind.And(set).Empty() {
				coded[i] |= 1 << code
			}
		}
	}
	return coded
}

// share estimates how much of traffic passes a window.
func (c *coding) share(w vector.CodeWindow) float32 {
	product := float32(1)
	for _, codes := range w {
		var sum float32
		for i := range c.shares {
			sum += c.shares[i][uint8(codes>>(8*i))]
		}
		// Bytes of a kind come in runs, so each says less than it would alone.
		product *= float32(math.Sqrt(float64(sum))) + 1.0/1024
	}
	return product
}

func union(a, b vector.CodeWindow) vector.CodeWindow {
	for i := range a {
		a[i] |= b[i]
	}
	return a
}

// cluster sorts windows into at most so many buckets. Each begins as a bucket of its
// own, and if that is one too many, the two are joined that then let least more pass.
func (c *coding) cluster(windows []vector.CodeWindow, most int) (buckets []vector.CodeWindow) {
	var shares [mostBuckets + 1]float32
	var losses [mostBuckets + 1][mostBuckets + 1]float32
	put := func(i int, w vector.CodeWindow) {
		buckets[i], shares[i] = w, c.share(w)
		for k := range buckets {
			losses[max(i, k)][min(i, k)] = c.share(union(w, buckets[k])) - shares[i] - shares[k]
		}
	}
	for _, w := range windows {
		buckets = append(buckets, w)
		put(len(buckets)-1, w)
		if len(buckets) <= most {
			continue
		}
		later, earlier := 1, 0
		for a := range buckets {
			for b := range a {
				if losses[a][b] < losses[later][earlier] {
					later, earlier = a, b
				}
			}
		}
		put(earlier, union(buckets[earlier], buckets[later]))
		put(later, buckets[most])
		buckets = buckets[:most]
	}
	return buckets
}
