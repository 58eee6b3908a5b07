package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/bench/internal/peer"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

var literalCases = []benchmark{
	literalCase("sample-8", 1),
	literalCase("sample-64", 1.25),
	literalCase("sample-1000", 1.25),
	literalCase("snort-community", 2),
	literalCase("et-open", 2),
}

// literalCase races Scanner.Scan against Hyperscan's block mode on a pattern
// list: one call for each payload, each literal reported once.
func literalCase(list string, target float64) benchmark {
	return benchmark{"literals/" + list, tablePeers, target, func(l *lab) (figure, error) {
		t, err := l.traffic()
		if err != nil {
			return figure{}, err
		}
		source, hyperscan, err := l.hyperscanFor(list)
		if err != nil {
			return figure{}, err
		}
		defer hyperscan.Close()
		ruleset, err := compileAll(source, compile.Options{})
		if err != nil {
			return figure{}, err
		}
		hits, err := sameHits(ruleset, hyperscan, t.payloads.Each)
		if err != nil {
			return figure{}, err
		}
		var scanner matcher.Scanner
		ours, theirs, err := l.race(threadTime, func() error {
			found, err := countMatches(&scanner, ruleset, t.payloads.Each)
			if err != nil {
				return err
			}
			return sameCount(found, hits)
		}, func() error { return sameCount(hyperscan.CountHits(t.payloads), hits) })
		return throughputs(t.payloads.Bytes(), ours, theirs, "Hyperscan"), err
	}}
}

// literalList reads a list both as a source and, without our parser, as the
// peer's patterns.
func (l *lab) literalList(name string) (compile.Source, []peer.Pattern, error) {
	text, err := os.ReadFile(l.path("literals", name+".txt"))
	if err != nil {
		return compile.Source{}, nil, err
	}
	var patterns []peer.Pattern
	for line := range strings.Lines(string(text)) {
		open, end := strings.Index(line, "/"), strings.LastIndex(line, "/")
		if open == end {
			return compile.Source{}, nil, fmt.Errorf("%s: %q is not id:/pattern/flags", name, line)
		}
		patterns = append(patterns, peer.Pattern{Expression: line[open+1 : end], Flags: strings.TrimSpace(line[end+1:])})
	}
	return compile.Source{Files: []compile.File{{Name: name + ".txt", Data: text}}}, patterns, nil
}

// hyperscanFor returns a list as a source, and as compiled by Hyperscan.
func (l *lab) hyperscanFor(list string) (compile.Source, *peer.Hyperscan, error) {
	source, patterns, err := l.literalList(list)
	if err != nil {
		return source, nil, err
	}
	hyperscan, err := peer.CompileHyperscan(patterns)
	return source, hyperscan, err
}

// sameHits checks that both sides find the same patterns in each payload, and
// returns the number of hits in all.
func sameHits(ruleset *matcher.Ruleset, hyperscan *peer.Hyperscan, payloads [][]byte) (int, error) {
	indexes := map[*matcher.Rule]uint32{}
	for i := range ruleset.Rules() {
		indexes[&ruleset.Rules()[i]] = uint32(i)
	}
	var scanner matcher.Scanner
	var ours, theirs []uint32
	total := 0
	for i, data := range payloads {
		result, err := scanner.Scan(context.Background(), ruleset, &matcher.Payload{Data: data}, nil)
		if err != nil {
			return 0, err
		}
		ours = ours[:0]
		for _, match := range result.Matches {
			ours = append(ours, indexes[match.Rule])
		}
		theirs = hyperscan.Hits(theirs, data)
		slices.Sort(ours)
		slices.Sort(theirs)
		if !slices.Equal(ours, theirs) {
			return 0, fmt.Errorf("payload %d: we find patterns %v, and Hyperscan %v", i, ours, theirs)
		}
		total += len(ours)
	}
	return total, nil
}

// countMatches scans each payload by itself.
func countMatches(scanner *matcher.Scanner, ruleset *matcher.Ruleset, payloads [][]byte) (int, error) {
	ctx, matches := context.Background(), 0
	var payload matcher.Payload
	for _, payload.Data = range payloads {
		result, err := scanner.Scan(ctx, ruleset, &payload, nil)
		if err != nil {
			return 0, err
		}
		matches += len(result.Matches)
	}
	return matches, nil
}

func sameCount(found, expected int) error {
	if found != expected {
		return fmt.Errorf("a timed round found %d matches, and the checked one %d", found, expected)
	}
	return nil
}
