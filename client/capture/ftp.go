package capture

import (
	"bytes"
	"maps"
	"net/netip"
	"strconv"
	"time"

	"github.com/matchbound/matchbound/internal/format/line"
	"github.com/matchbound/matchbound/matcher"
)

const (
	ftpPort      = 21
	maxTransfers = 4096
)

// transfers holds the ends at which FTP data connections are expected, and since
// when. Nothing in such a connection's own bytes says what it is.
type transfers map[netip.AddrPort]time.Time

// watchFTP reads a segment of a control connection. A line may run through several.
func (r *Reader) watchFTP(flow matcher.Flow, own *stream, payload *matcher.Payload) {
	if own.line == nil || payload.Gap > 0 {
		own.line = new(line.Start)
	}
	for data := payload.Data; len(data) > 0; {
		var ended bool
		data, ended = own.line.Read(data)
		if !ended {
			return
		}
		if len(r.transfers) >= maxTransfers {
			r.forgetTransfers()
		}
		text, _ := own.line.Take()
		r.transfers.watch(flow, text, r.now)
	}
}

// forgetTransfers makes room. Unless half have expired, all go, so that the work is rarely repeated.
func (r *Reader) forgetTransfers() {
	maps.DeleteFunc(r.transfers, func(_ netip.AddrPort, since time.Time) bool { return r.now.Sub(since) > shortIdle })
	if len(r.transfers) > maxTransfers/2 {
		clear(r.transfers)
		r.undecoded("more FTP transfers announced than can be awaited")
	}
}

func (t transfers) watch(flow matcher.Flow, data []byte, now time.Time) {
	host, port, named := dataEnd(data)
	if !named {
		return
	}
	address, err := netip.ParseAddr(string(host))
	if err != nil || flow.Direction == matcher.ToClient {
		address = flow.Server.Addr() // Clients ignore the address that a server behind NAT gives.
	}
	t[netip.AddrPortFrom(address, uint16(port))] = now
}

// dataEnd reads a line that names the end which will accept a data connection: RFC 959 and RFC 2428.
func dataEnd(text []byte) (host []byte, port int, named bool) {
	if len(text) < len("PORT ") {
		return nil, 0, false
	}
	switch {
	case bytes.HasPrefix(text, []byte("227 ")):
		at := bytes.IndexAny(text[4:], "0123456789")
		return commaEnd(text[4+max(at, 0):])
	case bytes.HasPrefix(text, []byte("229 ")):
		return barEnd(text[max(bytes.IndexByte(text, '|'), 0):])
	case bytes.EqualFold(text[:5], []byte("PORT ")):
		return commaEnd(text[5:])
	case bytes.EqualFold(text[:5], []byte("EPRT ")):
		return barEnd(text[5:])
	}
	return nil, 0, false
}

// commaEnd reads "192,0,2,1,4,1".
func commaEnd(text []byte) (host []byte, port int, named bool) {
	const hostParts, parts = 4, 6
	host = make([]byte, 0, len("255.255.255.255."))
	for part := range parts {
		var digits []byte
		digits, text = cutDigits(text)
		text, named = bytes.CutPrefix(text, []byte{','})
		if len(digits) == 0 || !named && part < parts-1 {
			return nil, 0, false
		}
		if part < hostParts {
			host = append(append(host, digits...), '.')
		} else {
			port = port<<8 | number(digits)
		}
	}
	return host[:len(host)-1], port, true
}

// barEnd reads "|1|192.0.2.1|1025|", where all but the port may be empty.
func barEnd(text []byte) (host []byte, port int, named bool) {
	fields := bytes.SplitN(text, []byte{'|'}, 5)
	if len(fields) < 5 || len(fields[0]) > 0 {
		return nil, 0, false
	}
	family, afterFamily := cutDigits(fields[1])
	digits, afterPort := cutDigits(fields[3])
	return fields[2], number(digits), len(family) <= 1 && len(digits) > 0 && len(afterFamily)+len(afterPort) == 0
}

func cutDigits(text []byte) (digits, rest []byte) {
	end := 0
	for end < len(text) && text[end] >= '0' && text[end] <= '9' {
		end++
	}
	return text[:end], text[end:]
}

func number(digits []byte) int {
	n, _ := strconv.Atoi(string(digits))
	return n
}

// claim returns the service of a new connection to server, if one was expected there.
func (t transfers) claim(server netip.AddrPort, now time.Time) string {
	since, ok := t[server]
	delete(t, server)
	if ok && now.Sub(since) <= shortIdle {
		return "ftp-data"
	}
	return ""
}
