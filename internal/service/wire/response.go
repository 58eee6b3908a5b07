package wire

import (
	"encoding/binary"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// resultsAtOnce is the most results that share one allocation.
const resultsAtOnce = 64

// Response is a MatchResponse that the codec decodes with few allocations. Nearly
// all results say that nothing matched; those share their digest, and come in blocks.
type Response struct{ pb.MatchResponse }

// Recycle empties the response. With results, the next one is decoded into those of this.
func (r *Response) Recycle(results bool) {
	if !results {
		clear(r.Results)
	}
	r.MatchResponse = pb.MatchResponse{Results: r.Results[:0]}
}

// AppendResult appends one of a MatchResponse's results to its encoding.
func AppendResult(out []byte, result *pb.Result) []byte {
	start := len(out) + 2
	out = openMessage(out, responseResults)
	if result.Error != nil || len(result.Matches)+len(result.Undecided) > 0 {
		size := result.SizeVT()
		out = binary.AppendUvarint(out[:start-1], uint64(size))
		out = slices.Grow(out, size)[:len(out)+size]
		_, _ = result.MarshalToSizedBufferVT(out) // It has the room that it asked for.
		return out
	}
	out = appendNumber(out, resultID, result.Id)
	out = appendBytes(out, resultDigest, []byte(result.Digest))
	out = appendNumber(out, resultSteps, result.Steps)
	out = appendNumber(out, resultBound, result.Bound)
	out = appendNumber(out, resultCeiling, result.Ceiling)
	return closeMessage(appendNumber(out, resultStepNanos, result.StepNanos), start)
}

// UnmarshalVT gives what the generated method does.
func (r *Response) UnmarshalVT(data []byte) error {
	const tag = responseResults<<3 | byte(protowire.BytesType)
	var block []pb.Result
	var digest string
	for len(data) > 0 && data[0] == tag {
		encoded, size := protowire.ConsumeBytes(data[1:])
		if size < 0 {
			break
		}
		at := len(r.Results)
		r.Results = slices.Grow(r.Results, 1)[:at+1]
		if r.Results[at] == nil {
			if len(block) == 0 {
				block = make([]pb.Result, min(len(data)/(1+size), resultsAtOnce))
			}
			r.Results[at], block = &block[0], block[1:]
		} else {
			*r.Results[at] = pb.Result{}
		}
		result := r.Results[at]
		data = data[1+size:]
		rest := readScalars(result, encoded, &digest)
		if len(rest) == 0 {
			continue
		}
		if err := result.UnmarshalVT(rest); err != nil {
			return err
		}
	}
	return r.MatchResponse.UnmarshalVT(data)
}

// readScalars reads a result up to its first other field, and returns the rest. Digest is the latest one seen.
func readScalars(result *pb.Result, data []byte, digest *string) (rest []byte) {
	const varint, bytes = byte(protowire.VarintType), byte(protowire.BytesType)
	for len(data) > 0 {
		value, size := protowire.ConsumeVarint(data[1:])
		if size < 0 {
			return data
		}
		rest = data[1+size:]
		switch data[0] {
		case resultID<<3 | varint:
			result.Id = value
		case resultSteps<<3 | varint:
			result.Steps = value
		case resultBound<<3 | varint:
			result.Bound = value
		case resultCeiling<<3 | varint:
			result.Ceiling = value
		case resultStepNanos<<3 | varint:
			result.StepNanos = uint32(value)
		case resultDigest<<3 | bytes:
			if value > uint64(len(rest)) {
				return data
			}
			if string(rest[:value]) != *digest {
				*digest = string(rest[:value])
			}
			result.Digest, rest = *digest, rest[value:]
		default:
			return data
		}
		data = rest
	}
	return nil
}
