package client

import (
	"cmp"
	"net/netip"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/matchbound/matchbound/internal/wire"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// flowsTracked is four times what a server holds for a stream by default.
const flowsTracked = 1 << 18

// flowKey is what identifies a flow.
type flowKey struct {
	id             uint64
	protocol       matcher.Protocol
	client, server netip.AddrPort
}

func keyOf(f *matcher.Flow) flowKey {
	return flowKey{f.ID, cmp.Or(f.Protocol, matcher.TCP), f.Client, f.Server}
}

// openFlows is the flows that the present replica may hold state for, each with
// the digest that judges it. The zero value is empty.
type openFlows struct {
	digests *simplelru.LRU[flowKey, string]
}

func (o *openFlows) judged(it *item, digest string) {
	if !it.hasFlow {
		return
	}
	if o.digests == nil {
		o.digests, _ = simplelru.NewLRU[flowKey, string](flowsTracked, nil) // a positive size cannot fail
	}
	if it.end {
		o.digests.Remove(it.flow)
	} else {
		o.digests.Add(it.flow, digest)
	}
}

func (o *openFlows) ended(in *pb.Flow) {
	if flow, err := wire.FlowFrom(in); err == nil && o.digests != nil {
		o.digests.Remove(keyOf(&flow))
	}
}

func (o *openFlows) clear() { o.digests = nil }

// reportLost reports every open flow as undecided, and forgets it.
func (o *openFlows) reportLost(handle func(Answer)) {
	for o.digests != nil {
		key, digest, ok := o.digests.RemoveOldest()
		if !ok {
			return
		}
		handle(Answer{Ended: &pb.FlowResult{
			Flow:   wire.Flow(&matcher.Flow{ID: key.id, Protocol: key.protocol, Client: key.client, Server: key.server}),
			Digest: digest,
			Undecided: []*pb.Undecided{{
				Buffer: matcher.BufferID(0).String(), Cause: matcher.CauseEvicted.String(),
				Detail: "the stream to the server broke while the flow was open",
			}},
		}})
	}
}
