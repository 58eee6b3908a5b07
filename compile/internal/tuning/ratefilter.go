package tuning

import (
	"fmt"
	"slices"

	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/program"
)

// rateFilter is a line that changes the action of a rule which matches too often.
type rateFilter struct {
	*line
	rate program.Rate
}

// mostRateFilters limits those with one gen_id and sig_id, since each match is counted by all.
const mostRateFilters = 8

// readRateFilter makes a warning of a line that it cannot follow, since Snort has more forms.
func (s *scope) readRateFilter(l *line, settings string) {
	rate, err := keyword.ReadRateFilter(settings)
	switch {
	case err != nil:
		l.idle = "this rate_filter is not supported: " + err.Error()
	case len(s.rateFilters) == mostRateFilters:
		l.idle = fmt.Sprintf("only the first %d rate filters of a sig_id count", mostRateFilters)
	default:
		l.verb = fmt.Sprintf("gives the action %s to frequent matches of", rate.Action)
		s.rateFilters = append(s.rateFilters, rateFilter{l, rate})
	}
}

// addRateFilters puts them after any detection_filter and before the thresholds. Of those in force, the last holds.
func (t *Tuning) addRateFilters(rule *program.Rule) {
	if rule.Pass || rule.Silent {
		return
	}
	at := 0
	for at < len(rule.Rates) && rule.Rates[at].Kind == program.AfterFew {
		at++
	}
	for _, s := range t.scopesOf(&rule.Info) {
		for _, f := range slices.Backward(s.rateFilters) {
			rule.Rates = slices.Insert(rule.Rates, at, f.rate)
		}
	}
}

// rateFiltersOf returns the lines that a rule has been given.
func (t *Tuning) rateFiltersOf(rule *program.Rule) (found []rateFilter) {
	if slices.ContainsFunc(rule.Rates, func(rate program.Rate) bool { return rate.Kind == program.NewAction }) {
		for _, s := range t.scopesOf(&rule.Info) {
			found = append(found, s.rateFilters...)
		}
	}
	return found
}
