package sense

import (
	"cmp"
	"context"
	"math"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/matchbound/matchbound/cmd/matchbound/internal/scan"
	"github.com/matchbound/matchbound/internal/service/sensing"
	"github.com/matchbound/matchbound/matcher"
)

// worker judges a share of an interface's flows, on one core or one stream.
type worker struct {
	tap   *tap
	queue *queue

	// These belong to the interface's reader. Offered counts the packets in all
	// that was queued, and gaps the bytes of each TCP stream that were not.
	offered uint64
	gaps    map[side]int
	_       cpu.CacheLinePad

	// These belong to run.
	sent   uint64
	lender scan.Lender

	// These count packets, and are written by receive.
	judged, failed atomic.Uint64
	// latest is the time of the latest verdict.
	latest time.Time
	_      cpu.CacheLinePad
}

// side is one direction of a flow.
type side struct {
	flow      uint64
	direction matcher.Direction
}

// offer queues a payload. If there is no room it is lost, and its stream goes on with a gap.
func (w *worker) offer(p *matcher.Payload, limit int) {
	own := side{p.Flow.ID, p.Flow.Direction}
	if len(w.gaps) > 0 {
		p.Gap += w.gaps[own]
		delete(w.gaps, own)
		if p.End {
			w.closeOtherSide(p)
		}
	}
	queued := w.queue.put(p, limit)
	switch {
	case p.Packet == nil:
	case queued:
		w.offered++
	default:
		w.tap.losses.add(sensing.BufferFull, "the buffer was full", 1)
	}
	if lost := p.Gap + len(p.Data); !queued && !p.End && lost > 0 && p.Flow.Protocol == matcher.TCP {
		w.gaps[own] = lost
	}
}

// closeOtherSide keeps a flow from ending as if it were whole, when the direction
// that its last payload does not take has lost bytes.
func (w *worker) closeOtherSide(last *matcher.Payload) {
	flow := *last.Flow
	flow.Direction ^= 1
	other := side{flow.ID, flow.Direction}
	if lost := w.gaps[other]; lost > 0 {
		delete(w.gaps, other)
		w.queue.put(&matcher.Payload{Flow: &flow, Time: last.Time, Gap: lost}, w.tap.limit)
	}
}

// run judges until the queue is closed and empty, or the session fails.
func (w *worker) run(ctx context.Context, judge scan.Judge) error {
	session := judge(ctx, w.receive)
	var err error
	for err == nil {
		b := w.queue.take()
		if b == nil {
			break
		}
		err = w.send(session, b)
		w.queue.free(b)
	}
	return cmp.Or(err, session.Close())
}

func (w *worker) send(session scan.Session, b *scan.Batch) error {
	return b.Each(func(p *matcher.Payload) error {
		number := int(w.sent%math.MaxInt) + 1
		w.sent++
		return session.Send(w.lender.Lend(number, p), p)
	})
}

func (w *worker) receive(v *scan.Verdict) {
	if v.Time.IsZero() {
		v.Time = w.latest
	}
	w.latest = v.Time
	if v.Err != nil {
		w.fail(v)
		return
	}
	if v.IsPacket {
		w.judged.Add(1)
	}
	if len(v.Result.Matches)+len(v.Result.Undecided) > 0 {
		w.tap.print(v)
	}
}

func (w *worker) fail(v *scan.Verdict) {
	if !v.IsPacket {
		return
	}
	w.failed.Add(1)
	cause, detail := scan.CauseOf(v.Err)
	w.tap.losses.add(cause, detail, 1)
}

// abandon counts as lost what has no verdict. It is for when all else has stopped.
func (w *worker) abandon() {
	if left := w.offered - w.judged.Load() - w.failed.Load(); left > 0 {
		w.tap.losses.add(sensing.Unanswered, "the sensor stopped before they were judged", left)
	}
}
