package wire

import (
	"net/netip"
	"reflect"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

func TestPayloadCrossesTheWireWhole(t *testing.T) {
	full := &matcher.Payload{
		Data: []byte("data"), Buffers: []matcher.Buffer{{Name: "http.uri", Data: []byte("/")}},
		Time: time.Unix(1_700_000_000, 9), Gap: 3, Flush: true, End: true, Truncated: true, FrameNumber: 9,
		Flow: &matcher.Flow{
			ID: 1 << 63, Protocol: matcher.UDP, Direction: matcher.ToClient, Handshake: true, Service: "dns",
			Client: netip.MustParseAddrPort("192.0.2.1:65535"), Server: netip.MustParseAddrPort("[2001:db8::1]:53"),
		},
		Packet: &matcher.Packet{
			TTL: 255, TOS: 2, IPID: 3, DontFragment: true, MoreFragments: true, ReservedBit: true, FragmentOffset: 8, IPOptions: []byte{7},
			TCPFlags: 0x80, Seq: 1 << 31, Ack: 6, Window: 7, ICMPType: 8, ICMPCode: 9, ICMPID: 10, ICMPSeq: 11,
			IPHeader: []byte{0x45}, TransportHeader: []byte{1, 2}, VLANs: [3]uint16{7, 4095}, VLANCount: 2, Defragmented: true, FrameLength: 60, FlowAgeSeconds: 9,
		},
	}
	// A field that is added to the matcher's types must be added here, and so to the API.
	for _, v := range []reflect.Value{reflect.ValueOf(*full), reflect.ValueOf(*full.Flow), reflect.ValueOf(*full.Packet)} {
		for field, value := range v.Fields() {
			if value.IsZero() {
				t.Errorf("%s.%s is not tested", v.Type(), field.Name)
			}
		}
	}
	for _, want := range []*matcher.Payload{full, {}, {Flow: &matcher.Flow{}, Packet: &matcher.Packet{}}} {
		encoded, err := Codec{}.Marshal(Payload(5, want))
		if err != nil {
			t.Fatal(err)
		}
		var decoded pb.Payload
		if err := proto.Unmarshal(encoded.Materialize(), &decoded); err != nil {
			t.Fatal(err)
		}
		if got, err := new(PayloadReader).Read(&decoded); err != nil || !reflect.DeepEqual(got, want) || decoded.Id != 5 {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
		usual := *want
		usual.Buffers = nil
		if id, got := new(PayloadReader).Decode(encodeByHand(5, &usual)); !reflect.DeepEqual(got, &usual) || id != 5 {
			t.Errorf("by hand, got %+v; want %+v", got, &usual)
		}
	}
}
