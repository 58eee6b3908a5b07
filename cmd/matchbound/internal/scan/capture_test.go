package scan

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"testing"

	"github.com/matchbound/matchbound/client/capture"
	"github.com/matchbound/matchbound/matcher"
)

// overwriting reads count payloads as a capture does, into the same memory, and then fails.
func overwriting(count int, seen *[]matcher.Payload) func(func(*matcher.Payload) bool) error {
	return func(visit func(*matcher.Payload) bool) error {
		var flow matcher.Flow
		var packet matcher.Packet
		frame := make([]byte, 1500)
		for n := range count {
			copy(frame, bytes.Repeat([]byte{byte(n), byte(n >> 8), 1}, 500))
			flow.ID = uint64(n)
			payload := matcher.Payload{Flow: &flow, Data: frame[40:][:1+n%1400]}
			if n%3 > 0 {
				packet = matcher.Packet{Seq: uint32(n), IPHeader: frame[:20], TransportHeader: frame[20:][:1+n%20]}
				payload.Packet = &packet
			}
			*seen = append(*seen, capture.Clone(payload))
			if !visit(&payload) {
				return nil
			}
		}
		return io.ErrUnexpectedEOF
	}
}

func TestReadAheadKeepsEveryPayloadAndItsPlace(t *testing.T) {
	var read, sent []matcher.Payload
	readErr, sendErr := readAhead(overwriting(5000, &read), func(p *matcher.Payload) error {
		sent = append(sent, capture.Clone(*p))
		return nil
	})
	if !errors.Is(readErr, io.ErrUnexpectedEOF) || sendErr != nil || !reflect.DeepEqual(sent, read) {
		t.Errorf("%d payloads of %d, or other ones; errors %v and %v", len(sent), len(read), readErr, sendErr)
	}
}

func TestReadAheadStopsAtAFailedSend(t *testing.T) {
	var read []matcher.Payload
	const count = 50_000
	sends := 0
	readErr, sendErr := readAhead(overwriting(count, &read), func(*matcher.Payload) error {
		sends++
		return io.ErrClosedPipe
	})
	if readErr != nil || !errors.Is(sendErr, io.ErrClosedPipe) || sends != 1 || len(read) == count {
		t.Errorf("%d sends after %d reads; errors %v and %v", sends, len(read), readErr, sendErr)
	}
}
