// Package tls reads the plain-text messages of a TLS handshake, in time linear in their length.
//
// The parsing is cryptobyte's. crypto/tls exports no parser of a hello, and
// crypto/x509 refuses certificates that are worth an alert, as in
// TestReadsACertificateThatX509Refuses. It also takes over five times as long in BenchmarkCertificate.
package tls

import (
	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
)

// Service is the protocol's number.
const Service buffer.Service = 3

// The buffers.
const (
	SNI buffer.ID = 40 + iota
	Version
	ALPN
	Random
	// HelloState and KeyExchangeState hold the name of such a message, as ssl_state spells it.
	HelloState
	KeyExchangeState
	Certs
	CertSubject
	CertIssuer
	CertSerial
	CertFingerprint
	JA3Hash
	JA3String
	JA3SHash
	JA3SString
)

// More buffers.
const (
	JA4Hash buffer.ID = 67 + iota
	RandomTime
	RandomBytes
	SubjectAltName
	CertNotBefore
	CertNotAfter
	CertChainLen
)

// State holds the name of the latest hello or key exchange, and is announced with each.
const State buffer.ID = 227

// Buffers declares them.
var Buffers = []buffer.Spec{
	{ID: SNI, Name: "tls.sni", Traits: buffer.Request, Keywords: []string{"tls_sni"}},
	{ID: Version, Name: "tls.version", Traits: buffer.Both},
	{ID: ALPN, Name: "tls.alpn", Traits: buffer.Both | buffer.Multiple},
	{ID: Random, Name: "tls.random", Traits: buffer.Both},
	{ID: HelloState, Name: "tls.state.hello", Traits: buffer.Both},
	{ID: KeyExchangeState, Name: "tls.state.keyx", Traits: buffer.Both},
	{ID: State, Name: "tls.state", Traits: buffer.Both},
	{ID: Certs, Name: "tls.certs", Traits: buffer.Both | buffer.Multiple},
	{ID: CertSubject, Name: "tls.cert_subject", Traits: buffer.Both, Keywords: []string{"tls_cert_subject"}},
	{ID: CertIssuer, Name: "tls.cert_issuer", Traits: buffer.Both, Keywords: []string{"tls_cert_issuer"}},
	{ID: CertSerial, Name: "tls.cert_serial", Traits: buffer.Both, Keywords: []string{"tls_cert_serial"}},
	{ID: CertFingerprint, Name: "tls.cert_fingerprint", Traits: buffer.Both, Keywords: []string{"tls_cert_fingerprint"}},
	{ID: JA3Hash, Name: "ja3.hash", Traits: buffer.Request, Keywords: []string{"ja3_hash"}},
	{ID: JA3String, Name: "ja3.string", Traits: buffer.Request, Keywords: []string{"ja3_string"}},
	{ID: JA3SHash, Name: "ja3s.hash", Traits: buffer.Response},
	{ID: JA3SString, Name: "ja3s.string", Traits: buffer.Response},
	{ID: JA4Hash, Name: "ja4.hash", Traits: buffer.Request, Keywords: []string{"ja4_hash"}},
	{ID: RandomTime, Name: "tls.random_time", Traits: buffer.Both},
	{ID: RandomBytes, Name: "tls.random_bytes", Traits: buffer.Both},
	{ID: SubjectAltName, Name: "tls.subjectaltname", Traits: buffer.Response | buffer.Multiple},
	{ID: CertNotBefore, Name: "tls.cert_notbefore", Traits: buffer.Response | buffer.Numeric},
	{ID: CertNotAfter, Name: "tls.cert_notafter", Traits: buffer.Response | buffer.Numeric},
	{ID: CertChainLen, Name: "tls.cert_chain_len", Traits: buffer.Response | buffer.Numeric},
}

// All holds every buffer of a handshake.
var All = buffer.Declared(Buffers)

// Fingerprints holds the buffers that Hello.DeriveFingerprint makes.
var Fingerprints = buffer.SetOf(JA3Hash, JA3String, JA3SHash, JA3SString, JA4Hash)

// Protocol is the row.
var Protocol = protocol.Protocol{
	Service: Service,
	Names:   []string{"tls", "ssl"},
	Signs: protocol.Signs{
		Marks: []protocol.Marks{
			{By: dialect.ByProbes, In: buffer.Request, Texts: []string{"\x16\x03\x00", "\x16\x03\x01", "\x16\x03\x02", "\x16\x03\x03"}},
			{By: dialect.ByWizard, In: buffer.Both, Texts: []string{"\x16\x03"}},
		},
		ByShape:    byShape,
		IsResponse: isResponse,
	},
	Buffers:   Buffers,
	Kinds:     []buffer.Set{All.Minus(buffer.SetOf(State)), buffer.SetOf(State)},
	Pairs:     true,
	NewParsed: func() protocol.Parsed { return new(parsed) },
	Stream: protocol.Reading{
		New:  func(c *protocol.Channel) protocol.Reader { return &reader{channel: c} },
		Cost: protocol.StreamCost,
	},
}

// handshakeTypeAt is the place of the first message's type in a record.
const handshakeTypeAt = 5

func byShape(s protocol.Sample) protocol.Verdict {
	switch data := s.Data; {
	case s.Dir == buffer.ToClient && data[0] == handshakeRecord && s.By == dialect.ByProbes:
		// Suricata wants the client to speak first. A sound ServerHello is taken all the same.
		if len(data) < 10 {
			return protocol.Maybe
		}
		return protocol.YesIf(data[1] == 3 && data[handshakeTypeAt] == serverHello && data[9] == 3)
	case s.Dir == buffer.ToServer && data[0] >= 0x80:
		if len(data) < 5 {
			return protocol.Maybe
		}
		return protocol.YesIf(data[2] == clientHello && (data[3] == 3 && data[4] <= 3 || data[3] == 0 && data[4] == 2))
	}
	return protocol.No
}

func isResponse(data []byte, _ bool) (response, known bool) {
	known = len(data) > handshakeTypeAt && data[0] == handshakeRecord
	return known && data[handshakeTypeAt] != clientHello, known
}

// Requested reports whether a command of a line protocol asks to turn to TLS.
func Requested(command []byte) bool {
	return ascii.EqualFold(command[max(len(command)-len("STARTTLS"), 0):], "STARTTLS") || ascii.EqualFold(command, "STLS") ||
		ascii.HasPrefixFold(command, "AUTH TLS") || ascii.HasPrefixFold(command, "AUTH SSL")
}

// CanOpen reports whether a client's hello can start with a byte.
func CanOpen(first byte) bool { return first == handshakeRecord || first >= 0x80 }
