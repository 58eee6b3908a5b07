package smb

import (
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/dcerpc"
)

// lostInPipe stands for an unknown number of lost bytes: more than any packet of DCE/RPC has.
const lostInPipe = 1 << 16

// anyWay stands for either direction.
const anyWay buffer.Direction = 2

// transfer is an open pipe, or one direction of an open file.
type transfer struct {
	id fileID
	// At most one of these is set. Neither is for a pipe that holds no DCE/RPC, or none that is wanted.
	file *protocol.Message
	pipe *protocol.Inner
	// awaitsRPC marks a pipe that has not yet had the start of a packet.
	awaitsRPC bool
	// next is the offset after the bytes so far, and size what the file had when it was opened.
	next, size uint64
}

// tail says what the bytes are that follow the start of a long message.
type tail struct {
	// After skip bytes that mean nothing come length bytes for a transfer, which may be nil.
	skip, length int
	to           *transfer
	told         bool
}

func (r *reader) transferOf(id fileID, dir buffer.Direction) *transfer {
	r.Channel.Charge(len(r.transfers) / 4)
	for _, t := range r.transfers {
		if t.id == id && (t.file == nil || dir == anyWay || t.file.Dir() == dir) {
			return t
		}
	}
	return nil
}

// deliver passes on the data of a read or a write, which is at a place in the message.
func (r *reader) deliver(a *access, message fields, at, length int) {
	if length == 0 || !r.Channel.Wants(contents) {
		return
	}
	data := r.claim(message.slice(at, length))
	t := r.transferOf(a.id, r.dir)
	if t == nil {
		t = r.start(a, data)
	}
	if t.awaitsRPC && startsRPC(data) {
		t.pipe, t.awaitsRPC = r.Channel.CarryStream(dcerpc.Service), false
		t.pipe.Label(Version, r.version)
	}
	if t.file != nil && a.offset != t.next {
		t.file.LoseBody()
	}
	t.next = a.offset
	t.write(r.dir, data)
	if r.missing > 0 && at+length > len(message) {
		r.tails[r.dir] = tail{skip: max(at-len(message), 0), length: length - len(data), to: t}
	}
}

func startsRPC(data []byte) bool {
	const version = 5
	return len(data) > 0 && data[0] == version
}

func (t *transfer) write(dir buffer.Direction, data []byte) {
	t.next += uint64(len(data))
	t.pipe.Feed(dir, data)
	if t.file != nil {
		t.file.Write(data)
	}
}

func (r *reader) readTail(dir buffer.Direction, data []byte) {
	rest := &r.tails[dir]
	skipped := min(len(data), rest.skip)
	rest.skip, data = rest.skip-skipped, data[skipped:]
	n := min(len(data), rest.length)
	if rest.to != nil && n > 0 {
		rest.to.write(dir, data[:n])
	}
	rest.length -= n
	if n < len(data) && !rest.told {
		rest.told = true
		r.Channel.CutOff(nil, dir, all, protocol.HeadLimit)
	}
}

// start begins a transfer. If the tree was joined before the flow was seen, the first bytes tell a pipe from a file.
func (r *reader) start(a *access, data []byte) *transfer {
	const leastPacket = 16
	if len(r.transfers) > 0 && (r.Channel.Crowded() || len(r.transfers) >= r.Channel.Limits().Streams) {
		oldest := r.transfers[0]
		if oldest.file != nil {
			oldest.file.CutOff(buffer.Files, protocol.StreamLimit)
		} else if oldest.pipe != nil {
			r.report(dcerpc.All, protocol.StreamLimit)
		}
		r.finish(oldest, false)
	}
	isPipe, known := r.pipeTrees[a.tree]
	t := &r.first
	if r.hasTransferred {
		t = new(transfer)
	}
	*t, r.hasTransferred = transfer{id: a.id, next: a.offset, size: r.handles[a.id].size}, true
	r.transfers = append(r.transfers, t)
	switch {
	case isPipe || a.transacts || !known && startsRPC(data) && len(data) >= leastPacket && data[1] == 0:
		t.awaitsRPC = r.Channel.Wants(ofCalls)
	case r.Channel.Wants(ofFiles):
		t.file = r.openFile(a)
	}
	return t
}

func (r *reader) openFile(a *access) *protocol.Message {
	m := r.Channel.Begin().Open(r.dir)
	m.StoreNumber(Version, r.version)
	if name := r.handles[a.id].name; name != "" {
		r.Channel.Charge(protocol.CopySteps(len(name)))
		m.Store(buffer.FileName, m.Arena.Keep(append(m.Arena, name...)))
	}
	m.OpenBody(protocol.BodyPlan{Buffers: buffer.SetOf(buffer.FileData)})
	m.Announce(protocol.Head, own)
	if a.offset > 0 {
		m.CutShort()
	}
	return m
}

// finish ends a transfer. A file is whole if it was read to its end, or written and closed.
func (r *reader) finish(t *transfer, closed bool) {
	at := slices.Index(r.transfers, t)
	r.transfers = slices.Delete(r.transfers, at, at+1)
	t.pipe.Close()
	if m := t.file; m != nil {
		whole := closed
		if m.Dir() == buffer.ToClient && t.size > 0 {
			whole = t.next >= t.size
		}
		if !whole {
			m.CutShort()
		}
		m.Finish()
		m.Tx().Release()
	}
	t.file, t.pipe = nil, nil
}

// closing is for a request to close a file. Responses to reads may yet come before its own.
func (r *reader) closing(request key, id fileID) {
	if t := r.transferOf(id, buffer.ToServer); t != nil && t.file != nil && t.file.Dir() == buffer.ToServer {
		r.finish(t, true)
	}
	r.await(request, access{id: id})
}
