package wire

import (
	"fmt"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Payload returns the API form of p. It shares p's bytes.
func Payload(id uint64, p *matcher.Payload) *pb.Payload {
	out := &pb.Payload{
		Id: id, Data: p.Data, TimeUnixNanos: unixNanos(p.Time), Gap: Uint32(p.Gap), FrameNumber: p.FrameNumber,
		Flush: p.Flush, End: p.End, Truncated: p.Truncated,
	}
	if p.Flow != nil {
		out.Flow = Flow(p.Flow)
	}
	if h := p.Packet; h != nil {
		out.Packet = &pb.Packet{
			Ttl: uint32(h.TTL), Tos: uint32(h.TOS), IpId: uint32(h.IPID),
			DontFragment: h.DontFragment, MoreFragments: h.MoreFragments, ReservedBit: h.ReservedBit,
			FragmentOffset: uint32(h.FragmentOffset), IpOptions: h.IPOptions,
			TcpFlags: uint32(h.TCPFlags), Seq: h.Seq, Ack: h.Ack, Window: uint32(h.Window),
			IcmpType: uint32(h.ICMPType), IcmpCode: uint32(h.ICMPCode), IcmpId: uint32(h.ICMPID), IcmpSeq: uint32(h.ICMPSeq),
			IpHeader: h.IPHeader, TransportHeader: h.TransportHeader, Defragmented: h.Defragmented, FrameLength: h.FrameLength, FlowAgeSeconds: h.FlowAgeSeconds,
		}
		for _, id := range h.VLANs[:min(int(h.VLANCount), len(h.VLANs))] {
			out.Packet.Vlans = append(out.Packet.Vlans, uint32(id))
		}
	}
	for _, buffer := range p.Buffers {
		out.Buffers = append(out.Buffers, &pb.Buffer{Name: text(buffer.Name), Data: buffer.Data})
	}
	return out
}

// unixNanos moves the first instant of 1970 by a nanosecond, since 0 means "now".
func unixNanos(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	if nanos := t.UnixNano(); nanos != 0 {
		return nanos
	}
	return 1
}

// Flow returns the API form of f.
func Flow(f *matcher.Flow) *pb.Flow {
	return &pb.Flow{
		Id: f.ID, Protocol: uint32(f.Protocol), Direction: direction(f.Direction), Handshake: f.Handshake, Service: text(f.Service),
		ClientAddress: address(f.Client), ClientPort: uint32(f.Client.Port()), ServerAddress: address(f.Server), ServerPort: uint32(f.Server.Port()),
	}
}

func address(end netip.AddrPort) string {
	if !end.Addr().IsValid() {
		return ""
	}
	return end.Addr().String()
}

func direction(d matcher.Direction) pb.Direction {
	return pb.Direction_DIRECTION_TO_SERVER + pb.Direction(d)
}

// Uint32 narrows a count, saturating at both ends.
func Uint32(n int) uint32 { return uint32(min(max(int64(n), 0), math.MaxUint32)) }

// PayloadReader turns API payloads into the matcher's, reusing its memory.
type PayloadReader struct {
	payload matcher.Payload
	flow    matcher.Flow
	packet  matcher.Packet
	ends    ends
	// flows holds the latest that Decode has read, by direction.
	flows [recentFlows]codedFlow
}

// Read returns a payload that shares in's bytes and is valid until the next
// call. Its errors wrap matcher.ErrInvalidPayload.
func (r *PayloadReader) Read(in *pb.Payload) (*matcher.Payload, error) {
	p := &r.payload
	*p = matcher.Payload{
		Data: in.Data, Buffers: p.Buffers[:0], Gap: int(min(in.Gap, math.MaxInt32)),
		Flush: in.Flush, End: in.End, Truncated: in.Truncated, FrameNumber: in.FrameNumber,
	}
	if in.TimeUnixNanos != 0 {
		p.Time = time.Unix(0, in.TimeUnixNanos)
	}
	for _, buffer := range in.Buffers {
		p.Buffers = append(p.Buffers, matcher.Buffer{Name: buffer.Name, Data: buffer.Data})
	}
	var err error
	if in.Flow != nil {
		if r.flow, err = r.ends.flowFrom(in.Flow); err != nil {
			return nil, err
		}
		p.Flow = &r.flow
	}
	if in.Packet != nil {
		if r.packet, err = packetFrom(in.Packet); err != nil {
			return nil, err
		}
		p.Packet = &r.packet
	}
	return p, nil
}

// Release lets go of the latest payload's bytes.
func (r *PayloadReader) Release() {
	clear(r.payload.Buffers)
	r.payload.Data, r.packet = nil, matcher.Packet{}
}

// FlowFrom reads an API flow. The result shares no memory with it.
func FlowFrom(in *pb.Flow) (matcher.Flow, error) { return new(ends).flowFrom(in) }

// ends remembers the addresses of the latest flow, which the next payload often shares.
type ends struct{ client, server parsedAddress }

type parsedAddress struct {
	text []byte
	addr netip.Addr
}

func (a *parsedAddress) read(f *fields, name, text string) netip.Addr {
	if text != string(a.text) || !a.addr.IsValid() {
		a.text, a.addr = append(a.text[:0], text[:min(len(text), longestAddress)]...), f.address(name, text)
	}
	return a.addr
}

// longestAddress is the most that an address takes without a zone.
const longestAddress = 45

func (e *ends) flowFrom(in *pb.Flow) (matcher.Flow, error) {
	var f fields
	flow := matcher.Flow{
		ID:        in.GetId(),
		Protocol:  matcher.Protocol(f.uint8("flow.protocol", in.GetProtocol())),
		Client:    netip.AddrPortFrom(e.client.read(&f, "flow.client_address", in.GetClientAddress()), f.uint16("flow.client_port", in.GetClientPort())),
		Server:    netip.AddrPortFrom(e.server.read(&f, "flow.server_address", in.GetServerAddress()), f.uint16("flow.server_port", in.GetServerPort())),
		Handshake: in.GetHandshake(),
		Service:   strings.Clone(in.GetService()),
	}
	switch in.GetDirection() {
	case pb.Direction_DIRECTION_UNSPECIFIED, pb.Direction_DIRECTION_TO_SERVER:
	case pb.Direction_DIRECTION_TO_CLIENT:
		flow.Direction = matcher.ToClient
	default:
		f.fail("flow.direction %d is unknown", in.GetDirection())
	}
	return flow, f.err
}

// The most bytes of a packet's headers. An IPv4 header has room for 40 options.
const maxIPHeader, maxTransportHeader, maxIPOptions = 40 + math.MaxUint16, 60, 40

func packetFrom(in *pb.Packet) (matcher.Packet, error) {
	var f fields
	packet := matcher.Packet{
		TTL: f.uint8("packet.ttl", in.Ttl), TOS: f.uint8("packet.tos", in.Tos), IPID: f.uint16("packet.ip_id", in.IpId),
		DontFragment: in.DontFragment, MoreFragments: in.MoreFragments, ReservedBit: in.ReservedBit,
		FragmentOffset: f.uint16("packet.fragment_offset", in.FragmentOffset), IPOptions: in.IpOptions,
		TCPFlags: f.uint8("packet.tcp_flags", in.TcpFlags), Seq: in.Seq, Ack: in.Ack, Window: f.uint16("packet.window", in.Window),
		ICMPType: f.uint8("packet.icmp_type", in.IcmpType), ICMPCode: f.uint8("packet.icmp_code", in.IcmpCode),
		ICMPID: f.uint16("packet.icmp_id", in.IcmpId), ICMPSeq: f.uint16("packet.icmp_seq", in.IcmpSeq),
		IPHeader: in.IpHeader, TransportHeader: in.TransportHeader, Defragmented: in.Defragmented, FrameLength: in.FrameLength, FlowAgeSeconds: in.FlowAgeSeconds,
	}
	if len(in.IpHeader) > maxIPHeader || len(in.TransportHeader) > maxTransportHeader {
		f.fail("packet.ip_header has at most %d bytes, and packet.transport_header %d", maxIPHeader, maxTransportHeader)
	}
	if len(in.Vlans) > len(packet.VLANs) {
		f.fail("packet.vlans has %d ids; the most is %d", len(in.Vlans), len(packet.VLANs))
	}
	for i, id := range in.Vlans[:min(len(in.Vlans), len(packet.VLANs))] {
		packet.VLANs[i], packet.VLANCount = f.uint16("packet.vlans", id), uint8(i+1)
	}
	if len(in.IpOptions) > maxIPOptions {
		f.fail("packet.ip_options has %d options; the most is %d", len(in.IpOptions), maxIPOptions)
	}
	return packet, f.err
}

// fields narrows the fields of a message, and remembers the first that is bad.
type fields struct{ err error }

func (f *fields) fail(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf("%w: %s", matcher.ErrInvalidPayload, fmt.Sprintf(format, args...))
	}
}

func (f *fields) uint8(name string, value uint32) uint8 {
	if value > math.MaxUint8 {
		f.fail("%s is %d; the most is 255", name, value)
	}
	return uint8(value)
}

func (f *fields) uint16(name string, value uint32) uint16 {
	if value > math.MaxUint16 {
		f.fail("%s is %d; the most is 65535", name, value)
	}
	return uint16(value)
}

func (f *fields) address(name, value string) netip.Addr {
	if value == "" {
		return netip.Addr{}
	}
	// A zone names an interface of the sender, which no rule can test.
	value, _, _ = strings.Cut(value, "%")
	addr, err := netip.ParseAddr(value)
	if err != nil {
		f.fail("%s %.60q is not an IP address", name, value)
	}
	return addr
}

// text makes s fit for a string field, which other languages' libraries refuse
// unless it is valid UTF-8.
func text(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }
