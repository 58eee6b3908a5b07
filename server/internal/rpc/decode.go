package rpc

import (
	"iter"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"

	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Two bytes on the wire can decode to a struct of a hundred, so the lists of a
// request are counted before it is decoded.
const (
	maxBuffers      = 65_536
	maxOptionsBytes = 256 << 10
	// smallRequest is a size at which no list can do harm or pass those limits.
	smallRequest = 4096
)

// Field numbers of matcher.proto.
const (
	requestOptionsField  = 2
	requestPayloadsField = 3
	payloadBuffersField  = 5
	uploadFilesField     = 2
	uploadPatternsField  = 3
)

// decodeMatch fills request, whose bytes and strings then share those of data.
func (s *Service) decodeMatch(data []byte, request *pb.MatchRequest) error {
	if len(data) > smallRequest {
		if err := s.checkLists(data); err != nil {
			return err
		}
	}
	clear(request.Payloads)
	*request = pb.MatchRequest{Payloads: request.Payloads[:0]}
	if err := request.UnmarshalVTUnsafe(data); err != nil {
		return status.Errorf(codes.InvalidArgument, "the message is not a MatchRequest: %v", err)
	}
	return s.checkBatch(len(request.Payloads))
}

func (s *Service) checkBatch(payloads int) error {
	if payloads > s.config.MaxBatch {
		return status.Errorf(codes.ResourceExhausted, "the request has more than the limit of %d payloads", s.config.MaxBatch)
	}
	return nil
}

func (s *Service) checkLists(data []byte) error {
	var payloads, buffers, optionsBytes int
	var malformed bool
	for number, value := range fields(data, &malformed) {
		switch number {
		case requestOptionsField:
			if optionsBytes += len(value); optionsBytes > maxOptionsBytes {
				return status.Errorf(codes.ResourceExhausted, "the request's options take more than the limit of %d bytes", maxOptionsBytes)
			}
		case requestPayloadsField:
			payloads++
			if err := s.checkBatch(payloads); err != nil {
				return err
			}
			if buffers += countFields(value, maxBuffers, &malformed, payloadBuffersField); buffers > maxBuffers {
				return status.Errorf(codes.ResourceExhausted, "the request has more than the limit of %d buffers", maxBuffers)
			}
		}
	}
	if malformed {
		return status.Error(codes.InvalidArgument, "the message is not a MatchRequest")
	}
	return nil
}

// countFields counts the fields with one of these numbers, and stops past most.
func countFields(data []byte, most int, malformed *bool, numbers ...protowire.Number) int {
	count := 0
	for number := range fields(data, malformed) {
		if slices.Contains(numbers, number) {
			if count++; count > most {
				break
			}
		}
	}
	return count
}

// fields yields the length-delimited fields of an encoded message. If it cannot
// reach the end, it sets malformed.
func fields(data []byte, malformed *bool) iter.Seq2[protowire.Number, []byte] {
	return func(yield func(protowire.Number, []byte) bool) {
		for len(data) > 0 {
			number, kind, size := protowire.ConsumeField(data)
			if size < 0 {
				*malformed = true
				return
			}
			if kind == protowire.BytesType {
				_, _, tagSize := protowire.ConsumeTag(data)
				value, _ := protowire.ConsumeBytes(data[tagSize:])
				if !yield(number, value) {
					return
				}
			}
			data = data[size:]
		}
	}
}
