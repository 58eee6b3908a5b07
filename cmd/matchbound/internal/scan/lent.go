package scan

import (
	"time"

	"github.com/matchbound/matchbound/internal/service/eve"
	"github.com/matchbound/matchbound/internal/service/wire"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Lender has the memory for the verdicts on a capture's payloads, one after another.
// Nearly all are clean, and only counted. The zero value is ready.
type Lender struct {
	verdict Verdict
	result  pb.Result
}

// Lend returns the verdict to send with a payload that has a flow. It is valid
// until the next call, and in a report only until that returns.
func (l *Lender) Lend(number int, p *matcher.Payload) *Verdict {
	return l.lend(&summary{number: number, size: len(p.Data), time: p.Time, isPacket: p.Packet != nil}, p.Flow)
}

// summary is what a lent verdict says before it is judged, but for its flow.
type summary struct {
	number, size int
	time         time.Time
	packet       eve.Packet
	isPacket     bool
}

func (l *Lender) lend(s *summary, flow *matcher.Flow) *Verdict {
	v := &l.verdict
	*v = Verdict{}
	v.Payload, v.Size, v.Time, v.Packet, v.IsPacket = s.number, s.size, s.time, s.packet, s.isPacket
	v.Flow, v.Result, v.lent = flow, &l.result, true
	return v
}

// lasting returns the verdict, or a copy if it is lent.
func (v *Verdict) lasting() *Verdict {
	if !v.lent {
		return v
	}
	kept := &struct {
		verdict Verdict
		flow    matcher.Flow
	}{*v, *v.Flow}
	kept.verdict.Flow, kept.verdict.Result, kept.verdict.lent = &kept.flow, wire.CopyResult(v.Result), false
	return &kept.verdict
}
