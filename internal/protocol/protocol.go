// Package protocol derives the buffers that rules inspect from a flow's bytes.
// It knows no protocol: each has a package below this one, which fills in a
// Protocol, and a row in package catalog.
//
// A Session holds the first bytes of a flow until they show its protocol, then
// hands everything to that protocol's Reader. Readers are state machines that
// look at each byte once and keep only the messages in progress. They find the
// limits of messages; a buffer is derived when a rule first asks for it.
//
// What a Sink sees depends on the bytes and on the order in which the two
// directions spoke, never on the cuts. Bytes that a limit, a gap or an encoding
// keeps from it are announced by a CutOff. The cost is linear: see Table.Bound.
package protocol

import "github.com/matchbound/matchbound/internal/buffer"

// Protocol is a row of a Table: all that compiling and matching know of a protocol.
type Protocol struct {
	// Service is a number under buffer.MaxServices that no other row has.
	Service buffer.Service
	// Names holds the canonical name and then other spellings, in lower case.
	Names []string
	// Exact is the one among them, if any, that does not select the protocols which stand for this one.
	Exact string
	// StandsFor lists other protocols. A rule whose header names one applies to this one's flows too.
	StandsFor []buffer.Service
	Signs     Signs

	// Buffers declares the protocol's own buffers, and Shares holds the others that its messages have.
	Buffers []buffer.Spec
	Shares  buffer.Set
	// Kinds lists the buffers of each kind of transaction, with those that it carries. It is nil if one can have them all.
	Kinds []buffer.Set
	// Pairs says that a request and its response are one transaction.
	Pairs bool
	// NewParsed is nil if the reader stores every buffer but bodies and files.
	NewParsed func() Parsed

	// Stream reads the protocol over TCP, and Datagrams over UDP. A row has at
	// least one of them, unless it is OnlyRecognised, and has no buffers.
	Stream, Datagrams Reading
	OnlyRecognised    bool
	// Carries lists the protocols that the readers pass bytes on to.
	Carries []buffer.Service
	// Becomes is the row, with the same readers, that Channel.Become turns a flow to.
	Becomes buffer.Service
}

// Reading is a reader with its cost.
type Reading struct {
	New  func(*Channel) Reader
	Cost Cost
}

// Cost is the most steps that a reader takes, without deriving buffers and
// without the readers that it carries. It is part of the bound. Under a limit it
// is set aside before the reader runs, since a reader cannot stop half-way.
type Cost struct {
	// PerByte is for each byte, now or when its message is complete.
	PerByte int
	// PerCall is for the rest of one Feed, or for a Gap in each direction and End.
	PerCall int
	// DecodePerByte and DecodePerCall are what undoing the codings of bodies adds.
	// That work stops at the limit by itself, and is not set aside.
	DecodePerByte, DecodePerCall int
	// BytesPerCarry is the fewest bytes of its own that a carrier reads for each
	// channel that it opens, and for each call on one.
	BytesPerCarry int
}

// What suffices for a reader that does little with each byte. Recognition costs no more.
var (
	StreamCost   = Cost{PerByte: 24, PerCall: 384}
	DatagramCost = Cost{PerByte: 16, PerCall: 384}
)

func (c Cost) at(bytes int) int { return c.PerCall + c.PerByte*bytes }

// Reader parses one channel. It may have many transactions open at once.
type Reader interface {
	// Feed reads the next bytes of one direction, or one datagram, and keeps no reference
	// to them. It returns nil, or after Channel.Restart the bytes of the next protocol.
	Feed(dir buffer.Direction, data []byte) (rest []byte)
	// Gap says that n bytes of a stream are lost.
	Gap(dir buffer.Direction, n int)
	// End finishes all messages, releases their transactions, and leaves the reader ready for another flow.
	End()
	// Pending returns the buffers of incomplete messages, and the bytes held outside transactions.
	Pending(dir buffer.Direction) (buffer.Set, int)
	// Owed returns the most steps that the bytes held will cost once their messages are complete.
	Owed() int
	// Size returns the memory of the reader's tables, beside the bytes that Pending counts.
	Size() int
}

// Base is embedded in a Reader. It has the methods of one that keeps nothing between calls.
type Base struct{}

// Gap implements Reader.
func (Base) Gap(buffer.Direction, int) {}

// End implements Reader.
func (Base) End() {}

// Pending implements Reader.
func (Base) Pending(buffer.Direction) (buffer.Set, int) { return buffer.Set{}, 0 }

// Owed implements Reader.
func (Base) Owed() int { return 0 }

// Size implements Reader.
func (Base) Size() int { return 0 }

// Parsed is a protocol's private state of one Message, from which it derives
// buffers. It is reused, and must keep no pointer to the Message.
type Parsed interface {
	// Start begins a message, and Release lets go of it.
	Start(m *Message)
	Release()
	// Derive passes the instances of a buffer to m.Add, and returns its steps: at
	// most DigestSteps, and DerivedByteSteps for each byte of m.Text and of Source.
	Derive(m *Message, id buffer.ID) (steps int)
	// Source returns how many bytes beside m.Text deriving a buffer may read.
	Source(m *Message, id buffer.ID) int
	// Held returns the bytes kept beside m.Text and the body, and Size the memory.
	Held() int
	Size() int
}

// Divisible is a Parsed whose buffers have parts, or differ between dialects.
type Divisible interface {
	// DerivePart is Derive for a reference that has an argument, or is foreign.
	DerivePart(m *Message, ref buffer.Ref) (steps int)
}

// Assembler is a Parsed that can make a message of the buffers given to Session.Supply.
type Assembler interface {
	// Assemble parses the stored buffers, so that others can be derived, and returns its steps.
	Assemble(m *Message) (steps int)
	// OpenBody calls m.OpenBody for the body that those buffers describe.
	OpenBody(m *Message)
}
