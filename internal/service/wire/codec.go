// Package wire joins the generated API types to those of compile and matcher,
// and holds the gRPC codec that the client and the server share.
package wire

import (
	"fmt"
	"slices"

	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
)

// Frame is a message in its encoded form. The codec sends Bytes as they are,
// and receives into their capacity, so a stream can reuse one buffer.
type Frame struct{ Bytes []byte }

// Lent is a received message in gRPC's own memory, which Free gives back.
type Lent struct{ mem.Buffer }

// Encoded is a message that Encode has marshalled. Sending it uses it up.
type Encoded mem.BufferSlice

// Encode marshals a message now, to be sent later. Start has those of its fields that are already encoded.
func Encode(start []byte, message generated) (Encoded, error) {
	buffer := newBuffer(len(start) + message.SizeVT())
	copy(buffer[0].ReadOnlyData(), start)
	if _, err := message.MarshalToSizedBufferVT(buffer[0].ReadOnlyData()); err != nil {
		buffer.Free()
		return nil, fmt.Errorf("encoding %T: %w", message, err)
	}
	return Encoded(buffer), nil
}

// generated is a message with code from protoc-gen-go-vtproto.
type generated interface {
	SizeVT() int
	MarshalToSizedBufferVT(buffer []byte) (int, error)
	UnmarshalVT(data []byte) error
}

// Codec speaks protobuf without reflection where it can. Other messages, such
// as those of the health service, go to gRPC's own codec.
type Codec struct{}

// Name implements encoding.CodecV2.
func (Codec) Name() string { return proto.Name }

// Marshal implements encoding.CodecV2.
func (Codec) Marshal(message any) (mem.BufferSlice, error) {
	switch message := message.(type) {
	case *Frame:
		// gRPC writes after Send returns, by when the frame may have changed.
		return mem.BufferSlice{mem.Copy(message.Bytes, Buffers)}, nil
	case *Encoded:
		return mem.BufferSlice(*message), nil
	case generated:
		encoded, err := Encode(nil, message)
		return mem.BufferSlice(encoded), err
	}
	return encoding.GetCodecV2(proto.Name).Marshal(message)
}

// smallBuffer is all that gRPC needs of a short message, such as the answer that
// nothing matched, in one allocation instead of three.
type smallBuffer struct {
	list  [1]mem.Buffer
	bytes mem.SliceBuffer
	room  [120]byte
}

// newBuffer returns one buffer of this size.
func newBuffer(size int) mem.BufferSlice {
	switch {
	case size <= len(smallBuffer{}.room):
		small := new(smallBuffer)
		small.list[0], small.bytes = &small.bytes, small.room[:size]
		return small.list[:]
	case mem.IsBelowBufferPoolingThreshold(size):
		return mem.BufferSlice{make(mem.SliceBuffer, size)}
	}
	return mem.BufferSlice{mem.NewBuffer(Buffers.Get(size), Buffers)}
}

// Unmarshal implements encoding.CodecV2.
func (Codec) Unmarshal(data mem.BufferSlice, message any) error {
	switch message := message.(type) {
	case *Frame:
		size := data.Len()
		message.Bytes = slices.Grow(message.Bytes[:0], size)[:size]
		data.CopyTo(message.Bytes)
		return nil
	case *Lent:
		message.Buffer = data.MaterializeToBuffer(Buffers)
		return nil
	case generated:
		buffer := data.MaterializeToBuffer(Buffers)
		defer buffer.Free()
		return message.UnmarshalVT(buffer.ReadOnlyData())
	}
	return encoding.GetCodecV2(proto.Name).Unmarshal(data, message)
}
