package rpc

import (
	"iter"
	"slices"
	"unsafe"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/matchbound/matchbound/internal/service/wire"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Two bytes on the wire can decode to a struct of a hundred, so lists are
// counted before they are decoded.
const (
	maxBuffers      = 4096
	maxOptionsBytes = 256 << 10
)

// Field numbers of matcher.proto.
const (
	requestRulesetField  = 1
	requestOptionsField  = 2
	requestPayloadsField = 3
	payloadIDField       = 1
	payloadFlowField     = 3
	payloadPacketField   = 4
	payloadBuffersField  = 5
	uploadFilesField     = 2
	uploadPatternsField  = 3
	uploadTuningField    = 5
)

// request is a MatchRequest whose payloads are decoded one at a time, into the
// same memory. It shares the bytes of the message, in its strings too.
type request struct {
	ruleset  string
	options  pb.MatchOptions
	payloads [][]byte

	payload pb.Payload
	flow    pb.Flow
	packet  pb.Packet
	reader  wire.PayloadReader
}

var errMalformed = status.Error(codes.InvalidArgument, "the message is not a MatchRequest")

// decode reads all of a request but the insides of its payloads.
func (r *request) decode(data []byte, maxBatch int) error {
	r.ruleset, r.options, r.payloads = "", pb.MatchOptions{}, r.payloads[:0]
	var optionsBytes int
	var malformed bool
	for f := range fields(data, &malformed) {
		if f.number <= requestPayloadsField && f.kind != protowire.BytesType {
			return errMalformed
		}
		switch f.number {
		case requestRulesetField:
			r.ruleset = unsafe.String(unsafe.SliceData(f.bytes), len(f.bytes))
		case requestOptionsField:
			optionsBytes += len(f.bytes)
			if optionsBytes > maxOptionsBytes {
				return status.Errorf(codes.ResourceExhausted, "the request's options take more than the limit of %d bytes", maxOptionsBytes)
			}
			if r.options.UnmarshalVTUnsafe(f.bytes) != nil {
				return errMalformed
			}
		case requestPayloadsField:
			if len(r.payloads) == maxBatch {
				return status.Errorf(codes.ResourceExhausted, "the request has more than the limit of %d payloads", maxBatch)
			}
			r.payloads = append(r.payloads, f.bytes)
		}
	}
	if malformed {
		return errMalformed
	}
	return nil
}

// release lets go of the message's bytes.
func (r *request) release() {
	clear(r.payloads)
	r.ruleset, r.options, r.payload, r.flow, r.packet = "", pb.MatchOptions{}, pb.Payload{}, pb.Flow{}, pb.Packet{}
	r.reader.Release()
}

// read decodes one of r.payloads, which is valid until the next call. The id is
// returned with an error too, if it comes before the fault.
func (r *request) read(data []byte) (id uint64, p *matcher.Payload, err error) {
	id, p = r.reader.Decode(data)
	if p != nil {
		return id, p, nil
	}
	r.payload, r.flow, r.packet = pb.Payload{}, pb.Flow{}, pb.Packet{}
	var buffers int
	var malformed bool
	for f := range fields(data, &malformed) {
		// The generated code fills a message that is there, and allocates one that is not.
		switch f.number {
		case payloadIDField:
			id = f.varint
		case payloadFlowField:
			r.payload.Flow = &r.flow
		case payloadPacketField:
			r.payload.Packet = &r.packet
		case payloadBuffersField:
			buffers++
			if buffers > maxBuffers {
				return id, nil, status.Errorf(codes.ResourceExhausted, "the payload has more than the limit of %d buffers", maxBuffers)
			}
		}
	}
	if malformed || r.payload.UnmarshalVTUnsafe(data) != nil {
		return id, nil, errMalformed
	}
	p, err = r.reader.Read(&r.payload)
	return id, p, err
}

// countFields counts the fields with one of these numbers, and stops past most.
func countFields(data []byte, most int, malformed *bool, numbers ...protowire.Number) int {
	count := 0
	for f := range fields(data, malformed) {
		if slices.Contains(numbers, f.number) {
			count++
			if count > most {
				break
			}
		}
	}
	return count
}

// field is one field of an encoded message, with its value if it is of those kinds.
type field struct {
	number protowire.Number
	kind   protowire.Type
	varint uint64
	bytes  []byte
}

// fields yields the fields of a message. If it cannot reach the end, it sets malformed.
func fields(data []byte, malformed *bool) iter.Seq[field] {
	return func(yield func(field) bool) {
		for len(data) > 0 {
			f, size := nextField(data)
			if size < 0 {
				*malformed = true
				return
			}
			if !yield(f) {
				return
			}
			data = data[size:]
		}
	}
}

// nextField returns the first field and its size, which is negative if it is malformed.
func nextField(data []byte) (f field, size int) {
	var tagSize int
	f.number, f.kind, tagSize = protowire.ConsumeTag(data)
	if tagSize < 0 {
		return f, tagSize
	}
	data = data[tagSize:]
	switch f.kind {
	case protowire.VarintType:
		f.varint, size = protowire.ConsumeVarint(data)
	case protowire.BytesType:
		f.bytes, size = protowire.ConsumeBytes(data)
	default:
		size = protowire.ConsumeFieldValue(f.number, f.kind, data)
	}
	if size < 0 {
		return f, size
	}
	return f, tagSize + size
}
