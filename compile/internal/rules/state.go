package rules

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unique"

	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/usertext"
)

// defaultXbitExpiry is Suricata's.
const defaultXbitExpiry = 30 * time.Second

var changes = map[string]program.Change{"set": program.Set, "unset": program.Unset, "toggle": program.Toggle}

var tracks = map[string]program.Track{
	"by_src": program.TrackSource, "by_dst": program.TrackDestination, "by_both": program.TrackPair,
	"by_rule": program.TrackRule, "by_flow": program.TrackFlow,
	"ip_src": program.TrackSource, "ip_dst": program.TrackDestination, "ip_pair": program.TrackPair,
}

func (b *builder) addStateTest(test program.Test) {
	b.rule.Tests, b.rule.Stateful = append(b.rule.Tests, test), true
}

func (b *builder) addEffect(effect program.Effect) {
	b.rule.Effects, b.rule.Stateful = append(b.rule.Effects, effect), true
}

func (b *builder) noAlert(value string) error {
	b.rule.Silent = true
	return noValue(value)
}

func stateName(text string) (program.Name, error) {
	if text = strings.TrimSpace(text); text == "" || strings.ContainsAny(text, " \t\n") {
		return program.Name{}, fmt.Errorf("%s is not a name: is a semicolon missing?", usertext.Excerpt(text))
	}
	return unique.Make(text), nil
}

func (b *builder) flowbits(value string) error {
	list := arguments(value)
	command := strings.ToLower(list[0])
	if command == "noalert" {
		return b.noAlert(strings.Join(list[1:], ","))
	}
	if len(list) != 2 {
		return errors.New("want a command and a name; groups of bits are not supported")
	}
	separator := "&"
	if strings.Contains(list[1], "|") {
		if separator = "|"; strings.Contains(list[1], "&") {
			return errors.New("cannot mix & and |")
		}
	}
	var names []program.Name
	for text := range strings.SplitSeq(list[1], separator) {
		name, err := stateName(text)
		if err != nil {
			return err
		}
		names = append(names, name)
	}
	if command == "isset" || command == "isnotset" {
		b.addStateTest(program.FlowbitTest{Names: names, Any: separator == "|", Unset: command == "isnotset"})
		return nil
	}
	change, known := changes[command]
	if !known || separator == "|" {
		return fmt.Errorf("unknown or unsupported command %s", usertext.Excerpt(value))
	}
	for _, name := range names {
		b.addEffect(program.Effect{Kind: program.Flowbit, Change: change, Name: name})
	}
	return nil
}

func (b *builder) flowint(value string) error {
	list := arguments(value)
	name, err := stateName(list[0])
	if err != nil {
		return err
	}
	if len(list) == 2 && (list[1] == "isset" || list[1] == "notset" || list[1] == "isnotset") {
		b.addStateTest(program.FlowintTest{Name: name, Exists: true, Negate: list[1] != "isset"})
		return nil
	}
	if len(list) != 3 {
		return errors.New("want name, operator, value")
	}
	var operand program.CounterValue
	if isName(list[2]) {
		operand.From = unique.Make(list[2])
	} else if operand.Constant, err = unsigned32(list[2]); err != nil {
		return err
	}
	if change, assigns := map[string]program.Change{"=": program.Set, "+": program.Increase, "-": program.Decrease}[list[1]]; assigns {
		b.addEffect(program.Effect{Kind: program.Flowint, Change: change, Name: name, Value: operand})
		return nil
	}
	compare, negated, err := comparison(list[1])
	b.addStateTest(program.FlowintTest{Name: name, Compare: compare, Negate: negated, Value: operand})
	return err
}

func (b *builder) xbits(value string) error {
	list := arguments(value)
	if list[0] == "noalert" {
		return b.noAlert(strings.Join(list[1:], ","))
	}
	if len(list) < 3 {
		return errors.New("want command, name, track")
	}
	name, err := stateName(list[1])
	if err != nil {
		return err
	}
	settings, err := readSettings(list[2:], "track", "expire")
	if err != nil {
		return err
	}
	effect := program.Effect{Kind: program.Xbit, Name: name, Expire: defaultXbitExpiry}
	if effect.Track, err = track(settings["track"]); err != nil {
		return err
	}
	if text, given := settings["expire"]; given {
		if effect.Expire, err = seconds(text); err != nil {
			return err
		}
	}
	var known bool
	if effect.Change, known = changes[list[0]]; known {
		b.addEffect(effect)
		return nil
	}
	if list[0] != "isset" && list[0] != "isnotset" {
		return fmt.Errorf("unknown command %s", usertext.Excerpt(list[0]))
	}
	b.addStateTest(program.XbitTest{Name: name, Track: effect.Track, Unset: list[0] == "isnotset"})
	return nil
}

func (b *builder) threshold(value string) error {
	settings, err := readSettings(arguments(value), "type", "track", "count", "seconds")
	if err != nil {
		return err
	}
	kind, known := map[string]program.RateKind{
		"limit": program.FirstFew, "threshold": program.EveryNth, "both": program.OnlyNth,
	}[settings["type"]]
	if !known {
		return fmt.Errorf("type %s is not limit, threshold or both", usertext.Excerpt(settings["type"]))
	}
	return b.addRate(kind, settings)
}

func (b *builder) detectionFilter(value string) error {
	settings, err := readSettings(arguments(value), "track", "count", "seconds")
	if err != nil {
		return err
	}
	return b.addRate(program.AfterFew, settings)
}

func (b *builder) addRate(kind program.RateKind, settings map[string]string) (err error) {
	rate := program.Rate{Kind: kind}
	if rate.Track, err = track(settings["track"]); err != nil {
		return err
	}
	count, err := integer(settings["count"], 1, math.MaxUint32)
	if rate.Count = uint32(count); err != nil {
		return fmt.Errorf("count: %w", err)
	}
	if rate.Period, err = seconds(settings["seconds"]); err != nil {
		return fmt.Errorf("seconds: %w", err)
	}
	// A detection_filter decides first, and a threshold counts what it lets through.
	if kind == program.AfterFew {
		b.rule.Rates = append([]program.Rate{rate}, b.rule.Rates...)
	} else {
		b.rule.Rates = append(b.rule.Rates, rate)
	}
	return nil
}

// readSettings reads "name value" arguments, in any order.
func readSettings(list []string, allowed ...string) (map[string]string, error) {
	settings := make(map[string]string, len(allowed))
next:
	for _, argument := range list {
		name, value := setting(argument)
		for _, known := range allowed {
			if name == known {
				settings[name] = strings.ToLower(value)
				continue next
			}
		}
		return nil, fmt.Errorf("unknown or unsupported argument %s", usertext.Excerpt(argument))
	}
	return settings, nil
}

func track(name string) (program.Track, error) {
	tracked, known := tracks[name]
	if !known {
		return 0, fmt.Errorf("cannot track %s", usertext.Excerpt(name))
	}
	return tracked, nil
}

func seconds(text string) (time.Duration, error) {
	n, err := unsigned32(text)
	return time.Duration(n) * time.Second, err
}
