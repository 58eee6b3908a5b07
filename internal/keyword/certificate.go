package keyword

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/protocol/tls"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// dated returns the parser of "date", "<date", ">date" or "date<>date". Each includes its dates.
func dated(id buffer.ID) Parser {
	return func(b *Builder, value string) error {
		value = strings.TrimSpace(Unquoted(value))
		first, second, isPeriod := strings.Cut(value, "<>")
		if !isPeriod {
			first = strings.TrimPrefix(strings.TrimPrefix(value, "<"), ">")
			second = first
		}
		low, err := parseDate(first)
		if err != nil {
			return err
		}
		high, err := parseDate(second)
		switch {
		case err != nil:
			return err
		case isPeriod && high <= low:
			return errors.New("the second date is not after the first")
		case value[0] == '<':
			low = 0
		case value[0] == '>':
			high = math.MaxUint64
		}
		return b.addNumber(id, EitherSide, Range{Low: low, High: high})
	}
}

var dateLayouts = [...]string{"2006", "2006-1", "2006-1-2", "2006-1-2T15", "2006-1-2T15:4", "2006-1-2T15:4:5"}

// parseDate reads a time in UTC, or seconds since 1970.
func parseDate(text string) (uint64, error) {
	text = strings.TrimSpace(text)
	for _, layout := range dateLayouts {
		if date, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return uint64(max(date.Unix(), 0)), nil
		}
	}
	seconds, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		return 0, fmt.Errorf("%s is not a date such as 2015-10-22T23:59:59", usertext.Excerpt(text))
	}
	return seconds, nil
}

// expiry compares the end of a certificate's validity with the time of the payload.
type expiry struct{ Expired bool }

func expired(want bool) Parser {
	return func(b *Builder, value string) error {
		if err := noValue(value); err != nil {
			return err
		}
		return b.add(b.ownChain(tls.CertNotAfter, EitherSide), &expiry{want})
	}
}

func (*expiry) Shape() rulevm.Shape { return rulevm.Shape{} }

func (*expiry) Reach(r *rulevm.Reach) { r.Everything() }

func (*expiry) Cost(_ *rulevm.Analysis, cursors rulevm.Cursors) (cost.Bound, rulevm.Cursors) {
	return cursors.Steps(), cursors
}

func (op *expiry) Run(m *rulevm.Machine, text []byte, in, out []int32) []int32 {
	now, _ := m.State.Field(rulevm.Clock)
	return m.Keep(in, out, false, 1, func(int64) bool { return (now > buffer.Number(text)) == op.Expired })
}
