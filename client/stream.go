package client

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/cpu"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/matchbound/matchbound/internal/service/wire"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

const (
	// batchBytes is the most that a batch holds, unless one payload is larger.
	batchBytes = 256 << 10
	// batchesInFlight is the depth of the pipeline. Once it is full, payloads
	// gather in the next batch; once that is full too, Send waits.
	batchesInFlight = 16
	// payloadsField is the number of MatchRequest.payloads.
	payloadsField = 3
	// usualHead has room for the encoding of a packet, less its data.
	usualHead = 384
)

var (
	// ErrUnanswered is wrapped by the error of a payload for which no answer
	// came. A server may or may not have judged it.
	ErrUnanswered = errors.New("no answer")
	// ErrClosed is returned by Send after Close.
	ErrClosed = errors.New("the stream is closed")
)

// Answer is one outcome of a Stream. Exactly one of Result, Err and Ended is set.
type Answer struct {
	// ID is the payload's, with Result or Err.
	ID     uint64
	Result *pb.Result
	// Err is why the payload has no verdict: the server's refusal, or ErrUnanswered.
	Err error
	// Ended is a late verdict on a flow that was evicted, or was open at Close.
	// A flow whose state was lost with its replica is reported here as
	// undecided, since a match across that moment cannot be found.
	Ended *pb.FlowResult
}

// Stream sends payloads for one ruleset to one replica at a time. When that
// replica fails or stops, it sends what has no answer yet to another. A TCP flow
// that lacks bytes there, or has had a payload refused, goes on with a gap.
// It is safe for concurrent use.
type Stream struct {
	client  *Client
	ruleset string
	// header is the encoded start of every request.
	header []byte
	handle func(Answer)
	done   chan struct{}

	// Senders write these for each payload, so they keep off the answers' cache lines.
	_       cpu.CacheLinePad
	mu      sync.Mutex
	changed sync.Cond
	// queue holds the batches that lack an answer, of which the first sent are
	// with the present replica.
	queue  []*batch
	sent   int
	closed bool
	writer wire.PayloadWriter
	// fatal is why the stream stopped early; unanswered is the first such error.
	fatal, unanswered error
	_                 cpu.CacheLinePad

	flows          flowTracker
	cleanFlowSteps atomic.Uint64
	outage         outageReporter
}

// batch is one request.
type batch struct {
	frame wire.Frame
	// items are the payloads that lack an answer.
	items []item
	// room is the memory of all its items, the answered ones too.
	room []item
	// sealed says that it takes no more payloads.
	sealed bool
	// refusal, if set, is the answer, and nothing is sent.
	refusal error
	// breaks counts the streams that broke while it was the oldest.
	breaks int
}

var spareBatches = sync.Pool{New: func() any { return new(batch) }}

// recycle is for a batch that has been sent and answered.
func (b *batch) recycle() {
	if cap(b.frame.Bytes) <= 2*batchBytes {
		*b = batch{frame: wire.Frame{Bytes: b.frame.Bytes[:0]}, items: b.room[:0]}
		spareBatches.Put(b)
	}
}

type item struct {
	id uint64
	// offset is where the payload starts in the frame.
	offset int
	side
	// size is that of the data. gap is the payload's own, and declaredGap what
	// replaces it in the present call, or 0.
	size, gap, declaredGap uint32
	hasFlow, end           bool
}

// Stream starts a stream. Options may be nil. Handle gets every answer, on one
// goroutine and in the order of Send; while it runs, later answers wait, so it
// must not call the stream's methods. The stream runs until Close, or until ctx
// is done.
func (c *Client) Stream(ctx context.Context, ruleset string, options *pb.MatchOptions, handle func(Answer)) *Stream {
	s := &Stream{client: c, ruleset: ruleset, handle: handle, done: make(chan struct{})}
	s.changed.L, s.outage.tell = &s.mu, c.options.OnOutage
	options = proto.CloneOf(cmp.Or(options, &pb.MatchOptions{}))
	options.ReportCleanFlowSteps, options.OmitRepeatedDigests = true, true
	s.header, s.fatal = (&pb.MatchRequest{Ruleset: ruleset, Options: options}).MarshalVT()
	go s.run(ctx)
	return s
}

// Send queues a copy of a payload, and waits if too many lack an answer. If it
// returns nil, the payload will get exactly one Answer; otherwise it gets none.
func (s *Stream) Send(id uint64, p *matcher.Payload) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	// The head is our own, since others can send while we wait for room.
	var room [usualHead]byte
	head := s.writer.AppendHead(room[:0], id, p)
	size := len(head) + len(p.Data)
	b, err := s.batchWithRoom(size)
	if err != nil {
		return err
	}
	if len(b.items) == 0 && len(s.queue) <= batchesInFlight {
		// Nobody waits for a batch to grow, and one that has to queue is sent when another is retired.
		s.changed.Broadcast()
	}
	b.items = append(b.items, item{})
	b.room = b.items
	it := &b.items[len(b.items)-1]
	it.id, it.offset, it.size, it.gap, it.end = id, len(b.frame.Bytes), wire.Uint32(len(p.Data)), wire.Uint32(p.Gap), p.End
	if p.Flow != nil {
		it.flow, it.direction, it.hasFlow = keyOf(p.Flow), min(p.Flow.Direction, matcher.ToClient), true
	}
	data := binary.AppendUvarint(append(b.frame.Bytes, payloadsField<<3|byte(protowire.BytesType)), uint64(size))
	if limit := s.client.options.MaxMessage; len(b.items) == 1 && len(data)+size > limit {
		b.sealed, b.refusal = true, status.Errorf(codes.ResourceExhausted, "payload too large: it takes %d bytes, and a message holds %d", size, limit)
		return nil
	}
	b.frame.Bytes = append(append(slices.Grow(data, size), head...), p.Data...)
	return nil
}

// batchWithRoom needs s.mu held.
func (s *Stream) batchWithRoom(size int) (*batch, error) {
	for {
		if s.fatal != nil {
			return nil, s.fatal
		}
		if s.closed {
			return nil, ErrClosed
		}
		if n := len(s.queue); n > 0 {
			last := s.queue[n-1]
			if !last.sealed && len(last.items) < s.client.options.MaxBatch && len(last.frame.Bytes)+size <= batchBytes {
				return last, nil
			}
		}
		if len(s.queue) <= batchesInFlight {
			// Under load, one batch is much like the one before.
			room := 0
			if n := len(s.queue); n > 0 {
				room = min(len(s.queue[n-1].frame.Bytes), batchBytes)
			}
			b := spareBatches.Get().(*batch)
			b.frame.Bytes = append(slices.Grow(b.frame.Bytes, room), s.header...)
			s.queue = append(s.queue, b)
			return b, nil
		}
		s.changed.Wait()
	}
}

// Close ends the open flows, and returns once every answer has been handled.
// It fails if the stream stopped early, or if any payload went unanswered.
func (s *Stream) Close() error {
	s.update(func() { s.closed = true })
	<-s.done
	return cmp.Or(s.fatal, s.unanswered)
}

// CleanFlowSteps returns the work that servers have done so far in ending flows that
// had nothing to report. It is in no Answer. After Close it is final.
func (s *Stream) CleanFlowSteps() uint64 { return s.cleanFlowSteps.Load() }

// update changes the shared state, and wakes whoever waits on it.
func (s *Stream) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	s.changed.Broadcast()
}

// retire removes the oldest batches. Payloads that they still hold get err.
func (s *Stream) retire(count int, err error) {
	var failed []*batch
	s.update(func() {
		count = min(count, len(s.queue))
		failed = slices.Clone(s.queue[:count])
		s.queue, s.sent = slices.Delete(s.queue, 0, count), max(s.sent-count, 0)
	})
	for _, b := range failed {
		cause := cmp.Or(b.refusal, err)
		if s.unanswered == nil && errors.Is(cause, ErrUnanswered) {
			s.unanswered = cause
		}
		for i := range b.items {
			s.fail(&b.items[i], cause)
		}
	}
}

// fail answers a payload that has no verdict.
func (s *Stream) fail(it *item, cause error) {
	s.flows.failed(it)
	s.handle(Answer{ID: it.id, Err: cause})
}

func unanswered(cause error) error { return fmt.Errorf("%w: %w", ErrUnanswered, cause) }
