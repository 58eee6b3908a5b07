package scan

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/matchbound/matchbound/internal/capturefile"
)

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
