package render

import (
	"fmt"
	"io"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/service/steptime"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// smallPacketSize shows what the base of each payload does to throughput.
const smallPacketSize = 64

// timed writes a bound with its time, as in "104,192 (5.0 ms)". A server of an
// earlier release gives no time.
func timed(n uint64, step steptime.Nanos) string {
	if step == 0 {
		return steps(n)
	}
	return fmt.Sprintf("%s (%s)", steps(n), step.Time(n))
}

func throughput(ceiling uint64, size int, step steptime.Nanos) string {
	return Size(int64(step.Throughput(ceiling, size))) + "/s"
}

// leastThroughput says what a core keeps up under a ceiling, whatever is sent.
func leastThroughput(ceiling uint64, step steptime.Nanos) string {
	return fmt.Sprintf("%s a core in payloads of 1,500 bytes, %s in those of %d",
		throughput(ceiling, packetSize, step), throughput(ceiling, smallPacketSize, step), smallPacketSize)
}

// worstCase is what one payload can cost with a ruleset, on some machine.
type worstCase struct {
	bound   cost.Bound
	ceiling uint64
	step    steptime.Nanos
	machine string
}

func remoteWorstCase(r *pb.Ruleset) worstCase {
	return worstCase{r.GetSteps().GetCoefficients(), r.GetCeiling(), steptime.Nanos(r.GetStepNanos()), "the server"}
}

func (w worstCase) rows(table io.Writer) {
	row := func(name string, at func(size int) uint64) {
		fmt.Fprintf(table, "  %s\tat most %s at 1,500 bytes, %s at 64 KiB\n", name, timed(at(packetSize), w.step), timed(at(streamSize), w.step))
	}
	if w.ceiling == 0 {
		row("Steps for a payload", w.bound.At)
		fmt.Fprint(table, "  Ceiling\tnone; --ceiling sets one\n")
	} else {
		fmt.Fprintf(table, "  Ceiling\t%s steps a byte, and %s for each payload\n", steps(w.ceiling), steps(cost.CeilingBase))
		row("Steps for a payload", func(size int) uint64 { return matcher.Credit(w.ceiling, size) })
		fmt.Fprintf(table, "  \tand up to %s that its flow has left unspent\n", timed(cost.CeilingCarry, w.step))
		fmt.Fprintf(table, "  Least throughput\t%s\n", leastThroughput(w.ceiling, w.step))
		row("Without the ceiling", w.bound.At)
	}
	if w.step > 0 {
		fmt.Fprintf(table, "  Time of a step\tup to %s, measured on %s\n", w.step.Time(1), w.machine)
	}
}
