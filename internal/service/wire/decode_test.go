package wire

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// randomPayload has numbers of every width, and leaves out a third of its parts.
func randomPayload(random *rand.Rand) *matcher.Payload {
	number := func() uint64 { return random.Uint64() >> random.IntN(96) }
	flag := func() bool { return random.IntN(3) > 0 }
	text := func(most int) []byte {
		return bytes.Repeat([]byte{byte(random.Uint32())}, random.IntN(most+1)>>random.IntN(8))
	}
	end := func() netip.AddrPort {
		addresses := []netip.Addr{{}, netip.AddrFrom4([4]byte{192, 0, 2, byte(number())}), netip.AddrFrom16([16]byte{0x20, 1, 15: byte(number())})}
		return netip.AddrPortFrom(addresses[random.IntN(len(addresses))], uint16(number()))
	}
	p := &matcher.Payload{Data: text(20_000), Gap: int(uint16(number())), Flush: flag(), End: flag(), Truncated: flag(), FrameNumber: number()}
	if flag() {
		p.Time = time.Unix(0, int64(number()))
	}
	if flag() {
		p.Flow = &matcher.Flow{
			ID: number(), Protocol: matcher.Protocol(number()), Client: end(), Server: end(),
			Direction: matcher.Direction(random.IntN(2)), Handshake: flag(), Service: string(text(200)),
		}
	}
	if flag() {
		p.Packet = &matcher.Packet{
			TTL: uint8(number()), TOS: uint8(number()), IPID: uint16(number()), DontFragment: flag(), MoreFragments: flag(), ReservedBit: flag(),
			FragmentOffset: uint16(number()), IPOptions: text(maxIPOptions), TCPFlags: uint8(number()), Seq: uint32(number()), Ack: uint32(number()),
			Window: uint16(number()), ICMPType: uint8(number()), ICMPCode: uint8(number()), ICMPID: uint16(number()), ICMPSeq: uint16(number()),
			IPHeader: text(20_000), TransportHeader: text(maxTransportHeader), VLANs: [3]uint16{uint16(number()), uint16(number()), uint16(number())},
			VLANCount: uint8(random.IntN(4)), Defragmented: flag(), FrameLength: uint32(number()), FlowAgeSeconds: uint32(number()),
		}
	}
	for range max(random.IntN(20)-17, 0) {
		p.Buffers = append(p.Buffers, matcher.Buffer{Name: string(text(10)), Data: text(300)})
	}
	return p
}

func encodeByHand(id uint64, p *matcher.Payload) []byte {
	return append(new(PayloadWriter).AppendHead(nil, id, p), p.Data...)
}

func TestPayloadsAreCodedAsTheLibraryDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var reader PayloadReader
	var writer PayloadWriter
	var flows [3]*matcher.Flow
	for id := range uint64(3000) {
		p := randomPayload(random)
		if at := random.IntN(len(flows)); random.IntN(3) == 0 {
			flows[at] = p.Flow
		} else {
			p.Flow = flows[at]
		}
		want := Payload(id, p)
		var got pb.Payload
		if err := proto.Unmarshal(append(writer.AppendHead(nil, id, p), p.Data...), &got); err != nil || !proto.Equal(&got, want) {
			t.Fatalf("encoded as %v, %v; want %v", &got, err, want)
		}
		encoded, err := proto.Marshal(want)
		if err != nil {
			t.Fatal(err)
		}
		gotID, decoded := reader.Decode(encoded)
		if (decoded == nil) != (len(p.Buffers) > 0) || decoded != nil && !proto.Equal(Payload(gotID, decoded), want) {
			t.Fatalf("decoded as %+v; want %v", decoded, want)
		}
	}
}

// Decode may decline anything, but what it accepts must be sound, and mean the same to the library.
func TestDecodeAcceptsOnlyWhatReadDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	var reader PayloadReader
	accepted := 0
	for round := range 30_000 {
		p := randomPayload(random)
		p.Data = p.Data[:min(len(p.Data), 4)]
		if p.Packet != nil {
			p.Packet.IPHeader = p.Packet.IPHeader[:min(len(p.Packet.IPHeader), 4)]
		}
		data := append(encodeByHand(1, p), protowire.AppendVarint([]byte{payloadGap << 3}, random.Uint64()>>(30+random.IntN(9)))...)
		switch round % 4 {
		case 0:
			data = data[:random.IntN(len(data))]
		case 1:
			data = slices.Concat(data, encodeByHand(2, randomPayload(random)))
		default:
			data[random.IntN(len(data))] ^= 1 << random.IntN(8)
		}
		id, got := reader.Decode(data)
		if got == nil {
			continue
		}
		accepted++
		var message pb.Payload
		if err := message.UnmarshalVT(data); err != nil {
			t.Fatalf("% x is accepted: %v", data, err)
		}
		want, err := new(PayloadReader).Read(&message)
		if err != nil || !proto.Equal(Payload(id, got), Payload(message.Id, want)) {
			t.Fatalf("% x is %+v; want %+v, %v", data, got, want, err)
		}
	}
	if accepted < 3000 {
		t.Errorf("only %d payloads were compared", accepted)
	}
}
