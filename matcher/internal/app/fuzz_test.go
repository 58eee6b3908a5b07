package app

import (
	"crypto/tls"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/internal/buffer"
)

// fuzzConversations checks the order of events, the bound, and that the cuts do not matter.
func fuzzConversations(f *testing.F, flow Flow, seeds ...[]string) {
	f.Helper()
	const separator = "\xfe\xfd"
	for i, turns := range seeds {
		f.Add(strings.Join(turns, separator), uint8(i))
	}
	f.Fuzz(func(t *testing.T, script string, mode uint8) {
		c := conversation{config: Config{Dialect: buffer.Dialect(mode % 3)}, flow: flow}
		if mode&8 != 0 {
			c.config.Limits = Limits{Head: 70, Body: 40, Expansion: 2, Pipeline: 2}
		}
		c.flow.Datagram, c.flow.Undirected = mode&0x30 == 0x30, mode&0xc0 == 0xc0
		for turn := range strings.SplitSeq(script[:min(len(script), 2048)], separator) {
			if turn != "" {
				c.turns = append(c.turns, turn)
			}
		}
		c.run(t)
	})
}

func FuzzHTTP(f *testing.F) {
	fuzzConversations(f, Flow{},
		[]string{busyRequest, "<HTTP/1.1 100 Continue\r\n\r\n", response("Content-Encoding: gzip\r\n", gzipped("page page page"))},
		[]string{get, get, "<HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n0\r\nA: b\r\n\r\n", "{??", empty},
		[]string{">PUT http://a/%u0041%c0%af HTTP/1.1\nContent-Type: multipart/x; boundary=b\nContent-Length: 90\n\n--b\n\n%25%34\n--b--\n"},
		[]string{">CONNECT a:1 HTTP/1.1\r\n\r\n", get, empty, get},
	)
}

func FuzzTLS(f *testing.F) {
	turns, _, _ := handshake(f, tls.VersionTLS12)
	newer, _, _ := handshake(f, tls.VersionTLS13)
	fuzzConversations(f, Flow{}, turns, newer[:2], []string{">\x80\x05\x01\x00\x02ab", "}?"})
}

func FuzzDNS(f *testing.F) {
	query, answer := dnsMessage(f, false), dnsMessage(f, true)
	fuzzConversations(f, Flow{ServerPort: 53}, []string{">" + withLength(query), "<" + withLength(answer), "}?"}, []string{">" + query})
}

func FuzzLineProtocols(f *testing.F) {
	fuzzConversations(f, Flow{},
		[]string{">EHLO b\r\nDATA\r\n" + mail + ".\r\nBDAT 2 LAST\r\nabSTARTTLS\r\n\x16\x03\x01"},
		[]string{"<+OK a\r\n+OK\r\nA: b\r\n\r\nc\r\n.\r\n"},
		[]string{"<* OK a\r\n* 1 FETCH {6}\r\n\r\nbody)\r\n", "{?"},
		[]string{">SSH-2.0-a\r\n"},
		[]string{">" + invite, "<SIP/2.0 200 OK\r\n\r\n"},
	)
}
