package client

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/internal/service/wire"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// maxBreaks is how often a batch is sent into a stream that then breaks, before
// it is given up as the likely cause.
const maxBreaks = 4

type matchCall = grpc.BidiStreamingClient[pb.MatchRequest, pb.MatchResponse]

// run opens one call after another, for as long as there is work.
func (s *Stream) run(ctx context.Context) {
	defer close(s.done)
	// A waiter looks at the context when it wakes.
	defer context.AfterFunc(ctx, func() { s.update(func() {}) })()
	var p patience
	for s.awaitWork(ctx) {
		answered, err := s.converse(ctx)
		s.flows.reportLost(s.handle)
		if answered {
			p = patience{}
		}
		code := status.Code(err)
		_, mayPass := retryAfter(err)
		switch {
		case err == nil, ctx.Err() != nil:
		case code == codes.Unauthenticated, code == codes.Unimplemented, s.client.conn.GetState() == connectivity.Shutdown:
			s.stop(err)
			return
		case code == codes.ResourceExhausted && !mayPass && s.refuseLargest(unanswered(err)):
		case !mayPass || s.oldestIsSuspect(code):
			s.retire(1, unanswered(err))
			p = patience{}
		case s.isIdle(): // The patience is for payloads, and the next may be far off.
		default:
			// A stream that was answering may only be asked to move.
			if !answered && !errors.As(err, new(restoredError)) {
				s.outage.note(err)
			}
			s.waitOrGiveUp(ctx, &p, err)
		}
	}
	if ctx.Err() != nil {
		s.stop(ctx.Err())
	}
}

// waitOrGiveUp pauses before the next call, or fails all the payloads that wait.
func (s *Stream) waitOrGiveUp(ctx context.Context, p *patience, cause error) {
	options := &s.client.options
	tryAgain := p.wait(ctx, options.RetryFor, cause)
	if tryAgain || ctx.Err() != nil {
		return
	}
	s.retire(math.MaxInt, unanswered(cause))
	if options.FailFast {
		receive(ctx, time.After(firstPause))
	} else {
		*p = patience{}
	}
}

func (s *Stream) isIdle() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.queue) == 0
}

func (s *Stream) isClosed() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.closed
}

// awaitWork reports whether there is a batch to send, once that is known.
func (s *Stream) awaitWork(ctx context.Context) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.queue) == 0 && !s.closed && ctx.Err() == nil {
		s.changed.Wait()
	}
	s.sent = 0
	return len(s.queue) > 0 && ctx.Err() == nil
}

func (s *Stream) stop(cause error) {
	s.update(func() { s.fatal = cause })
	s.retire(math.MaxInt, unanswered(cause))
}

// refuseLargest blames the largest batch sent for a message that the server would
// not take, and reports whether there was one. It need not be the oldest, since
// the server reads ahead of its answers.
func (s *Stream) refuseLargest(err error) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	suspects := slices.DeleteFunc(slices.Clone(s.queue[:s.sent]), func(b *batch) bool { return b.refusal != nil })
	if len(suspects) == 0 {
		return false
	}
	slices.MaxFunc(suspects, func(a, b *batch) int { return len(a.frame.Bytes) - len(b.frame.Bytes) }).refusal = err
	return true
}

// oldestIsSuspect counts a break against the oldest batch, if it had been sent.
func (s *Stream) oldestIsSuspect(code codes.Code) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sent == 0 || code != codes.Unavailable {
		return false
	}
	s.queue[0].breaks++
	return s.queue[0].breaks >= maxBreaks
}

// converse runs one call until it ends, and reports whether it answered anything.
func (s *Stream) converse(ctx context.Context) (answered bool, err error) {
	callCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	call, err := s.client.api.Match(callCtx)
	if err != nil {
		return false, err
	}
	var background sync.WaitGroup
	background.Go(func() { s.transmit(callCtx, call) })
	if s.outage.tell != nil {
		background.Go(func() { s.outage.watchForStall(callCtx, func() bool { return s.oldestSent() != nil }) })
	}
	answered, err = s.receive(call)
	s.update(cancel)
	background.Wait()
	if replica, ok := peer.FromContext(call.Context()); ok && err != nil {
		err = s.client.restore(ctx, s.ruleset, replica, err)
	}
	return answered, err
}

// transmit sends batches as the pipeline has room, and half-closes after the last.
// The receiver learns of any failure, so it reports none.
func (s *Stream) transmit(ctx context.Context, call matchCall) {
	for {
		frame, ok := s.nextFrame(ctx)
		if !ok {
			break
		}
		// It needs no copy: a sealed batch does not change until it has been answered.
		if call.SendMsg(&wire.Encoded{mem.SliceBuffer(frame.Bytes)}) != nil {
			return
		}
	}
	if ctx.Err() == nil {
		_ = call.CloseSend()
	}
}

func (s *Stream) nextFrame(ctx context.Context) (wire.Frame, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.sent >= min(len(s.queue), batchesInFlight) {
		if ctx.Err() != nil || s.closed && s.sent == len(s.queue) {
			return wire.Frame{}, false
		}
		s.changed.Wait()
	}
	b := s.queue[s.sent]
	s.sent++
	b.sealed = true
	// A batch that we refused goes as an empty request, which keeps its answer
	// in order. One that was answered in part goes on from there.
	if b.refusal != nil || len(b.items) == 0 {
		return wire.Frame{Bytes: s.header}, true
	}
	hasGaps := s.flows.gaps.declare(b.items)
	if hasGaps {
		return withGaps(s.header, b), true
	}
	if offset := b.items[0].offset; offset > len(s.header) {
		return wire.Frame{Bytes: slices.Concat(s.header, b.frame.Bytes[offset:])}, true
	}
	return b.frame, true
}

var (
	errOutOfStep  = status.Error(codes.Internal, "the server's answers do not fit the requests")
	errEndedEarly = status.Error(codes.Unavailable, "the server ended the stream before the client did")
)

// receive hands out answers until the call ends. It returns nil if that was at
// our own half-close.
func (s *Stream) receive(call matchCall) (answered bool, err error) {
	cut := false
	var received wire.Response
	for {
		received.Recycle(s.client.options.ReuseResults)
		s.outage.receives.Add(1)
		response, err := &received.MatchResponse, call.RecvMsg(&received)
		s.outage.receives.Add(1)
		if errors.Is(err, io.EOF) {
			if s.oldestSent() != nil {
				return answered, errOutOfStep
			}
			if !s.isClosed() {
				return answered, errEndedEarly
			}
			if !cut {
				s.flows.allEnded()
			}
			return answered, nil
		} else if err != nil {
			return answered, err
		}
		if !response.Last {
			if err := s.deliver(response); err != nil {
				return answered, err
			}
			answered = true
		}
		s.cleanFlowSteps.Add(response.CleanFlowSteps)
		cut = cut || response.CutFlows > 0
		for _, ended := range response.EndedFlows {
			if !cut {
				s.flows.ended(ended.Flow)
			}
			s.handle(Answer{Ended: ended})
		}
		if response.Last && !response.More && !cut {
			s.flows.allEnded()
		}
	}
}

func (s *Stream) oldestSent() *batch {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sent == 0 {
		return nil
	}
	return s.queue[0]
}

// deliver hands out the results of a response, which are the oldest batch's.
func (s *Stream) deliver(response *pb.MatchResponse) error {
	b := s.oldestSent()
	if b == nil || len(response.Results) > len(b.items) {
		return errOutOfStep
	}
	refusal := wire.ErrorFrom(response.Error)
	if _, ok := s.client.restorable(s.ruleset, refusal); ok {
		return refusal
	}
	s.outage.note(nil)
	var digest string
	for _, result := range response.Results {
		it := &b.items[0]
		if result.Id != it.id {
			return errOutOfStep
		}
		// The sender reads the items of a sent batch only in a later call.
		b.items = b.items[1:]
		if result.Error != nil {
			s.fail(it, wire.ErrorFrom(result.Error))
			continue
		}
		if result.Digest == "" {
			result.Digest = digest
		}
		digest = result.Digest
		s.flows.judged(it, result)
		s.handle(Answer{ID: it.id, Result: result})
	}
	if response.More {
		return nil
	}
	if len(b.items) > 0 && refusal == nil && b.refusal == nil {
		return errOutOfStep
	}
	s.retire(1, refusal)
	b.recycle()
	return nil
}
