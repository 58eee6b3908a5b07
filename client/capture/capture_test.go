package capture_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/matchbound/matchbound/client/capture"
	"github.com/matchbound/matchbound/matcher"
)

const (
	fin, syn, rst, ack = 1, 2, 4, 16
	client, server     = 1, 2
)

var big = binary.BigEndian

func ipv4(from byte, protocol matcher.Protocol, fragment uint16, data []byte) []byte {
	header := []byte{0x45, 0, 0, 0, 0, 7, 0, 0, 64, byte(protocol), 0, 0, 10, 0, 0, from, 10, 0, 0, 3 - from}
	big.PutUint16(header[2:], uint16(20+len(data)))
	big.PutUint16(header[6:], fragment)
	return append(header, data...)
}

func ipv6(next byte, data []byte) []byte {
	header := make([]byte, 40)
	header[0], header[6], header[7], header[23], header[39] = 0x60, next, 64, 1, 2
	big.PutUint16(header[4:], uint16(len(data)))
	return append(header, data...)
}

func udp(port uint16, data string) []byte {
	header := big.AppendUint16(big.AppendUint16([]byte{0xc0, 0}, port), uint16(8+len(data)))
	return append(append(header, 0, 0), data...)
}

func tcp(from, flags byte, seq, acked uint32, data string) []byte {
	header := []byte{0xc0, 0, 0, 80}
	if from == server {
		header = []byte{0, 80, 0xc0, 0}
	}
	header = append(big.AppendUint32(big.AppendUint32(header, seq), acked), 0x50, flags, 1, 0, 0, 0, 0, 0)
	return ipv4(from, matcher.TCP, 0, append(header, data...))
}

// opened returns a handshake, after which the streams start at 101 and 501, then more.
func opened(more ...[]byte) [][]byte {
	return append([][]byte{tcp(client, syn, 100, 0, ""), tcp(server, syn|ack, 500, 101, ""), tcp(client, ack, 101, 501, "")}, more...)
}

func info(frame []byte) gopacket.CaptureInfo {
	return gopacket.CaptureInfo{Timestamp: time.Unix(1000, 0), CaptureLength: len(frame), Length: len(frame)}
}

func pcap(tb testing.TB, link layers.LinkType, frames ...[]byte) []byte {
	tb.Helper()
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	err := w.WriteFileHeader(65535, link)
	for _, frame := range frames {
		err = errors.Join(err, w.WritePacket(info(frame), frame))
	}
	if err != nil {
		tb.Fatal(err)
	}
	return file.Bytes()
}

func pcapng(tb testing.TB, frame []byte) []byte {
	tb.Helper()
	var file bytes.Buffer
	w, err := pcapgo.NewNgWriter(&file, layers.LinkTypeRaw)
	if err != nil {
		tb.Fatal(err)
	}
	if err := errors.Join(w.WritePacket(info(frame), frame), w.Flush()); err != nil {
		tb.Fatal(err)
	}
	return file.Bytes()
}

// readAll reads a capture, and checks that it leaves no flow open.
func readAll(tb testing.TB, file []byte) ([]matcher.Payload, capture.Stats, error) {
	tb.Helper()
	r, err := capture.NewReader(bytes.NewReader(file))
	if err != nil {
		return nil, capture.Stats{}, err
	}
	var payloads []matcher.Payload
	ended := map[uint64]bool{}
	for p, failure := range r.All() {
		if err = failure; err == nil {
			payloads = append(payloads, capture.Clone(p))
			ended[p.Flow.ID] = p.End
		}
	}
	for id, ok := range ended {
		if !ok {
			tb.Errorf("flow %d never ends", id)
		}
	}
	return payloads, r.Stats(), err
}

// transcript writes the data and gaps of a capture, each after its flow and direction.
func transcript(tb testing.TB, file []byte) string {
	tb.Helper()
	payloads, _, err := readAll(tb, file)
	if err != nil {
		tb.Fatal(err)
	}
	var words []string
	var flows []uint64
	for _, p := range payloads {
		if len(p.Data) == 0 && p.Gap == 0 {
			continue
		}
		if !slices.Contains(flows, p.Flow.ID) {
			flows = append(flows, p.Flow.ID)
		}
		words = append(words, fmt.Sprintf("%d%c%s%s",
			slices.Index(flows, p.Flow.ID), "><"[p.Flow.Direction], strings.Repeat("?", p.Gap), p.Data))
	}
	return strings.Join(words, " ")
}

func TestStreams(t *testing.T) {
	up := func(seq uint32, data string) []byte { return tcp(client, ack, seq, 501, data) }
	snapped := up(101, "abcd")
	for name, c := range map[string]struct {
		packets [][]byte
		want    string
	}{
		"reordered":                         {opened(up(103, "cd"), up(101, "ab")), "0>ab 0>cd"},
		"retransmitted":                     {opened(up(101, "ab"), up(101, "XX"), up(102, "Xc")), "0>ab 0>c"},
		"overlap while held":                {opened(up(103, "cd"), up(103, "XXe"), up(101, "ab")), "0>ab 0>cd 0>e"},
		"gap at the end":                    {opened(up(101, "ab"), up(105, "ef")), "0>ab 0>??ef"},
		"acknowledged gap":                  {opened(up(103, "cd"), tcp(server, ack, 501, 105, "ok")), "0>??cd 0<ok"},
		"late after a gap":                  {opened(up(103, "cd"), tcp(server, ack, 501, 105, ""), up(101, "ab")), "0>??cd 1>ab"},
		"snap length":                       {opened(snapped[:len(snapped)-2], up(105, "ef")), "0>ab 0>??ef"},
		"last bytes acknowledged, not seen": {opened(up(101, "ab"), tcp(server, ack, 501, 106, "")), "0>ab 0>???"},
		"last bytes sent, not seen":         {opened(up(101, "ab"), up(106, "")), "0>ab 0>???"},
		"only the FIN not seen":             {opened(up(101, "ab"), tcp(server, ack, 501, 104, "")), "0>ab"},
		"one side not seen":                 {[][]byte{up(101, "ab"), tcp(client, ack, 103, 505, "")}, "0>ab 0<????"},
		"first bytes not seen":              {[][]byte{up(101, "ab"), tcp(server, ack, 504, 103, "ok")}, "0>ab 0<???ok"},
		"before the stream's start":         {opened(up(101, "ab"), up(7, "early")), "0>ab 1>early"},
		"keep-alive":                        {opened(up(100, "X"), up(101, "ab"), up(102, "X")), "0>ab"},
		"data after a RST":                  {opened(up(101, "ab"), tcp(client, rst, 103, 0, ""), up(103, "cd")), "0>ab 0>?cd"},
		"early FIN":                         {opened(tcp(client, fin|ack, 103, 501, ""), up(101, "ab")), "0>ab"},
		"stray RST":                         {opened(up(101, "ab"), tcp(client, rst, 9000, 0, ""), up(103, "cd")), "0>ab 0>cd"},
		"stray SYN":                         {opened(up(101, "ab"), tcp(client, syn, 9000, 0, ""), up(103, "cd")), "0>ab 0>cd"},
		"data in the SYN":                   {[][]byte{tcp(client, syn, 100, 0, "ab"), tcp(server, syn|ack, 500, 103, ""), up(103, "cd")}, "0>ab 0>cd"},
		"midstream":                         {[][]byte{tcp(server, ack, 501, 101, "ok"), up(101, "ab")}, "0<ok 0>ab"},
		"ports reused": {
			opened(up(101, "ab"), tcp(client, rst, 103, 0, ""), tcp(client, syn, 7, 0, ""), up(8, "new")), "0>ab 1>new",
		},
		"SYN repeated after a challenge": {
			slices.Concat([][]byte{tcp(client, syn, 100, 0, ""), tcp(server, ack, 9000, 40, ""), tcp(client, rst, 40, 0, "")},
				opened(up(101, "ab"), tcp(server, ack, 501, 103, "ok"))), "0>ab 0<ok",
		},
		"ports reused, close not seen": {
			opened(up(101, "ab"), tcp(client, syn, 7, 0, ""), tcp(server, syn|ack, 500, 8, ""), up(8, "new")), "0>ab 1>new",
		},
	} {
		if got := transcript(t, pcap(t, layers.LinkTypeRaw, c.packets...)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestShuffledSegmentsGiveTheStream(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		text := make([]byte, 1+random.IntN(500))
		for i := range text {
			text[i] = byte(random.Uint32())
		}
		first := uint32(1<<32 - 1 - random.IntN(600)) // The numbers wrap inside most streams.
		var packets [][]byte
		for at := 0; at < len(text); {
			from, to := max(at-random.IntN(9), 0), min(at+1+random.IntN(40), len(text))
			for range 1 + random.IntN(2) {
				packets = append(packets, tcp(client, ack, first+uint32(from), 1, string(text[from:to])))
			}
			at = to
		}
		random.Shuffle(len(packets), func(i, j int) { packets[i], packets[j] = packets[j], packets[i] })
		payloads, stats, err := readAll(t, pcap(t, layers.LinkTypeRaw, slices.Insert(packets, 0, tcp(client, syn, first-1, 0, ""))...))
		var got []byte
		for _, p := range payloads {
			got = append(got, p.Data...)
		}
		if err != nil || stats.Gaps > 0 || !bytes.Equal(got, text) {
			t.Fatalf("got %x, %+v, %v; want %x", got, stats, err, text)
		}
	}
}

func TestWaitingIsLimited(t *testing.T) {
	packets := opened()
	for i := range uint32(5000) {
		packets = append(packets, tcp(client, ack, 102+i, 501, "x"))
	}
	r, err := capture.NewReader(bytes.NewReader(pcap(t, layers.LinkTypeRaw, packets...)))
	if err != nil {
		t.Fatal(err)
	}
	for p, err := range r.All() {
		if err != nil {
			t.Fatal(err)
		}
		if len(p.Data) > 0 {
			if p.Gap != 1 || r.Stats().Packets == len(packets) {
				t.Errorf("first data has gap %d, after %d packets", p.Gap, r.Stats().Packets)
			}
			return
		}
	}
	t.Error("no data")
}

func TestControlPacketsKeepTheirFields(t *testing.T) {
	payloads, _, _ := readAll(t, pcap(t, layers.LinkTypeRaw,
		opened(tcp(client, fin|ack, 101, 501, ""), tcp(server, fin|ack, 501, 102, ""), tcp(client, ack, 102, 502, ""))...))
	var got string
	for _, p := range payloads {
		got += fmt.Sprintln(p.Packet.TCPFlags, p.Packet.Seq, p.Packet.TTL, p.Flow.Direction, p.Flow.Handshake, p.End)
	}
	want := "2 100 64 0 true false\n18 500 64 1 true false\n16 101 64 0 false false\n" +
		"17 101 64 0 false false\n17 501 64 1 false false\n16 102 64 0 false true\n"
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestAcknowledgedPushEndsAMessage(t *testing.T) {
	const push = 8
	payloads, _, _ := readAll(t, pcap(t, layers.LinkTypeRaw, opened(
		tcp(client, push|ack, 101, 501, "a"), tcp(client, push|ack, 102, 501, "b"), tcp(server, ack, 501, 102, ""),
		tcp(server, ack, 501, 103, ""), tcp(client, ack, 103, 501, "c"), tcp(server, ack, 501, 104, ""))...))
	var got string
	for _, p := range payloads {
		got += string(p.Data)
		if p.Flush {
			got += "|"
		}
	}
	if got != "ab|c" {
		t.Errorf("got %q", got)
	}
}

func TestFTPDataConnectionsAreNamed(t *testing.T) {
	toPort := func(packet []byte, at int, port uint16) []byte {
		big.PutUint16(packet[20+at:], port)
		return packet
	}
	for _, control := range [][]byte{
		toPort(tcp(server, ack, 1, 1, "227 Entering Passive Mode (10,0,0,2,4,1).\r\n"), 0, 21),
		toPort(tcp(server, ack, 1, 1, "229 Entering Extended Passive Mode (|||1025|)\r\n"), 0, 21),
		toPort(tcp(client, ack, 1, 1, "PORT 10,0,0,2,4,1\r\n"), 2, 21),
		toPort(tcp(client, ack, 1, 1, "TYPE I\r\nPORT 10,0,0,2,4,1\r\n"), 2, 21),
		toPort(tcp(client, ack, 1, 1, "EPRT |1|10.0.0.2|1025|\r\n"), 2, 21),
	} {
		payloads, _, _ := readAll(t, pcap(t, layers.LinkTypeRaw,
			control, toPort(tcp(client, syn, 1, 0, ""), 2, 1026), toPort(tcp(client, syn, 1, 0, ""), 2, 1025)))
		if other, data := payloads[1].Flow.Service, payloads[2].Flow.Service; other != "" || data != "ftp-data" {
			t.Errorf("after %q: services %q and %q", payloads[0].Data, other, data)
		}
	}
	const command = "PORT 10,0,0,2,4,10\r\n"
	for cut := 1; cut < len(command); cut++ {
		payloads, _, _ := readAll(t, pcap(t, layers.LinkTypeRaw,
			toPort(tcp(client, ack, 1, 1, command[:cut]), 2, 21), toPort(tcp(client, ack, uint32(1+cut), 1, command[cut:]), 2, 21),
			toPort(tcp(client, syn, 1, 0, ""), 2, 1025), toPort(tcp(client, syn, 1, 0, ""), 2, 1034)))
		if other, data := payloads[2].Flow.Service, payloads[3].Flow.Service; other != "" || data != "ftp-data" {
			t.Errorf("cut after %q: services %q and %q", command[:cut], other, data)
		}
	}
}

func TestFragments(t *testing.T) {
	whole := udp(53, "0123456789abcdefXY")
	v4 := func(from, to int) []byte {
		return ipv4(client, matcher.UDP, uint16(from/8|min(len(whole)-to, 1)<<13), whole[from:to])
	}
	v6 := func(from, to int) []byte {
		return ipv6(44, append([]byte{17, 0, 0, byte(from | min(len(whole)-to, 1)), 0, 0, 0, 9}, whole[from:to]...))
	}
	for _, piece := range []func(from, to int) []byte{v4, v6} {
		if got := transcript(t, pcap(t, layers.LinkTypeRaw, piece(24, 26), piece(8, 24), piece(0, 16))); got != "0>0123456789abcdefXY" {
			t.Errorf("out of order and overlapping: got %q", got)
		}
		if got := transcript(t, pcap(t, layers.LinkTypeRaw, piece(0, 16), piece(24, 26))); got != "0>01234567 1>XY" {
			t.Errorf("one lost: got %q", got)
		}
	}
}

func TestFormats(t *testing.T) {
	packet := ipv4(client, matcher.UDP, 0, udp(53, "hello"))
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = w.Write(pcapng(t, packet))
	_ = w.Close()
	for _, file := range [][]byte{pcapng(t, packet), zipped.Bytes()} {
		if got := transcript(t, file); got != "0>hello" {
			t.Errorf("got %q", got)
		}
	}
	for _, text := range []string{"", "\n\r", "GET / HTTP/1.1"} {
		if _, _, err := readAll(t, []byte(text)); err == nil || capture.Sniff([]byte(text)) {
			t.Errorf("%q passes for a capture", text)
		}
	}
	if _, _, err := readAll(t, pcap(t, layers.LinkTypeIEEE802_11, packet)); err == nil || !strings.Contains(err.Error(), "link type 105") {
		t.Errorf("unsupported link: got %v", err)
	}
}

func TestFileCutShortLosesNothingBeforeTheCut(t *testing.T) {
	last := tcp(client, ack, 101, 501, "ab")
	file := pcap(t, layers.LinkTypeRaw, opened(tcp(client, ack, 103, 501, "held"), last)...)
	for cut := 1; cut < len(last)+16; cut++ {
		payloads, _, err := readAll(t, file[:len(file)-cut])
		if !errors.Is(err, io.ErrUnexpectedEOF) || !strings.Contains(err.Error(), "after 4 whole packets") {
			t.Fatalf("cut by %d: got %v", cut, err)
		}
		if n := len(payloads); string(payloads[n-2].Data) != "held" || !payloads[n-1].Truncated {
			t.Fatalf("cut by %d: got %+v", cut, payloads[n-2:])
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(pcap(f, layers.LinkTypeRaw, opened(tcp(client, ack, 103, 501, "cd"), tcp(client, ack, 101, 501, "ab"),
		tcp(client, syn, 7, 0, ""), tcp(server, fin|ack, 501, 105, "ok"), tcp(client, rst, 105, 0, ""))...))
	f.Add(pcap(f, layers.LinkTypeRaw, ipv4(client, matcher.UDP, 0x2000, udp(53, "12345678")), ipv4(client, matcher.UDP, 2, []byte("9"))))
	f.Add(pcapng(f, ipv6(44, append([]byte{47, 0, 0, 1, 0, 0, 0, 9, 0, 0, 8, 0}, tcp(client, syn, 1, 0, "")...))))
	for _, c := range wrappings() {
		f.Add(pcap(f, c.link, c.frame))
	}
	for _, file := range fileVariants() {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		payloads, _, _ := readAll(t, file)
		size := 0
		for _, p := range payloads {
			size += len(p.Data)
		}
		// Each level of tunnel delivers its bytes again, and a late segment at most twice.
		if bytes.HasPrefix(file, []byte{0x1f, 0x8b}) || bytes.HasPrefix(file, []byte{0x28, 0xb5}) || size <= 6*len(file) {
			return
		}
		t.Errorf("%d bytes of data from a file of %d", size, len(file))
	})
}
