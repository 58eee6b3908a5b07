package scan

import (
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/service/steptime"
	"github.com/matchbound/matchbound/matcher"
)

// Totals sum up a job.
type Totals struct {
	// Inputs counts those that were judged in full, and Payloads those with data.
	Inputs, Payloads   int
	Bytes              int64
	Matches, Undecided int
	// Steps includes the ending of flows. Under a ceiling, Bound is all the credit earned.
	Steps, Bound uint64
	// Ceiling is that of the latest payload, and Step the highest time that a judge gave.
	Ceiling uint64
	Step    steptime.Nanos
	// Unreadable counts the packets that could not be decoded.
	Unreadable int
}

// Add counts a verdict that has a result. One with an error is only undecided.
func (t *Totals) Add(v *Verdict) {
	if v.Err == nil && (v.Size > 0 || v.Flow == nil) {
		t.Payloads++
		t.Bytes += int64(v.Size - v.repeated)
	}
	t.Matches += len(v.Result.Matches)
	t.Undecided += len(v.Result.Undecided)
	t.Step = max(t.Step, steptime.Nanos(v.Result.StepNanos))
	if v.Err == nil && !v.IsLate() {
		t.Ceiling = v.Result.Ceiling
		if t.Ceiling > 0 {
			t.Bound = cost.Add(t.Bound, matcher.Credit(t.Ceiling, v.Size))
		}
	}
	t.spend(v.Result.Steps, v.Result.Bound)
}

func (t *Totals) spend(steps, bound uint64) {
	t.Steps = cost.Add(t.Steps, steps)
	if t.Ceiling == 0 {
		t.Bound = cost.Add(t.Bound, bound)
	}
}

func (t *Totals) merge(later *Totals) {
	t.Inputs += later.Inputs
	t.Payloads += later.Payloads
	t.Bytes += later.Bytes
	t.Matches += later.Matches
	t.Undecided += later.Undecided
	t.Unreadable += later.Unreadable
	t.Steps, t.Bound = cost.Add(t.Steps, later.Steps), cost.Add(t.Bound, later.Bound)
	t.Step = max(t.Step, later.Step)
	if later.Payloads > 0 {
		t.Ceiling = later.Ceiling
	}
}
