// Package buffer has the types that name the parts of a conversation, and the
// buffers that belong to no one protocol. Each protocol declares its own.
package buffer

import "github.com/matchbound/matchbound/internal/dialect"

// ID identifies a buffer. A number is never given to another buffer.
type ID uint8

// The buffers of no one protocol.
const (
	// Raw is the payload as it was sent.
	Raw      ID = 0
	FileData ID = 36
	FileName ID = 37
	// FileSize is that of a whole file, and FileSizeSeen counts the bytes seen of any.
	FileSize     ID = 62
	FileSizeSeen ID = 63
	// The digests of a whole file are bytes, and not hex.
	FileMD5    ID = 64
	FileSHA1   ID = 65
	FileSHA256 ID = 66
)

// Packet is what rules read beside a payload's bytes, and is in no table. Ref.Arg is one
// of the names below, or that of a variable with its scope, as in "flow:user".
const Packet ID = 255

// The parts of Packet.
const (
	IPv4Header    = "ipv4.hdr"
	IPv6Header    = "ipv6.hdr"
	TCPHeader     = "tcp.hdr"
	UDPHeader     = "udp.hdr"
	ICMPv4Header  = "icmpv4.hdr"
	ICMPv6Header  = "icmpv6.hdr"
	SourceIP      = "ip.src"
	DestinationIP = "ip.dst"
)

// The scopes that a variable's name starts with. No rule reads those of an alert, which are only reported.
const (
	FlowScope   = "flow:"
	PacketScope = "pkt:"
	AlertScope  = "alert:"
)

// Common declares those buffers.
var Common = []Spec{
	{ID: Raw, Name: "raw", Traits: Both, Keywords: []string{"pkt_data", "raw_data"}},
	{ID: FileData, Name: "file.data", Traits: Both | Body | Multiple, Keywords: []string{"file_data"}},
	{ID: FileName, Name: "file.name", Traits: Both | Multiple | Late},
	{ID: FileSize, Name: "file.size", Traits: Both | Multiple | Late | Numeric},
	{ID: FileSizeSeen, Name: "file.size.seen", Traits: Both | Multiple | Late | Numeric},
	{ID: FileMD5, Name: "file.md5", Traits: Both | Multiple | Late},
	{ID: FileSHA1, Name: "file.sha1", Traits: Both | Multiple | Late},
	{ID: FileSHA256, Name: "file.sha256", Traits: Both | Multiple | Late},
}

var (
	// FileFacts holds the buffers that follow from all of a file's bytes.
	FileFacts = SetOf(FileSize, FileSizeSeen, FileMD5, FileSHA1, FileSHA256)
	// Files holds the buffers of a protocol that transfers files.
	Files = FileFacts.With(FileData).With(FileName)
)

// Spec declares a buffer.
type Spec struct {
	ID     ID
	Traits Traits
	// Name is Suricata's, where it has one. Rules and payloads accept it, and the Aliases.
	Name    string
	Aliases []string
	// Keywords are further spellings that only rules accept.
	Keywords []string
}

// Traits are the facts about a buffer that compiling and matching share.
type Traits uint8

// The traits.
const (
	// Request and Response say which messages can have the buffer.
	Request Traits = 1 << iota
	Response
	// Body: it grows as more of its message arrives.
	Body
	// Multiple: one message can have several instances.
	Multiple
	// Late: it is not known until its message ends.
	Late
	// ByDialect: each dialect normalises it in its own way.
	ByDialect
	// Numeric: it holds a number, for Number to read, and is no sticky buffer.
	Numeric

	Both = Request | Response
)

// In reports whether the traits allow messages that travel in direction d.
func (t Traits) In(d Direction) bool { return t&(Request<<d) != 0 }

// Has reports whether trait is among the traits.
func (t Traits) Has(trait Traits) bool { return t&trait != 0 }

// Declared returns the set of the buffers that specs declare.
func Declared(specs []Spec) Set {
	var set Set
	for i := range specs {
		set = set.With(specs[i].ID)
	}
	return set
}

// Number reads a Numeric buffer, whose bytes are in network order.
func Number(data []byte) (n uint64) {
	for _, c := range data[max(len(data)-8, 0):] {
		n = n<<8 | uint64(c)
	}
	return n
}

// Ref selects a buffer or, in Snort 3, a part of one.
type Ref struct {
	ID ID
	// Arg is empty for the whole buffer. Otherwise it is a field name in lower
	// case for headers and trailers, a part of a URI, or the name of a parameter.
	Arg string
	// Request reads the request's buffer while its response is inspected.
	Request bool
	// Fold compares a parameter's name without regard to case.
	Fold bool
	// Foreign reads a ByDialect buffer as Dialect has it, whatever the dialect in which the flow is parsed.
	Foreign bool
	Dialect dialect.ID
}

// In returns the dialect in which the buffer is read, given that of the flow.
func (r Ref) In(host dialect.ID) dialect.ID {
	if r.Foreign {
		return r.Dialect
	}
	return host
}
