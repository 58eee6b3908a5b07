package block

import "github.com/matchbound/matchbound/internal/cost"

// Piecewise keeps a search that cannot stop to a meter's limit, by giving it pieces
// of the text whose bounds fit.
type Piecewise struct {
	// The search's bound is PerByte steps for each byte, and Fixed. It may pass the limit by Slack.
	PerByte, Fixed, Slack uint64
	// Width is the bytes that decide whether a match starts.
	Width int
}

// Next returns where the piece that starts at first ends, and where the one after it
// starts. If no piece that is worth a search fits, end is -1, and the meter is over its limit.
func (p *Piecewise) Next(meter *cost.Meter, first, length int) (end, next int) {
	if meter.Limit == 0 {
		return length, length
	}
	limit, least := cost.Add(meter.Limit, p.Slack), meter.Steps+p.Fixed
	if least+p.PerByte*uint64(length-first) <= limit {
		return length, length
	}
	size := int((limit - min(least, limit)) / max(p.PerByte, 1))
	if size <= 2*p.Width {
		meter.Forfeit()
		return -1, -1
	}
	return first + size, first + size - p.Width + 1
}
