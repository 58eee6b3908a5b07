package scan

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/matcher"
)

// Totals sum up a job.
type Totals struct {
	// Inputs counts those that were judged in full, and Payloads those with data.
	Inputs, Payloads   int
	Bytes              int64
	Matches, Undecided int
	Steps, Bound       uint64
	// Unreadable counts the packets that could not be decoded.
	Unreadable int
}

// Add counts a verdict that has a result.
func (t *Totals) Add(v *Verdict) {
	if v.Size > 0 || v.Flow == nil {
		t.Payloads++
	}
	t.Bytes += int64(v.Size)
	t.Matches += len(v.Result.Matches)
	t.Undecided += len(v.Result.Undecided)
	t.Steps, t.Bound = cost.Add(t.Steps, v.Result.Steps), cost.Add(t.Bound, v.Result.Bound)
}

// Job scans inputs one after another.
type Job struct {
	Judge      Judge
	MaxPayload int
	Open       func(path string) (io.ReadCloser, error)
	// Progress is written a copy of all that is read.
	Progress io.Writer
	// Print gets the verdicts that have a result. Its error ends the job.
	Print func(*Verdict) error
	// Fail is told of an input that was not judged in full. The job goes on.
	Fail func(error)

	Totals Totals
}

// Run returns an error only if the job could not go on.
func (j *Job) Run(ctx context.Context, inputs []Input) error {
	for _, input := range inputs {
		file, err := j.Open(input.Path)
		if err != nil {
			j.Fail(err)
			continue
		}
		err = j.scan(ctx, input.Path, io.TeeReader(file, j.Progress))
		_ = file.Close()
		if err != nil {
			return err
		}
	}
	return nil
}

func (j *Job) scan(ctx context.Context, source string, r io.Reader) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	receiver := receiver{job: j, source: source, stop: stop}
	session := j.Judge(ctx, receiver.receive)

	var sendErr error
	count := 0
	stats, readErr := Read(r, j.MaxPayload, func(payload *matcher.Payload) bool {
		verdict := &Verdict{Size: len(payload.Data), Time: payload.Time}
		if payload.Flow != nil {
			count++
			flow := *payload.Flow
			verdict.Payload, verdict.Flow = count, &flow
		}
		sendErr = session.Send(verdict, payload)
		return sendErr == nil
	})
	closeErr := session.Close()
	if err := cmp.Or(context.Cause(ctx), sendErr, closeErr); err != nil {
		return err
	}

	j.Totals.Unreadable += stats.Unreadable
	if readErr != nil {
		j.Fail(fmt.Errorf("%s: %w", source, readErr))
	}
	switch first := receiver.firstFailed; {
	case first == nil && readErr == nil:
		j.Totals.Inputs++
	case first != nil && first.Flow == nil:
		j.Fail(fmt.Errorf("%s: %w", source, first.Err))
	case first != nil:
		j.Fail(fmt.Errorf("%s: %d payloads got no verdict, first payload %d: %w", source, receiver.failed, first.Payload, first.Err))
	}
	return nil
}

// receiver takes the verdicts of one input.
type receiver struct {
	job    *Job
	source string
	stop   context.CancelCauseFunc

	latest      time.Time
	failed      int
	firstFailed *Verdict
}

func (r *receiver) receive(v *Verdict) {
	v.Source = r.source
	if v.Time.IsZero() {
		v.Time = r.latest
	}
	r.latest = v.Time
	switch status.Code(v.Err) {
	case codes.OK:
	case codes.NotFound, codes.Unauthenticated, codes.PermissionDenied: // No other payload would fare better.
		r.stop(v.Err)
		return
	default:
		r.failed++
		r.firstFailed = cmp.Or(r.firstFailed, v)
		return
	}
	r.job.Totals.Add(v)
	// Bare acknowledgements are scanned for the rules about packets, but are no news.
	if v.Flow != nil && v.Size == 0 && len(v.Result.Matches)+len(v.Result.Undecided) == 0 {
		return
	}
	if err := r.job.Print(v); err != nil {
		r.stop(err)
	}
}
