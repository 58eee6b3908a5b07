package e2e

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"math/big"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// writeCapture writes Ethernet frames to a new file.
func writeCapture(t *testing.T, frames [][]byte) string {
	t.Helper()
	var text strings.Builder
	file := pcapgo.NewWriter(&text)
	err := file.WriteFileHeader(1<<18, layers.LinkTypeEthernet)
	for _, frame := range frames {
		if err == nil {
			err = file.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(1e9, 0), CaptureLength: len(frame), Length: len(frame)}, frame)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return writeFile(t, "replay.pcap", text.String())
}

// conversation writes the frames between 10.0.0.1 and 192.0.2.1.
type conversation struct {
	t      *testing.T
	frames [][]byte
	// port is the server's in the latest connection, and sent counts the bytes of its two ends.
	port layers.TCPPort
	sent [2]uint32
}

const fromClient, fromServer = 0, 1

func (c *conversation) add(from int, protocol layers.IPProtocol, rest ...gopacket.SerializableLayer) {
	ends := [2]net.IP{{10, 0, 0, 1}, {192, 0, 2, 1}}
	link := &layers.Ethernet{SrcMAC: net.HardwareAddr{2, 0, 0, 0, 0, 1}, DstMAC: net.HardwareAddr{2, 0, 0, 0, 0, 2}, EthernetType: layers.EthernetTypeIPv4}
	ip := &layers.IPv4{Version: 4, TTL: 64, Protocol: protocol, SrcIP: ends[from], DstIP: ends[1-from]}
	packet := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true}, append([]gopacket.SerializableLayer{link, ip}, rest...)...); err != nil {
		c.t.Fatal(err)
	}
	c.frames = append(c.frames, packet.Bytes())
}

func (c *conversation) segment(from int, syn bool, data string) {
	ports := [2]layers.TCPPort{40000, c.port}
	c.add(from, layers.IPProtocolTCP, &layers.TCP{
		SrcPort: ports[from], DstPort: ports[1-from], SYN: syn, ACK: !syn || from == fromServer, Seq: c.sent[from], Ack: c.sent[1-from], Window: 1000,
	}, gopacket.Payload(data))
	c.sent[from] += uint32(max(len(data), 1))
}

func (c *conversation) connect(port layers.TCPPort) {
	c.port, c.sent = port, [2]uint32{}
	c.segment(fromClient, true, "")
	c.segment(fromServer, true, "")
}

// recorded is one end of a pipe, whose writes become segments.
type recorded struct {
	net.Conn
	to   *conversation
	from int
}

func (r recorded) Write(data []byte) (int, error) {
	r.to.segment(r.from, false, string(data))
	return r.Conn.Write(data)
}

func (c *conversation) handshake() {
	public, private, _ := ed25519.GenerateKey(rand.Reader)
	template := &x509.Certificate{SerialNumber: big.NewInt(0x1234), Subject: pkix.Name{CommonName: "bad.test"}, NotBefore: time.Unix(1e9, 0), NotAfter: time.Unix(2e9, 0)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		c.t.Fatal(err)
	}
	near, far := net.Pipe()
	server := tls.Server(recorded{far, c, fromServer}, &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}, MaxVersion: tls.VersionTLS12,
	})
	go func() { _ = server.HandshakeContext(c.t.Context()) }()
	client := tls.Client(recorded{near, c, fromClient}, &tls.Config{ServerName: "bad.test", InsecureSkipVerify: true})
	if err := client.HandshakeContext(bounded(c.t)); err != nil {
		c.t.Fatal(err)
	}
}

func evidenceCapture(t *testing.T) string {
	c := conversation{t: t}
	c.connect(8080)
	c.segment(fromClient, false, "GET /first HTTP/1.1\r\nHost: first.test\r\n\r\n")
	c.segment(fromServer, false, "HTTP/1.1 204 No Content\r\n\r\n")
	c.segment(fromClient, false, "GET /evil?a=%41 HTTP/1.1\r\nHost: a.test:8080\r\nUser-Agent: \"\x1b[2J\xff\r\nReferer: /first\r\n\r\n")
	c.segment(fromServer, false, "HTTP/1.1 302 Found\r\nLocation: /b\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Length: 7\r\n\r\nuid=0\x00\n")
	question := []layers.DNSQuestion{{Name: []byte("bad.test"), Type: layers.DNSTypeA, Class: layers.DNSClassIN}}
	c.add(fromClient, layers.IPProtocolUDP, &layers.UDP{SrcPort: 40000, DstPort: 53}, &layers.DNS{ID: 7, RD: true, Questions: question})
	c.add(fromServer, layers.IPProtocolUDP, &layers.UDP{SrcPort: 53, DstPort: 40000}, &layers.DNS{
		ID: 7, QR: true, RD: true, RA: true, Questions: question,
		Answers: []layers.DNSResourceRecord{{Name: []byte("bad.test"), Type: layers.DNSTypeA, Class: layers.DNSClassIN, TTL: 60, IP: net.IP{203, 0, 113, 9}}},
	})
	c.add(fromServer, layers.IPProtocolICMPv4, &layers.ICMPv4{TypeCode: layers.CreateICMPv4TypeCode(8, 0)}, gopacket.Payload("ping"))
	c.connect(443)
	c.handshake()
	return writeCapture(t, c.frames)
}

const (
	// rawRules make no use of a protocol's parser.
	rawRules = `alert tcp any any -> any any (content:"/evil"; sid:1; reference:cve,2014-0160; reference:url,a.test/x; reference:own,7; metadata:tag One, tag Two words; metadata:policy drop;)
alert tcp any any -> any any (content:"uid=0|00|"; sid:2;)
alert udp any 53 -> any any (content:"|cb 00 71 09|"; sid:3;)
alert icmp any any -> any any (itype:8; sid:4;)
`
	bufferRules = rawRules + `alert http any any -> any any (http.uri; content:"a=A"; sid:5;)
alert dns any any -> any any (dns.query; content:"bad"; sid:6;)
alert tls any any -> any any (tls.cert_subject; content:"bad.test"; sid:7;)
`
)
