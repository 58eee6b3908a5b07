// Package metrics holds the server's Prometheus metrics. No label takes a value
// that a client is free to choose, and each has a bounded set of them.
package metrics

import (
	"sync"
	"time"

	grpcprom "github.com/grpc-ecosystem/go-grpc-middleware/providers/prometheus"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/matchbound/matchbound/internal/service/wire"
	"github.com/matchbound/matchbound/matcher"
)

// maxRulesetLabels is the most names with series of their own. The rest share "other".
const maxRulesetLabels = 100

// Metrics is safe for concurrent use.
type Metrics struct {
	Registry *prometheus.Registry
	RPC      *grpcprom.ServerMetrics
	// Calls and Flows count those in progress, and FlowBytes the flows' memory.
	Calls, Flows, FlowBytes prometheus.Gauge

	payloads, bytes, matches, undecided, steps, bounds *prometheus.CounterVec
	refusals, compiles, reloads                        *prometheus.CounterVec
	reloadOK                                           *prometheus.GaugeVec
	ceiling, stepTime                                  prometheus.Gauge
	boundShare, compileTime                            prometheus.Histogram
	costliest                                          *costliest

	mu       sync.Mutex
	rulesets map[string]*Ruleset
}

// New returns metrics in a registry of their own.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	with := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m := &Metrics{
		Registry: registry,
		RPC: grpcprom.NewServerMetrics(grpcprom.WithServerHandlingTimeHistogram(
			grpcprom.WithHistogramBuckets(prometheus.ExponentialBuckets(25e-6, 2.5, 15)))),
		Calls:     with.NewGauge(prometheus.GaugeOpts{Name: "matchbound_open_calls", Help: "Streams and unary calls in progress."}),
		Flows:     with.NewGauge(prometheus.GaugeOpts{Name: "matchbound_open_flows", Help: "Flows held by Match streams."}),
		FlowBytes: with.NewGauge(prometheus.GaugeOpts{Name: "matchbound_flow_bytes", Help: "Memory that those flows hold."}),

		payloads:  counter("matchbound_payloads_total", "Payloads judged.", "ruleset"),
		bytes:     counter("matchbound_payload_bytes_total", "Bytes of the payloads judged.", "ruleset"),
		matches:   counter("matchbound_matches_total", "Matches reported.", "ruleset"),
		undecided: counter("matchbound_undecided_total", "Undecided rules reported.", "ruleset", "cause"),
		steps:     counter("matchbound_steps_total", "Steps spent.", "ruleset"),
		bounds:    counter("matchbound_bound_steps_total", "Steps that the same payloads could have taken.", "ruleset"),
		refusals:  counter("matchbound_refusals_total", "Requests and payloads that were not judged, by gRPC code.", "code"),
		compiles:  counter("matchbound_compiles_total", "Compiles, by outcome.", "outcome"),
		reloads:   counter("matchbound_reloads_total", "Readings of rule, token and certificate files.", "source", "outcome"),
		reloadOK: with.NewGaugeVec(prometheus.GaugeOpts{
			Name: "matchbound_reload_ok", Help: "1 if the last reading of the files worked, and 0 if older ones are in use.",
		}, []string{"source"}),
		ceiling:  with.NewGauge(prometheus.GaugeOpts{Name: "matchbound_ceiling_steps_per_byte", Help: "The server's ceiling; 0 if it has none."}),
		stepTime: with.NewGauge(prometheus.GaugeOpts{Name: "matchbound_step_seconds", Help: "A high figure for the time of a step, measured at the start."}),
		boundShare: with.NewHistogram(prometheus.HistogramOpts{
			Name: "matchbound_steps_to_bound_ratio", Help: "Steps spent on a payload, divided by its bound. It never passes 1.",
			Buckets: []float64{1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.5, 1},
		}),
		compileTime: with.NewHistogram(prometheus.HistogramOpts{
			Name: "matchbound_compile_duration_seconds", Help: "Time that a compile took.",
			Buckets: prometheus.ExponentialBuckets(0.001, 4, 9),
		}),
		costliest: newCostliest(),
		rulesets:  map[string]*Ruleset{},
	}
	registry.MustRegister(m.RPC, m.costliest, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	// A series that starts at zero lets an alert see its first rise.
	m.compiles.WithLabelValues("ok")
	m.compiles.WithLabelValues("error")
	m.refusals.WithLabelValues("ResourceExhausted")
	return m
}

func outcome(err error) string {
	if err != nil {
		return "error"
	}
	return "ok"
}

// Configured records the server's ceiling, and the time of a step.
func (m *Metrics) Configured(ceiling uint64, stepSeconds float64) {
	m.ceiling.Set(float64(ceiling))
	m.stepTime.Set(stepSeconds)
}

// Compiled records a compile.
func (m *Metrics) Compiled(took time.Duration, err error) {
	m.compiles.WithLabelValues(outcome(err)).Inc()
	m.compileTime.Observe(took.Seconds())
}

// Reloaded records a reading of files that the server's configuration names.
func (m *Metrics) Reloaded(source string, err error) {
	m.reloads.WithLabelValues(source, outcome(err)).Inc()
	if gauge := m.reloadOK.WithLabelValues(source); err == nil {
		gauge.Set(1)
	} else {
		gauge.Set(0)
	}
}

// Refused records a request or payload that was not judged.
func (m *Metrics) Refused(code string) { m.refusals.WithLabelValues(code).Inc() }

// Ruleset is the series of one name.
type Ruleset struct {
	all                                     *Metrics
	name                                    string
	payloads, bytes, matches, steps, bounds prometheus.Counter
}

// Ruleset returns the series of a name that exists.
func (m *Metrics) Ruleset(name string) *Ruleset {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.rulesets[name] == nil && len(m.rulesets) >= maxRulesetLabels {
		name = "other"
	}
	if m.rulesets[name] == nil {
		m.rulesets[name] = &Ruleset{
			all: m, name: name,
			payloads: m.payloads.WithLabelValues(name), bytes: m.bytes.WithLabelValues(name),
			matches: m.matches.WithLabelValues(name), steps: m.steps.WithLabelValues(name), bounds: m.bounds.WithLabelValues(name),
		}
		for cause := matcher.CauseBudget; cause <= matcher.CauseRefused; cause++ {
			m.undecided.WithLabelValues(name, cause.String())
		}
	}
	return m.rulesets[name]
}

// Tally is what one goroutine has yet to add to a ruleset's counters, which all cores share.
type Tally struct {
	payloads, bytes, steps uint64
	bounds                 float64
}

// Add empties a tally into the counters.
func (r *Ruleset) Add(t *Tally) {
	if t.payloads == 0 {
		return
	}
	r.payloads.Add(float64(t.payloads))
	r.bytes.Add(float64(t.bytes))
	r.steps.Add(float64(t.steps))
	r.bounds.Add(t.bounds)
	*t = Tally{}
}

// Judged records a payload of so many bytes, and its result under a ceiling, or 0.
// Part of that waits in the tally.
func (r *Ruleset) Judged(t *Tally, bytes int, result *matcher.Result, ceiling uint64) {
	t.payloads, t.bytes, t.steps = t.payloads+1, t.bytes+uint64(bytes), t.steps+result.Steps
	if ceiling > 0 {
		// The result's bound holds credit that was counted when it was earned.
		t.bounds += float64(matcher.Credit(ceiling, bytes))
	} else {
		t.bounds += float64(result.Bound)
	}
	r.verdict(len(result.Matches), result.Undecided)
	if result.Bound > 0 {
		r.all.boundShare.Observe(float64(result.Steps) / float64(result.Bound))
	}
	if result.EvictedSteps > 0 || len(result.Evicted) > 0 {
		r.Ended(result.Evicted, result.EvictedSteps, ceiling)
	}
	if result.Costliest != nil {
		r.all.costliest.add(r.name, result.Costliest.ID, result.CostliestSteps)
	}
}

// Ended records the steps of ending some flows, and the verdicts of those that had one.
func (r *Ruleset) Ended(results []matcher.FlowResult, steps, ceiling uint64) {
	r.steps.Add(float64(steps))
	bound := float64(wire.CleanFlowSteps(steps, results)) // A clean flow states none.
	for i := range results {
		bound += float64(results[i].Bound)
		r.verdict(len(results[i].Matches), results[i].Undecided)
	}
	if ceiling == 0 {
		r.bounds.Add(bound)
	}
}

func (r *Ruleset) verdict(matches int, undecided []matcher.Undecided) {
	if matches > 0 {
		r.matches.Add(float64(matches))
	}
	for _, u := range undecided {
		r.all.undecided.WithLabelValues(r.name, u.Cause.String()).Inc()
	}
}
