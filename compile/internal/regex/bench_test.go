package regex_test

import (
	"testing"

	"github.com/matchbound/matchbound/compile/internal/regex"
)

func BenchmarkCompile(b *testing.B) {
	entries := rulePatterns(b)
	patterns := make([]string, len(entries))
	for i, e := range entries {
		patterns[i] = e.bytes()
	}
	b.ReportAllocs()
	size, i := 0, 0
	for ; b.Loop(); i++ {
		re, err := compile(patterns[i%len(entries)], entries[i%len(entries)].Flags, regex.Options{})
		if err != nil {
			b.Fatal(err)
		}
		size += re.Size()
	}
	b.ReportMetric(float64(size)/float64(i), "B/regex")
}
