package keyword

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/matchbound/matchbound/internal/usertext"
)

// choice says which of several numbers have to fit a comparison. The zero value asks for any one.
type choice struct {
	Mode choiceMode
	// OrNone also accepts that there is no number to test.
	OrNone bool
	// Index, From and To count from the end if they are negative, and To also if it is 0.
	Index, From, To int
	// Count is how many have to fit.
	Count Range
}

type choiceMode uint8

const (
	anyOne choiceMode = iota
	everyOne
	indexed
	counted
)

var namedChoices = map[string]choice{
	"any": {}, "or_absent": {OrNone: true}, "all": {Mode: everyOne}, "all_or_absent": {Mode: everyOne, OrNone: true},
}

// parseChoice reads nothing, an index such as "all", "-1", "oob_or 2" or "nb>3", or that and a slice such as "2:-1".
func (b *Builder) parseChoice(list []string) (c choice, err error) {
	if len(list) == 0 {
		return c, nil
	}
	if len(list) > 2 {
		return c, errors.New("want a value, an index and a slice at most")
	}
	c, named := namedChoices[list[0]]
	count, counts := strings.CutPrefix(list[0], "nb")
	switch {
	case named:
	case counts:
		c.Mode = counted
		c.Count, err = b.parseRange(count)
	default:
		index, orNone := strings.CutPrefix(list[0], "oob_or")
		c.Mode, c.OrNone = indexed, orNone
		c.Index, err = signed32(index)
	}
	if err != nil || len(list) == 1 {
		return c, err
	}
	from, to, _ := strings.Cut(list[1], ":")
	var errs [2]error
	c.From, errs[0] = signed32(from)
	c.To, errs[1] = signed32(to)
	if errs[0] != nil || errs[1] != nil || (c.From > 0 && c.To > 0 || c.From < 0 && c.To < 0) && c.To <= c.From {
		return c, fmt.Errorf("%s is not a slice such as 2:4", usertext.Excerpt(list[1]))
	}
	return c, nil
}

func signed32(text string) (int, error) {
	n, err := integer(text, math.MinInt32, math.MaxInt32)
	return int(n), err
}

// holds asks about each of so many numbers at most once.
func (c *choice) holds(numbers int, fits func(i int) bool) bool {
	from, to := c.From, c.To
	if from < 0 {
		from += numbers
	}
	if to <= 0 {
		to += numbers
	}
	if from < 0 || to > numbers || from > to {
		from, to = 0, 0
	}
	if c.Mode == indexed {
		at := from + c.Index
		if c.Index < 0 {
			at = to + c.Index
		}
		if at < from || at >= to {
			return c.OrNone
		}
		return fits(at)
	}
	fitting := 0
	for i := from; i < to; i++ {
		if fits(i) {
			fitting++
		}
	}
	switch {
	case c.Mode == counted:
		return c.Count.Contains(uint64(fitting))
	case from == to:
		return c.OrNone
	case c.Mode == everyOne:
		return fitting == to-from
	default:
		return fitting > 0
	}
}
