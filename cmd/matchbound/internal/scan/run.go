package scan

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/internal/capturefile"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/service/steptime"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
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

// Job scans inputs, and reports on them in their order.
type Job struct {
	Judge Judge
	// MoreJudges let several files be searched at once. Open and Progress must then
	// be safe for concurrent use.
	MoreJudges []Judge
	// Without Files, an input that is not a capture is one payload, or too large.
	Files      *Files
	MaxPayload int
	Open       func(path string) (io.ReadCloser, error)
	// Progress is written a copy of all that is read.
	Progress io.Writer
	// Print gets the verdicts, each with a result. Its error ends the job.
	Print func(*Verdict) error
	// OnlyFindings spares Print the verdicts with no match and nothing undecided.
	OnlyFindings bool
	// ReadAhead decodes a capture on one core while another judges it. The
	// judging stays on one, since thresholds and xbits depend on the order of all flows.
	ReadAhead bool
	// Fail is told of an input that was not judged in full. The job goes on.
	Fail func(error)

	Totals Totals
	// started says that some payload has had a verdict.
	started *atomic.Bool
	// awaitTurn, if not nil, returns once the inputs before this one are done.
	awaitTurn func()
}

// Run returns an error only if the job could not go on.
func (j *Job) Run(ctx context.Context, inputs []Input) error {
	j.started = new(atomic.Bool)
	if len(inputs) > 1 && len(j.MoreJudges) > 0 {
		return j.runAtOnce(ctx, inputs)
	}
	for i, input := range inputs {
		if err := j.runOne(ctx, input); err != nil {
			j.abandon(inputs, i)
			return err
		}
	}
	return nil
}

func (j *Job) runOne(ctx context.Context, input Input) error {
	file, err := j.Open(input.Path)
	if err != nil {
		j.Fail(err)
		return nil
	}
	return j.scan(ctx, input, file)
}

// abandon names the inputs after the one that ended the job. Output for the
// first must not pass for that of all.
func (j *Job) abandon(inputs []Input, last int) {
	if rest := inputs[last+1:]; len(rest) > 0 && (j.started.Load() || j.Totals.Undecided > 0) {
		j.Fail(fmt.Errorf("the inputs from %s on were not scanned: %d of %d", rest[0].Path, len(rest), len(inputs)))
	}
}

// errServerGone ends a job, so that each further input does not wait in its turn.
var errServerGone = errors.New("the server has not come back")

// scan closes file.
func (j *Job) scan(ctx context.Context, input Input, file io.ReadCloser) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	// This also ends a read that waits for a live capture's next packet.
	context.AfterFunc(ctx, func() { _ = file.Close() })
	source, r := input.Path, bufio.NewReaderSize(io.TeeReader(file, j.Progress), capturefile.MaxLead)
	receiver := receiver{job: j, input: input, ctx: ctx, stop: stop}
	asFile := j.Files != nil && (input.Live && startsWithLines(r) || !isCapture(r))
	if !asFile && j.awaitTurn != nil {
		j.awaitTurn() // Captures share the thresholds of a server, and each needs much memory.
	}
	session := j.Judge(ctx, receiver.receive)
	send := j.sendPayloads
	if asFile {
		send = j.sendFile
	}
	readErr, sendErr := send(r, session, &receiver)
	closeErr := session.Close()
	receiver.flushUndecoded()
	j.Totals.spend(session.CleanFlowSteps(), session.CleanFlowSteps()) // A clean flow states no bound.
	if err := cmp.Or(context.Cause(ctx), sendErr, closeErr); err != nil {
		return err
	}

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
	if receiver.inOutage {
		return errServerGone
	}
	return nil
}

func (j *Job) sendFile(r *bufio.Reader, session Session, receiver *receiver) (readErr, sendErr error) {
	input := receiver.input
	receiver.file = &fileVerdicts{Files: j.Files}
	if !input.Live {
		receiver.file.reopen = func() (io.ReadCloser, error) { return j.Open(input.Path) }
	}
	f := file{Files: j.Files, input: input, maxPayload: j.MaxPayload, session: session}
	readErr = f.search(r, nil)
	return readErr, f.err
}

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
		r.job.started.Store(true)
	case !r.job.started.Load() && r.ctx.Err() != nil: // The job's own error says that nothing was scanned.
		return
	default:
		r.failed++
		r.firstFailed = cmp.Or(r.firstFailed, v)
		v.Result = &pb.Result{Undecided: []*pb.Undecided{undecidedBy(v.Err)}}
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
		v.discard()
		return
	}
	if err := r.job.Print(v); err != nil {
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

// undecidedBy says that an error has left all rules undecided on a payload.
func undecidedBy(err error) *pb.Undecided {
	raw := matcher.BufferID(0).String()
	if errors.Is(err, client.ErrUnanswered) {
		return &pb.Undecided{Buffer: raw, Cause: "unanswered", Detail: "no answer came from the server"}
	}
	return &pb.Undecided{Buffer: raw, Cause: "refused", Detail: status.Convert(err).Message()}
}
