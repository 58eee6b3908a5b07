package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/matchbound/matchbound/cache"
)

// WatchCache exports a cache's counters.
func (m *Metrics) WatchCache(c *cache.Cache) {
	with := promauto.With(m.Registry)
	gauge := func(name, help string, read func(cache.Stats) int) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(read(c.Stats())) })
	}
	counter := func(name, help string, read func(cache.Stats) uint64) {
		with.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help}, func() float64 { return float64(read(c.Stats())) })
	}
	gauge("matchbound_cache_bytes", "Memory held by the compiled rulesets in the cache.", func(s cache.Stats) int { return s.Bytes })
	gauge("matchbound_cache_entries", "Compiled rulesets in the cache.", func(s cache.Stats) int { return s.Entries })
	counter("matchbound_cache_hits_total", "Look-ups that found a ruleset compiled.", func(s cache.Stats) uint64 { return s.Hits })
	counter("matchbound_cache_misses_total", "Look-ups that waited for a compile.", func(s cache.Stats) uint64 { return s.Misses })
	counter("matchbound_cache_evictions_total", "Rulesets evicted to make room.", func(s cache.Stats) uint64 { return s.Evictions })
	gauge("matchbound_rulesets", "Names that can be used.", func(s cache.Stats) int { return s.Names })
	gauge("matchbound_store_damaged_entries", "Stored names and rulesets that were found damaged.", func(s cache.Stats) int { return s.Damaged })
	gauge("matchbound_store_up", "1 if the store answers.", func(s cache.Stats) int {
		if s.StoreUp {
			return 1
		}
		return 0
	})
}
