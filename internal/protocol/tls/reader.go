package tls

import (
	"encoding/binary"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/slab"
)

// Record and handshake types.
const (
	changeCipherSpec = 20
	handshakeRecord  = 22
	lastRecordType   = 24

	clientHello       = 1
	serverHello       = 2
	certificate       = 11
	serverKeyExchange = 12
	clientKeyExchange = 16
	sslv2ServerHello  = 4
)

var (
	certificateBuffers = buffer.SetOf(
		Certs, CertSubject, CertIssuer, CertSerial, CertFingerprint, SubjectAltName, CertNotBefore, CertNotAfter, CertChainLen)
	keyExchangeBuffers = buffer.SetOf(KeyExchangeState, State)
	helloBuffers       = All.Minus(certificateBuffers.With(KeyExchangeState))

	helloNames       = [2][]byte{[]byte("client_hello"), []byte("server_hello")}
	keyExchangeNames = [2][]byte{[]byte("client_keyx"), []byte("server_keyx")}
)

// half reads records, and the handshake messages that run through them.
type half struct {
	record     [5]byte
	recordLen  int
	recordLeft int

	header    [4]byte
	headerLen int
	bodyLeft  int
	// body collects a hello or a certificate chain.
	body slab.Buffer

	// spoken says that a record has been read, and encrypted that handshake records no longer can be.
	spoken, encrypted bool
	// mayBeEncrypted says that a client has sent ChangeCipherSpec before the server's hello was seen. TLS 1.3
	// does so for show, with early data, and may go on with a second hello. Anything else is encrypted.
	mayBeEncrypted bool
	// over says that the direction has nothing more to show.
	over bool
}

// reader makes one transaction of a whole connection.
type reader struct {
	protocol.Base
	channel *protocol.Channel
	tx      *protocol.Transaction
	sides   [2]half
}

func (r *reader) message(dir buffer.Direction) *protocol.Message {
	if r.tx == nil {
		r.tx = r.channel.Begin()
	}
	return r.tx.Open(dir)
}

// seen returns what a direction has shown so far, for reading only.
func (r *reader) seen(dir buffer.Direction) *parsed {
	if r.tx == nil || !r.tx.Side(dir).Begun() {
		return &nothing
	}
	return parsedOf(r.tx.Side(dir))
}

var nothing parsed

func (r *reader) agreedOn13() bool {
	return string(r.seen(buffer.ToClient).hello.Version) == "\x03\x04"
}

func (r *reader) Feed(dir buffer.Direction, data []byte) []byte {
	side := &r.sides[dir]
	for len(data) > 0 && !side.over {
		r.channel.Charge(protocol.LineSteps)
		if side.recordLeft == 0 {
			n := copy(side.record[side.recordLen:], data)
			side.recordLen += n
			if side.recordLen == len(side.record) {
				r.startRecord(dir, side)
			}
			data = data[n:]
			continue
		}
		n := min(len(data), side.recordLeft)
		if side.record[0] == handshakeRecord && !side.encrypted {
			r.readHandshake(dir, side, data[:n])
		}
		data, side.recordLeft = data[n:], side.recordLeft-n
	}
	return nil
}

func (r *reader) startRecord(dir buffer.Direction, side *half) {
	record, first := side.record, !side.spoken
	side.recordLen, side.recordLeft, side.spoken = 0, int(binary.BigEndian.Uint16(record[3:])), true
	switch kind := record[0]; {
	case first && kind >= 0x80 && (record[2] == clientHello || record[2] == sslv2ServerHello):
		r.readSSLv2Hello(dir, side)
	case kind < changeCipherSpec || kind > lastRecordType || record[1] != 3:
		r.stop(dir, protocol.Malformed)
	case kind == changeCipherSpec:
		// TLS 1.3 sends this for show, and may follow it with a second hello.
		side.mayBeEncrypted = dir == buffer.ToServer && !r.seen(buffer.ToClient).greeted && !r.seen(dir).exchanged
		side.encrypted = !side.mayBeEncrypted && !r.agreedOn13()
	case kind != handshakeRecord && side.encrypted:
		side.over = true
	}
}

// readSSLv2Hello announces a hello in the old format, whose only buffer is its version.
func (r *reader) readSSLv2Hello(dir buffer.Direction, side *half) {
	side.recordLeft = max(int(binary.BigEndian.Uint16(side.record[:])&0x7fff)-3, 0)
	m := r.message(dir)
	p := parsedOf(m)
	p.hello, p.greeted = Hello{Version: sslv2}, true
	if dir == buffer.ToServer && r.channel.Traits().OfferedVersion {
		m.Text.Release()
		m.Text.Append(side.record[3:])
		p.hello.Version = m.Text.Bytes
	}
	m.Forget()
	m.Announce(protocol.Head, helloBuffers)
	if dir == buffer.ToClient {
		r.sides[buffer.ToServer].over, side.over = true, true
	}
}

var sslv2 = []byte{0, 2}

// buffersOf returns the buffers that come from a type of handshake message.
func buffersOf(kind byte, dir buffer.Direction) buffer.Set {
	switch kind {
	case clientHello + byte(dir):
		return helloBuffers
	case certificate:
		return certificateBuffers
	case clientKeyExchange, serverKeyExchange:
		return keyExchangeBuffers
	}
	return buffer.Set{}
}

// startsClientHello reports whether a header has the type of a ClientHello, and a length that one can have.
func startsClientHello(header [4]byte) bool { return header[0] == clientHello && header[1] <= 2 }

func (r *reader) readHandshake(dir buffer.Direction, side *half, data []byte) {
	for len(data) > 0 {
		r.channel.Charge(protocol.LineSteps)
		var n int
		if side.headerLen < len(side.header) {
			n = copy(side.header[side.headerLen:], data)
			side.headerLen += n
			if side.headerLen < len(side.header) {
				return
			}
			if side.mayBeEncrypted && !r.agreedOn13() && !startsClientHello(side.header) {
				side.headerLen, side.encrypted = 0, true
				return
			}
			side.bodyLeft = int(binary.BigEndian.Uint32(side.header[:]) & 0xffffff)
		} else {
			n = min(len(data), side.bodyLeft)
			side.bodyLeft -= n
			if set := buffersOf(side.header[0], dir); set == helloBuffers || r.channel.Wants(set.Intersect(certificateBuffers)) {
				side.body.Append(data[:min(n, r.channel.Limits().Head-len(side.body.Bytes))])
				r.channel.Charge(protocol.CopySteps(n))
			}
		}
		data = data[n:]
		if side.bodyLeft == 0 {
			r.announceHandshake(dir, side)
		}
	}
}

// announceHandshake passes on the message that has been collected, whole or not.
func (r *reader) announceHandshake(dir buffer.Direction, side *half) {
	kind, size := side.header[0], int(binary.BigEndian.Uint32(side.header[:])&0xffffff)
	set := buffersOf(kind, dir)
	side.headerLen = 0
	if set.Empty() {
		return
	}
	m, sound := r.message(dir), true
	p := parsedOf(m)
	m.Forget()
	switch set {
	case helloBuffers:
		m.Text, side.body = side.body, m.Text
		p.hello.Parse(m.Text.Bytes, dir == buffer.ToServer)
		p.greeted = true
		sound = p.hello.Whole
		r.channel.Charge(len(m.Text.Bytes) / 2)
	case certificateBuffers:
		p.chain, side.body = side.body, p.chain
		chain := Chain(p.chain.Bytes)
		leaf := chain.Leaf()
		sound = chain.Each(func([]byte) { r.channel.Charge(1) }) && (leaf.DER == nil || leaf.Subject != nil)
		r.channel.Charge(protocol.LineSteps)
	default:
		p.exchanged = true
	}
	side.body.Release()
	m.Announce(protocol.Head, set)
	if size > r.channel.Limits().Head {
		m.CutOff(set, protocol.HeadLimit)
	} else if !sound && side.bodyLeft == 0 {
		m.CutOff(set, protocol.Malformed)
	}
}

// expected returns the buffers that a direction may still bring.
func (r *reader) expected(dir buffer.Direction) buffer.Set {
	switch side := &r.sides[dir]; {
	case side.over || side.encrypted:
		return buffer.Set{}
	case !r.seen(dir).greeted:
		return All
	case dir == buffer.ToServer && side.headerLen == 0, r.agreedOn13():
		return buffer.Set{}
	case len(r.seen(dir).chain.Bytes) == 0:
		return certificateBuffers
	}
	return buffer.Set{}
}

// stop ends the reading of one direction, whose records can no longer be told apart.
func (r *reader) stop(dir buffer.Direction, cause protocol.Cause) {
	side, lost := &r.sides[dir], r.expected(dir)
	if side.headerLen == len(side.header) && !side.over {
		r.announceHandshake(dir, side)
	}
	side.over = true
	if cause != 0 {
		r.channel.CutOff(r.tx, dir, lost, cause)
	}
}

func (r *reader) Gap(dir buffer.Direction, _ int) { r.stop(dir, protocol.Lost) }

func (r *reader) End() {
	for dir := range buffer.Direction(2) {
		r.stop(dir, 0)
		r.sides[dir].body.Release()
		if r.tx != nil && r.tx.Side(dir).Begun() {
			r.tx.Side(dir).Announce(protocol.Done, buffer.Set{})
		}
	}
	if r.tx != nil {
		r.tx.Release()
	}
	*r = reader{channel: r.channel}
}

func (r *reader) Pending(dir buffer.Direction) (buffer.Set, int) {
	side := &r.sides[dir]
	if side.headerLen == 0 && side.recordLen == 0 && side.recordLeft == 0 {
		return buffer.Set{}, 0
	}
	return r.expected(dir), len(side.body.Bytes)
}

func (r *reader) Owed() int { return len(r.sides[0].body.Bytes) + len(r.sides[1].body.Bytes) }
