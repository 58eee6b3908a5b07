package keyword

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

func parseNoAlert(b *Builder, value string) error {
	b.Rule.Silent, b.Rule.Alerts = true, false
	return NoValue(value)
}

func parseAlert(b *Builder, value string) error {
	b.Rule.Silent, b.Rule.Alerts = false, true
	return NoValue(value)
}

func parseBypass(b *Builder, value string) error {
	b.Rule.Bypass = true
	return NoValue(value)
}

func parseThreshold(b *Builder, value string) error {
	settings, err := readSettings(Arguments(value), "type", "track", "count", "seconds", "multiplier")
	if err != nil {
		return err
	}
	kind, known := map[string]program.RateKind{
		"limit": program.FirstFew, "threshold": program.EveryNth, "both": program.OnlyNth, "backoff": program.Backoff,
	}[settings["type"]]
	if !known {
		return fmt.Errorf("type %s is not limit, threshold, both or backoff", usertext.Excerpt(settings["type"]))
	}
	return b.addRate(kind, settings)
}

// ReadThreshold reads the value of a threshold that stands in no rule.
func ReadThreshold(value string) (program.Rate, error) {
	b := Builder{Rule: &program.Rule{Extras: new(program.Extras)}}
	if err := parseThreshold(&b, value); err != nil {
		return program.Rate{}, err
	}
	return b.Rule.Rates[0], nil
}

func parseDetectionFilter(b *Builder, value string) error {
	settings, err := readSettings(Arguments(value), "track", "count", "seconds")
	if err != nil {
		return err
	}
	return b.addRate(program.AfterFew, settings)
}

func (b *Builder) addRate(kind program.RateKind, settings map[string]string) (err error) {
	rate := program.Rate{Kind: kind}
	if rate.Track, err = track(settings["track"]); err != nil {
		return err
	}
	count, err := integer(settings["count"], 1, math.MaxUint32)
	rate.Count = uint32(count)
	if err != nil {
		return fmt.Errorf("count: %w", err)
	}
	if err = readPeriod(&rate, settings); err != nil {
		return err
	}
	// A detection_filter decides first, and a threshold counts what it lets through.
	if kind == program.AfterFew {
		b.Rule.Rates = append([]program.Rate{rate}, b.Rule.Rates...)
	} else {
		b.Rule.Rates = append(b.Rule.Rates, rate)
	}
	return nil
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
