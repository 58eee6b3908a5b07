package keyword

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

func parseEntropy(b *Builder, value string) error {
	if strings.IndexAny(value, "<>=!0123456789") == 0 {
		value = "value " + value
	}
	settings, err := readSettings(Arguments(value), "bytes", "offset", "value")
	if err != nil {
		return err
	}
	if settings["value"] == "" {
		return errors.New("want a value, as in entropy:value >7")
	}
	fits, err := parseRealRange(settings["value"])
	if err != nil {
		return err
	}
	part, err := parseStretch(settings)
	if err != nil {
		return err
	}
	return b.add(b.Sticky, wholeTest(func(_ *rulevm.Machine, text []byte) bool {
		text, found := part.of(text)
		return found && fits(entropyOf(text))
	}))
}

// entropyOf returns Shannon's entropy, in bits for each byte.
func entropyOf(text []byte) (bits float64) {
	var counts [256]int32
	for _, c := range text {
		counts[c]++
	}
	for _, count := range &counts {
		if count > 0 {
			share := float64(count) / float64(len(text))
			bits -= float64(share * math.Log2(share)) // The conversion forbids a fused multiply, which only some CPUs have.
		}
	}
	return bits
}

// parseRealRange is parseRange for numbers with fractions.
func parseRealRange(text string) (fits func(float64) bool, err error) {
	read := func(text string) float64 {
		n, notNumber := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if notNumber != nil {
			err = notANumber(text)
		}
		return n
	}
	digits := strings.TrimLeft(text, "<>=! \t")
	operator := strings.TrimSpace(text[:len(text)-len(digits)])
	if lowText, highText, found := strings.Cut(strings.Replace(digits, "<>", "-", 1), "-"); found && (operator == "" || operator == "!") {
		low, high := read(lowText), read(highText)
		if err == nil && low >= high {
			err = errEmptyRange
		}
		return func(n float64) bool { return (low < n && n < high) != (operator == "!") }, err
	}
	limit := read(digits)
	switch operator {
	case "", "=", "!", "!=":
		return func(n float64) bool { return (n == limit) != strings.HasPrefix(operator, "!") }, err
	case "<", "<=":
		return func(n float64) bool { return n < limit || n == limit && operator == "<=" }, err
	case ">", ">=":
		return func(n float64) bool { return n > limit || n == limit && operator == ">=" }, err
	default:
		return nil, fmt.Errorf("unknown comparison %s", usertext.Excerpt(operator))
	}
}
