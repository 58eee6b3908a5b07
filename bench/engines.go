package main

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/matchbound/matchbound/bench/internal/classic"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/acbm"
	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/engine/csiv"
	"github.com/matchbound/matchbound/internal/engine/literal"
)

// engineCases repeats the tables of the three papers on literal matching, with
// each engine called by itself. The targets are the papers' own ratios.
var engineCases = []benchmark{
	acbmCase(200, 1.3),
	acbmCase(400, 0),
	acbmCase(600, 0),
	acbmCase(786, 3.3),
	{"papers/csiv-all-a", tablePapers, 5, csivOnAllA},
	{"papers/csiv-ordinary", tablePapers, 2, csivOnTraffic},
	blockCase("dfa", 7, "a DFA", func(keys []literal.Key) classic.Matcher { return classic.NewConvertSearchVerify(keys) }),
	blockCase("nfa", 17, "an NFA", func(keys []literal.Key) classic.Matcher { return classic.NewNFA(keys) }),
	{"papers/block-memory", tablePapers, 9, blockMemory},
}

// keysAndPayloads reads a list of literals, and the captures' payloads.
func (l *lab) keysAndPayloads(list string) ([]literal.Key, [][]byte, error) {
	t, err := l.traffic()
	if err != nil {
		return nil, nil, err
	}
	_, patterns, err := l.literalList(list)
	if err != nil {
		return nil, nil, err
	}
	keys := make([]literal.Key, len(patterns))
	for i, pattern := range patterns {
		// The lists escape every byte but letters and digits, as Go does.
		if keys[i].Text, err = strconv.Unquote(`"` + pattern.Expression + `"`); err != nil {
			return nil, nil, fmt.Errorf("%s: %s: %w", list, pattern.Expression, err)
		}
		keys[i].Caseless = pattern.Flags == "i"
	}
	return keys, t.payloads.Each, nil
}

// duel is an engine and a baseline with the same keys.
type duel struct {
	set      literal.Set
	baseline classic.Matcher
	payloads [][]byte
	scratch  literal.Scratch
	hits     []literal.Hit
}

func (d *duel) ours() error {
	var meter cost.Meter
	for _, text := range d.payloads {
		d.set.First(&d.scratch, &meter, text)
	}
	return nil
}

func (d *duel) theirs() error {
	for _, text := range d.payloads {
		d.hits = d.baseline.First(d.hits[:0], text)
	}
	return nil
}

// agree checks that both sides find the same, and returns the bytes that each reads.
func (d *duel) agree() (size int, err error) {
	byKey := func(a, b literal.Hit) int { return cmp.Compare(a.Key, b.Key) }
	for i, text := range d.payloads {
		ours, theirs := d.set.First(&d.scratch, new(cost.Meter), text), d.baseline.First(nil, text)
		slices.SortFunc(ours, byKey)
		slices.SortFunc(theirs, byKey)
		if !slices.Equal(ours, theirs) {
			return 0, fmt.Errorf("payload %d: we find %v, and the baseline %v", i, ours, theirs)
		}
		size += len(text)
	}
	return size, nil
}

func (l *lab) fight(d *duel, baselineName string) (figure, error) {
	size, err := d.agree()
	if err != nil {
		return figure{}, err
	}
	var ours, theirs time.Duration
	ours, theirs, err = l.race(cpuTime, d.ours, d.theirs)
	return throughputs(size, ours, theirs, baselineName), err
}

// acbmCase takes the first keys of sample-1000, and one payload in 40, since the
// baseline reads each payload once for each key.
func acbmCase(count int, target float64) benchmark {
	return benchmark{fmt.Sprintf("papers/acbm-%d", count), tablePapers, target, func(l *lab) (figure, error) {
		keys, all, err := l.keysAndPayloads("sample-1000")
		if err != nil {
			return figure{}, err
		}
		d := duel{set: acbm.New(keys[:count]), baseline: classic.NewBoyerMoore(keys[:count])}
		for some := range slices.Chunk(all, 40) {
			d.payloads = append(d.payloads, some[0])
		}
		return l.fight(&d, "Boyer-Moore key by key")
	}}
}

// csivOnAllA is the paper's worst case: every payload's bytes become A, and a
// key matches at each of them but for the case of its last letter.
func csivOnAllA(l *lab) (figure, error) {
	keys, payloads, err := l.keysAndPayloads("snort-community")
	if err != nil {
		return figure{}, err
	}
	keys = append(keys, literal.Key{Text: "AAAAAAAAAAAAAAAa"})
	d := duel{set: csiv.New(keys), baseline: classic.NewConvertSearchVerify(keys)}
	for _, payload := range payloads {
		d.payloads = append(d.payloads, bytes.Repeat([]byte("A"), len(payload)))
	}
	return l.fight(&d, "convert-search-verify")
}

func csivOnTraffic(l *lab) (figure, error) {
	keys, payloads, err := l.keysAndPayloads("snort-community")
	if err != nil {
		return figure{}, err
	}
	return l.fight(&duel{set: csiv.New(keys), baseline: classic.NewDoubleSearch(keys), payloads: payloads}, "double search")
}

func blockCase(name string, target float64, baselineName string, baseline func([]literal.Key) classic.Matcher) benchmark {
	return benchmark{"papers/block-" + name, tablePapers, target, func(l *lab) (figure, error) {
		keys, payloads, err := l.keysAndPayloads("sample-8")
		if err != nil {
			return figure{}, err
		}
		return l.fight(&duel{set: block.NewSet(keys), baseline: baseline(keys), payloads: payloads}, baselineName)
	}}
}

// blockMemory counts the csiv automata that the block engine keeps in reserve.
func blockMemory(l *lab) (figure, error) {
	keys, _, err := l.keysAndPayloads("sample-8")
	if err != nil {
		return figure{}, err
	}
	ours, theirs := block.NewSet(keys).Size(), classic.NewConvertSearchVerify(keys).Size()
	return figure{float64(theirs) / float64(ours), formatCount(ours) + " bytes", "a DFA, " + formatCount(theirs) + " bytes"}, nil
}
