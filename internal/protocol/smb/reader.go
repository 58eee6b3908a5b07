package smb

import (
	"bytes"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/protocol"
)

// The NetBIOS session service frames the messages.
const (
	frameHeader    = 4
	sessionMessage = 0x00
	sessionRequest = 0x81
	keepAlive      = 0x85
)

const (
	// leastCommand is the fewest bytes of a message that each of its commands must have, to pay for commandSteps.
	leastCommand = 16
	commandSteps = 40
	// maxName is how much of a file's name is kept.
	maxName = 1024
)

// The start of a message holds all but the data of a large read or write, which passes through.
var framing = protocol.Framing{
	Header: frameHeader, Length: frameLength, Anchor: frameHeader + 4, Starts: startsMessage,
	Most: 68 << 10, PerByte: 12, Buffers: all,
}

func frameLength(header []byte) int {
	if header[0] != sessionMessage && (header[0] < sessionRequest || header[0] > keepAlive) {
		return 0
	}
	return frameHeader + int(buffer.Number(header[1:frameHeader]))
}

func startsMessage(anchor []byte) bool {
	return anchor[0] == sessionMessage && anchor[4] >= 0xfc && string(anchor[5:8]) == "SMB" && frameLength(anchor) > firstHeader
}

// fields is a part of a message. What lies beyond its end reads as zero, or as empty.
type fields []byte

func (f fields) slice(at, size int) fields {
	at = min(at, len(f))
	return f[at : at+min(size, len(f)-at)]
}

func (f fields) from(at int) fields { return f[min(at, len(f)):] }

// number reads so many bytes, the lowest first.
func (f fields) number(at, size int) (n uint64) {
	for i, digit := range f.slice(at, size) {
		n |= uint64(digit) << (8 * i)
	}
	return n
}

// size is number for a length or an offset, which no message has room for if it is over 24 bits.
func (f fields) size(at, size int) int { return int(min(f.number(at, size), 1<<24)) }

// appendText drops the zero bytes of a name, as Suricata does. That leaves ASCII of UTF-16.
func appendText(out, name []byte) []byte {
	for _, c := range name {
		if c != 0 {
			out = append(out, c)
		}
	}
	return out
}

type reader struct {
	protocol.Records
	tables
	transfers []*transfer
	tails     [2]tail
	// first is the memory of a flow's first transfer.
	first          transfer
	hasTransferred bool

	// dir and version are those of the message being read. It lacks so many missing bytes at its end.
	dir     buffer.Direction
	version uint64
	missing int
	// allowance is the bytes that its commands may still refer to. They could all name the same ones.
	allowance int
	// unconfirmed is the name of a tree of pipes that the server has not yet granted.
	unconfirmed string
	// toldHidden says that encrypted or compressed messages have been reported.
	toldHidden [2]bool
}

func newReader(c *protocol.Channel) protocol.Reader {
	r := &reader{}
	r.Records = protocol.Records{Channel: c, Framing: &framing, Read: r.read, Rest: r.readTail}
	return r
}

func (r *reader) Feed(dir buffer.Direction, data []byte) []byte {
	r.Records.Feed(dir, data)
	r.Channel.Charge(len(r.transfers))
	for _, t := range r.transfers {
		if t.file != nil {
			t.file.AnnounceBody()
		}
	}
	return nil
}

func (r *reader) read(dir buffer.Direction, frame []byte, length int) {
	message := fields(frame[frameHeader:])
	r.dir, r.missing, r.allowance, r.tails[dir] = dir, length-len(frame), len(message), tail{}
	if frame[0] != sessionMessage || len(message) == 0 {
		r.tails[dir].skip = r.missing
		return
	}
	if dir == buffer.ToServer && r.unconfirmed != "" {
		r.announceUnconfirmed()
	}
	switch string(message.slice(0, 4)) {
	case "\xffSMB":
		r.version = 1
		r.readFirst(message)
	case "\xfeSMB":
		r.version = 2
		r.readSecond(message)
	case "\xfdSMB", "\xfcSMB":
		r.tails[dir].skip = r.missing
		if !r.toldHidden[dir] {
			r.toldHidden[dir] = true
			r.report(all, protocol.Encoding)
		}
	default:
		r.report(all, protocol.Malformed)
	}
}

func (r *reader) report(set buffer.Set, cause protocol.Cause) {
	r.Channel.CutOff(nil, r.dir, set, cause)
}

// claim returns a part of the message, and charges for it. It is empty once parts have overlapped too much.
func (r *reader) claim(part fields) fields {
	if len(part) > r.allowance {
		r.report(all, protocol.Malformed)
		return nil
	}
	r.allowance -= len(part)
	r.Channel.Charge(protocol.CopySteps(len(part)))
	return part
}

// begin opens the message of a command, if it can be of use to a rule that reads one of the buffers.
func (r *reader) begin(ids ...buffer.ID) *protocol.Message {
	if !r.Channel.Wants(buffer.SetOf(ids...).With(Version)) {
		return nil
	}
	m := r.Channel.Begin().Open(r.dir)
	m.StoreNumber(Version, r.version)
	return m
}

// announceCommand is for a command that has no buffer but its version.
func (r *reader) announceCommand() {
	m := r.begin()
	if m != nil {
		m.AnnounceWhole(own, 0)
	}
}

// announceTree is for a request to join a share.
func (r *reader) announceTree(path fields) {
	m := r.begin(Share, NamedPipe)
	if m == nil {
		return
	}
	const pipes = "\\IPC$"
	name, id := m.Arena.Keep(appendText(m.Arena, r.claim(path))), Share
	r.Channel.Charge(len(name))
	if ascii.EqualFold(name[max(len(name)-len(pipes), 0):], pipes) {
		id, r.unconfirmed = NamedPipe, string(name[max(len(name)-maxName, 0):])
	}
	m.Store(id, name)
	m.AnnounceWhole(own, 0)
}

// announceUnconfirmed is for a client that goes on without the server's word. To Suricata any tree is a share until then.
func (r *reader) announceUnconfirmed() {
	m := r.begin(Share)
	if m != nil {
		m.StoreCopy(Share, []byte(r.unconfirmed))
		m.AnnounceWhole(own, 0)
	}
	r.unconfirmed = ""
}

// announceLogon is for a request to set up a session, whose token may hold NTLM's last message.
func (r *reader) announceLogon(token fields) {
	const domainAt, userAt = 28, 36
	m := r.begin(User, Domain)
	if m == nil {
		return
	}
	token = r.claim(token)
	r.Channel.Charge(2 * len(token))
	if at := bytes.Index(token, []byte("NTLMSSP\x00\x03\x00\x00\x00")); at >= 0 {
		ntlm := token[at:]
		text := func(at int) []byte {
			return m.Arena.Keep(appendText(m.Arena, ntlm.slice(ntlm.size(at+4, 4), ntlm.size(at, 2))))
		}
		m.Store(Domain, text(domainAt))
		m.Store(User, text(userAt))
	}
	m.AnnounceWhole(own, 0)
}

// fileName copies the name in a request to open a file.
func (r *reader) fileName(name fields) string {
	if !r.Channel.Wants(buffer.SetOf(buffer.FileName)) {
		return ""
	}
	name = r.claim(name)
	r.Channel.Charge(len(name))
	text := appendText(nil, name)
	if len(text) > maxName {
		r.report(buffer.SetOf(buffer.FileName), protocol.HeadLimit)
	}
	return string(text[max(len(text)-maxName, 0):])
}

func (r *reader) Gap(dir buffer.Direction, n int) {
	r.Records.Gap(dir, n)
	r.tails[dir] = tail{}
	for _, t := range r.transfers {
		t.pipe.Gap(dir, lostInPipe)
		if t.file != nil && t.file.Dir() == dir {
			t.file.CutShort() // The gap may have held its last piece.
		}
	}
}

func (r *reader) End() {
	r.Records.End()
	for len(r.transfers) > 0 {
		r.finish(r.transfers[0], false)
	}
	r.forget()
	r.tails, r.toldHidden, r.unconfirmed, r.hasTransferred = [2]tail{}, [2]bool{}, "", false
}

func (r *reader) Pending(dir buffer.Direction) (buffer.Set, int) {
	set, held := r.Records.Pending(dir)
	for _, t := range r.transfers {
		if t.file != nil && t.file.Dir() == dir {
			return set.Union(buffer.Files), held
		}
	}
	return set, held
}

func (r *reader) Size() int { return r.size() + perEntry*len(r.transfers) }
