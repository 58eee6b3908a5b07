package matchboundv1_test

import (
	"bytes"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

func TestReleasedMethodsKeepTheirContracts(t *testing.T) {
	pattern := &pb.Pattern{Id: "a", Expression: &pb.Pattern_Regex{Regex: "b"}}
	const encoded = "\x0a\x01a\x12\x01b"
	start, end := make([]byte, 8), make([]byte, 8)
	if n, err := pattern.MarshalToVT(start); err != nil || n != pattern.SizeVT() || string(start[:n]) != encoded {
		t.Errorf("MarshalToVT wrote %q: %d, %v", start, n, err)
	}
	if n, err := pattern.MarshalToSizedBufferVT(end); err != nil || string(end[len(end)-n:]) != encoded {
		t.Errorf("MarshalToSizedBufferVT wrote %q: %d, %v", end, n, err)
	}
	if n, err := (&pb.Pattern_Regex{Regex: "b"}).MarshalToVT(start); err != nil || !bytes.HasSuffix([]byte(encoded), start[:n]) || n != 3 {
		t.Errorf("the oneof wrote %q: %d, %v", start, n, err)
	}
	merged := &pb.Pattern{Flags: "i"}
	pattern.Flags = "i"
	if err := merged.UnmarshalVT([]byte(encoded)); err != nil || !proto.Equal(merged, pattern) {
		t.Errorf("UnmarshalVT gave %v, %v", merged, err)
	}
}
