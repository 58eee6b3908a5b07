package tls

import (
	"unsafe"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/slab"
)

// parsed is one side of a handshake. The hello points into the message's Text.
type parsed struct {
	hello Hello
	chain slab.Buffer
	// greeted and exchanged say that a hello, and a key exchange, have been read.
	greeted, exchanged bool
}

func parsedOf(m *protocol.Message) *parsed {
	p, _ := m.Parsed().(*parsed)
	return p
}

func (*parsed) Start(*protocol.Message) {}

func (p *parsed) Release() {
	p.chain.Release()
	*p = parsed{}
}

func (p *parsed) Source(*protocol.Message, buffer.ID) int { return len(p.chain.Bytes) }
func (p *parsed) Held() int                               { return len(p.chain.Bytes) }
func (p *parsed) Size() int                               { return int(unsafe.Sizeof(*p)) + cap(p.chain.Bytes) }

func (p *parsed) Derive(m *protocol.Message, id buffer.ID) (steps int) {
	dir := m.Dir()
	chain := Chain(p.chain.Bytes)
	render := func(source []byte, write func(out, source []byte) []byte) int {
		if source != nil {
			m.Add(m.Arena.Keep(write(m.Arena, source)))
		}
		return len(source)
	}
	switch id {
	case HelloState:
		if p.greeted {
			m.Add(helloNames[dir])
		}
	case KeyExchangeState:
		if p.exchanged {
			m.Add(keyExchangeNames[dir])
		}
	case State:
		if p.exchanged {
			m.Add(keyExchangeNames[dir])
		} else if p.greeted {
			m.Add(helloNames[dir])
		}
	case Version:
		m.Add(p.hello.Version)
	case Random:
		m.Add(p.hello.Random)
	case SNI:
		m.Add(p.hello.ServerName)
	case ALPN:
		p.hello.EachProtocol(m.Add)
		return len(m.Text.Bytes)
	case JA3String, JA3SString, JA3Hash, JA3SHash, JA4Hash:
		return p.hello.DeriveFingerprint(m, id, OverTCP)
	case RandomTime, RandomBytes:
		const timeSize = 4
		if random := p.hello.Random; random != nil && id == RandomTime {
			m.Add(random[:timeSize])
		} else if random != nil {
			m.Add(random[timeSize:])
		}
	case SubjectAltName, CertNotBefore, CertNotAfter, CertChainLen:
		return deriveFromChain(m, id, chain)
	case Certs:
		chain.Each(func(der []byte) { m.Add(der); steps++ })
	case CertSubject:
		return render(chain.Leaf().Subject, AppendName)
	case CertIssuer:
		return render(chain.Leaf().Issuer, AppendName)
	case CertSerial:
		return render(chain.Leaf().Serial, AppendSerial)
	case CertFingerprint:
		return protocol.DigestSteps + render(chain.Leaf().DER, AppendFingerprint)/2
	}
	return steps
}

func deriveFromChain(m *protocol.Message, id buffer.ID, chain Chain) (steps int) {
	leaf := chain.Leaf()
	switch {
	case leaf.DER == nil:
	case id == CertChainLen:
		chain.Each(func([]byte) { steps++ })
		m.Add(m.Number(uint64(steps)))
	case id == SubjectAltName:
		var name cryptobyte.String
		var tag asn1.Tag
		for rest := leaf.alternativeNames(); rest.ReadAnyASN1(&name, &tag); {
			m.Add(m.Arena.Keep(appendAlternativeName(m.Arena, name, tag)))
		}
		return len(leaf.tail)
	default:
		notBefore, notAfter, sound := leaf.Period()
		if sound && id == CertNotBefore {
			m.Add(m.Number(notBefore))
		} else if sound {
			m.Add(m.Number(notAfter))
		}
		return 2 * len(leaf.validity)
	}
	return steps
}

// DeriveFingerprint adds one of the Fingerprints of a hello that is in m.Text, and returns its steps.
func (h *Hello) DeriveFingerprint(m *protocol.Message, id buffer.ID, over Transport) (steps int) {
	switch {
	case !h.Whole:
		return 0
	case id == JA4Hash:
		m.Add(m.Arena.Keep(h.AppendJA4(m.Arena, over)))
		return protocol.DigestSteps + protocol.DerivedByteSteps*len(m.Text.Bytes)
	}
	ja3 := m.Arena.Keep(h.AppendJA3(m.Arena))
	if id == JA3Hash || id == JA3SHash {
		ja3 = m.Arena.Keep(AppendJA3Hash(m.Arena, ja3))
	}
	m.Add(ja3)
	return protocol.DigestSteps + len(m.Text.Bytes)
}
