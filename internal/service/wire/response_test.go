package wire

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

var results = []*pb.Result{
	{Id: 1, Digest: "one", Steps: 300, Bound: 1 << 60, Ceiling: 64, StepNanos: 25},
	{Id: 2, Digest: "one", Matches: []*pb.RuleMatch{{Rule: "a", End: 4}}, Steps: 7},
	{},
	{Id: 3, Digest: "two", Undecided: []*pb.Undecided{{Cause: "gap"}}},
	{Id: 4, Error: &pb.Error{Code: 3}},
	{Id: 5, Matches: []*pb.RuleMatch{{Message: strings.Repeat("long", 100)}}},
}

func TestResultsAreEncodedAndCopiedWhole(t *testing.T) {
	tested := map[protoreflect.FieldNumber]bool{}
	var encoded []byte
	for _, result := range results {
		encoded = AppendResult(encoded, CopyResult(result))
		for field := range result.ProtoReflect().Range {
			tested[field.Number()] = true
		}
	}
	if len(tested) != results[0].ProtoReflect().Descriptor().Fields().Len() {
		t.Errorf("only the fields %v are tested", tested)
	}
	var got pb.MatchResponse
	if err := proto.Unmarshal(encoded, &got); err != nil || !proto.Equal(&got, &pb.MatchResponse{Results: results}) {
		t.Errorf("got %v, %v; want %v", &got, err, results)
	}
}

func TestResponseDecodesAsTheGeneratedCodeDoes(t *testing.T) {
	whole, err := (&pb.MatchResponse{More: true, CleanFlowSteps: 9, Results: results}).MarshalVT()
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 1))
	var got Response
	for round := range 5000 {
		data := slices.Clone(whole)
		for range round % 3 {
			data[random.IntN(len(data))] = byte(random.IntN(80))
		}
		data = data[:min(len(data), random.IntN(4*len(data)))]
		got.Recycle(round%4 > 0)
		var want pb.MatchResponse
		gotErr, wantErr := got.UnmarshalVT(data), want.UnmarshalVT(data)
		if (gotErr == nil) != (wantErr == nil) || gotErr == nil && !proto.Equal(&got.MatchResponse, &want) {
			t.Fatalf("% x: got %v, %v; want %v, %v", data, &got.MatchResponse, gotErr, &want, wantErr)
		}
	}
}
