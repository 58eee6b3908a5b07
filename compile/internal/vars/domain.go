package vars

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/matchbound/matchbound/internal/netset"
	"github.com/matchbound/matchbound/internal/usertext"
)

// domain is what differs between address and port expressions.
type domain struct {
	kind         kind
	noun, plural string
	all          netset.Set
	// cut splits off the first member, which is neither a list nor negated.
	cut   func(text string) (word, rest string)
	parse func(word string) (netset.Set, error)
}

var (
	addressDomain = domain{addressKind, "address", "addresses", netset.AllAddresses(), cutWord, parseAddresses}
	portDomain    = domain{portKind, "port", "ports", netset.AllPorts(), cutPorts, parsePorts}
)

func cutWord(text string) (word, rest string) {
	for i := range len(text) {
		switch text[i] {
		case ',', ']', ' ', '\t', '\r', '\n':
			return text[:i], text[i:]
		}
	}
	return text, ""
}

// cutPorts keeps a range together across spaces, as in "80 : 90".
func cutPorts(text string) (word, rest string) {
	word, rest = cutWord(text)
	if next, after := cutWord(strings.TrimLeft(rest, spaces)); strings.HasPrefix(next, ":") && !strings.ContainsAny(word, ":$") {
		word, rest = word+next, after
	}
	if low, open := strings.CutSuffix(word, ":"); open {
		next, after := cutWord(strings.TrimLeft(rest, spaces))
		from, _ := strconv.ParseUint(low, 10, 16)
		if to, err := strconv.ParseUint(next, 10, 16); err == nil && to >= from {
			word, rest = word+next, after
		}
	}
	return word, rest
}

func parsePorts(word string) (netset.Set, error) {
	from, to, isRange := strings.Cut(word, ":")
	switch {
	case !isRange:
		to = from
	case from == "":
		from = "0"
	case to == "":
		to = "65535"
	}
	low, lowErr := strconv.ParseUint(from, 10, 16)
	high, highErr := strconv.ParseUint(to, 10, 16)
	if lowErr != nil || highErr != nil {
		return netset.Set{}, fmt.Errorf("%s is not a port from 0 to 65535, or a range such as 80:90", usertext.Excerpt(word))
	}
	if low > high {
		return netset.Set{}, fmt.Errorf("port range %s runs backwards", usertext.Excerpt(word))
	}
	return netset.PortRange(uint16(low), uint16(high)), nil
}

func parseAddresses(word string) (netset.Set, error) {
	if address, mask, ok := strings.Cut(word, "/"); ok {
		return parseNetwork(address, mask)
	}
	from, to, isRange := strings.Cut(word, "-")
	low, err := parseAddress(from)
	high := low
	if err == nil && isRange {
		high, err = parseAddress(to)
	}
	if err != nil {
		return netset.Set{}, err
	}
	if low.Is4() != high.Is4() || high.Less(low) {
		return netset.Set{}, fmt.Errorf("address range %s runs backwards, or mixes IPv4 and IPv6", usertext.Excerpt(word))
	}
	return netset.AddressRange(low, high), nil
}

func parseAddress(word string) (netip.Addr, error) {
	addr, err := netip.ParseAddr(word)
	if err != nil || addr.Zone() != "" {
		return addr, fmt.Errorf("%s is not an IP address", usertext.Excerpt(word))
	}
	return addr, nil
}

// parseNetwork takes a prefix length, or for IPv4 a mask such as 255.255.0.0.
func parseNetwork(address, mask string) (netset.Set, error) {
	addr, err := parseAddress(address)
	if err != nil {
		return netset.Set{}, err
	}
	length := -1
	if bits, err := strconv.ParseUint(mask, 10, 8); err == nil {
		length = int(bits)
	} else if dotted, err := netip.ParseAddr(mask); err == nil {
		if ones, size := net.IPMask(dotted.AsSlice()).Size(); size == addr.BitLen() {
			length = ones
		}
	}
	prefix := netip.PrefixFrom(addr, length)
	if !prefix.IsValid() {
		return netset.Set{}, fmt.Errorf("%s is not a prefix length or netmask for %s", usertext.Excerpt(mask), addr)
	}
	return netset.Prefix(prefix), nil
}
