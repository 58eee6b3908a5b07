package tls_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/md5"
	"crypto/sha1"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"math/big"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/protocoltest"
	ours "github.com/matchbound/matchbound/internal/protocol/tls"
)

// tap records what one end of a connection writes.
type tap struct {
	net.Conn
	mark  string
	lock  *sync.Mutex
	turns *[]string
}

func (t tap) Write(data []byte) (int, error) {
	t.lock.Lock()
	*t.turns = append(*t.turns, t.mark+string(data))
	t.lock.Unlock()
	return t.Conn.Write(data)
}

// handshake lets crypto/tls talk to itself, and returns the turns, the certificate and the hello as the server read it.
func handshake(tb testing.TB, version uint16) (turns []string, der []byte, hello *tls.ClientHelloInfo) {
	tb.Helper()
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	name := pkix.Name{Country: []string{"NL"}, Organization: []string{"Example, Ltd"}, CommonName: "a.test"}
	der, err := x509.CreateCertificate(nil, &x509.Certificate{
		SerialNumber: big.NewInt(0xab01), Subject: name,
		DNSNames: []string{"a.test", "*.b.test"}, IPAddresses: []net.IP{{192, 0, 2, 1}}, NotBefore: time.Unix(1e9, 0), NotAfter: time.Unix(3e9, 0),
	},
		&x509.Certificate{Subject: pkix.Name{CommonName: "Root"}}, key.Public(), key)
	if err != nil {
		tb.Fatal(err)
	}
	near, far := net.Pipe()
	lock, result := &sync.Mutex{}, make(chan error)
	go func() {
		result <- tls.Server(tap{far, "<", lock, &turns}, &tls.Config{
			SessionTicketsDisabled: true,
			GetCertificate: func(info *tls.ClientHelloInfo) (*tls.Certificate, error) {
				hello = info
				return &tls.Certificate{Certificate: [][]byte{der, der}, PrivateKey: key}, nil
			},
		}).Handshake()
	}()
	err = tls.Client(tap{near, ">", lock, &turns}, &tls.Config{
		ServerName: "a.test", NextProtos: []string{"h2", "x"}, MaxVersion: version, InsecureSkipVerify: true,
		CurvePreferences: []tls.CurveID{tls.X25519, tls.CurveP256},
	}).Handshake()
	if err = errors.Join(err, <-result); err != nil {
		tb.Fatal(err)
	}
	return turns, der, hello
}

func dashed[Number ~uint8 | ~uint16](numbers []Number) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprintf("%d", numbers), "[]"), " ", "-")
}

func TestTLSFromCryptoTLS(t *testing.T) {
	turns, der, hello := handshake(t, tls.VersionTLS12)
	ja3 := strings.Join([]string{
		"771", dashed(hello.CipherSuites), dashed(hello.Extensions), dashed(hello.SupportedCurves), dashed(hello.SupportedPoints),
	}, ",")
	want := protocoltest.Seen{
		"1>tls.sni": "a.test", "1>tls.alpn": "h2|x", "1<tls.version": "\x03\x03",
		"1<tls.state.hello": "server_hello", "1>tls.state.keyx": "client_keyx", "1>tls.state": "client_keyx",
		"1>ja3.string": ja3, "1>ja3.hash": fmt.Sprintf("%x", md5.Sum([]byte(ja3))),
		"1<tls.certs":        string(der) + "|" + string(der),
		"1<tls.cert_subject": "C=NL, O=Example, Ltd, CN=a.test", "1<tls.cert_issuer": "CN=Root", "1<tls.cert_serial": "00:AB:01",
		"1<tls.cert_fingerprint": strings.ReplaceAll(fmt.Sprintf("% x", sha1.Sum(der)), " ", ":"),
		"1<tls.subjectaltname":   "a.test|*.b.test|[192, 0, 2, 1]", "1<tls.cert_chain_len": "2",
		"1<tls.cert_notbefore": "1000000000", "1<tls.cert_notafter": "3000000000",
		"1>tls.random_time": turns[0][12:16], "1>tls.random_bytes": turns[0][16:44],
		"1>!": protocoltest.Absent, "1<!": protocoltest.Absent,
	}
	protocoltest.Talk(dialect.Suricata, turns...).Expect(t, want)

	// The same hello in records of one byte each, after STARTTLS.
	split := ">"
	for _, c := range []byte(turns[0][6:]) {
		split += "\x16\x03\x01\x00\x01" + string([]byte{c})
	}
	protocoltest.Talk(dialect.Suricata, "<220 a.test\r\n", ">EHLO b\r\nSTARTTLS\r\n", "<220 go\r\n", split).Expect(t, protocoltest.Seen{"2>ja3.string": ja3, "service": "tls"})
	protocoltest.Talk(dialect.Suricata, turns[0], turns[1][:200], "{?").Expect(t, protocoltest.Seen{"1<!": protocol.Lost.String()})

	turns, _, _ = handshake(t, tls.VersionTLS13)
	protocoltest.Talk(dialect.Suricata, turns...).Expect(t, protocoltest.Seen{"1>tls.version": "\x03\x04", "1<tls.version": "\x03\x04", "1<tls.certs": protocoltest.Absent, "1<!": protocoltest.Absent})
}

func FuzzTLS(f *testing.F) {
	turns, _, _ := handshake(f, tls.VersionTLS12)
	newer, _, _ := handshake(f, tls.VersionTLS13)
	protocoltest.Fuzz(f, protocol.Flow{}, turns, newer[:2], []string{">\x80\x05\x01\x00\x02ab", "}?"})
}

func TestPayloadWithoutAFlowShowsItsDirection(t *testing.T) {
	alone := func(data string) protocoltest.Conversation {
		return protocoltest.Conversation{Flow: protocol.Flow{Undirected: true}, Turns: []string{">" + data}}
	}
	turns, _, _ := handshake(t, tls.VersionTLS12)
	alone(turns[0][1:]).Expect(t, protocoltest.Seen{"1>tls.sni": "a.test"})
	alone(turns[1][1:]).Expect(t, protocoltest.Seen{"1<tls.cert_issuer": "CN=Root"})
}

func chainOf(der []byte) ours.Chain {
	return append([]byte{0, 0, 0, 0, byte(len(der) >> 8), byte(len(der))}, der...)
}

func TestReadsACertificateThatX509Refuses(t *testing.T) {
	_, der, _ := handshake(t, tls.VersionTLS12)
	der = bytes.Replace(der, []byte("\x02\x03\x00\xab\x01"), []byte("\x02\x03\x80\xab\x01"), 1) // A negative serial number.
	if _, err := x509.ParseCertificate(der); err == nil {
		t.Error("crypto/x509 reads it")
	}
	if leaf := chainOf(der).Leaf(); string(ours.AppendName(nil, leaf.Issuer)) != "CN=Root" {
		t.Errorf("the issuer is %q", leaf.Issuer)
	}
}

func BenchmarkCertificate(b *testing.B) {
	_, der, _ := handshake(b, tls.VersionTLS12)
	b.Run("ours", func(b *testing.B) {
		chain, name := chainOf(der), []byte{}
		for b.Loop() {
			name = ours.AppendName(name[:0], chain.Leaf().Subject)
		}
	})
	b.Run("x509", func(b *testing.B) {
		for b.Loop() {
			_, _ = x509.ParseCertificate(der)
		}
	})
}
