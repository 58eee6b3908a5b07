package capture

import (
	"encoding/binary"
	"math/bits"
	"net/netip"

	"github.com/matchbound/matchbound/matcher"
)

// IP protocol numbers, beside those that matcher names.
const (
	protoHopByHop       matcher.Protocol = 0
	protoIPv4           matcher.Protocol = 4
	protoIPv6           matcher.Protocol = 41
	protoRouting        matcher.Protocol = 43
	protoFragment       matcher.Protocol = 44
	protoGRE            matcher.Protocol = 47
	protoESP            matcher.Protocol = 50
	protoAuthentication matcher.Protocol = 51
	protoMinimal        matcher.Protocol = 55
	protoNone           matcher.Protocol = 59
	protoDestination    matcher.Protocol = 60
	protoIPinIPOld      matcher.Protocol = 94
	protoEtherIP        matcher.Protocol = 97
	protoEncapsulation  matcher.Protocol = 98
	protoCompression    matcher.Protocol = 108
	protoL2TP           matcher.Protocol = 115
	protoSCTP           matcher.Protocol = 132
	protoMPLS           matcher.Protocol = 137
	protoShim6          matcher.Protocol = 140
	protoWrappedESP     matcher.Protocol = 141
	protoROHC           matcher.Protocol = 142
	protoEthernet       matcher.Protocol = 143
	protoNSH            matcher.Protocol = 145
)

// network is the path that a packet took. The same addresses on another VLAN
// or virtual network are other hosts.
type network struct {
	tags  uint64
	vlans [3]uint16
	// vlanCount counts the vlans, and tunnels those that the packet came through.
	vlanCount, tunnels uint8
}

func (n network) inVLAN(id uint16) network {
	if int(n.vlanCount) < len(n.vlans) {
		n.vlans[n.vlanCount] = id
		n.vlanCount++
	}
	return n.tagged(uint32(id))
}

func (n network) tagged(id uint32) network {
	n.tags = bits.RotateLeft64(n.tags, 24) ^ uint64(id)
	return n
}

// datagram is an IP packet with its headers decoded.
type datagram struct {
	network  network
	from, to netip.Addr
	protocol matcher.Protocol
	fields   matcher.Packet
	data     []byte
	// missing is the number of bytes after data that were not captured.
	missing int
}

func u16(b []byte) uint16 { return binary.BigEndian.Uint16(b) }
func u32(b []byte) uint32 { return binary.BigEndian.Uint32(b) }

func (r *Reader) decodeIP(n network, data []byte) {
	switch {
	case len(data) >= 20 && data[0]>>4 == 4:
		r.decodeIPv4(n, data)
	case len(data) >= 40 && data[0]>>4 == 6:
		r.decodeIPv6(n, data)
	default:
		r.damaged("IP")
	}
}

func (r *Reader) decodeIPv4(n network, data []byte) {
	header, total := int(data[0]&15)*4, int(u16(data[2:]))
	if total == 0 {
		total = len(data) + r.uncaptured // Segmentation offload leaves the length unset.
	}
	if header < 20 || header > min(total, len(data)) {
		r.damaged("IP")
		return
	}
	flags := u16(data[6:])
	var d datagram // Filled in place: a literal would be built elsewhere and copied.
	d.network, d.protocol = n, matcher.Protocol(data[9])
	d.from, d.to = netip.AddrFrom4([4]byte(data[12:])), netip.AddrFrom4([4]byte(data[16:]))
	d.data, d.missing = data[header:min(total, len(data))], max(total-len(data), 0)
	p := &d.fields
	p.TOS, p.IPID, p.TTL, p.FragmentOffset = data[1], u16(data[4:]), data[8], flags<<3
	p.ReservedBit, p.DontFragment, p.MoreFragments = flags&0x8000 != 0, flags&0x4000 != 0, flags&0x2000 != 0
	p.IPOptions, p.IPHeader = optionTypes(data[20:header]), data[:header]
	p.VLANs, p.VLANCount, p.FrameLength = n.vlans, n.vlanCount, r.frameLength
	if d.fields.MoreFragments || d.fields.FragmentOffset > 0 {
		r.addFragment(&d, uint32(d.fields.IPID))
		return
	}
	r.decodeTransport(&d)
}

func optionTypes(options []byte) []byte {
	const end, noOperation = 0, 1
	var types []byte
	for len(options) > 0 {
		kind, size := options[0], 1
		types = append(types, kind)
		if kind == end {
			break
		}
		if kind != noOperation && len(options) > 1 {
			size = max(int(options[1]), 2)
		}
		options = options[min(size, len(options)):]
	}
	return types
}

func (r *Reader) decodeIPv6(n network, data []byte) {
	total := 40 + int(u16(data[4:]))
	if total == 40 && matcher.Protocol(data[6]) != protoNone {
		total = len(data) + r.uncaptured // A jumbogram, or segmentation offload.
	}
	r.decodeExtensions(&datagram{
		network:  n,
		from:     netip.AddrFrom16([16]byte(data[8:])),
		to:       netip.AddrFrom16([16]byte(data[24:])),
		protocol: matcher.Protocol(data[6]),
		fields: matcher.Packet{
			TOS: uint8(u16(data) >> 4), TTL: data[7],
			IPHeader: data[:40], VLANs: n.vlans, VLANCount: n.vlanCount, FrameLength: r.frameLength,
		},
		data:    data[40:min(total, len(data))],
		missing: max(total-len(data), 0),
	})
}

// decodeExtensions passes over IPv6 extension headers, up to the transport or a fragment.
func (r *Reader) decodeExtensions(d *datagram) {
	for {
		kind := d.protocol
		if kind != protoHopByHop && kind != protoRouting && kind != protoDestination &&
			kind != protoAuthentication && kind != protoFragment {
			r.decodeTransport(d)
			return
		}
		if !r.holds(d.data, 8, "IP extension") {
			return
		}
		header, size := d.data, 8
		if kind == protoAuthentication {
			size += 4 * int(header[1])
		} else if kind != protoFragment {
			size += 8 * int(header[1])
		}
		if !r.holds(header, size, "IP extension") {
			return
		}
		d.protocol, d.data = matcher.Protocol(header[0]), header[size:]
		if !d.fields.Defragmented { // Otherwise the extension does not follow the header in memory.
			d.fields.IPHeader = d.fields.IPHeader[:len(d.fields.IPHeader)+size]
		}
		if place := u16(header[2:]); kind == protoFragment && place&^6 != 0 {
			if d.fields.Defragmented {
				r.undecoded("fragments inside fragments")
				return
			}
			d.fields.FragmentOffset, d.fields.MoreFragments = place&^7, place&1 != 0
			r.addFragment(d, u32(header[4:]))
			return
		}
	}
}

func (r *Reader) decodeTransport(d *datagram) {
	if d.missing > 0 {
		r.stats.Truncated++
	}
	r.uncaptured = d.missing
	switch d.protocol {
	case matcher.TCP:
		r.decodeTCP(d)
	case matcher.UDP:
		r.decodeUDP(d)
	case matcher.ICMP, matcher.ICMPv6:
		if !r.holds(d.data, 8, "ICMP") {
			return
		}
		d.fields.ICMPType, d.fields.ICMPCode, d.fields.TransportHeader = d.data[0], d.data[1], d.data[:8]
		d.fields.ICMPID, d.fields.ICMPSeq = u16(d.data[4:]), u16(d.data[6:])
		r.addMessage(d, 0, 0, d.data[8:])
	case protoSCTP:
		if r.holds(d.data, 12, "SCTP") {
			r.addMessage(d, u16(d.data), u16(d.data[2:]), d.data[12:])
		}
	case protoHopByHop:
		r.undecoded("IP protocol 0") // Zero is no protocol in IPv4, and a Flow reads it as TCP.
	default:
		r.addMessage(d, 0, 0, d.data)
		r.decodeIPTunnel(d)
	}
}

func (r *Reader) decodeUDP(d *datagram) {
	if !r.holds(d.data, 8, "UDP") {
		return
	}
	from, to, data := u16(d.data), u16(d.data[2:]), d.data[8:]
	d.fields.TransportHeader = d.data[:8]
	switch size := int(u16(d.data[4:])) - 8; {
	case size > len(data) && d.missing == 0:
		r.stats.Truncated++
		d.missing = size - len(data)
	case size >= 0 && size <= len(data):
		data = data[:size]
	}
	r.addMessage(d, from, to, data)
	r.decodeUDPTunnel(d.network, from, to, data)
}
