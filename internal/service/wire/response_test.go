package wire

import (
	"math/rand/v2"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

func TestResponseDecodesAsTheGeneratedCodeDoes(t *testing.T) {
	whole, err := (&pb.MatchResponse{More: true, CleanFlowSteps: 9, Results: []*pb.Result{
		{Id: 1, Digest: "one", Steps: 300, Bound: 1 << 60, Ceiling: 64, StepNanos: 25},
		{Id: 2, Digest: "one", Matches: []*pb.RuleMatch{{Rule: "a", End: 4}}, Steps: 7},
		{},
		{Id: 3, Digest: "two", Undecided: []*pb.Undecided{{Cause: "gap"}}},
		{Id: 4, Error: &pb.Error{Code: 3}},
	}}).MarshalVT()
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for round := range 5000 {
		data := slices.Clone(whole)
		for range round % 3 {
			data[random.IntN(len(data))] = byte(random.IntN(80))
		}
		data = data[:min(len(data), random.IntN(4*len(data)))]
		var got Response
		var want pb.MatchResponse
		gotErr, wantErr := got.UnmarshalVT(data), want.UnmarshalVT(data)
		if (gotErr == nil) != (wantErr == nil) || gotErr == nil && !proto.Equal(&got.MatchResponse, &want) {
			t.Fatalf("% x: got %v, %v; want %v, %v", data, &got.MatchResponse, gotErr, &want, wantErr)
		}
	}
}
