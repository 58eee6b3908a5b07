package http1

import (
	"bytes"
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/format/header"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/http"
	"github.com/matchbound/matchbound/internal/protocol/tls"
	"github.com/matchbound/matchbound/internal/protocol/websocket"
)

type phase uint8

const (
	// betweenMessages collects the start of a line, to see whether it opens a message.
	betweenMessages phase = iota
	inHead
	inCountedBody
	inEndlessBody
	atChunkSize
	inChunk
	inTrailer
	// inStrayLine is in bytes that belong to no message. Up to a line that opens
	// one, they are the body of a request that announced none, or else of a
	// transaction without a head.
	inStrayLine
	// awaitingTunnel holds what a client sends after CONNECT, until the answer says what it is.
	awaitingTunnel
)

// half is the state of one direction.
type half struct {
	phase phase
	// message is the one being read. Between messages it is the one that takes stray bytes, or nil.
	message *protocol.Message
	// spoken says that the direction has had a message, and adrift that its place in the stream is not certain.
	spoken, adrift bool

	opening    [32]byte
	openingLen int
	blank      header.BlankLine
	chunk      chunkSize
	remaining  int64
}

// reader finds the limits of HTTP/1 messages, and pairs responses with requests.
type reader struct {
	protocol.Base
	channel *protocol.Channel
	sides   [2]half
	// waiting holds the requests whose responses have not begun, oldest first.
	// Before them came forgotten more, for which there was no room.
	waiting   []*protocol.Transaction
	forgotten int
	// early is what the client sent while awaitingTunnel.
	early     protocol.Backlog
	replaying bool
	// tunnel says that the latest response has turned the flow over to another protocol.
	tunnel bool
	// next is that protocol, if the response names it. The flow stays HTTP until its first byte.
	next buffer.Service
}

func (r *reader) Feed(dir buffer.Direction, data []byte) []byte {
	r.yield(dir.Reverse())
	side := &r.sides[dir]
	for len(data) > 0 && !r.tunnel && !r.earlyIsDue() {
		data = r.step(dir, side, data)
	}
	if r.tunnel {
		if len(data) > 0 && r.next == websocket.Service && !websocket.CanOpen(data[0]) {
			r.next = buffer.Unknown
		}
		if len(data) > 0 || r.next == buffer.Unknown {
			r.turn()
		}
		return data
	}
	if side.message != nil {
		side.message.AnnounceBody()
	}
	if r.earlyIsDue() {
		r.replay(r.takeEarly())
	}
	return data
}

// earlyIsDue reports whether a CONNECT has been refused, and the requests behind it have yet
// to be read. That comes before the next response, which answers one of them.
func (r *reader) earlyIsDue() bool {
	return !r.early.Empty() && r.sides[buffer.ToServer].phase != awaitingTunnel
}

func (r *reader) step(dir buffer.Direction, side *half, data []byte) []byte {
	switch side.phase {
	case betweenMessages:
		return r.readOpening(dir, side, data)
	case inHead, inTrailer:
		return r.readLines(dir, side, data)
	case inCountedBody, inChunk:
		n := min(int64(len(data)), side.remaining)
		side.message.Write(data[:n])
		r.advance(dir, n)
		return data[n:]
	case atChunkSize:
		return r.readChunkSize(dir, side, data)
	case inStrayLine:
		line := data
		if end := bytes.IndexByte(data, '\n'); end >= 0 {
			line, side.phase = data[:end+1], betweenMessages
		}
		r.channel.Charge(protocol.LineSteps + protocol.CopySteps(len(line)))
		r.writeStray(dir, line)
		return data[len(line):]
	case awaitingTunnel:
		r.channel.Charge(protocol.CopySteps(len(data)))
		r.early.Add(data)
	case inEndlessBody:
		side.message.Write(data)
	}
	return nil
}

// readLines collects a head or a trailer.
func (r *reader) readLines(dir buffer.Direction, side *half, data []byte) []byte {
	m := side.message
	text, affected := &m.Text, http.All
	if side.phase == inTrailer {
		text, affected = &http.Of(m).Trailer, http.Late
	}
	room := max(r.channel.Limits().Head-len(text.Bytes), 0)
	fitting := data[:min(len(data), room)]
	end := side.blank.Find(fitting)
	if end >= 0 {
		fitting = fitting[:end]
	}
	text.Append(fitting)
	r.channel.Charge(1 + len(fitting)/2)
	switch {
	case end >= 0 && side.phase == inHead:
		r.completeHead(dir)
	case end >= 0:
		// The header buffers are final by now.
		if r.channel.Traits().HTTP.TrailerJoinsHeader && http.Of(m).HasTrailer() {
			m.CutOff(buffer.SetOf(http.Header, http.HeaderRaw, http.HeaderNames), protocol.Trailer)
		}
		r.finish(dir)
	case len(fitting) < len(data):
		r.derail(dir, affected, protocol.HeadLimit)
	}
	return data[len(fitting):]
}

// announceHead parses the head that has been collected, whole or not.
func (r *reader) announceHead(dir buffer.Direction) {
	side := &r.sides[dir]
	head := &http.Of(side.message).Head
	head.Parse(side.message.Text.Bytes)
	r.channel.Charge(protocol.FieldSteps * len(head.List))
	if code := head.StatusCode(); code/100 == 1 && code != 101 && side.message.Peer().Begun() {
		// An interim response stands alone, and the request waits on.
		request, interim := side.message.Tx(), r.alone(dir)
		interim.Swap(request, dir)
		side.message, r.waiting = interim.Side(dir), slices.Insert(r.waiting, 0, request)
	}
	side.message.Announce(protocol.Head, http.HeadBuffers)
}

func (r *reader) completeHead(dir buffer.Direction) {
	r.announceHead(dir)
	side := &r.sides[dir]
	t, parsed := side.message.Tx(), http.Of(side.message)
	head, method := &parsed.Head, ""
	if request := http.Of(t.Side(buffer.ToServer)); request != nil {
		method = knownMethod(request.Head.Method)
	}
	code, length := head.StatusCode(), head.Length()
	if dir == buffer.ToClient && method == "CONNECT" && code/100 != 1 && r.sides[buffer.ToServer].phase == awaitingTunnel {
		r.sides[buffer.ToServer].phase = betweenMessages
	}
	switch {
	case code == 101 && length < 0 && !head.IsChunked() || method == "CONNECT" && code/100 == 2:
		r.tunnel = true
	case dir == buffer.ToClient && (method == "HEAD" || code/100 == 1 && code != 101 || code == 204 || code == 304):
	case head.IsChunked():
		side.phase, side.chunk = atChunkSize, chunkSize{}
	case length > 0:
		side.phase, side.remaining = inCountedBody, length
	case length < 0 && dir == buffer.ToClient:
		side.phase = inEndlessBody
	case length < 0 && method != "CONNECT" && r.channel.Traits().HTTP.BodyWithoutLength:
		side.phase = betweenMessages
	}
	if side.phase != inHead {
		parsed.OpenBody(side.message)
		return
	}
	answered := t.Side(buffer.ToClient).Begun()
	r.finish(dir)
	if dir == buffer.ToServer && method == "CONNECT" && !answered && !r.replaying {
		side.phase = awaitingTunnel
	}
}

// knownMethod returns the methods that change how a response is framed, without allocating.
func knownMethod(method []byte) string {
	for _, known := range [...]string{"HEAD", "CONNECT"} {
		if string(method) == known {
			return known
		}
	}
	return ""
}

func (r *reader) readChunkSize(dir buffer.Direction, side *half, data []byte) []byte {
	n, state := side.chunk.Read(data)
	r.channel.Charge(1 + n)
	switch {
	case state == sizeBroken:
		// Clients differ on what follows, so all of it is inspected.
		r.derail(dir, side.message.BodyBuffers(), protocol.Malformed)
	case state == sizeKnown && side.chunk.Size == 0:
		side.phase, side.blank = inTrailer, header.BlankLine{}
	case state == sizeKnown:
		side.phase, side.remaining = inChunk, side.chunk.Size
	}
	return data[n:]
}

// advance passes n bytes of a counted body or a chunk.
func (r *reader) advance(dir buffer.Direction, n int64) {
	side := &r.sides[dir]
	side.remaining -= n
	switch {
	case side.remaining > 0:
	case side.phase == inChunk:
		side.phase, side.chunk = atChunkSize, chunkSize{}
	default:
		r.finish(dir)
	}
}

// finish ends the message being read, if there is one.
func (r *reader) finish(dir buffer.Direction) {
	side := &r.sides[dir]
	if m := side.message; m != nil {
		// Engines differ on whether a 101 that announces a body switches protocols. So the
		// body is read, and what follows is detected afresh, unless a request still waits.
		if dir == buffer.ToClient && len(r.waiting) == 0 && http.Of(m).Head.StatusCode() == 101 {
			r.tunnel = true
		}
		if r.tunnel && dir == buffer.ToClient && r.next == buffer.Unknown && !r.channel.Abandoned() {
			r.upgrade(m)
		}
		m.Finish()
		if m.Peer().Over() {
			m.Tx().Release()
		}
	}
	side.message, side.phase = nil, betweenMessages
}

// interrupt announces what there is of the message being read.
func (r *reader) interrupt(dir buffer.Direction) {
	side := &r.sides[dir]
	if side.openingLen > 0 {
		r.open(dir, false)
	}
	if side.phase == inHead {
		r.announceHead(dir)
	} else if side.message != nil {
		if side.phase == inCountedBody || side.phase == inChunk || side.phase == atChunkSize {
			side.message.CutShort()
		}
		side.message.StopBody()
	}
}

// derail gives up the message being read, and looks for the next.
func (r *reader) derail(dir buffer.Direction, affected buffer.Set, cause protocol.Cause) {
	r.interrupt(dir)
	r.channel.CutOff(r.sides[dir].message.Tx(), dir, affected, cause)
	r.finish(dir)
	r.sides[dir].adrift = true
}

func (r *reader) Gap(dir buffer.Direction, n int) {
	switch side := &r.sides[dir]; {
	case r.next != buffer.Unknown:
		var gap protocol.Backlog
		gap.Lose(n)
		r.turn()
		r.channel.Replay(dir, gap)
	case side.phase == awaitingTunnel:
		r.early.Lose(n)
	case side.phase == inEndlessBody:
		side.message.LoseBody()
	case (side.phase == inCountedBody || side.phase == inChunk) && int64(n) <= side.remaining:
		side.message.LoseBody()
		r.advance(dir, int64(n))
	default:
		r.derail(dir, http.All, protocol.Lost)
	}
}

func (r *reader) End() {
	for dir := range buffer.Direction(2) {
		r.interrupt(dir)
		r.finish(dir)
	}
	for len(r.waiting) > 0 {
		r.abandon(r.takeWaiting())
	}
	early, upgraded := r.early, r.next != buffer.Unknown
	*r = reader{channel: r.channel, waiting: r.waiting}
	if early.Len() > 0 && !upgraded && !r.channel.Abandoned() {
		// A CONNECT was never answered. What followed it speaks for itself.
		r.channel.Redetect()
		r.replay(early)
	} else {
		early.Release()
	}
}

func (r *reader) Pending(dir buffer.Direction) (buffer.Set, int) {
	side := &r.sides[dir]
	switch {
	case side.phase == awaitingTunnel && r.early.Len() > 0:
		return http.All.Union(tls.All), r.early.Len()
	case r.next != buffer.Unknown && dir == buffer.ToServer:
		return buffer.Set{}, r.early.Len()
	case side.phase == inHead || side.openingLen > 0:
		return http.All, side.openingLen
	case side.message != nil && (side.phase != betweenMessages || side.adrift):
		return http.Closing, 0
	}
	return buffer.Set{}, 0
}

// Owed counts a field for every two bytes of a head that has not been parsed.
func (r *reader) Owed() int {
	steps := 0
	for dir := range r.sides {
		if side := &r.sides[dir]; side.phase == inHead && side.message != nil {
			steps += protocol.FieldSteps / 2 * len(side.message.Text.Bytes)
		}
	}
	return steps
}
