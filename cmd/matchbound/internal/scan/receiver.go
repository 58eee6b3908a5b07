package scan

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/internal/service/sensing"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// receiver takes the verdicts of one input.
type receiver struct {
	job   *Job
	input Input
	// ctx is the scan of the input, which stop ends.
	ctx  context.Context
	stop context.CancelCauseFunc
	// file is nil for a capture.
	file *fileVerdicts

	latest      time.Time
	failed      int
	firstFailed *Verdict
	// inOutage says that the latest payload found no server.
	inOutage bool

	// undecoded belongs to the goroutine that reads the input. A session may report
	// on another, so mutex guards the job's output and totals.
	undecoded []undecodedCount
	mutex     sync.Mutex
}

func (r *receiver) receive(v *Verdict) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	v.Source, v.Live = r.input.Path, r.input.Live
	if v.Time.IsZero() {
		v.Time = r.latest
	}
	r.latest = v.Time
	code := status.Code(v.Err)
	if r.isHopeless(code) {
		r.stop(v.Err)
	}
	if !v.IsLate() {
		r.inOutage = code == codes.Unavailable && errors.Is(v.Err, client.ErrUnanswered)
	}
	switch {
	case v.Err == nil:
		if !r.job.started.Load() { // A store for each payload would be dear.
			r.job.started.Store(true)
		}
	case !r.job.started.Load() && r.ctx.Err() != nil: // The job's own error says that nothing was scanned.
		return
	default:
		r.failed++
		if r.firstFailed == nil {
			r.firstFailed = v.lasting()
		}
		cause, detail := CauseOf(v.Err)
		v.Result = &pb.Result{Undecided: []*pb.Undecided{{Buffer: matcher.BufferID(0).String(), Cause: cause, Detail: detail}}}
	}
	if r.file != nil {
		r.file.settle(v)
	}
	r.job.Totals.Add(v)
	if r.file != nil && !r.file.printable(v) {
		return
	}
	v.Result.StepNanos = cmp.Or(v.Result.StepNanos, uint32(r.job.Totals.Step))
	// Bare acknowledgements are scanned for the rules about packets, but are no news.
	if (r.job.OnlyFindings || v.Flow != nil && v.Size == 0) && len(v.Result.Matches)+len(v.Result.Undecided) == 0 {
		return
	}
	if err := r.job.Print(v.lasting()); err != nil {
		r.stop(err)
	}
}

// isHopeless reports whether no other payload would fare better than one with this code.
func (r *receiver) isHopeless(code codes.Code) bool {
	if code == codes.NotFound {
		// A server that has come back empty may yet be given its rules.
		return !r.input.Live || !r.job.started.Load()
	}
	return code == codes.Unauthenticated || code == codes.PermissionDenied
}

// CauseOf says why an error has left all rules undecided on a payload.
func CauseOf(err error) (cause, detail string) {
	if errors.Is(err, client.ErrUnanswered) {
		return sensing.Unanswered, "no answer came from the server"
	}
	return sensing.Refused, status.Convert(err).Message()
}
