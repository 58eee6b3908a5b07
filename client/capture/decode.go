package capture

import (
	"encoding/binary"
	"math/bits"
	"net/netip"

	"github.com/gopacket/gopacket/layers"

	"github.com/matchbound/matchbound/matcher"
)

// EtherTypes.
const (
	etherIPv4     = 0x0800
	etherIPv6     = 0x86dd
	etherVLAN     = 0x8100
	etherQinQ     = 0x88a8
	etherQinQOld  = 0x9100
	etherMPLS     = 0x8847
	etherPPPoE    = 0x8864
	etherBridging = 0x6558
	etherERSPAN   = 0x88be
)

// IP protocol numbers, beside those that matcher names.
const (
	protoHopByHop       matcher.Protocol = 0
	protoIPv4           matcher.Protocol = 4
	protoIPv6           matcher.Protocol = 41
	protoRouting        matcher.Protocol = 43
	protoFragment       matcher.Protocol = 44
	protoGRE            matcher.Protocol = 47
	protoAuthentication matcher.Protocol = 51
	protoNone           matcher.Protocol = 59
	protoDestination    matcher.Protocol = 60
)

const (
	vxlanPort = 4789
	// maxTunnels limits how deep packets may be nested in packets.
	maxTunnels = 4
)

// network is the path that a packet took. The same addresses on another VLAN
// or virtual network are other hosts.
type network struct {
	tags    uint64
	tunnels uint8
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
	// joined says that the datagram was put together from fragments.
	joined bool
}

func u16(b []byte) uint16 { return binary.BigEndian.Uint16(b) }
func u32(b []byte) uint32 { return binary.BigEndian.Uint32(b) }

// short counts a packet as unreadable if it lacks a header of n bytes.
func (r *Reader) short(data []byte, n int) bool {
	if len(data) < n {
		r.stats.Unreadable++
	}
	return len(data) < n
}

func (r *Reader) decodeLink(f frame) {
	const rawOnBSD, rawOnOpenBSD = 12, 14
	switch f.link {
	case layers.LinkTypeEthernet:
		r.decodeEthernet(network{}, f.data)
	case layers.LinkTypeLinuxSLL:
		if !r.short(f.data, 16) {
			r.decodeEtherType(network{}, u16(f.data[14:]), f.data[16:])
		}
	case layers.LinkTypeLinuxSLL2:
		if !r.short(f.data, 20) {
			r.decodeEtherType(network{}, u16(f.data), f.data[20:])
		}
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		if !r.short(f.data, 4) {
			r.decodeIP(network{}, f.data[4:])
		}
	case layers.LinkTypeRaw, layers.LinkTypeIPv4, layers.LinkTypeIPv6, rawOnBSD, rawOnOpenBSD:
		r.decodeIP(network{}, f.data)
	default:
		r.stats.Unreadable++
	}
}

func (r *Reader) decodeEthernet(n network, data []byte) {
	if !r.short(data, 14) {
		r.decodeEtherType(n, u16(data[12:]), data[14:])
	}
}

func (r *Reader) decodeEtherType(n network, etherType uint16, data []byte) {
	for etherType == etherVLAN || etherType == etherQinQ || etherType == etherQinQOld {
		if r.short(data, 4) {
			return
		}
		n, etherType, data = n.tagged(uint32(u16(data)&0xfff)), u16(data[2:]), data[4:]
	}
	const pppIPv4, pppIPv6 = 0x21, 0x57
	switch {
	case etherType == etherIPv4, etherType == etherIPv6:
		r.decodeIP(n, data)
	case etherType == etherMPLS:
		for bottom := false; !bottom; data = data[4:] {
			if r.short(data, 4) {
				return
			}
			bottom = data[2]&1 != 0
		}
		r.decodeIP(n, data)
	case etherType == etherPPPoE && len(data) >= 8 && (u16(data[6:]) == pppIPv4 || u16(data[6:]) == pppIPv6):
		r.decodeIP(n, data[8:])
	default:
		r.stats.Skipped++
	}
}

func (r *Reader) decodeIP(n network, data []byte) {
	switch {
	case len(data) >= 20 && data[0]>>4 == 4:
		r.decodeIPv4(n, data)
	case len(data) >= 40 && data[0]>>4 == 6:
		r.decodeIPv6(n, data)
	default:
		r.stats.Unreadable++
	}
}

func (r *Reader) decodeIPv4(n network, data []byte) {
	header, total := int(data[0]&15)*4, int(u16(data[2:]))
	if total == 0 {
		total = len(data) // Segmentation offload leaves the length unset.
	}
	if header < 20 || header > min(total, len(data)) {
		r.stats.Unreadable++
		return
	}
	flags := u16(data[6:])
	d := datagram{
		network:  n,
		from:     netip.AddrFrom4([4]byte(data[12:])),
		to:       netip.AddrFrom4([4]byte(data[16:])),
		protocol: matcher.Protocol(data[9]),
		fields: matcher.Packet{
			TOS: data[1], IPID: u16(data[4:]), TTL: data[8],
			ReservedBit: flags&0x8000 != 0, DontFragment: flags&0x4000 != 0, MoreFragments: flags&0x2000 != 0,
			FragmentOffset: flags << 3,
			IPOptions:      optionTypes(data[20:header]),
		},
		data:    data[header:min(total, len(data))],
		missing: max(total-len(data), 0),
	}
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
		total = len(data) // A jumbogram, or segmentation offload.
	}
	r.decodeExtensions(&datagram{
		network:  n,
		from:     netip.AddrFrom16([16]byte(data[8:])),
		to:       netip.AddrFrom16([16]byte(data[24:])),
		protocol: matcher.Protocol(data[6]),
		fields:   matcher.Packet{TOS: uint8(u16(data) >> 4), TTL: data[7]},
		data:     data[40:min(total, len(data))],
		missing:  max(total-len(data), 0),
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
		if r.short(d.data, 8) {
			return
		}
		header, size := d.data, 8
		if kind == protoAuthentication {
			size += 4 * int(header[1])
		} else if kind != protoFragment {
			size += 8 * int(header[1])
		}
		if r.short(header, size) {
			return
		}
		d.protocol, d.data = matcher.Protocol(header[0]), header[size:]
		if place := u16(header[2:]); kind == protoFragment && place&^6 != 0 {
			if d.joined {
				r.stats.Unreadable++ // A fragment cannot hold fragments.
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
	switch d.protocol {
	case matcher.TCP:
		r.decodeTCP(d)
	case matcher.UDP:
		if r.short(d.data, 8) {
			return
		}
		from, to, data := u16(d.data), u16(d.data[2:]), d.data[8:]
		if size := int(u16(d.data[4:])) - 8; size >= 0 && size <= len(data) {
			data = data[:size]
		}
		r.addMessage(d, from, to, data)
		if to == vxlanPort && len(data) >= 8 && data[0]&8 != 0 {
			r.decodeTunnel(d.network.tagged(u32(data[4:])>>8), etherBridging, data[8:])
		}
	case matcher.ICMP, matcher.ICMPv6:
		if r.short(d.data, 8) {
			return
		}
		d.fields.ICMPType, d.fields.ICMPCode = d.data[0], d.data[1]
		d.fields.ICMPID, d.fields.ICMPSeq = u16(d.data[4:]), u16(d.data[6:])
		r.addMessage(d, 0, 0, d.data[8:])
	case protoIPv4, protoIPv6:
		r.addMessage(d, 0, 0, d.data)
		r.decodeTunnel(d.network, etherIPv4, d.data)
	case protoGRE:
		r.addMessage(d, 0, 0, d.data)
		r.decodeGRE(d.network, d.data)
	case protoHopByHop:
		r.stats.Unreadable++ // Zero is no protocol in IPv4, and a Flow reads it as TCP.
	default:
		r.addMessage(d, 0, 0, d.data)
	}
}

func (r *Reader) decodeGRE(n network, data []byte) {
	const checksum, key, sequence = 0x80, 0x20, 0x10
	if r.short(data, 4) {
		return
	}
	size, etherType := 4, u16(data[2:])
	for _, flag := range [...]byte{checksum, key, sequence} {
		if data[0]&flag != 0 {
			size += 4
		}
	}
	if etherType == etherERSPAN {
		etherType = etherBridging
		if data[0]&sequence != 0 {
			size += 8 // Type II has a header of its own; type I has none.
		}
	}
	if !r.short(data, size) {
		r.decodeTunnel(n, etherType, data[size:])
	}
}

func (r *Reader) decodeTunnel(n network, etherType uint16, data []byte) {
	n.tunnels++
	switch {
	case n.tunnels > maxTunnels:
		r.stats.Unreadable++
	case etherType == etherBridging:
		r.decodeEthernet(n, data)
	default:
		r.decodeEtherType(n, etherType, data)
	}
}
