package keyword

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

var thresholdKinds = map[string]program.RateKind{
	"limit": program.FirstFew, "threshold": program.EveryNth, "both": program.OnlyNth, "backoff": program.Backoff,
}

func parseThreshold(b *Builder, value string) error {
	rate, err := ReadThreshold(value)
	b.Rule.Rates = append(b.Rule.Rates, rate)
	return err
}

// parseDetectionFilter puts its rate first: a threshold counts what it lets through.
func parseDetectionFilter(b *Builder, value string) error {
	settings, err := readSettings(Arguments(value), "track", "count", "seconds")
	if err != nil {
		return err
	}
	rate, err := readRate(program.AfterFew, settings)
	b.Rule.Rates = slices.Insert(b.Rule.Rates, 0, rate)
	return err
}

// ReadThreshold reads the value of a threshold, in a rule or in threshold.config.
func ReadThreshold(value string) (program.Rate, error) {
	settings, err := readSettings(Arguments(value), "type", "track", "count", "seconds", "multiplier")
	if err != nil {
		return program.Rate{}, err
	}
	kind, known := thresholdKinds[settings["type"]]
	if !known {
		return program.Rate{}, fmt.Errorf("type %s is not limit, threshold, both or backoff", usertext.Excerpt(settings["type"]))
	}
	return readRate(kind, settings)
}

// ReadRateFilter reads what follows the ids in a rate_filter of threshold.config.
func ReadRateFilter(value string) (program.Rate, error) {
	settings, err := readSettings(Arguments(value), "track", "count", "seconds", "new_action", "timeout")
	if err != nil {
		return program.Rate{}, err
	}
	rate, err := readRate(program.NewAction, settings)
	if err != nil {
		return rate, err
	}
	rate.Action = settings["new_action"]
	rate.Timeout, err = seconds(settings["timeout"])
	switch {
	case err != nil:
		return rate, fmt.Errorf("timeout: %w", err)
	case rate.Timeout == 0 || rate.Period == 0:
		return rate, errors.New("a time of 0 means one thing to Snort, and another to Suricata")
	case !slices.Contains([]string{"alert", "drop", "reject", "pass"}, rate.Action):
		return rate, fmt.Errorf("new_action %s is not alert, drop, reject or pass", usertext.Excerpt(rate.Action))
	}
	return rate, nil
}

func readRate(kind program.RateKind, settings map[string]string) (rate program.Rate, err error) {
	rate.Kind = kind
	if rate.Track, err = track(settings["track"]); err != nil {
		return rate, err
	}
	count, err := integer(settings["count"], 1, math.MaxUint32)
	if err != nil {
		return rate, fmt.Errorf("count: %w", err)
	}
	rate.Count = uint32(count)
	err = readPeriod(&rate, settings)
	return rate, err
}

func readPeriod(rate *program.Rate, settings map[string]string) (err error) {
	_, multiplies := settings["multiplier"]
	_, expires := settings["seconds"]
	switch backsOff := rate.Kind == program.Backoff; {
	case backsOff != multiplies || backsOff && (expires || rate.Track != rulevm.TrackFlow):
		return errors.New("type backoff, and no other, has a multiplier in place of seconds, and it must track by_flow")
	case backsOff:
		multiplier, err := integer(settings["multiplier"], 1, math.MaxUint32)
		rate.Period, rate.Multiplier = program.Forever, uint32(multiplier)
		return err
	}
	if rate.Period, err = seconds(settings["seconds"]); err != nil {
		return fmt.Errorf("seconds: %w", err)
	}
	return nil
}

var tracks = map[string]rulevm.Track{
	"by_src": rulevm.TrackSource, "by_dst": rulevm.TrackDestination, "by_both": rulevm.TrackPair,
	"by_rule": rulevm.TrackRule, "by_flow": rulevm.TrackFlow,
	"ip_src": rulevm.TrackSource, "ip_dst": rulevm.TrackDestination, "ip_pair": rulevm.TrackPair,
}

func track(name string) (rulevm.Track, error) {
	tracked, known := tracks[name]
	if !known {
		return 0, fmt.Errorf("cannot track %s", usertext.Excerpt(name))
	}
	return tracked, nil
}

func seconds(text string) (time.Duration, error) {
	n, err := Unsigned32(text)
	return time.Duration(n) * time.Second, err
}
