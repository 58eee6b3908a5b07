package mail

import (
	"bytes"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/format/line"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/tls"
)

type phase uint8

const (
	inCommands phase = iota
	// inDotted is in a mail message that a line with a single dot ends.
	inDotted
	// inCounted is in an SMTP BDAT chunk or an IMAP literal.
	inCounted
)

type half struct {
	phase phase
	line  line.Start
	// message is the mail being read.
	message *protocol.Message
	letter  letter

	// dot follows the start of a line in a dotted message.
	dot       dotState
	remaining int
	lastChunk bool
	// affirmed says that the previous line was POP3's "+OK", which a message may follow.
	affirmed bool
}

type dotState uint8

const (
	atLineStart dotState = iota
	afterDot
	afterDotReturn
	inLine
)

// reader follows the commands as far as it takes to find mail messages and the turn to TLS.
type reader struct {
	protocol.Base
	channel *protocol.Channel
	service buffer.Service
	sides   [2]half
	// securing says that the client's latest command asked for TLS.
	securing bool
	envelope envelope
}

func (r *reader) Feed(dir buffer.Direction, data []byte) []byte {
	side := &r.sides[dir]
	for len(data) > 0 {
		var rest []byte
		switch {
		case side.phase == inDotted:
			rest = r.readDotted(dir, side, data)
		case side.phase == inCounted:
			n := min(len(data), side.remaining)
			r.write(side, data[:n])
			r.pass(dir, n)
			rest = data[n:]
		case r.securing && dir == buffer.ToServer && side.line.Len() == 0 && tls.CanOpen(data[0]):
			r.channel.Restart(tls.Service)
			return data
		default:
			var ended bool
			rest, ended = side.line.Read(data)
			if ended {
				r.readCommand(dir, side)
			}
		}
		r.channel.Charge(2*protocol.LineSteps + protocol.CopySteps(len(data)-len(rest)))
		data = rest
	}
	if side.message != nil {
		side.message.AnnounceBody()
	}
	return nil
}

func (r *reader) readCommand(dir buffer.Direction, side *half) {
	overlong := side.line.Full()
	text, tail := side.line.Take()
	service, affirmed := r.service, side.affirmed
	side.affirmed = service == POP3Service && ascii.HasPrefixFold(text, "+OK")
	if dir == buffer.ToServer {
		r.securing = tls.Requested(text)
	}
	switch {
	case len(text) == 0 && !overlong:
	case service == SMTPService && dir == buffer.ToServer && ascii.EqualFold(bytes.TrimSpace(text), "DATA"):
		r.finish(dir)
		r.startMail(dir, inDotted)
	case service == SMTPService && dir == buffer.ToServer && ascii.HasPrefixFold(text, "BDAT "):
		r.startCounted(dir, line.Number(text[len("BDAT "):]), ascii.IndexFold(text, " LAST") >= 0)
	case service == SMTPService && dir == buffer.ToServer && r.channel.Wants(ofEnvelope):
		r.readEnvelope(text, overlong)
	case service == IMAPService:
		if bytes.HasSuffix(tail, []byte{'}'}) {
			r.startCounted(dir, line.Number(tail[bytes.LastIndexByte(tail, '{')+1:]), true)
		}
	case affirmed && dir == buffer.ToClient && isField(text):
		r.startMail(dir, inDotted)
		side.message.Write(text)
		side.message.Write(lineEnding)
		if overlong {
			side.message.CutOff(buffer.Files, protocol.HeadLimit)
		}
	}
}

var lineEnding, loneReturn = []byte("\r\n"), []byte("\r")

func isField(text []byte) bool {
	name, _, found := bytes.Cut(text, []byte{':'})
	return found && len(name) > 0 && bytes.IndexByte(name, ' ') < 0
}

func (r *reader) startMail(dir buffer.Direction, phase phase) {
	side := &r.sides[dir]
	side.phase, side.dot = phase, atLineStart
	if side.message != nil {
		return
	}
	side.message = r.channel.Begin().Open(dir)
	side.message.OpenBody(protocol.BodyPlan{Buffers: buffer.Files, MIME: true})
	if r.service != SMTPService || !r.channel.Wants(ofSMTP) {
		side.message.Announce(protocol.Head, buffer.Set{})
		return
	}
	r.storeEnvelope(side.message)
	side.letter = newLetter(side.message)
	side.message.Announce(protocol.Head, ofEnvelope)
}

func (r *reader) write(side *half, data []byte) {
	side.letter.write(r.channel, side.message, data)
	side.message.Write(data)
}

// readable returns the buffers that the protocol's messages have.
func (r *reader) readable() buffer.Set {
	if r.service == SMTPService {
		return buffer.Files.Union(ofSMTP)
	}
	return buffer.Files
}

func (r *reader) startCounted(dir buffer.Direction, size int, last bool) {
	r.startMail(dir, inCounted)
	r.sides[dir].remaining, r.sides[dir].lastChunk = size, last
	r.pass(dir, 0)
}

// pass moves over n bytes of a chunk or literal.
func (r *reader) pass(dir buffer.Direction, n int) {
	side := &r.sides[dir]
	side.remaining -= n
	if side.remaining <= 0 {
		side.phase = inCommands
		if side.lastChunk {
			r.finish(dir)
		}
	}
}

// readDotted passes on a line or less, without the dot that escapes it.
func (r *reader) readDotted(dir buffer.Direction, side *half, data []byte) []byte {
	switch c := data[0]; {
	case side.dot == atLineStart && c == '.':
		side.dot = afterDot
	case side.dot == afterDot && c == '\r':
		side.dot = afterDotReturn
	case (side.dot == afterDot || side.dot == afterDotReturn) && c == '\n':
		r.finish(dir)
	default:
		if side.dot == afterDotReturn {
			r.write(side, loneReturn)
		}
		text := data
		side.dot = inLine
		if end := bytes.IndexByte(data, '\n'); end >= 0 {
			text, side.dot = data[:end+1], atLineStart
		}
		r.write(side, text)
		return data[len(text):]
	}
	return data[1:]
}

func (r *reader) finish(dir buffer.Direction) {
	side := &r.sides[dir]
	if side.message != nil {
		side.letter.finish(r.channel, side.message)
		side.message.Finish()
		side.message.Tx().Release()
	}
	side.message, side.phase = nil, inCommands
}

func (r *reader) Gap(dir buffer.Direction, n int) {
	side := &r.sides[dir]
	side.line.Take()
	if side.message == nil {
		r.channel.CutOff(nil, dir, r.readable(), protocol.Lost)
		return
	}
	side.message.LoseBody()
	side.message.CutOff(r.readable().Intersect(ofText), protocol.Lost)
	if side.phase == inCounted {
		r.pass(dir, n)
	}
}

func (r *reader) End() {
	for dir := range buffer.Direction(2) {
		if m := r.sides[dir].message; m != nil {
			m.CutShort()
		}
		r.finish(dir)
	}
	r.announceEnvelope()
	*r = reader{channel: r.channel, service: r.service}
}

func (r *reader) Pending(dir buffer.Direction) (buffer.Set, int) {
	side := &r.sides[dir]
	held := side.line.Len() + side.letter.held(r.channel)
	if dir == buffer.ToServer {
		held += r.envelope.size()
	}
	switch {
	case side.message != nil:
		return r.readable().Minus(ofEnvelope), held
	case r.envelope.fresh:
		return ofEnvelope, held
	}
	return buffer.Set{}, held
}
