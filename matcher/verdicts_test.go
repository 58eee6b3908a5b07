package matcher_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/internal/corpus"
	"github.com/matchbound/matchbound/matcher"
)

// With -v these tests list every difference from the real engines.
func TestAlertsEqualTheRealEngines(t *testing.T) {
	for _, test := range []struct {
		name, rules, verdicts string
		cut                   cutter
		least                 float64
	}{
		{"edge cases", "verdicts/edge-cases.rules", "edge-cases.jsonl", whole, 100},
		{"edge cases in 23-byte segments", "verdicts/edge-cases.rules", "edge-cases.jsonl", every(23), 100},
		{"ET Open", "rules/et-open", "et-open.jsonl.gz", whole, 99.5},
		{"ET Open in 23-byte segments", "rules/et-open", "et-open.jsonl.gz", every(23), 99.5},
		{"Snort 3", "rules/snort3-community", "snort3-community.jsonl.gz", whole, 98.5},
	} {
		t.Run(test.name, func(t *testing.T) {
			if testing.Short() && strings.HasPrefix(test.name, "ET Open in") {
				t.Skip("the same code runs on the edge cases")
			}
			s := newSensor(t, corpusRuleset(t, test.rules))
			conversations := corpus.Lines[conversation](t, "verdicts", test.verdicts)
			right := 0
			for i := range conversations {
				c := &conversations[i]
				v := s.replay(c, test.cut)
				if missed, extra := difference(c.Alerts, v.sids()), difference(v.sids(), c.Alerts); len(missed)+len(extra) == 0 {
					right++
				} else {
					t.Logf("conversation %d, made for %d: missed %v, extra %v, %d undecided", c.ID, c.MadeFor, missed, extra, len(v.undecided))
				}
			}
			percent := 100 * float64(right) / float64(len(conversations))
			if t.Logf("%d of %d are right: %.2f%%", right, len(conversations), percent); percent < test.least {
				t.Errorf("%.2f%% are right, want at least %.1f%%", percent, test.least)
			}
		})
	}
}

func difference[T comparable](from, without []T) []T {
	return slices.DeleteFunc(slices.Clone(from), func(x T) bool { return slices.Contains(without, x) })
}

// flowAlert is a line of the alerts that Suricata raises on the captures.
type flowAlert struct {
	Capture, Proto string
	SID            uint32
	Ends           [2]string
}

func TestAlertsOnCapturesEqualSuricatas(t *testing.T) {
	for _, test := range []struct {
		rules, alerts string
		allowed       func(listed int) int
	}{
		{"traffic/probes.rules", "probes.alerts.jsonl", func(listed int) int { return listed * 2 / 100 }},
		{"rules/et-open", "et-open.alerts.jsonl", func(int) int { return 1 }},
	} {
		t.Run(test.alerts, func(t *testing.T) {
			rs := corpusRuleset(t, test.rules)
			var got []flowAlert
			for _, path := range capturePaths(t) {
				alerts, size := alertsOnCapture(t, rs, path)
				if size == 0 {
					t.Errorf("%s gave no bytes", path)
				}
				// The judge could not read this link type, so it lists nothing for it.
				if filepath.Base(path) != "http-sll2.pcap" {
					got = append(got, alerts...)
				}
			}
			want := corpus.Lines[flowAlert](t, "traffic", test.alerts)
			missed, extra := difference(want, got), difference(got, want)
			if t.Logf("of %d listed:\nmissed %d: %v\nextra %d: %v", len(want), len(missed), missed, len(extra), extra); len(missed)+len(extra) > test.allowed(len(want)) {
				t.Errorf("%d alerts differ, want at most %d", len(missed)+len(extra), test.allowed(len(want)))
			}
		})
	}
}

func alertsOnCapture(t *testing.T, rs *matcher.Ruleset, path string) (alerts []flowAlert, size int) {
	s := newSensor(t, rs)
	for _, p := range capturedPayloads(t, path) {
		size += len(p.Data)
		for _, m := range s.scan(p).matches {
			alert := flowAlert{Capture: filepath.Base(path), SID: m.Rule.SID, Ends: [2]string{p.Flow.Client.String(), p.Flow.Server.String()}}
			if alert.Proto = map[matcher.Protocol]string{matcher.TCP: "TCP", matcher.UDP: "UDP"}[p.Flow.Protocol]; alert.Proto == "" {
				alert.Proto = fmt.Sprint(p.Flow.Protocol)
			}
			if slices.Sort(alert.Ends[:]); !slices.Contains(alerts, alert) {
				alerts = append(alerts, alert)
			}
		}
	}
	return alerts, size
}
