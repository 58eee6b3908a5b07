package rfb

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/format/line"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/slab"
)

// phase is the part of the handshake that a side sends next.
type phase uint8

const (
	version phase = iota
	// The server's next part after these two depends on the client's answer.
	afterVersion
	afterTypes

	imposedType
	typeCount
	offeredTypes
	chosenType
	challenge
	result
	serverInit
	desktopName
	over
)

// sizes has that of each phase's part, unless the part before gives it.
var sizes = [over]int{version: 12, imposedType: 4, typeCount: 1, chosenType: 1, challenge: 16, result: 4, serverInit: 24}

// The types of security whose exchanges are followed.
const noSecurity, password = 1, 2

type half struct {
	phase phase
	// size is the one that the part before has given.
	size int
	held slab.Buffer
}

// reader makes one transaction of a handshake.
type reader struct {
	protocol.Base
	channel *protocol.Channel
	tx      *protocol.Transaction
	sides   [2]half
	// minor is the latest version named, of which the client's comes last.
	minor    int
	security uint64
}

func (r *reader) Feed(dir buffer.Direction, data []byte) []byte {
	side := &r.sides[dir]
	for len(data) > 0 && side.phase != over && r.channel.Wants(all) {
		if side.phase == afterVersion || side.phase == afterTypes {
			side.phase = r.afterAnswer(side.phase)
			continue
		}
		lacking := max(sizes[side.phase], side.size) - len(side.held.Bytes)
		n := min(len(data), lacking)
		side.held.Append(data[:n])
		r.channel.Charge(protocol.LineSteps + protocol.CopySteps(n))
		data = data[n:]
		if n == lacking {
			side.phase, side.size = r.read(dir, side.phase, side.held.Bytes)
			side.held.Release()
		}
	}
	return nil
}

// listsTypes reports whether the client chooses the security. In version 3.3 the server does.
func (r *reader) listsTypes() bool { return r.minor >= 7 }

func (r *reader) afterAnswer(last phase) phase {
	const alwaysHasResult = 8
	switch {
	case last == afterVersion && r.listsTypes():
		return typeCount
	case last == afterVersion:
		return imposedType
	case r.security == password:
		return challenge
	case r.security == noSecurity && r.minor >= alwaysHasResult:
		return result
	case r.security == noSecurity:
		return serverInit
	}
	r.channel.CutOff(nil, buffer.ToClient, all, protocol.NotParsed)
	return over
}

// read takes one part, and returns the next with its size, if this one gives that.
func (r *reader) read(dir buffer.Direction, current phase, part []byte) (next phase, size int) {
	n := buffer.Number(part[max(len(part)-4, 0):])
	switch current {
	case version:
		r.minor = line.Number(part[len("RFB 003."):])
		if dir == buffer.ToClient {
			return afterVersion, 0
		}
		if r.listsTypes() {
			return chosenType, 0
		}
	case imposedType, chosenType:
		r.security = n
		r.announceNumber(buffer.ToServer, SecurityType, n)
		if current == imposedType && n != 0 {
			return afterTypes, 0
		}
	case typeCount:
		if n > 0 {
			return offeredTypes, int(n)
		}
	case offeredTypes:
		return afterTypes, 0
	case challenge:
		return result, 0
	case result:
		r.announceNumber(dir, SecurityResult, n)
		if n == 0 {
			return serverInit, 0
		}
	case serverInit:
		if n > uint64(r.channel.Limits().Head) {
			r.channel.CutOff(nil, dir, buffer.SetOf(Name), protocol.HeadLimit)
		} else if n > 0 {
			return desktopName, int(n)
		}
	case desktopName:
		m := r.message(dir)
		m.Text.Append(part)
		m.Store(Name, m.Text.Bytes)
		m.Announce(protocol.Head, buffer.SetOf(Name))
	case afterVersion, afterTypes, over:
	}
	return over, 0
}

func (r *reader) message(dir buffer.Direction) *protocol.Message {
	if r.tx == nil {
		r.tx = r.channel.Begin()
	}
	return r.tx.Open(dir)
}

func (r *reader) announceNumber(dir buffer.Direction, id buffer.ID, n uint64) {
	m := r.message(dir)
	if m.Stored(id) == nil {
		m.StoreNumber(id, n)
		m.Announce(protocol.Head, buffer.SetOf(id))
	}
}

// stop announces what there is of a name, and ends a direction.
func (r *reader) stop(dir buffer.Direction) {
	side := &r.sides[dir]
	if side.phase == desktopName && len(side.held.Bytes) > 0 {
		r.read(dir, side.phase, side.held.Bytes)
	}
	side.held.Release()
	side.phase = over
}

func (r *reader) Gap(dir buffer.Direction, _ int) {
	if r.sides[dir].phase != over {
		r.stop(dir)
		r.channel.CutOff(nil, buffer.ToServer, all, protocol.Lost)
		r.channel.CutOff(nil, buffer.ToClient, all, protocol.Lost)
	}
}

func (r *reader) End() {
	for dir := range buffer.Direction(2) {
		r.stop(dir)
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
	if n := len(r.sides[dir].held.Bytes); n > 0 {
		return all, n
	}
	return buffer.Set{}, 0
}
