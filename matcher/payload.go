package matcher

import (
	"net/netip"
	"time"
)

// Payload is one unit of input. A scan only reads it, and keeps no reference
// to it afterwards.
type Payload struct {
	// Data is the bytes above the transport header.
	Data []byte
	// Flow says where Data belongs. Without one, the payload is complete in
	// itself, and rules' tests of addresses, ports and direction are skipped.
	Flow *Flow
	// Packet holds header fields. Without it, rules that test them do not apply.
	Packet *Packet
	// Buffers are parts that the caller has already parsed. If there are any,
	// they form one message, and none are derived from Data.
	Buffers []Buffer
	// Time drives thresholds and idle expiry. Zero means the time of the scan.
	Time time.Time
	// Gap is the number of bytes of this direction that were lost before Data.
	// Use 1 if some were lost and their number is unknown.
	Gap int
	// Flush says that Data ends a message, so that rules which wait for the
	// end of one are judged now. Data in the other direction says the same.
	// Patterns match across it; without Packet, they also report what they
	// would if the stream ended here.
	Flush bool
	// End says that the flow is over after this payload, in both directions.
	End bool
	// Truncated says that more bytes belonged after Data and will never come.
	// What they could have decided is reported as undecided.
	Truncated bool
	// FrameNumber is the packet's number in its capture file, from 1, or else 0. It is only for events.
	FrameNumber uint64
}

// Buffer is a named part of a message, such as "http.uri".
type Buffer struct {
	Name string
	Data []byte
}

// Protocol is an IP protocol number.
type Protocol uint8

// The protocols that rule headers name.
const (
	ICMP   Protocol = 1
	TCP    Protocol = 6
	UDP    Protocol = 17
	ICMPv6 Protocol = 58
)

// Direction says which end of a flow receives a payload.
type Direction uint8

// The two directions.
const (
	ToServer Direction = iota
	ToClient
)

// Flow identifies a connection and the payload's direction in it. Payloads
// with the same ID, Protocol, Client and Server belong to one flow.
type Flow struct {
	// ID tells apart flows with the same ends, or with none.
	ID uint64
	// Protocol is the transport. Zero is read as TCP.
	Protocol Protocol
	// Client and Server are the ends; the client spoke first. Tests of an
	// address that is not set, or of port 0 at such an address, are skipped.
	Client, Server netip.AddrPort
	Direction      Direction
	// Handshake marks a TCP packet sent before the connection was established.
	Handshake bool
	// Service names the application protocol, such as "http", if the caller
	// knows it. Otherwise it is detected from the bytes.
	Service string
}

// Packet holds the header fields that rules can test. For a reassembled
// payload they are those of the packet that carried its first byte.
type Packet struct {
	TTL, TOS uint8
	IPID     uint16
	// DontFragment, MoreFragments and ReservedBit are the IPv4 flags.
	DontFragment, MoreFragments, ReservedBit bool
	// FragmentOffset is in bytes.
	FragmentOffset uint16
	// IPOptions lists the type bytes of the IPv4 options.
	IPOptions []byte

	// TCPFlags is the header's flag byte: FIN is 0x01, CWR is 0x80.
	TCPFlags uint8
	Seq, Ack uint32
	Window   uint16

	ICMPType, ICMPCode uint8
	ICMPID, ICMPSeq    uint16

	// IPHeader has the options or extension headers too. TransportHeader is that of
	// TCP with its options, or the first eight bytes of UDP or ICMP.
	IPHeader, TransportHeader []byte
	// VLANs holds the ids of the first VLANCount tags, outermost first.
	VLANs     [3]uint16
	VLANCount uint8
	// Defragmented says that the packet was put together from IP fragments.
	Defragmented bool
	// FrameLength counts the link header too. If it is 0, a flow counts the bytes of Data and the headers.
	FrameLength uint32
	// FlowAgeSeconds counts from the flow's first packet. It matters once the flow has
	// been ended or evicted, and may be left 0.
	FlowAgeSeconds uint32
}
