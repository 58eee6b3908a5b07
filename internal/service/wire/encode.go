package wire

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/matchbound/matchbound/matcher"
)

// recentFlows is how many flows a coder remembers. Packets come in runs, in both directions of a connection.
const recentFlows = 2

// codedFlow is a flow with its encoding, which is empty if there is none yet.
type codedFlow struct {
	flow    matcher.Flow
	encoded []byte
}

// PayloadWriter encodes a run of payloads. The zero value is ready.
type PayloadWriter struct{ flows [recentFlows]codedFlow }

// AppendHead appends the encoding of Payload(id, p) up to the bytes of p.Data,
// which complete it. It takes a fraction of the time of the generated code.
func (w *PayloadWriter) AppendHead(out []byte, id uint64, p *matcher.Payload) []byte {
	out = appendNumber(out, payloadID, id)
	if p.Flow != nil {
		recent := &w.flows[p.Flow.Direction%recentFlows]
		if len(recent.encoded) == 0 || recent.flow != *p.Flow {
			recent.flow, recent.encoded = *p.Flow, appendFlow(recent.encoded[:0], p.Flow)
		}
		out = appendBytes(out, payloadFlow, recent.encoded)
	}
	if p.Packet != nil {
		start := len(out) + 2
		out = closeMessage(appendPacket(openMessage(out, payloadPacket), p.Packet), start)
	}
	for _, buffer := range p.Buffers {
		start := len(out) + 2
		out = appendBytes(openMessage(out, payloadBuffers), bufferName, []byte(text(buffer.Name)))
		out = closeMessage(appendBytes(out, bufferData, buffer.Data), start)
	}
	out = appendNumber(out, payloadTime, uint64(unixNanos(p.Time)))
	out = appendNumber(out, payloadGap, Uint32(p.Gap))
	out = appendFlag(out, payloadFlush, p.Flush)
	out = appendFlag(out, payloadEnd, p.End)
	out = appendFlag(out, payloadTruncated, p.Truncated)
	out = appendNumber(out, payloadFrameNumber, p.FrameNumber)
	if len(p.Data) == 0 {
		return out
	}
	return binary.AppendUvarint(appendTag(out, payloadData, protowire.BytesType), uint64(len(p.Data)))
}

func appendFlow(out []byte, f *matcher.Flow) []byte {
	out = appendNumber(out, flowID, f.ID)
	out = appendNumber(out, flowProtocol, f.Protocol)
	out = appendAddress(out, flowClientAddress, f.Client.Addr())
	out = appendNumber(out, flowClientPort, f.Client.Port())
	out = appendAddress(out, flowServerAddress, f.Server.Addr())
	out = appendNumber(out, flowServerPort, f.Server.Port())
	out = appendNumber(out, flowDirection, uint32(direction(f.Direction)))
	out = appendFlag(out, flowHandshake, f.Handshake)
	if f.Service == "" {
		return out
	}
	return appendBytes(out, flowService, []byte(text(f.Service)))
}

func appendAddress(out []byte, field uint8, address netip.Addr) []byte {
	if !address.IsValid() {
		return out
	}
	start := len(out) + 2
	return closeMessage(address.AppendTo(openMessage(out, field)), start)
}

func appendPacket(out []byte, h *matcher.Packet) []byte {
	out = appendNumber(out, packetTTL, h.TTL)
	out = appendNumber(out, packetTOS, h.TOS)
	out = appendNumber(out, packetIPID, h.IPID)
	out = appendFlag(out, packetDontFragment, h.DontFragment)
	out = appendFlag(out, packetMoreFragments, h.MoreFragments)
	out = appendFlag(out, packetReservedBit, h.ReservedBit)
	out = appendNumber(out, packetFragmentOffset, h.FragmentOffset)
	out = appendBytes(out, packetIPOptions, h.IPOptions)
	out = appendNumber(out, packetTCPFlags, h.TCPFlags)
	out = appendNumber(out, packetSeq, h.Seq)
	out = appendNumber(out, packetAck, h.Ack)
	out = appendNumber(out, packetWindow, h.Window)
	out = appendNumber(out, packetICMPType, h.ICMPType)
	out = appendNumber(out, packetICMPCode, h.ICMPCode)
	out = appendNumber(out, packetICMPID, h.ICMPID)
	out = appendNumber(out, packetICMPSeq, h.ICMPSeq)
	out = appendBytes(out, packetIPHeader, h.IPHeader)
	out = appendBytes(out, packetTransportHeader, h.TransportHeader)
	if h.VLANCount > 0 {
		var room [len(h.VLANs) * binary.MaxVarintLen16]byte
		ids := room[:0]
		for _, id := range h.VLANs[:min(int(h.VLANCount), len(h.VLANs))] {
			ids = binary.AppendUvarint(ids, uint64(id))
		}
		out = appendBytes(out, packetVLANs, ids)
	}
	out = appendFlag(out, packetDefragmented, h.Defragmented)
	out = appendNumber(out, packetFrameLength, h.FrameLength)
	return appendNumber(out, packetFlowAge, h.FlowAgeSeconds)
}

// appendTag takes a field below 32.
func appendTag(out []byte, field uint8, kind protowire.Type) []byte {
	if field < 16 {
		return append(out, field<<3|byte(kind))
	}
	return append(out, field<<3|byte(kind), 1)
}

func appendNumber[T ~uint8 | uint16 | uint32 | uint64](out []byte, field uint8, value T) []byte {
	if value == 0 {
		return out
	}
	return binary.AppendUvarint(appendTag(out, field, protowire.VarintType), uint64(value))
}

func appendFlag(out []byte, field uint8, value bool) []byte {
	if !value {
		return out
	}
	return append(appendTag(out, field, protowire.VarintType), 1)
}

func appendBytes(out []byte, field uint8, value []byte) []byte {
	if len(value) == 0 {
		return out
	}
	return append(binary.AppendUvarint(appendTag(out, field, protowire.BytesType), uint64(len(value))), value...)
}

// openMessage appends two bytes: the tag of a field below 16, and room for a short length.
func openMessage(out []byte, field uint8) []byte {
	return append(out, field<<3|byte(protowire.BytesType), 0)
}

// closeMessage fills in the length of what has been appended from start on.
func closeMessage(out []byte, start int) []byte {
	if size := len(out) - start; size < 0x80 {
		out[start-1] = byte(size)
		return out
	}
	return widenLength(out, start)
}

func widenLength(out []byte, start int) []byte {
	var room [binary.MaxVarintLen64]byte
	length := binary.AppendUvarint(room[:0], uint64(len(out)-start))
	out = append(slices.Grow(out, len(length)), length[1:]...)
	copy(out[start+len(length)-1:], out[start:])
	copy(out[start-1:], length)
	return out
}
