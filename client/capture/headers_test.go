package capture_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/gopacket/gopacket/layers"

	"github.com/matchbound/matchbound/matcher"
)

func TestPacketsKeepTheirHeaders(t *testing.T) {
	datagram, hopByHop := udp(9, "hello, world"), []byte{17, 0, 1, 4, 0, 0, 0, 0}
	v4, v6 := ipv4(client, matcher.UDP, 0, datagram), ipv6(0, slices.Concat(hopByHop, datagram))
	early, first := tcp(client, ack, 103, 501, "hello, world"), ipv4(client, matcher.UDP, 0x2000, datagram[:16])
	for name, c := range map[string]struct {
		link   layers.LinkType
		frames [][]byte
		want   matcher.Packet
	}{
		"tagged twice": {
			layers.LinkTypeEthernet, [][]byte{slices.Concat([]byte(addresses+"\x88\xa8\xe0\x05\x81\x00\x01\x2c\x08\x00"), v4)},
			matcher.Packet{IPHeader: v4[:20], TransportHeader: datagram[:8], VLANs: [3]uint16{5, 300}, VLANCount: 2, FrameLength: 62},
		},
		"extension": {layers.LinkTypeRaw, [][]byte{v6}, matcher.Packet{IPHeader: v6[:48], TransportHeader: datagram[:8], FrameLength: 68}},
		"held back": {
			layers.LinkTypeRaw, opened(early, tcp(client, ack, 101, 501, "ab")),
			matcher.Packet{IPHeader: early[:20], TransportHeader: early[20:40], FrameLength: 52},
		},
		"fragments": {
			layers.LinkTypeRaw, [][]byte{first, ipv4(client, matcher.UDP, 2, datagram[16:])},
			matcher.Packet{IPHeader: first[:20], TransportHeader: datagram[:8], Defragmented: true, FrameLength: 36},
		},
		"SCTP": {
			layers.LinkTypeRaw, [][]byte{ipv4(client, 132, 0, []byte(zeros(12)+"hello, world"))},
			matcher.Packet{IPHeader: ipv4(client, 132, 0, make([]byte, 24))[:20], FrameLength: 44},
		},
	} {
		payloads, _, err := readAll(t, pcap(t, c.link, c.frames...))
		at := slices.IndexFunc(payloads, func(p matcher.Payload) bool { return string(p.Data) == "hello, world" })
		if err != nil || at < 0 {
			t.Fatalf("%s: the data is missing: %v", name, err)
		}
		got := payloads[at].Packet
		if !bytes.Equal(got.IPHeader, c.want.IPHeader) || !bytes.Equal(got.TransportHeader, c.want.TransportHeader) || got.VLANs != c.want.VLANs ||
			got.VLANCount != c.want.VLANCount || got.Defragmented != c.want.Defragmented || got.FrameLength != c.want.FrameLength {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
