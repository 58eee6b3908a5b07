package protocol

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/buffer"
)

// State is what a Sink keeps for each transaction.
type State interface {
	// Reset is called before the transaction is used again.
	Reset()
	// Size returns the memory that the state holds.
	Size() int
}

// Transaction is a request with its response, a handshake, or a message that stands alone.
type Transaction struct {
	// Serial counts from 1 within the flow.
	Serial uint64
	// State belongs to the Sink. It is nil at first, and stays with a transaction that is reused.
	State State

	session *Session
	row     *row
	service buffer.Service
	// place is its index among the session's open ones.
	place int
	sides [2]Message
}

// Service returns the service whose rules judge the transaction: its own, or the flow's if it is carried.
func (t *Transaction) Service() buffer.Service { return t.service }

// Protocol returns the transaction's own protocol.
func (t *Transaction) Protocol() *Protocol { return t.row.Protocol }

// Has reports whether the messages of its protocol can have a buffer.
func (t *Transaction) Has(id buffer.ID) bool { return t.row.has.Has(id) }

// Get returns instance i of a buffer, or false if the message has none. With
// ref.Request, and for a buffer that only requests have, it reads the request.
// The bytes are valid until the Sink returns; a body keeps its start as it grows.
// A buffer that costs more than the meter has left is absent too, and then the
// meter is over a lowered limit, which the caller puts back.
func (t *Transaction) Get(ref buffer.Ref, dir buffer.Direction, i int) ([]byte, bool) {
	traits := t.session.table.traits[ref.ID]
	if ref.Request || !traits.In(buffer.ToClient) {
		dir = buffer.ToServer
	}
	m := &t.sides[dir]
	whole := ref.Arg == "" && (!ref.Foreign || m.stored.Has(ref.ID))
	var r run
	switch {
	case whole && m.index[ref.ID] != 0:
		r = m.runOf(ref.ID)
	case !m.used || !traits.In(dir):
	case traits.Has(buffer.Body):
		data := m.body.get(ref.ID, ref.In(t.session.dialect), i)
		return data, data != nil
	case traits.Has(buffer.Late) && !m.done:
	case whole:
		r = m.derive(ref.ID)
	default:
		r = m.derivePart(ref)
	}
	if i >= int(r.end-r.first) {
		return nil, false
	}
	return m.values[int(r.first)+i], true
}

// Side returns the message of one direction, which may not have begun.
func (t *Transaction) Side(dir buffer.Direction) *Message { return &t.sides[dir] }

// Open starts or continues the message of one direction.
func (t *Transaction) Open(dir buffer.Direction) *Message {
	m := &t.sides[dir]
	if m.used {
		return m
	}
	m.used = true
	t.session.charge(messageSteps)
	if t.row.NewParsed != nil {
		parsed := m.shelf.slot(t.row)
		if *parsed == nil {
			*parsed = t.row.NewParsed()
		}
		m.parsed = *parsed
		m.parsed.Start(m)
	}
	return m
}

// Swap exchanges the messages of one direction between two transactions of a protocol.
func (t *Transaction) Swap(other *Transaction, dir buffer.Direction) {
	a, b := &t.sides[dir], &other.sides[dir]
	*a, *b = *b, *a
	a.tx, b.tx = t, other
}

// Release ends the use of the transaction.
func (t *Transaction) Release() {
	s := t.session
	last := len(s.open) - 1
	s.open[t.place], s.open[last].place = s.open[last], t.place
	s.open[last], s.open = nil, s.open[:last]
	t.sides[0].clear()
	t.sides[1].clear()
	if t.State != nil {
		t.State.Reset()
	}
	s.spare, s.spareSize = t, 0
}

func (t *Transaction) size() int {
	size := int(unsafe.Sizeof(*t)) + t.sides[0].size() + t.sides[1].size()
	if t.State != nil {
		size += t.State.Size()
	}
	return size
}

func (s *Session) begin(r *row, service buffer.Service) *Transaction {
	t := s.spare
	s.spare, s.spareSize = nil, 0
	if t == nil {
		t = &Transaction{}
		t.sides[0].tx, t.sides[1].tx, t.sides[1].dir = t, t, buffer.ToClient
	}
	s.serial++
	t.Serial, t.session, t.row, t.service, t.place = s.serial, s, r, service, len(s.open)
	s.open = append(s.open, t)
	return t
}
