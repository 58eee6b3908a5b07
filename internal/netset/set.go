// Package netset holds the immutable sets of addresses and ports that rule
// headers name.
//
// A [Set] is the form in which they are built, by union and difference.
// [Addresses] and [Ports] are the forms in which they are searched.
package netset

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
)

// point is a 192-bit number, most significant word first. Ports and IPv4
// addresses stand for themselves, and IPv6 addresses lie above 2^128, so the
// families never meet and every value has a successor.
type point [3]uint64

func pointOf(addr netip.Addr) point {
	raw := addr.As16()
	if addr.Is4() {
		return point{2: uint64(binary.BigEndian.Uint32(raw[12:]))}
	}
	return point{1, binary.BigEndian.Uint64(raw[:8]), binary.BigEndian.Uint64(raw[8:])}
}

func (p point) compare(q point) int {
	return cmp.Or(cmp.Compare(p[0], q[0]), cmp.Compare(p[1], q[1]), cmp.Compare(p[2], q[2]))
}

func (p point) next() point {
	for i := len(p) - 1; i >= 0; i-- {
		p[i]++
		if p[i] != 0 {
			break
		}
	}
	return p
}

// span is the range [from, to).
type span struct{ from, to point }

// Set is a set of addresses, or one of ports. The zero value is empty.
type Set struct {
	spans []span // sorted, and no two touch
}

// AllAddresses returns every IPv4 and IPv6 address.
func AllAddresses() Set { return Set{[]span{{to: point{2: 1 << 32}}, {point{0: 1}, point{0: 2}}}} }

// AllPorts returns every port.
func AllPorts() Set { return PortRange(0, 0xffff) }

// AddressRange returns low to high inclusive. They must be in order, and of one family.
func AddressRange(low, high netip.Addr) Set {
	if low.Is4In6() && high.Is4In6() {
		low, high = low.Unmap(), high.Unmap()
	}
	return Set{[]span{{pointOf(low), pointOf(high).next()}}}
}

// Prefix returns the addresses of a valid prefix. Its host bits are ignored.
func Prefix(prefix netip.Prefix) Set {
	low := prefix.Masked().Addr()
	raw := low.AsSlice()
	for bit := prefix.Bits(); bit < low.BitLen(); bit++ {
		raw[bit/8] |= 0x80 >> (bit % 8)
	}
	high, _ := netip.AddrFromSlice(raw)
	return AddressRange(low, high)
}

// PortRange returns low to high inclusive. They must be in order.
func PortRange(low, high uint16) Set {
	return Set{[]span{{point{2: uint64(low)}, point{2: uint64(high) + 1}}}}
}

// Len returns the number of separate ranges.
func (s Set) Len() int { return len(s.spans) }

// Union returns what is in any of the sets.
func Union(sets ...Set) Set {
	if len(sets) == 1 {
		return sets[0]
	}
	count := 0
	for _, set := range sets {
		count += len(set.spans)
	}
	all := slices.Grow([]span(nil), count)
	for _, set := range sets {
		all = append(all, set.spans...)
	}
	return merge(all)
}

// merge sorts and joins spans in place.
func merge(all []span) Set {
	slices.SortFunc(all, func(a, b span) int { return a.from.compare(b.from) })
	merged := all[:0]
	for _, s := range all {
		switch last := len(merged) - 1; {
		case last < 0 || merged[last].to.compare(s.from) < 0:
			merged = append(merged, s)
		case merged[last].to.compare(s.to) < 0:
			merged[last].to = s.to
		}
	}
	return Set{merged}
}

// Minus returns what is in s and not in other.
func (s Set) Minus(other Set) Set {
	holes := other.spans
	if len(holes) == 0 {
		return s
	}
	var kept []span
	for _, rest := range s.spans {
		for len(holes) > 0 && holes[0].from.compare(rest.to) < 0 {
			hole := holes[0]
			if rest.from.compare(hole.from) < 0 {
				kept = append(kept, span{rest.from, hole.from})
			}
			if rest.from.compare(hole.to) < 0 {
				rest.from = hole.to
			}
			if hole.to.compare(rest.to) > 0 {
				break // It may cut the next span too.
			}
			holes = holes[1:]
		}
		if rest.from.compare(rest.to) < 0 {
			kept = append(kept, rest)
		}
	}
	return Set{kept}
}

// AppendKey appends bytes that are equal exactly for equal sets.
func (s Set) AppendKey(key []byte) []byte {
	for _, sp := range s.spans {
		for _, p := range [...]point{sp.from, sp.to} {
			for _, word := range p {
				key = binary.AppendUvarint(key, word)
			}
		}
	}
	return key
}
