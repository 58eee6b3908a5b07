// Package evaluator says what a rule language gives the matcher: a Program that
// judges payloads, and a Flow for each connection. It also holds the Call, which
// is all that the evaluators share while they judge one payload.
package evaluator

import (
	"net/netip"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// Language is a row of the matcher's table. It returns nil if the ruleset has no rule of its own.
type Language func(rs *program.Ruleset) Program

// Program is one language's part of a ruleset. It is immutable.
//
// All of its work goes on the call's meter, and stops at its limit. What that
// leaves undone is undecided. Once the meter is cancelled, the verdict is not used.
type Program interface {
	Costs() Costs
	// Scan judges a payload that stands alone.
	Scan(call *Call, ends *Ends, in *Input)
	// Open returns the state of a new flow. It may reuse spare, which is nil or
	// a Flow of this language that has been released.
	Open(spare Flow, ends *Ends, limits Limits) Flow
}

// TextProgram is a Program with a short way for a payload that has only Data, under no ceiling.
type TextProgram interface {
	// Sift searches for the literals, and uses nothing of the call but its meter and scratch.
	// clean says that no rule can match, and bound is then the program's on this text.
	Sift(call *Call, text []byte) (hits []literal.Hit, bound uint64, clean bool)
	// ScanHits does the rest of Scan.
	ScanHits(call *Call, text []byte, hits []literal.Hit)
}

// Costs are what is known of a Program's work beforehand.
type Costs struct {
	// Routed bounds the steps of one message whose flow names the server, and Any those of any message.
	Routed, Any cost.Bound
	// Reviews counts the rules that draw on the budget.
	Reviews int
}

// Flow is what a Program remembers of one connection.
type Flow interface {
	// Feed judges the next payload. After one with Last, only Release is called.
	Feed(call *Call, in *Input)
	// End judges what the flow still holds. If it is evicted, the rest of it will
	// not be seen together with this.
	End(call *Call, evicted bool)
	// Owed returns the steps that the bytes held can still cost, and cannot do without.
	// Under a ceiling, so many are kept beyond the meter's limit; the flow moves the limit as the amount changes.
	Owed() uint64
	// Upkeep returns the steps of looking the flow over, which every call does.
	// The matcher's own bound covers MaxUpkeep of them, for all languages together.
	Upkeep() uint64
	// Size estimates the bytes of memory that the flow holds.
	Size() int
	// Release lets go of the Program, and of large buffers.
	Release()
}

// UpkeepSteps counts the bytes and the memory of one open transaction, and MaxUpkeep those of a whole session.
const (
	UpkeepSteps = 2
	MaxUpkeep   = UpkeepSteps * protocol.MaxOpen
)

// Ends says what a flow connects.
type Ends struct {
	Client, Server netip.AddrPort
	Protocol       uint8
	// Service is the caller's word on the application protocol.
	Service buffer.Service
	// Unknown: the payload came with no flow, and headers are not tested.
	Unknown bool
}

// Routed reports whether a flow says enough to select rules by the server's port.
func (e *Ends) Routed() bool {
	return !e.Unknown && (e.Server.Port() != 0 || e.Server.Addr().IsValid())
}

// Limits bound what a flow keeps.
type Limits struct {
	// Depth is the longest stretch of a stream that a match is sure to be found
	// in. With 0 the flow keeps no stream, and each payload is a whole message.
	Depth int
	// Body is the most bytes of one body that are inspected.
	Body int
}

// DefaultBody is the default of Limits.Body.
const DefaultBody = 1 << 20

// AloneLimits lets the body of a payload that stands alone be as large as the payload may be.
func AloneLimits(rs *program.Ruleset) Limits { return Limits{Body: max(rs.MaxPayload, DefaultBody)} }

// Input is one payload.
type Input struct {
	Data      []byte
	Direction buffer.Direction
	// Packet is nil if the header fields are not known.
	Packet Packet
	// Parts, if there are any, stand in the place of parsing Data.
	Parts []protocol.Part
	// Size counts the bytes of Data and of Parts.
	Size      int
	Gap       int
	Handshake bool
	// Flush: Data ends a message. Last: it ends the flow.
	Flush, Last bool
	// Truncated: bytes after Data will never come.
	Truncated bool
}

// Packet gives the header fields from rulevm.TTL on.
type Packet interface {
	Field(rulevm.Field) uint64
	OptionTypes() []byte
	Headers() (ip, transport []byte)
	VLANIDs() []uint16
}
