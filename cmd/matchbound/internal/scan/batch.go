package scan

import (
	"slices"
	"time"
	"unsafe"

	"github.com/matchbound/matchbound/matcher"
)

// Batch holds copies of a capture's payloads, on their way to another goroutine. The zero value is empty.
//
// A cache line that two cores use is dear, so a batch is small, and its reader writes
// nothing to it. Its entries have no pointers, so a backlog costs the collector nothing.
type Batch struct {
	entries []entry
	flows   []matcher.Flow
	// bytes holds the headers and the data of each entry in turn.
	bytes []byte
}

// entry is a matcher.Payload, with an index for its flow and a length for each text.
type entry struct {
	seconds                          int64
	frameNumber                      uint64
	gap                              int
	nanoseconds, flow, data          uint32
	flush, end, truncated, hasPacket bool
	packet                           packetEntry
}

// packetEntry is the same for a matcher.Packet.
type packetEntry struct {
	ipOptions, ipHeader, transportHeader                   uint32
	seq, ack, frameLength, flowAge                         uint32
	ipID, fragmentOffset, window, icmpID, icmpSeq          uint16
	vlans                                                  [3]uint16
	ttl, tos, tcpFlags, icmpType, icmpCode, vlanCount      uint8
	dontFragment, moreFragments, reservedBit, defragmented bool
}

// Size returns the bytes of memory that the copies take.
func (b *Batch) Size() int {
	return len(b.bytes) + len(b.entries)*int(unsafe.Sizeof(entry{})) + len(b.flows)*int(unsafe.Sizeof(matcher.Flow{}))
}

// Add copies a payload, which must have a flow and no buffers.
func (b *Batch) Add(p *matcher.Payload) {
	last := len(b.entries)
	b.entries = withRoom(b.entries, 1)[:last+1]
	e := &b.entries[last]
	var flow int
	b.flows, flow = withFlow(b.flows, p.Flow)
	e.seconds, e.nanoseconds, e.frameNumber, e.gap, e.flow = p.Time.Unix(), uint32(p.Time.Nanosecond()), p.FrameNumber, p.Gap, uint32(flow)
	e.flush, e.end, e.truncated, e.hasPacket = p.Flush, p.End, p.Truncated, p.Packet != nil
	if from, to := p.Packet, &e.packet; e.hasPacket {
		to.ipOptions, to.ipHeader, to.transportHeader = b.keep(from.IPOptions), b.keep(from.IPHeader), b.keep(from.TransportHeader)
		to.seq, to.ack, to.frameLength, to.flowAge = from.Seq, from.Ack, from.FrameLength, from.FlowAgeSeconds
		to.ipID, to.fragmentOffset, to.window, to.icmpID, to.icmpSeq = from.IPID, from.FragmentOffset, from.Window, from.ICMPID, from.ICMPSeq
		to.ttl, to.tos, to.tcpFlags, to.icmpType, to.icmpCode = from.TTL, from.TOS, from.TCPFlags, from.ICMPType, from.ICMPCode
		to.vlans, to.vlanCount, to.defragmented = from.VLANs, from.VLANCount, from.Defragmented
		to.dontFragment, to.moreFragments, to.reservedBit = from.DontFragment, from.MoreFragments, from.ReservedBit
	}
	e.data = b.keep(p.Data)
}

func (b *Batch) keep(text []byte) (length uint32) {
	if len(text) > 0 {
		b.bytes = append(withRoom(b.bytes, len(text)), text...)
	}
	return uint32(len(text))
}

// withRoom doubles a full list. Append would leave four times its size behind as garbage.
func withRoom[T entry | byte](list []T, more int) []T {
	if more > cap(list)-len(list) {
		return slices.Grow(list, len(list)+more)
	}
	return list
}

// withFlow adds a flow to a list, unless it is one of the last two: the directions of a connection take turns.
func withFlow(flows []matcher.Flow, flow *matcher.Flow) (_ []matcher.Flow, index int) {
	for i := len(flows) - 1; i >= max(len(flows)-2, 0); i-- {
		if known := &flows[i]; known.ID == flow.ID && known.Direction == flow.Direction && *known == *flow {
			return flows, i
		}
	}
	return append(flows, *flow), len(flows)
}

// Each visits the payloads until there is an error. Each is valid during its visit,
// and has its time in UTC and nil for an empty text.
func (b *Batch) Each(visit func(*matcher.Payload) error) error {
	entries, flows, rest := b.entries, b.flows, b.bytes
	take := func(length uint32) (text []byte) {
		if length > 0 {
			text, rest = rest[:length:length], rest[length:]
		}
		return text
	}
	p, packet := new(matcher.Payload), new(matcher.Packet)
	for i := range entries {
		e := &entries[i]
		p.Time, p.FrameNumber, p.Gap, p.Flow = time.Unix(e.seconds, int64(e.nanoseconds)).UTC(), e.frameNumber, e.gap, &flows[e.flow]
		p.Flush, p.End, p.Truncated, p.Packet = e.flush, e.end, e.truncated, nil
		if from, to := &e.packet, packet; e.hasPacket {
			p.Packet, to.IPOptions, to.IPHeader, to.TransportHeader = to, take(from.ipOptions), take(from.ipHeader), take(from.transportHeader)
			to.Seq, to.Ack, to.FrameLength, to.FlowAgeSeconds = from.seq, from.ack, from.frameLength, from.flowAge
			to.IPID, to.FragmentOffset, to.Window, to.ICMPID, to.ICMPSeq = from.ipID, from.fragmentOffset, from.window, from.icmpID, from.icmpSeq
			to.TTL, to.TOS, to.TCPFlags, to.ICMPType, to.ICMPCode = from.ttl, from.tos, from.tcpFlags, from.icmpType, from.icmpCode
			to.VLANs, to.VLANCount, to.Defragmented = from.vlans, from.vlanCount, from.defragmented
			to.DontFragment, to.MoreFragments, to.ReservedBit = from.dontFragment, from.moreFragments, from.reservedBit
		}
		p.Data = take(e.data)
		if err := visit(p); err != nil {
			return err
		}
	}
	return nil
}

// Reset empties the batch, and keeps its memory.
func (b *Batch) Reset() { b.entries, b.flows, b.bytes = b.entries[:0], b.flows[:0], b.bytes[:0] }
