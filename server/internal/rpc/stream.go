package rpc

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/internal/wire"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
	"github.com/matchbound/matchbound/server/internal/core"
)

const (
	// splitAt is the size from which an answer goes on in another response.
	splitAt = 1 << 20
	// keptFrame is the largest request whose memory a stream keeps for the next.
	keptFrame = 1 << 20
	// leavePoll is how often a stream that should end looks for a moment
	// without open flows. Short streams finish by themselves meanwhile.
	leavePoll = 250 * time.Millisecond
)

// matchStream is one Match call. It reads a request only after it has sent the
// answer to the one before, so a slow reader is slowed, and nothing queues.
type matchStream struct {
	stream grpc.ServerStream

	// mu is held while a request is answered, and guards all below.
	mu sync.Mutex
	answerer
	// flows and flowBytes are the stream's part in the server's totals.
	flows, flowBytes int
	over             bool
}

// Match implements the RPC. A receive cannot be interrupted, so it runs in a
// goroutine of its own, which the end of the call releases.
func (s *Service) Match(stream grpc.BidiStreamingServer[pb.MatchRequest, pb.MatchResponse]) error {
	ctx := stream.Context()
	m := &matchStream{stream: bareStream(ctx), answerer: s.newAnswerer(ctx)}
	served := make(chan error, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				served <- s.recovered(cause)
			}
		}()
		served <- m.serve(ctx)
	}()
	defer m.close()

	var aged, poll <-chan time.Time
	if s.config.MaxAge > 0 {
		// Streams that began together should not all move at once.
		aged = time.After(s.config.MaxAge + rand.N(s.config.MaxAge/10+1))
	}
	draining := s.draining
	var cutAt time.Time
	var reason string
	for {
		select {
		case err := <-served:
			return err
		case <-aged:
			if reason == "" {
				cutAt, reason = time.Now().Add(s.config.AgeGrace), "the stream has reached its greatest age"
			}
		case <-draining:
			draining, cutAt, reason = nil, s.cutAt, "the server is stopping"
		case <-poll:
			if err := m.leave(ctx, reason, !time.Now().Before(cutAt)); err != nil {
				return err
			}
		}
		poll = time.After(min(leavePoll, max(time.Until(cutAt), time.Millisecond)))
	}
}

// leave ends the stream between two requests if it has no open flows, or must.
// It returns the stream's status, or nil if it goes on.
func (m *matchStream) leave(ctx context.Context, reason string, must bool) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.over || m.flows > 0 && !must {
		return nil
	}
	return m.cut(ctx, reason)
}

// cut reports the open flows, and returns the stream's status.
func (m *matchStream) cut(ctx context.Context, reason string) error {
	ended, err := m.endFlows(ctx)
	if err == nil {
		err = m.sendLast(ended, m.flows)
	}
	return cmp.Or(err, status.Errorf(codes.Unavailable, "%s; open another stream, and send again what has no answer", reason))
}

// endFlows makes the stream over, and returns the verdicts of its open flows.
func (m *matchStream) endFlows(ctx context.Context) ([]*pb.FlowResult, error) {
	m.over = true
	err := m.session.EndFlows(ctx, m.addEnded)
	return m.response.EndedFlows, err
}

// sendLast sends the responses that answer no request.
func (m *matchStream) sendLast(ended []*pb.FlowResult, cut int) error {
	for {
		count := 0
		for size := 0; count < len(ended) && size < splitAt; count++ {
			size += ended[count].SizeVT()
		}
		last := &pb.MatchResponse{EndedFlows: ended[:count], Last: true, More: count < len(ended), CutFlows: wire.Uint32(cut)}
		if err := m.stream.SendMsg(last); err != nil || !last.More {
			return err
		}
		ended = ended[count:]
	}
}

func (m *matchStream) close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.over = true
	m.countFlows(0, 0)
}

// countFlows updates the stream's part in the server's totals. It reports whether
// those are past their limit, with more than an even share held here.
func (m *matchStream) countFlows(open, bytes int) (overShare bool) {
	s := m.service
	if open != m.flows {
		s.core.Metrics.Flows.Add(float64(open - m.flows))
		s.flowHolders.Add(int64(min(open, 1) - min(m.flows, 1)))
		m.flows = open
	}
	if bytes == m.flowBytes {
		return false
	}
	s.core.Metrics.FlowBytes.Add(float64(bytes - m.flowBytes))
	total, limit := s.flowBytes.Add(int64(bytes-m.flowBytes)), int64(s.config.MaxFlowBytes)
	m.flowBytes = bytes
	return total > limit && int64(bytes)*s.flowHolders.Load() > limit
}

// inbox is the memory in which a stream reads each request.
type inbox struct {
	frame   wire.Frame
	request request
}

var inboxes = sync.Pool{New: func() any { return new(inbox) }}

func (m *matchStream) serve(ctx context.Context) error {
	in := inboxes.Get().(*inbox)
	defer inboxes.Put(in)
	frame, r := &in.frame, &in.request
	for {
		if err := m.stream.RecvMsg(frame); errors.Is(err, io.EOF) {
			return m.finish(ctx)
		} else if err != nil {
			return err
		}
		refusal := r.decode(frame.Bytes, m.service.config.MaxBatch)
		if refusal == nil {
			if err := m.pace(ctx, r, len(frame.Bytes)); err != nil {
				return err
			}
		}
		if err := m.answer(ctx, r, refusal); err != nil {
			return err
		}
		if cap(frame.Bytes) > keptFrame {
			*in = inbox{}
		}
	}
}

var errOver = status.Error(codes.Unavailable, "the stream is over")

// finish ends a stream whose client has sent everything.
func (m *matchStream) finish(ctx context.Context) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.over {
		return errOver
	}
	ended, err := m.endFlows(ctx)
	if err != nil || len(ended) == 0 {
		return err
	}
	return m.sendLast(ended, 0)
}

// pace holds the stream to the client's rate. Refusing would tear its flows.
func (m *matchStream) pace(ctx context.Context, r *request, bytes int) error {
	for wait := m.admit(r, bytes); wait > 0; wait = m.admit(r, bytes) {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return core.Status(ctx.Err())
		}
	}
	return nil
}

// answer judges a request, unless it is already refused, and sends the outcome.
func (m *matchStream) answer(ctx context.Context, r *request, refusal error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.over {
		return errOver
	}
	defer m.session.Yield()
	if refusal == nil {
		refusal = m.begin(ctx, r)
	}
	if refusal != nil {
		if ctx.Err() != nil || status.Code(refusal) == codes.Unauthenticated {
			return refusal
		}
		m.service.countRefusal(refusal)
		m.response.Error = wire.Error(refusal)
		return m.send()
	}
	for _, payload := range r.payloads {
		if m.size >= splitAt {
			m.response.More = true
			if err := m.send(); err != nil {
				return err
			}
		}
		if err := m.judge(ctx, r, payload); err != nil {
			return err
		}
	}
	overShare := m.countFlows(m.session.OpenFlows())
	if err := m.send(); err != nil || !overShare {
		return err
	}
	m.service.core.Logger().Warn("flows have passed their total limit, so a stream is ended", "client", m.client.Name, "flows", m.flows, "bytes", m.flowBytes)
	return m.cut(ctx, "the server's memory for flows is full")
}

// send blocks while the client does not read, so it first gives up the turn.
func (m *matchStream) send() error {
	m.session.Yield()
	err := m.stream.SendMsg(m.response)
	for _, result := range m.response.Results {
		*result = pb.Result{}
	}
	*m.response, m.size = pb.MatchResponse{Results: m.response.Results[:0]}, 0
	return err
}
