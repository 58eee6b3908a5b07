package netset

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"sort"
)

// Addresses is a set of IPv4 and IPv6 addresses.
type Addresses struct {
	v4  []struct{ low, high uint32 }
	v6  []span
	all bool
}

// NewAddresses freezes a set of addresses.
func NewAddresses(set Set) *Addresses {
	a := &Addresses{all: slices.Equal(set.spans, AllAddresses().spans)}
	if len(set.spans) > 0 && set.spans[0].from[0] == 0 {
		a.v4 = slices.Grow(a.v4, len(set.spans))
	}
	for _, s := range set.spans {
		if s.from[0] == 0 {
			a.v4 = append(a.v4, struct{ low, high uint32 }{uint32(s.from[2]), uint32(s.to[2] - 1)})
		} else {
			a.v6 = append(a.v6, s)
		}
	}
	return a
}

// IsAny reports whether every address is in the set.
func (a *Addresses) IsAny() bool { return a.all }

// Small reports whether the set is a list of hosts and small networks, which
// few addresses are in: at most 2^22 of IPv4, and no IPv6 range wider than a /32.
func (a *Addresses) Small() bool {
	var count uint64
	for _, r := range a.v4 {
		count += uint64(r.high-r.low) + 1
	}
	wide := func(s span) bool { return s.to[0] > 1 || s.to[1]-s.from[1] > 1<<32 }
	return count <= 1<<22 && !slices.ContainsFunc(a.v6, wide)
}

// UnionAddresses returns the addresses that are in any of the sets.
func UnionAddresses(sets ...*Addresses) *Addresses {
	count := 0
	for _, a := range sets {
		count += len(a.v4)
	}
	// As words, IPv4's ranges sort several times as fast.
	ranges := make([]uint64, 0, count)
	var v6 []span
	for _, a := range sets {
		for _, r := range a.v4 {
			ranges = append(ranges, uint64(r.low)<<32|uint64(r.high))
		}
		v6 = append(v6, a.v6...)
	}
	slices.Sort(ranges)
	union := &Addresses{v4: make([]struct{ low, high uint32 }, 0, count), v6: merge(v6).spans}
	for _, r := range ranges {
		if last := len(union.v4) - 1; last >= 0 && r>>32 <= uint64(union.v4[last].high)+1 {
			union.v4[last].high = max(union.v4[last].high, uint32(r))
		} else {
			union.v4 = append(union.v4, struct{ low, high uint32 }{uint32(r >> 32), uint32(r)})
		}
	}
	all := NewAddresses(AllAddresses())
	union.all = slices.Equal(union.v4, all.v4) && slices.Equal(union.v6, all.v6)
	return union
}

// Size estimates the bytes of memory held.
func (a *Addresses) Size() int { return 56 + 8*cap(a.v4) + 48*cap(a.v6) }

// Contains searches in time logarithmic in the number of ranges. An IPv4-mapped
// address counts as IPv4, and the zero Addr is only in the set of all addresses.
func (a *Addresses) Contains(addr netip.Addr) bool {
	if a.all || !addr.IsValid() {
		return a.all
	}
	addr = addr.Unmap()
	if addr.Is4() {
		raw := addr.As4()
		value := binary.BigEndian.Uint32(raw[:])
		i := sort.Search(len(a.v4), func(i int) bool { return a.v4[i].high >= value })
		return i < len(a.v4) && a.v4[i].low <= value
	}
	p := pointOf(addr)
	i := sort.Search(len(a.v6), func(i int) bool { return a.v6[i].to.compare(p) > 0 })
	return i < len(a.v6) && a.v6[i].from.compare(p) <= 0
}

// Range is the ports from Low to High inclusive.
type Range = struct{ Low, High uint16 }

// Ports is a set of ports.
type Ports struct {
	ranges []Range
	count  int
}

// NewPorts freezes a set of ports.
func NewPorts(set Set) *Ports {
	p := &Ports{ranges: make([]Range, len(set.spans))}
	for i, s := range set.spans {
		p.ranges[i] = Range{uint16(s.from[2]), uint16(s.to[2] - 1)}
		p.count += int(s.to[2] - s.from[2])
	}
	return p
}

// IsAny reports whether every port is in the set.
func (p *Ports) IsAny() bool { return p.count == 1<<16 }

// Count returns the number of ports.
func (p *Ports) Count() int { return p.count }

// Ranges returns the ports in ascending ranges that do not touch. Callers must
// not change them.
func (p *Ports) Ranges() []Range { return p.ranges }

// Contains searches in time logarithmic in the number of ranges.
func (p *Ports) Contains(port uint16) bool {
	i := sort.Search(len(p.ranges), func(i int) bool { return p.ranges[i].High >= port })
	return i < len(p.ranges) && p.ranges[i].Low <= port
}
