package rpc

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/internal/service/wire"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
	"github.com/matchbound/matchbound/server/internal/core"
)

const (
	// splitAt is the size from which an answer goes on in another response.
	splitAt = 1 << 20
	// Answers to requests that came together leave together, which saves system
	// calls on both sides. None waits for a request larger than smallRequest, nor
	// for another once it has waited holdFor.
	smallRequest = 16 << 10
	holdFor      = 250 * time.Microsecond
)

// matchStream is one Match call. It takes more requests only after it has sent
// the answers to those before, so a slow reader is slowed, and little queues.
type matchStream struct {
	answerer
	stream  grpc.ServerStream
	drain   drain
	request request
	// results is the encoding of those of the response.
	results []byte
	// held is the responses that are not sent yet; the first was ready at heldSince.
	held      []wire.Encoded
	heldSince time.Time
	// flows and flowBytes are the stream's part in the server's totals.
	flows, flowBytes int
}

// Match implements the RPC.
func (s *Service) Match(stream grpc.BidiStreamingServer[pb.MatchRequest, pb.MatchResponse]) error {
	ctx := stream.Context()
	m := &matchStream{answerer: s.newAnswerer(ctx), stream: bareStream(ctx), drain: s.newDrain()}
	m.addResult = func(result *pb.Result) { m.results = wire.AppendResult(m.results, result) }
	defer m.countFlows(0, 0)
	defer m.session.Yield()
	err := m.serve(ctx)
	if err != nil {
		m.recordBreak(ctx)
	}
	return err
}

func (m *matchStream) serve(ctx context.Context) error {
	inbox := openInbox(ctx, newRequestReader(m.stream, m.service.config.MaxMessage))
	var requests []mem.BufferSlice
	var end error
	for end == nil {
		if err := m.await(ctx, inbox.arrived); err != nil {
			return err
		}
		requests, end = inbox.take(requests)
		if err := cmp.Or(m.answerAll(ctx, requests), m.flush()); err != nil {
			return err
		}
	}
	if ctx.Err() != nil {
		return core.Status(ctx.Err())
	}
	if !errors.Is(end, io.EOF) {
		// The cause matters more than a failure to report the flows.
		_ = m.cutFlows(ctx)
		return end
	}
	if err := m.endFlows(ctx); err != nil {
		return err
	}
	if len(m.response.EndedFlows) == 0 && (m.response.CleanFlowSteps == 0 || !m.reportsCleanFlowSteps) {
		return nil
	}
	return m.sendLast(0)
}

func (m *matchStream) answerAll(ctx context.Context, requests []mem.BufferSlice) error {
	defer clear(requests)
	for _, request := range requests {
		if len(m.held) > 0 && (request.Len() > smallRequest || time.Since(m.heldSince) > holdFor) {
			if err := m.flush(); err != nil {
				return err
			}
		}
		// Joining it here, and not where it was read, brings it into this core's cache.
		whole := request.MaterializeToBuffer(wire.Buffers)
		request.Free()
		if err := m.answer(ctx, whole.ReadOnlyData()); err != nil {
			return err
		}
		m.request.release()
		whole.Free()
	}
	return nil
}

// answer judges a request or refuses it. It fails only if the stream is over.
func (m *matchStream) answer(ctx context.Context, encoded []byte) error {
	r := &m.request
	refusal := r.decode(encoded, m.service.config.MaxBatch)
	if refusal == nil {
		if err := m.pace(ctx, len(encoded)); err != nil {
			return err
		}
		refusal = m.begin(ctx, r)
	}
	if refusal != nil {
		if ctx.Err() != nil || status.Code(refusal) == codes.Unauthenticated {
			return refusal
		}
		m.service.countRefusal(refusal)
		m.response.Error = wire.Error(refusal)
		return m.respond()
	}
	defer m.countJudged()
	for _, payload := range r.payloads {
		if m.size >= splitAt {
			m.response.More = true
			if err := m.respond(); err != nil {
				return err
			}
		}
		if err := m.judge(ctx, r, payload); err != nil {
			return err
		}
	}
	overShare := m.countFlows(m.session.OpenFlows())
	if err := m.respond(); err != nil || !overShare {
		return err
	}
	m.service.core.Logger().Warn("flows have passed their total limit, so a stream is ended", "client", m.client.Name, "flows", m.flows, "bytes", m.flowBytes)
	return m.cut(ctx, "the server's memory for flows is full")
}

// pace holds the stream to the client's rate. Refusing would tear its flows.
func (m *matchStream) pace(ctx context.Context, bytes int) error {
	for wait := m.admit(&m.request, bytes); wait > 0; wait = m.admit(&m.request, bytes) {
		if err := m.flush(); err != nil {
			return err
		}
		waited := make(chan struct{})
		time.AfterFunc(wait, func() { close(waited) })
		if err := m.await(ctx, waited); err != nil {
			return err
		}
	}
	return nil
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

// respond finishes the response, and starts the next. A large one is sent at once.
func (m *matchStream) respond() error {
	encoded, err := wire.Encode(m.results, m.response)
	if err != nil {
		return core.Status(err)
	}
	m.held = append(m.held, encoded)
	if len(m.held) == 1 {
		m.heldSince = time.Now()
	}
	large := m.size > smallRequest
	*m.response, m.results, m.size, m.digest = pb.MatchResponse{}, m.results[:0], 0, ""
	if large {
		m.results, m.result = nil, pb.Result{}
		return m.flush()
	}
	return nil
}

// flush blocks while the client does not read, so it first gives up the turn.
func (m *matchStream) flush() error {
	m.session.Yield()
	held := m.held
	m.held = held[:0]
	defer clear(held)
	for i := range held {
		if err := m.stream.SendMsg(&held[i]); err != nil {
			return err
		}
	}
	return nil
}

// sendLast sends the verdicts of the flows that have just been ended, in responses
// that answer no request.
func (m *matchStream) sendLast(cutFlows int) error {
	if err := m.flush(); err != nil {
		return err
	}
	for ended := m.response.EndedFlows; ; {
		count := 0
		for size := 0; count < len(ended) && size < splitAt; count++ {
			size += ended[count].SizeVT()
		}
		last := &pb.MatchResponse{EndedFlows: ended[:count], Last: true, More: count < len(ended), CutFlows: wire.Uint32(cutFlows)}
		if !last.More {
			last.CleanFlowSteps = m.response.CleanFlowSteps
		}
		if err := m.stream.SendMsg(last); err != nil || !last.More {
			return err
		}
		ended = ended[count:]
	}
}
