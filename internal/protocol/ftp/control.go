package ftp

import (
	"bytes"
	"slices"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/format/header"
	"github.com/matchbound/matchbound/internal/format/line"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/tls"
	"github.com/matchbound/matchbound/internal/slab"
)

const (
	// maxLine is how much of a line is kept, unless Limits.Head is less.
	maxLine = 16 << 10
	// maxName is how much of the end of a file's name is passed to its data connection.
	maxName = 1024
	// lineByteSteps is the cost of a byte of a line, and replySteps that of a reply without its lines.
	lineByteSteps = 2
	replySteps    = 32
)

// controlReader makes a transaction of each command with its replies, and of replies to none.
type controlReader struct {
	protocol.Base
	channel  *protocol.Channel
	lines    [2]slab.Buffer
	overlong [2]bool
	// securing says that the client's latest command asked for TLS.
	securing bool
	// waiting holds the transactions that lack their last reply. The first one's response collects lines in its Text.
	waiting []*protocol.Transaction
	// continued is the code of a reply that has more lines to come, or 0.
	continued int
	// next is the data connection that has been agreed on, if it has a port.
	next protocol.Expectation
}

func (r *controlReader) Feed(dir buffer.Direction, data []byte) []byte {
	if dir == buffer.ToClient && !r.channel.Wants(followed) {
		return nil
	}
	current := &r.lines[dir]
	for len(data) > 0 {
		if r.securing && dir == buffer.ToServer && len(current.Bytes) == 0 && tls.CanOpen(data[0]) {
			r.channel.Restart(tls.Service)
			return data
		}
		text, rest, ended := bytes.Cut(data, []byte{'\n'})
		room := min(maxLine, r.channel.Limits().Head) - len(current.Bytes)
		kept := text[:min(len(text), room)]
		if !ended || len(current.Bytes) > 0 {
			current.Append(kept)
			kept = current.Bytes
		}
		r.overlong[dir] = r.overlong[dir] || len(text) > room
		r.channel.Charge(2*protocol.LineSteps + protocol.CopySteps(len(text)))
		if ended {
			r.readLine(dir, kept)
		}
		data = rest
	}
	return nil
}

func (r *controlReader) readLine(dir buffer.Direction, whole []byte) {
	text := header.TrimEnding(whole)
	r.channel.Charge((len(whole) - len(text)) / 2)
	switch {
	case len(text) == 0:
	case dir == buffer.ToServer:
		r.readCommand(text)
	default:
		r.readReply(text)
	}
	if r.overlong[dir] {
		r.channel.CutOff(nil, dir, all, protocol.HeadLimit)
	}
	r.lines[dir].Release()
	r.overlong[dir] = false
}

func (r *controlReader) readCommand(text []byte) {
	r.securing = tls.Requested(text)
	if !r.channel.Wants(followed) {
		return
	}
	verb, argument, _ := bytes.Cut(text, []byte{' '})
	port := r.noteCommand(verb, argument)
	if !r.channel.Wants(all) {
		return
	}
	r.channel.Charge(len(text))
	if len(r.waiting) >= r.channel.Limits().Pipeline {
		r.channel.CutOff(nil, buffer.ToClient, ofReplies, protocol.PipelineLimit)
		r.finish()
	}
	m := r.channel.Begin().Open(buffer.ToServer)
	m.Text.Append(text)
	for i, c := range verb {
		if ascii.IsLetter(c) {
			m.Text.Bytes[i] &^= ascii.CaseBit
		}
	}
	m.Store(Command, m.Text.Bytes[:len(verb)])
	if len(argument) > 0 {
		m.Store(CommandData, m.Text.Bytes[len(verb)+1:])
	}
	if port != 0 {
		m.StoreNumber(DynamicPort, uint64(port))
	}
	m.Announce(protocol.Head, all)
	m.Finish()
	if r.channel.Wants(ofReplies) {
		r.waiting = append(r.waiting, m.Tx())
	} else {
		m.Tx().Release()
	}
}

// splitReply returns a line's code, which is 0 if it has none, and its text.
func splitReply(text []byte) (code int, rest []byte) {
	const digits = 3
	if len(text) < digits || len(text) > digits && text[digits] != ' ' && text[digits] != '-' {
		return 0, text
	}
	code = line.Number(text[:digits])
	if code < 100 {
		return 0, text
	}
	return code, text[min(len(text), digits+1):]
}

func (r *controlReader) readReply(text []byte) {
	const firstFinal = 200
	code, rest := splitReply(text)
	switch continues := len(text) > 3 && text[3] == '-'; {
	case continues && r.continued == 0:
		r.continued = code
	case !continues && code == r.continued:
		r.continued = 0
	}
	port := r.noteReply(code, rest)
	if !r.channel.Wants(ofReplies) {
		return
	}
	r.channel.Charge(len(text))
	if len(r.waiting) == 0 {
		r.waiting = append(r.waiting, r.channel.Begin())
	}
	m := r.waiting[0].Open(buffer.ToClient)
	full := len(m.Text.Bytes) > r.channel.Limits().Head
	if !full {
		m.Text.Append(text)
		m.Text.Append([]byte{'\n'})
	}
	if port != 0 && m.Stored(DynamicPort) == nil {
		m.StoreNumber(DynamicPort, uint64(port))
		m.StoreNumber(Mode, Passive)
	}
	if full {
		m.CutOff(ofReplies, protocol.HeadLimit)
	}
	if code >= firstFinal && r.continued == 0 {
		r.finish()
	}
}

// finish announces the replies to the oldest command, or that it has none.
func (r *controlReader) finish() {
	m := r.waiting[0].Open(buffer.ToClient)
	r.waiting = slices.Delete(r.waiting, 0, 1)
	replies := m.Text.Bytes
	r.channel.Charge(lineByteSteps * len(replies))
	for text := range bytes.Lines(replies) {
		if code, _ := splitReply(text[:len(text)-1]); code != 0 {
			m.Store(CompletionCode, text[:3])
		}
	}
	for text := range bytes.Lines(replies) {
		_, rest := splitReply(text[:len(text)-1])
		m.Store(Reply, rest)
	}
	if m.Peer().Stored(DynamicPort) != nil && m.Stored(Mode) == nil {
		m.StoreNumber(Mode, Active)
	}
	m.StoreNumber(ReplyReceived, uint64(min(len(replies), 1)))
	m.AnnounceWhole(ofReplies, 0)
}

func (r *controlReader) Gap(dir buffer.Direction, _ int) {
	r.lines[dir].Release()
	r.overlong[dir], r.continued = false, 0
	r.channel.CutOff(nil, dir, all, protocol.Lost)
}

func (r *controlReader) End() {
	r.readLine(buffer.ToServer, r.lines[buffer.ToServer].Bytes)
	r.readLine(buffer.ToClient, r.lines[buffer.ToClient].Bytes)
	for len(r.waiting) > 0 {
		r.finish()
	}
	*r = controlReader{channel: r.channel}
}

func (r *controlReader) Pending(dir buffer.Direction) (buffer.Set, int) {
	held := len(r.lines[dir].Bytes)
	if held > 0 || dir == buffer.ToClient && len(r.waiting) > 0 {
		return all, held
	}
	return buffer.Set{}, 0
}

func (r *controlReader) Owed() int {
	steps := (2+lineByteSteps)*(len(r.lines[0].Bytes)+len(r.lines[1].Bytes)) + replySteps*len(r.waiting)
	if len(r.waiting) > 0 {
		steps += lineByteSteps * len(r.waiting[0].Side(buffer.ToClient).Text.Bytes)
	}
	return steps
}

func (r *controlReader) Size() int { return len(r.next.Name) }
