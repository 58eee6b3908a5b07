package quic

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/protocol"
)

// half is the state of one direction.
type half struct {
	keys   *keys
	crypto assembly
	// greeted says that the hello has been announced.
	greeted bool
}

type reader struct {
	protocol.Base
	channel *protocol.Channel
	sides   [2]half
	// connection is the identifier that the keys come from, once the client has keys.
	connection []byte
	// rekeyed says that the present datagram has had its derivation.
	rekeyed bool
}

func (r *reader) Feed(dir buffer.Direction, data []byte) []byte {
	r.rekeyed = false
	for len(data) > 0 && r.channel.Wants(all) {
		r.channel.Charge(protocol.LineSteps)
		p, rest, sound := readPacket(data)
		if !sound && !r.sides[dir].greeted {
			r.channel.CutOff(nil, dir, all, protocol.Malformed)
		}
		if !sound || p.kind == short {
			break
		}
		r.read(dir, &p)
		data = rest
	}
	return nil
}

func (r *reader) read(dir buffer.Direction, p *packet) {
	side := &r.sides[dir]
	var failure protocol.Cause
	if p.kind == initial {
		failure = r.readInitial(dir, p)
	}
	if side.greeted {
		if failure != 0 {
			r.channel.CutOff(nil, dir, helloBuffers, failure)
		}
		return
	}
	m := r.channel.Begin().Open(dir)
	m.Store(Version, p.versionText)
	_, whole := side.crypto.size()
	switch {
	case whole:
		failure = r.takeHello(m)
	case side.crypto.full:
		r.takeHello(m)
		failure = protocol.HeadLimit
	case p.kind == unknown:
		failure = protocol.NotParsed
	case p.kind == google && dir == buffer.ToServer:
		r.channel.Charge(protocol.DigestSteps + len(p.body))
		sound := readGoogleHello(m, p)
		if !sound {
			failure = protocol.Malformed
		}
	}
	if failure != 0 {
		m.CutOff(helloBuffers, failure)
	}
	m.AnnounceWhole(all, 0)
}

func (r *reader) readInitial(dir buffer.Direction, p *packet) protocol.Cause {
	if len(p.body) < sampleEnd {
		return protocol.Malformed
	}
	frames, failure := r.decrypt(dir, p)
	side := &r.sides[dir]
	if failure != 0 || side.greeted {
		return failure
	}
	r.channel.Charge(len(frames) / 2)
	sound := readFrames(frames, func(offset uint64, data []byte) { side.crypto.add(r.channel, offset, data) })
	if !sound {
		return protocol.Malformed
	}
	return 0
}

// decrypt tries the side's keys, and then new ones. A client changes its keys after
// a Retry, and for another connection between the same ports. Its hello then comes anew.
func (r *reader) decrypt(dir buffer.Direction, p *packet) ([]byte, protocol.Cause) {
	side := &r.sides[dir]
	r.channel.Charge(2 * (openSteps + len(p.body)/bytesPerOpenStep))
	frames, opened := side.keys.open(p)
	if opened {
		return frames, 0
	}
	// A side may turn to another version, with the same identifier.
	connection, sameConnection := r.connection, r.connection != nil && (side.keys == nil || side.keys.version != p.version)
	if dir == buffer.ToServer && (!sameConnection || !r.sides[buffer.ToClient].greeted) {
		connection, sameConnection = append([]byte{}, p.destination...), false
	} else if !sameConnection {
		return nil, protocol.Encoding
	}
	if r.rekeyed {
		return nil, protocol.Encoding
	}
	r.rekeyed = true
	afforded := r.channel.Spend(keySteps)
	if !afforded {
		r.channel.CutOff(nil, dir, helloBuffers, protocol.StepLimit)
		return nil, 0
	}
	fresh := newKeys(p.version, connection, dir)
	frames, opened = fresh.open(p)
	if !opened {
		return nil, protocol.Encoding
	}
	if !sameConnection {
		r.End()
		r.connection, r.rekeyed = connection, true
	}
	side.keys = fresh
	return frames, 0
}

// takeHello moves what there is of a side's hello into a message.
func (r *reader) takeHello(m *protocol.Message) protocol.Cause {
	side := &r.sides[m.Dir()]
	size, _ := side.crypto.size()
	m.Text, side.crypto.text = side.crypto.text, m.Text
	side.crypto.release()
	side.greeted = true
	r.channel.Charge(size / 2)
	p, _ := m.Parsed().(*parsed)
	if isHello := size >= messageHeaderSize && m.Text.Bytes[0] == 1+byte(m.Dir()); isHello {
		p.hello.Parse(m.Text.Bytes[messageHeaderSize:size], m.Dir() == buffer.ToServer)
	}
	if !p.hello.Whole {
		return protocol.Malformed
	}
	return 0
}

func (r *reader) End() {
	for dir := range buffer.Direction(2) {
		if r.sides[dir].crypto.held() > 0 {
			m := r.channel.Begin().Open(dir)
			r.takeHello(m)
			m.AnnounceWhole(helloBuffers, protocol.Lost)
		}
	}
	*r = reader{channel: r.channel}
}

func (r *reader) Pending(dir buffer.Direction) (buffer.Set, int) {
	if held := r.sides[dir].crypto.held(); held > 0 {
		return helloBuffers, held
	}
	return buffer.Set{}, 0
}

func (r *reader) Owed() int { return r.sides[0].crypto.held() + r.sides[1].crypto.held() }

func (r *reader) Size() int {
	return 2*keysSize + int(unsafe.Sizeof(fragment{}))*(cap(r.sides[0].crypto.waiting)+cap(r.sides[1].crypto.waiting))
}
