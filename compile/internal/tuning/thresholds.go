package tuning

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/compile/internal/vars"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/netset"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/usertext"
)

// ruleID names a rule. In threshold.config, sid 0 stands for all of the gid, and gid 0 too for all rules.
type ruleID struct{ gid, sid uint32 }

// thresholds is all of threshold.config.
type thresholds struct {
	scopes map[ruleID]*scope
	// order has the suppressions by address, as they were read.
	order  []*suppression
	digest [sha256.Size]byte
}

// scope is the lines with one gen_id and sig_id.
type scope struct {
	// filter is the threshold that holds: the last for one rule, and the first for many.
	filter       *filter
	rateFilters  []rateFilter
	suppressions []*suppression
	// always: one of them has no address. Otherwise quiet is their union.
	always bool
	quiet  program.Suppression
}

type filter struct {
	*line
	// rates is empty for Snort's "count -1", which lifts a limit.
	rates []program.Rate
	// position is 1 + its index in Tuning.lines.
	position int32
}

type suppression struct {
	*line
	track, addresses string
	set              *netset.Addresses
}

// mostSuppressionsOfMany limits the lines that are counted against every rule.
const mostSuppressionsOfMany = 10_000

var (
	thresholdHead = regexp.MustCompile(`(?i)^(threshold|event_filter|suppress|rate_filter)\s+gen_id\s*(\d+)\s*,\s*sig_id\s*(\d+)\s*(?:,\s*(.*))?$`)
	suppressTail  = regexp.MustCompile(`^(?i:track\s+(by_src|by_dst|by_either)\s*,\s*ip)\s*(\S.*)$`)
	noLimit       = regexp.MustCompile(`(?i)\bcount\s+-1\b`)
)

func (t *Tuning) readThreshold(l *line, text string) error {
	found := thresholdHead.FindStringSubmatch(text)
	if found == nil {
		return fmt.Errorf(`%s does not start as "suppress gen_id 1, sig_id 2" does, or with threshold, event_filter or rate_filter`, usertext.Excerpt(text))
	}
	gid, gidErr := keyword.Unsigned32(found[2])
	sid, sidErr := keyword.Unsigned32(found[3])
	if err := errors.Join(gidErr, sidErr); err != nil {
		return err
	}
	if gid == 0 && sid != 0 {
		return errors.New("gen_id 0 stands for all rules, so it needs sig_id 0")
	}
	if t.scopes == nil {
		t.scopes = map[ruleID]*scope{}
	}
	s := t.scopes[ruleID{gid, sid}]
	if s == nil {
		s = &scope{}
		t.scopes[ruleID{gid, sid}] = s
	}
	l.idle = "it names no rule that loaded and that reports its matches"
	switch strings.ToLower(found[1]) {
	case "rate_filter":
		s.readRateFilter(l, found[4])
		return nil
	case "suppress":
		if sid == 0 && len(s.suppressions) == mostSuppressionsOfMany {
			return fmt.Errorf("at most %d lines can have sig_id 0: list their addresses in one", mostSuppressionsOfMany)
		}
		return t.readSuppression(l, s, found[4])
	default:
		return s.readFilter(&filter{line: l, position: int32(len(t.lines))}, sid != 0, found[4])
	}
}

func (s *scope) readFilter(f *filter, replaces bool, settings string) error {
	f.verb = "lifts the threshold of"
	if !noLimit.MatchString(settings) {
		rate, err := keyword.ReadThreshold(settings)
		if err != nil {
			return err
		}
		f.verb, f.rates = "sets the threshold of", []program.Rate{rate}
	}
	switch {
	case s.filter == nil:
		s.filter = f
	case replaces:
		s.filter.idle, s.filter = f.place()+" takes its place", f
	default:
		f.idle = s.filter.place() + " comes first"
	}
	return nil
}

func (t *Tuning) readSuppression(l *line, s *scope, settings string) error {
	own := &suppression{line: l}
	l.verb, s.suppressions = "suppresses", append(s.suppressions, own)
	if settings == "" {
		s.always = true
		return nil
	}
	found := suppressTail.FindStringSubmatch(settings)
	if found == nil {
		return fmt.Errorf(`%s is not "track by_src, ip ADDRESSES", or the same with by_dst or by_either`, usertext.Excerpt(settings))
	}
	own.track, own.addresses = strings.ToLower(found[1]), found[2]
	if strings.Contains(own.addresses, ",") && !strings.Contains(own.addresses, "[") {
		own.addresses = "[" + own.addresses + "]"
	}
	l.verb, t.order = fmt.Sprintf("suppresses, %s for %s,", own.track, usertext.Excerpt(own.addresses)), append(t.order, own)
	return nil
}

// Resolve reads the addresses of suppressions, which can name variables.
func (t *Tuning) Resolve(variables *vars.Table) (err error) {
	for _, own := range t.order {
		if own.set, err = variables.Addresses(own.addresses); err != nil {
			return fmt.Errorf("%s: %w", own.place(), err)
		}
	}
	for _, s := range t.scopes {
		var sources, destinations []*netset.Addresses
		for _, own := range s.suppressions {
			if own.set != nil && own.track != "by_dst" {
				sources = append(sources, own.set)
			}
			if own.set != nil && own.track != "by_src" {
				destinations = append(destinations, own.set)
			}
		}
		s.quiet = program.Suppression{Source: netset.UnionAddresses(sources...), Destination: netset.UnionAddresses(destinations...)}
	}
	return nil
}

// Digest stands for all that Limit depends on, beside the variables.
func (t *Tuning) Digest() [sha256.Size]byte { return t.digest }

// scopesOf returns those that have lines for a rule, the narrowest first.
func (t *Tuning) scopesOf(info *program.RuleInfo) (found []*scope) {
	for _, id := range slices.Compact([]ruleID{{info.GID, info.SID}, {info.GID, 0}, {}}) {
		if s := t.scopes[id]; s != nil {
			found = append(found, s)
		}
	}
	return found
}

// Limit gives a rule its thresholds, suppressions and rate filters. It is safe for concurrent use. With
// keepsDetection, as in Snort, a detection_filter stays, and does not count as a threshold.
func (t *Tuning) Limit(rule *program.Rule, keepsDetection bool) {
	if t.scopes == nil || rule.Silent || rule.Pass && !rule.Alerts {
		return
	}
	t.addThresholds(rule, keepsDetection)
	t.addRateFilters(rule)
}

func (t *Tuning) addThresholds(rule *program.Rule, keepsDetection bool) {
	var chosen *filter
	for _, s := range t.scopesOf(&rule.Info) {
		if s.always {
			rule.Silent, rule.Alerts = true, false
		} else if len(s.suppressions) > 0 {
			rule.Suppressions = append(rule.Suppressions, s.quiet)
		}
		rule.Suppressed = rule.Suppressed || len(s.suppressions) > 0
		if s.filter != nil && (chosen == nil || s.filter.position < chosen.position) {
			chosen = s.filter
		}
	}
	isThreshold := func(rate program.Rate) bool { return !keepsDetection || rate.Kind != program.AfterFew }
	if own := t.scopes[ruleID{rule.Info.GID, rule.Info.SID}]; own != nil && own.filter != nil {
		chosen = own.filter
	} else if slices.ContainsFunc(rule.Rates, isThreshold) {
		return
	}
	// A rate would limit what a pass rule passes too.
	if chosen != nil && !rule.Pass {
		rule.Rates, rule.ThresholdLine = append(slices.DeleteFunc(rule.Rates, isThreshold), chosen.rates...), chosen.position
	}
}

func (t *Tuning) countThresholds(rule *program.Rule) {
	if rule.ThresholdLine > 0 {
		t.lines[rule.ThresholdLine-1].changed(rule.Info.ID)
	}
	for _, f := range t.rateFiltersOf(rule) {
		f.changed(rule.Info.ID)
	}
	if !rule.Suppressed {
		return
	}
	for _, s := range t.scopesOf(&rule.Info) {
		for _, own := range s.suppressions {
			own.changed(rule.Info.ID)
		}
	}
}

// Notes says which lines of threshold.config a rule is under.
func (t *Tuning) Notes(rule *program.Rule) (notes []string) {
	if rule.ThresholdLine > 0 {
		l := t.lines[rule.ThresholdLine-1]
		notes = append(notes, fmt.Sprintf("%s %s this rule.", l.place(), l.verb))
	}
	for _, f := range t.rateFiltersOf(rule) {
		notes = append(notes, fmt.Sprintf("%s %s this rule.", f.place(), f.verb))
	}
	for _, s := range t.scopesOf(&rule.Info) {
		for _, own := range s.suppressions[:min(len(s.suppressions), mostNamed)] {
			if rule.Suppressed {
				notes = append(notes, fmt.Sprintf("%s %s this rule.", own.place(), own.verb))
			}
		}
	}
	return notes
}
