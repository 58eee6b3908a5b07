package eve

import (
	"cmp"
	"fmt"
	"hash/fnv"

	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Result writes an event for each match of a result, and for each undecided rule.
// It adds to origin what the result says, and the flow, which may be nil. For a
// file, places has that of each match.
func (w *Writer) Result(origin Origin, flow *matcher.Flow, result *pb.Result, places ...Place) error {
	if len(result.Matches)+len(result.Undecided) == 0 {
		return nil
	}
	origin.Ruleset = result.Digest
	if flow != nil {
		origin.setFlow(flow)
	}
	for i, m := range result.Matches {
		at := origin
		at.ToClient = m.Direction == pb.Direction_DIRECTION_TO_CLIENT
		var place Place
		if i < len(places) {
			place = places[i]
		}
		err := w.Alert(&at, &Alert{
			Rule: m.Rule, Action: m.Action, GID: m.Gid, SID: m.Sid, Revision: m.Revision, Message: m.Message,
			Class: cmp.Or(m.Category, m.Classtype), Priority: int(m.Priority), Buffer: m.Buffer, Start: m.Start, End: m.End, Bound: m.Bound,
			Variable: m.Variable, AnomalyScore: m.AnomalyScore, Place: place, Evidence: m.Evidence,
		})
		if err != nil {
			return err
		}
	}
	for _, u := range result.Undecided {
		fields := UndecidedFrom(u)
		if err := w.Undecided(&origin, &fields); err != nil {
			return err
		}
	}
	return nil
}

// UndecidedFrom converts from the API's form.
func UndecidedFrom(u *pb.Undecided) Undecided {
	return Undecided{Rule: u.Rule, Buffer: u.Buffer, Cause: u.Cause, Detail: u.Detail, Packets: u.Packets}
}

func (o *Origin) setFlow(f *matcher.Flow) {
	// Each capture numbers its flows afresh, and a log holds many captures.
	id := fnv.New64a()
	fmt.Fprintln(id, o.Input+o.Sensor+o.Interface, f.ID, f.Protocol, f.Client, f.Server)
	o.FlowID, o.Client, o.Server = id.Sum64(), f.Client, f.Server
	o.Protocol, o.Service, o.ToClient = uint8(cmp.Or(f.Protocol, matcher.TCP)), f.Service, f.Direction == matcher.ToClient
}

// PacketOf returns what events say of a payload's packet.
func PacketOf(p *matcher.Payload) Packet {
	if p.Packet == nil || p.Flow == nil || p.Flow.Protocol != matcher.ICMP && p.Flow.Protocol != matcher.ICMPv6 {
		return Packet{Frame: p.FrameNumber}
	}
	return Packet{Frame: p.FrameNumber, IsICMP: true, ICMPType: p.Packet.ICMPType, ICMPCode: p.Packet.ICMPCode}
}
