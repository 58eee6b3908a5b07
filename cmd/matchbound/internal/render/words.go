// Package render prints verdicts, reports and explanations, for people and for
// scripts. Text from rules, payloads and file names is only ever shown as text.
package render

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"text/tabwriter"
)

// The payload sizes at which bounds are quoted.
const (
	packetSize = 1500
	streamSize = 64 << 10
)

// Count writes a number with its thousands apart, as in "24,827".
func Count[T int | int64 | uint32 | uint64](n T) string {
	digits := fmt.Sprint(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Size writes a number of bytes, as in "2.7 MiB".
func Size[T int | int64 | uint64](n T) string {
	if n < 1024 {
		return fmt.Sprintf("%d B", n)
	}
	value, unit := float64(n)/1024, 0
	for ; value >= 1024; unit++ {
		value /= 1024
	}
	return fmt.Sprintf("%.1f %ciB", value, "KMGTPE"[unit])
}

// Plural writes a count and its noun, as in "1 rule" and "2 matches".
func Plural(n int, noun string) string {
	switch {
	case n == 1:
	case noun == "match" || noun == "regex":
		noun += "es"
	default:
		noun += "s"
	}
	return Count(n) + " " + noun
}

// steps writes a step count, in brief if it is too large to take in.
func steps(n uint64) string {
	switch {
	case n == math.MaxUint64:
		return "over 1.8e+19"
	case n >= 1e12:
		return strconv.FormatFloat(float64(n), 'e', 1, 64)
	}
	return Count(n)
}

// shorten cuts text to most characters.
func shorten(text string, most int) string {
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most-3]) + "..."
	}
	return text
}

func newTable(out io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(out, 0, 0, 2, ' ', 0) }
