package rpc

import (
	"bytes"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// The counting must agree with the protobuf library on what a request holds, or
// it would refuse good requests or let large ones through.
func FuzzDecodeMatch(f *testing.F) {
	seed, _ := proto.Marshal(&pb.MatchRequest{
		Ruleset: "x", Options: &pb.MatchOptions{DisabledRules: []string{"1"}},
		Payloads: []*pb.Payload{{Id: 1, Data: []byte("a"), Flow: &pb.Flow{Id: 2}, Buffers: []*pb.Buffer{{Name: "b"}}}},
	})
	f.Add(seed)
	f.Add(bytes.Repeat(seed, 5))
	f.Add(seed[:len(seed)-1])
	s := &Service{config: Config{MaxBatch: 4}}
	f.Fuzz(func(t *testing.T, data []byte) {
		var got, want pb.MatchRequest
		listsErr, err := s.checkLists(data), s.decodeMatch(data, &got)
		if listsErr == nil && len(got.Payloads) > s.config.MaxBatch {
			t.Fatalf("%d payloads passed the count", len(got.Payloads))
		}
		if proto.Unmarshal(data, &want) != nil || err != nil || len(data) > maxOptionsBytes {
			return
		}
		if listsErr != nil || len(got.Payloads) != len(want.Payloads) {
			t.Fatalf("%d payloads, want %d; counting says %v", len(got.Payloads), len(want.Payloads), listsErr)
		}
	})
}
