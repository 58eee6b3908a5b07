package wire

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"net/netip"
	"time"
	"unsafe"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// shape gives, for each field of a message, the largest number that it can hold,
// or the most bytes if it is among texts. It is zero for a field that is not expected.
type shape struct {
	most  [fieldRoom]uint64
	texts uint32
}

// fieldRoom is above every field number of a shape.
const fieldRoom = 32

const anyLength = math.MaxInt32

// longestFlow has room for any usual flow, and limits what a reader keeps of one.
const longestFlow = 1 << 10

var (
	payloadShape = shape{
		most: [fieldRoom]uint64{
			payloadID: math.MaxUint64, payloadData: anyLength, payloadFlow: longestFlow, payloadPacket: anyLength, payloadTime: math.MaxUint64,
			payloadGap: math.MaxInt32, payloadFlush: 1, payloadEnd: 1, payloadTruncated: 1, payloadFrameNumber: math.MaxUint64,
		},
		texts: 1<<payloadData | 1<<payloadFlow | 1<<payloadPacket,
	}
	flowShape = shape{
		most: [fieldRoom]uint64{
			flowID: math.MaxUint64, flowProtocol: math.MaxUint8, flowDirection: uint64(pb.Direction_DIRECTION_TO_CLIENT), flowHandshake: 1,
			flowClientAddress: longestAddress, flowClientPort: math.MaxUint16, flowServerAddress: longestAddress, flowServerPort: math.MaxUint16,
			flowService: anyLength,
		},
		texts: 1<<flowClientAddress | 1<<flowServerAddress | 1<<flowService,
	}
	packetShape = shape{
		most: [fieldRoom]uint64{
			packetTTL: math.MaxUint8, packetTOS: math.MaxUint8, packetIPID: math.MaxUint16, packetDontFragment: 1, packetMoreFragments: 1,
			packetReservedBit: 1, packetFragmentOffset: math.MaxUint16, packetIPOptions: maxIPOptions,
			packetTCPFlags: math.MaxUint8, packetSeq: math.MaxUint32, packetAck: math.MaxUint32, packetWindow: math.MaxUint16,
			packetICMPType: math.MaxUint8, packetICMPCode: math.MaxUint8, packetICMPID: math.MaxUint16, packetICMPSeq: math.MaxUint16,
			packetIPHeader: maxIPHeader, packetTransportHeader: maxTransportHeader, packetVLANs: anyLength,
			packetDefragmented: 1, packetFrameLength: math.MaxUint32, packetFlowAge: math.MaxUint32,
		},
		texts: 1<<packetIPOptions | 1<<packetIPHeader | 1<<packetTransportHeader | 1<<packetVLANs,
	}
)

// values holds each field of a message: a number, or the end of its bytes above their length.
type values [fieldRoom]uint64

// read reports whether the message has only fields that fit its shape, and no text twice. v must be zero.
func (v *values) read(data []byte, s *shape) bool {
	for at := 0; at < len(data); {
		tag := data[at]
		at++
		if tag >= 0x80 {
			if at == len(data) || data[at] != 1 {
				return false
			}
			at++
		}
		if at == len(data) {
			return false
		}
		value := uint64(data[at])
		switch {
		case value < 0x80:
			at++
		case len(data)-at >= 8 && binary.LittleEndian.Uint64(data[at:])&varintFlags != varintFlags:
			var size int
			value, size = shortVarint(binary.LittleEndian.Uint64(data[at:]))
			at += size
		default:
			var size int
			value, size = protowire.ConsumeVarint(data[at:])
			if size < 0 {
				return false
			}
			at += size
		}
		field, isText := tag>>3, s.texts>>(tag>>3)&1
		if most := s.most[field]; most == 0 || value > most || uint32(tag&7) != isText*uint32(protowire.BytesType) {
			return false
		}
		if isText != 0 {
			if value > uint64(len(data)-at) || v[field] != 0 {
				return false
			}
			at += int(value)
			value |= uint64(at) << 32
		}
		v[field] = value
	}
	return true
}

// varintFlags has the bit of each byte that says that another follows.
const varintFlags = 0x8080808080808080

// shortVarint decodes one that ends within a word, with no branch to mispredict.
func shortVarint(word uint64) (value uint64, size int) {
	ends := ^word & varintFlags
	word &= (ends ^ (ends - 1)) &^ varintFlags
	word = word&0x007f007f007f007f | word&0x7f007f007f007f00>>1
	word = word&0x00003fff00003fff | word&0x3fff00003fff0000>>2
	return word&0x0fffffff | word>>32<<28, bits.TrailingZeros64(ends)/8 + 1
}

// bytes returns a text of the message that was read, or nil if it had none.
func (v *values) bytes(data []byte, field int) []byte {
	if v[field] == 0 {
		return nil
	}
	end := v[field] >> 32
	return data[end-v[field]&math.MaxUint32 : end : end]
}

// Decode is Read for an encoded payload of the usual kind, in a fraction of the time.
// It returns nil for any other, such as one with buffers or with a fault, which
// is left to the generated code and Read.
func (r *PayloadReader) Decode(data []byte) (id uint64, p *matcher.Payload) {
	var v values
	if len(data) > anyLength || !v.read(data, &payloadShape) {
		return 0, nil
	}
	p = &r.payload
	p.Data, p.Buffers, p.Gap, p.FrameNumber = v.bytes(data, payloadData), p.Buffers[:0], int(v[payloadGap]), v[payloadFrameNumber]
	p.Flush, p.End, p.Truncated = v[payloadFlush] != 0, v[payloadEnd] != 0, v[payloadTruncated] != 0
	p.Flow, p.Packet, p.Time = nil, nil, time.Time{}
	if v[payloadTime] != 0 {
		p.Time = time.Unix(0, int64(v[payloadTime]))
	}
	if v[payloadFlow] != 0 {
		p.Flow = r.decodeFlow(v.bytes(data, payloadFlow))
		if p.Flow == nil {
			return 0, nil
		}
	}
	if v[payloadPacket] != 0 {
		p.Packet = r.decodePacket(v.bytes(data, payloadPacket))
		if p.Packet == nil {
			return 0, nil
		}
	}
	return v[payloadID], p
}

func (r *PayloadReader) decodeFlow(data []byte) *matcher.Flow {
	for i := range r.flows {
		if recent := &r.flows[i]; len(data) > 0 && bytes.Equal(recent.encoded, data) {
			return &recent.flow
		}
	}
	var v values
	if !v.read(data, &flowShape) {
		return nil
	}
	var f fields
	client := r.ends.client.read(&f, "", borrow(v.bytes(data, flowClientAddress)))
	server := r.ends.server.read(&f, "", borrow(v.bytes(data, flowServerAddress)))
	if f.err != nil {
		return nil
	}
	direction := matcher.ToServer
	if v[flowDirection] == uint64(pb.Direction_DIRECTION_TO_CLIENT) {
		direction = matcher.ToClient
	}
	recent := &r.flows[direction]
	recent.encoded = append(recent.encoded[:0], data...)
	flow := &recent.flow
	flow.ID, flow.Protocol, flow.Handshake, flow.Direction = v[flowID], matcher.Protocol(v[flowProtocol]), v[flowHandshake] != 0, direction
	flow.Client, flow.Server = netip.AddrPortFrom(client, uint16(v[flowClientPort])), netip.AddrPortFrom(server, uint16(v[flowServerPort]))
	if service := v.bytes(data, flowService); string(service) != flow.Service {
		flow.Service = string(service)
	}
	return flow
}

// borrow returns a string that must not outlive the bytes.
func borrow(text []byte) string { return unsafe.String(unsafe.SliceData(text), len(text)) }

func (r *PayloadReader) decodePacket(data []byte) *matcher.Packet {
	var v values
	if !v.read(data, &packetShape) {
		return nil
	}
	h := &r.packet
	h.TTL, h.TOS, h.IPID, h.FragmentOffset = uint8(v[packetTTL]), uint8(v[packetTOS]), uint16(v[packetIPID]), uint16(v[packetFragmentOffset])
	h.DontFragment, h.MoreFragments, h.ReservedBit = v[packetDontFragment] != 0, v[packetMoreFragments] != 0, v[packetReservedBit] != 0
	h.TCPFlags, h.Seq, h.Ack, h.Window = uint8(v[packetTCPFlags]), uint32(v[packetSeq]), uint32(v[packetAck]), uint16(v[packetWindow])
	h.ICMPType, h.ICMPCode, h.ICMPID, h.ICMPSeq = uint8(v[packetICMPType]), uint8(v[packetICMPCode]), uint16(v[packetICMPID]), uint16(v[packetICMPSeq])
	h.IPOptions, h.IPHeader, h.TransportHeader = v.bytes(data, packetIPOptions), v.bytes(data, packetIPHeader), v.bytes(data, packetTransportHeader)
	h.Defragmented, h.FrameLength, h.FlowAgeSeconds = v[packetDefragmented] != 0, uint32(v[packetFrameLength]), uint32(v[packetFlowAge])
	clear(h.VLANs[:])
	h.VLANCount = 0
	for ids := v.bytes(data, packetVLANs); len(ids) > 0; h.VLANCount++ {
		id, size := protowire.ConsumeVarint(ids)
		if size < 0 || id > math.MaxUint16 || int(h.VLANCount) == len(h.VLANs) {
			return nil
		}
		h.VLANs[h.VLANCount], ids = uint16(id), ids[size:]
	}
	return h
}
