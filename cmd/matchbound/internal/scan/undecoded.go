package scan

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/matchbound/matchbound/client/capture"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// maxReasons limits how many reasons are told apart in one input, since a damaged one can give thousands.
const maxReasons = 64

// undecodedCount counts the packets of an input that were not decoded for one reason.
type undecodedCount struct {
	// first is the earliest of the pending packets, which are those not yet printed.
	first          capture.Undecoded
	pending, total uint
}

// countUndecoded takes a packet that was not decoded. A live input may never end,
// so its counts are printed each time that they double.
func (r *receiver) countUndecoded(packet capture.Undecoded) {
	at := slices.IndexFunc(r.undecoded, func(c undecodedCount) bool { return c.first.Reason == packet.Reason })
	if at < 0 {
		at = min(len(r.undecoded), maxReasons)
		if at == maxReasons {
			packet.Reason = "other reasons"
		}
		if at == len(r.undecoded) {
			r.undecoded = append(r.undecoded, undecodedCount{})
		}
	}
	count := &r.undecoded[at]
	if count.pending == 0 {
		count.first = packet
	}
	count.pending++
	count.total++
	if r.input.Live && bits.OnesCount(count.total) == 1 {
		r.printUndecoded(count)
	}
}

func (r *receiver) flushUndecoded() {
	for i := range r.undecoded {
		r.printUndecoded(&r.undecoded[i])
	}
}

func (r *receiver) printUndecoded(count *undecodedCount) {
	if count.pending == 0 {
		return
	}
	detail := fmt.Sprintf("%s: packet %d", count.first.Reason, count.first.FrameNumber)
	if count.pending > 1 {
		detail = fmt.Sprintf("%s: %d packets, from packet %d on", count.first.Reason, count.pending, count.first.FrameNumber)
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.job.Totals.Undecided++
	r.job.Totals.Unreadable += int(count.pending)
	count.pending = 0
	err := r.job.Print(&Verdict{
		Source: r.input.Path, Live: r.input.Live, Time: count.first.Time,
		Result: &pb.Result{Undecided: []*pb.Undecided{{Buffer: matcher.BufferID(0).String(), Cause: "undecoded", Detail: detail}}},
	})
	if err != nil {
		r.stop(err)
	}
}
