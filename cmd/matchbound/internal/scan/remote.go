package scan

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sys/cpu"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/internal/service/eve"
	"github.com/matchbound/matchbound/internal/service/wire"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Remote judges on a server, with a stream for each session. The client may reuse its results.
func Remote(c *client.Client, ruleset string, options *pb.MatchOptions) Judge {
	return func(ctx context.Context, report func(*Verdict)) Session {
		s := &remoteSession{report: report}
		s.stream = c.Stream(ctx, ruleset, options, s.answer)
		return s
	}
}

type remoteSession struct {
	stream *client.Stream
	report func(*Verdict)
	// due has the oldest payloads, of which some have been answered. It is the answers'
	// own, and apart from what Send writes, so that the two cores seldom meet.
	due      unanswered
	answered int
	lender   Lender
	_        cpu.CacheLinePad

	sent  uint64
	mutex sync.Mutex
	// waiting has the later ones. Answers come in the same order.
	waiting unanswered
}

// unanswered holds a run of payloads in little memory, since thousands can be on their way.
type unanswered struct {
	payloads []pending
	flows    []matcher.Flow
}

// pending is a verdict, or else the summary of a lent one and the index of its flow.
type pending struct {
	verdict *Verdict
	summary
	flow int
}

func (u *unanswered) add(v *Verdict) {
	if !v.lent {
		u.payloads = append(u.payloads, pending{verdict: v})
		return
	}
	var flow int
	u.flows, flow = withFlow(u.flows, v.Flow)
	u.payloads = append(u.payloads, pending{summary: summary{v.Payload, v.Size, v.Time, v.Packet, v.IsPacket}, flow: flow})
}

func (s *remoteSession) Send(verdict *Verdict, payload *matcher.Payload) error {
	verdict.Packet = eve.PacketOf(payload)
	s.sent++
	s.mutex.Lock()
	s.waiting.add(verdict)
	s.mutex.Unlock()
	return s.stream.Send(s.sent, payload)
}

func (s *remoteSession) Close() error {
	err := s.stream.Close()
	// A stream that had stopped did not take the last payload.
	for s.answered < len(s.due.payloads)+len(s.waiting.payloads) {
		s.answer(client.Answer{Err: fmt.Errorf("%w: %w", client.ErrUnanswered, err)})
	}
	if errors.Is(err, client.ErrUnanswered) { // Each such payload has been reported.
		return nil
	}
	return err
}

func (s *remoteSession) CleanFlowSteps() uint64 { return s.stream.CleanFlowSteps() }

func (s *remoteSession) answer(answer client.Answer) {
	if answer.Ended != nil {
		s.report(lateVerdict(answer.Ended))
		return
	}
	if s.answered == len(s.due.payloads) {
		spare := unanswered{s.due.payloads[:0], s.due.flows[:0]}
		s.mutex.Lock()
		s.due, s.waiting, s.answered = s.waiting, spare, 0
		s.mutex.Unlock()
	}
	next := &s.due.payloads[s.answered]
	s.answered++
	verdict := next.verdict
	if verdict == nil {
		verdict = s.lender.lend(&next.summary, &s.due.flows[next.flow])
		verdict.Result = answer.Result
	} else {
		next.verdict, verdict.Result = nil, wire.CopyResult(answer.Result)
	}
	verdict.Err = answer.Err
	s.report(verdict)
}
