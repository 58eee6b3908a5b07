package protocol

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/slab"
)

// Message is one side of a transaction. Its reader announces a Head, writes any body, and calls Finish.
type Message struct {
	// Text keeps the bytes that buffers are derived from, and Arena those that are made of them.
	Text  slab.Buffer
	Arena slab.Arena
	// Whole is the bytes of a message that stands alone, if its reader lends them for its events.
	Whole []byte

	tx  *Transaction
	dir buffer.Direction
	// used says that the message needs clearing, and done that its Done is past or will not come.
	used, done bool
	headed     bool
	// closed holds the buffers that FinishAllBut has announced.
	closed buffer.Set
	// parsed is the protocol's state, and shelf keeps that of each protocol for reuse.
	parsed Parsed
	shelf  shelf[*row, Parsed]
	body   body

	// The instances of a buffer that has been derived or stored are runs[index[id]]. Any other has index 0.
	runs   []run
	stored buffer.Set
	// parts holds the references that have an argument, or are foreign.
	parts  map[buffer.Ref]run
	values [][]byte
	index  [256]uint8
}

// Tx returns the message's transaction, or nil for a nil message.
func (m *Message) Tx() *Transaction {
	if m == nil {
		return nil
	}
	return m.tx
}

// Dir returns the direction in which the message travels.
func (m *Message) Dir() buffer.Direction { return m.dir }

// Peer returns the other side of the transaction.
func (m *Message) Peer() *Message { return &m.tx.sides[m.dir.Reverse()] }

// Traits returns the dialect in which the flow is parsed.
func (m *Message) Traits() *dialect.Traits { return m.tx.session.traits }

// Unescapes returns Config.Unescapes.
func (m *Message) Unescapes() bool { return m.tx.session.unescapes }

// Parsed returns the protocol's state, or nil if the message has not begun.
func (m *Message) Parsed() Parsed { return m.parsed }

// Begun reports whether the message has been opened.
func (m *Message) Begun() bool { return m.used }

// HasHead reports whether a Head has been announced, so that its buffers can be read.
func (m *Message) HasHead() bool { return m.headed }

// Over reports whether the message is finished, or forgone.
func (m *Message) Over() bool { return m.done }

// Forgo says that the message will not come.
func (m *Message) Forgo() { m.done = true }

// Announce tells the sink of those buffers in set that it needs, and that the message can have.
func (m *Message) Announce(kind Kind, set buffer.Set) {
	m.headed = m.headed || kind == Head
	if s := m.tx.session; s.sink != nil {
		s.sink.Inspect(Event{Kind: kind, Tx: m.tx, Dir: m.dir, Buffers: set.Intersect(s.needs).Intersect(s.table.Directed[m.dir])})
	}
}

// CutOff reports that bytes of the message's buffers will never be inspected.
func (m *Message) CutOff(set buffer.Set, cause Cause) { m.tx.session.cutOff(m.tx, m.dir, set, cause) }

// AnnounceWhole announces a message that stands alone and has no body, and releases its transaction. failure may be 0.
func (m *Message) AnnounceWhole(set buffer.Set, failure Cause) {
	m.Announce(Head, set)
	if failure != 0 {
		m.CutOff(set, failure)
	}
	m.Announce(Done, buffer.Set{})
	m.tx.Release()
}

// Finish ends the message, and frees its body.
func (m *Message) Finish() {
	m.StopBody()
	m.done = true
	m.Announce(Done, m.tx.row.has.Intersect(m.tx.session.table.closing).Minus(m.closed))
	m.body.release()
}

// FinishAllBut ends the message, but for some Late buffers. The reader stores those, and then calls Finish.
func (m *Message) FinishAllBut(later buffer.Set) {
	m.StopBody()
	m.done, m.closed = true, m.tx.row.has.Intersect(m.tx.session.table.closing).Minus(later)
	m.Announce(Head, m.closed)
}

func (m *Message) clear() {
	if m.used {
		m.Text.Release()
		m.body.release()
		m.Forget()
	}
	if m.parsed != nil {
		m.parsed.Release()
	}
	m.parsed, m.used, m.done, m.closed = nil, false, false, buffer.Set{}
}

func (m *Message) held() int {
	held := len(m.Text.Bytes) + m.body.held()
	if m.parsed != nil {
		held += m.parsed.Held()
	}
	return held
}

func (m *Message) size() int {
	size := cap(m.Text.Bytes) + cap(m.Arena) + m.body.size() + cap(m.runs)*int(unsafe.Sizeof(run{})) +
		cap(m.values)*int(unsafe.Sizeof(m.Arena)) + 2*len(m.parts)*int(unsafe.Sizeof(buffer.Ref{}))
	for i := range m.shelf {
		size += m.shelf[i].value.Size()
	}
	return size
}
