package wire

import (
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// FillResult copies r into the API's form, for the payload with this id, without its evicted flows.
func FillResult(out *pb.Result, id uint64, r *matcher.Result) {
	*out = pb.Result{}
	out.Id, out.Digest, out.Steps, out.Bound = id, r.Ruleset.Digest(), r.Steps, r.Bound
	out.Matches, out.Undecided = matches(r.Matches), undecided(r.Undecided)
}

// CopyResult returns a result that shares what r points to, or nil for nil.
func CopyResult(r *pb.Result) *pb.Result {
	if r == nil {
		return nil
	}
	return &pb.Result{
		Id: r.Id, Error: r.Error, Digest: r.Digest, Matches: r.Matches, Undecided: r.Undecided,
		Steps: r.Steps, Bound: r.Bound, Ceiling: r.Ceiling, StepNanos: r.StepNanos,
	}
}

// FlowResult returns a copy of r in the API's form.
func FlowResult(r *matcher.FlowResult) *pb.FlowResult {
	return &pb.FlowResult{
		Flow: Flow(&r.Flow), Digest: r.Ruleset.Digest(), Matches: matches(r.Matches), Undecided: undecided(r.Undecided),
		Steps: r.Steps, Bound: r.Bound,
	}
}

// LateResult returns the verdict on a flow in the form of one on a payload.
func LateResult(r *pb.FlowResult) *pb.Result {
	return &pb.Result{Digest: r.Digest, Matches: r.Matches, Undecided: r.Undecided, Steps: r.Steps, Bound: r.Bound}
}

// CleanFlowSteps returns the part of the steps of some ended flows that is in none
// of their verdicts.
func CleanFlowSteps(steps uint64, verdicts []matcher.FlowResult) uint64 {
	for i := range verdicts {
		steps -= min(steps, verdicts[i].Steps)
	}
	return steps
}

// LowerCeiling returns the one of two ceilings that holds. Zero is none.
func LowerCeiling(a, b uint64) uint64 {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}

func matches(in []matcher.Match) []*pb.RuleMatch {
	if len(in) == 0 {
		return nil
	}
	values, out := make([]pb.RuleMatch, len(in)), make([]*pb.RuleMatch, len(in))
	for i := range in {
		m, rule := &in[i], in[i].Rule
		values[i] = pb.RuleMatch{
			Rule: text(rule.ID), Message: rule.Message, Action: rule.Action,
			Buffer: m.Buffer.String(), Start: m.Start, End: m.End, Direction: direction(m.Direction),
			Bound: m.Bound, Degree: uint32(rule.Steps.Degree()),
			Gid: rule.GID, Sid: rule.SID, Revision: rule.Revision, Classtype: text(rule.Class), Category: rule.Category, Priority: int32(rule.Priority),
			Variable: m.Variable, AnomalyScore: m.AnomalyScore,
		}
		for _, span := range m.Captures {
			values[i].Captures = append(values[i].Captures, &pb.Span{Start: span.Start, End: span.End})
		}
		if m.Evidence != nil {
			values[i].Evidence = evidence(m)
		}
		out[i] = &values[i]
	}
	return out
}

func evidence(m *matcher.Match) *pb.Evidence {
	out := Remarks(m.Rule)
	out.Service, out.Matched = m.Evidence.Service, m.Evidence.Matched
	for _, buffer := range m.Evidence.Buffers {
		out.Buffers = append(out.Buffers, &pb.Buffer{Name: buffer.Name, Data: buffer.Data})
	}
	return out
}

// Remarks returns the part of the evidence that a rule itself gives.
func Remarks(rule *matcher.Rule) *pb.Evidence {
	out := &pb.Evidence{References: rule.References()}
	for key, value := range rule.Metadata() {
		out.Metadata = append(out.Metadata, &pb.MetadataEntry{Key: key, Value: value})
	}
	return out
}

func undecided(in []matcher.Undecided) []*pb.Undecided {
	if len(in) == 0 {
		return nil
	}
	out := make([]*pb.Undecided, len(in))
	for i, u := range in {
		out[i] = &pb.Undecided{Buffer: u.Buffer.String(), Cause: u.Cause.String(), Detail: text(u.Detail)}
		if u.Rule != nil {
			out[i].Rule = text(u.Rule.ID)
		}
	}
	return out
}

// Error returns the form that a gRPC status takes inside a response.
func Error(err error) *pb.Error {
	s := status.Convert(err)
	return &pb.Error{Code: uint32(s.Code()), Message: text(s.Message())}
}

// ErrorFrom turns an error inside a response back into a status; nil stays nil.
func ErrorFrom(in *pb.Error) error {
	if in == nil {
		return nil
	}
	return status.Error(max(codes.Code(in.Code), codes.Canceled), in.Message)
}
