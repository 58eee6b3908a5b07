package e2e

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/matcher"
)

// BenchmarkFairness reports how far a client that keeps 16 of the costliest
// payloads in flight raises the p99 of another's ordinary calls. Quiet and loaded
// spells take turns, so that other work on the machine falls on both.
func BenchmarkFairness(b *testing.B) {
	const callsInSpell, costlyCalls = 1000, 16
	s := startServer(b, "--tokens", writeFile(b, "tokens", accessTokens))
	victim, greedy := dialAs(b, s, "sensor"), dialAs(b, s, "alice")
	upload(b, greedy, "alice-edge", patternList("1:/probe/\n"+costlyPattern))
	ordinary := &matcher.Payload{Data: slices.Repeat([]byte("an ordinary line. "), 40)}
	spell := func() (latencies []time.Duration) {
		for range callsInSpell {
			began := time.Now()
			_, err := victim.Match(b.Context(), "alice-edge", nil, ordinary)
			check(b, err)
			latencies = append(latencies, time.Since(began))
			time.Sleep(time.Millisecond)
		}
		return latencies
	}
	var quiet, loaded []time.Duration
	for b.Loop() {
		quiet = append(quiet, spell()...)
		stop := sendCostly(b, greedy, costlyCalls)
		loaded = append(loaded, spell()...)
		stop()
		eventually(b, "the costly calls to end", func() bool { return s.metric("matchbound_open_calls") == 0 })
	}
	if s.metric(`matchbound_undecided_total{cause="budget"`) == 0 {
		b.Fatal("the costly payloads did not spend their budget")
	}
	p99 := func(latencies []time.Duration) float64 {
		slices.Sort(latencies)
		return float64(latencies[len(latencies)*99/100].Microseconds())
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(p99(quiet), "µs-p99-quiet")
	b.ReportMetric(p99(loaded), "µs-p99-loaded")
	b.ReportMetric(p99(loaded)/p99(quiet), "p99-ratio")
}

// sendCostly keeps so many costly calls in flight, until stop.
func sendCostly(tb testing.TB, c *client.Client, calls int) (stop func()) {
	ctx, cancel := context.WithCancel(bounded(tb))
	var group sync.WaitGroup
	for range calls {
		group.Go(func() {
			for ctx.Err() == nil {
				if _, err := c.Match(ctx, "alice-edge", nil, &matcher.Payload{Data: costlyPayload}); err != nil && ctx.Err() == nil {
					tb.Error(err)
					return
				}
			}
		})
	}
	return func() {
		cancel()
		group.Wait()
	}
}
