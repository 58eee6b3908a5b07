package matcher_test

import (
	"slices"
	"testing"

	"github.com/matchbound/matchbound/compile"
)

func TestRulesOnDerivedBuffers(t *testing.T) {
	const ok = "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"
	for name, test := range map[string]struct {
		rules    string
		messages []message
		want     []uint32
	}{
		"a request known only by its response keeps its raw bytes": {
			`alert http any any -> any any (content:"FETCH /a"; http.uri; content:"/a"; sid:1;)`,
			[]message{toServer("FETCH /a HTTP/1.1\r\n\r\n"), toClient(ok)},
			[]uint32{1},
		},
		"handshake states": {
			`alert tls any any -> any any (ssl_state:client_hello|server_hello; ssl_version:sslv2; content:"old"; sid:1;)
			alert tls any any -> any any (ssl_state:server_hello; sid:2;)
			alert tls any any -> any any (ssl_state:client_keyx; sid:3;)`,
			[]message{toServer("\x80\x06\x01\x00\x02old")},
			[]uint32{1},
		},
		"states of both kinds, and negated ones": {
			`alert tls any any -> any any (ssl_state:server_hello|client_keyx; sid:1;)
			alert tls any any -> any any (ssl_state:!client_hello; sid:2;)
			alert tls any any -> any any (ssl_state:!client_hello,!client_keyx; sid:3;)`,
			[]message{toServer("\x80\x06\x01\x00\x02old\x16\x03\x01\x00\x04\x10\x00\x00\x00")},
			[]uint32{1, 2},
		},
		"VNC's security type, read with the server's answer": {
			`alert rfb any any -> any any (rfb.sectype:1; rfb.secresult:fail; sid:1;)
			alert rfb any any -> any any (rfb.sectype:2; sid:2;)`,
			[]message{toClient("RFB 003.008\n"), toServer("RFB 003.008\n"), toClient("\x01\x01"), toServer("\x01"), toClient("\x00\x00\x00\x01")},
			[]uint32{1},
		},
		"Snort 3 judges a first message by its ports, and later ones by their bodies": {
			`alert tcp any any -> any 80 ( content:"/first",nocase; service:http; sid:1; )
			alert tcp any any -> any 81 ( content:"/first",nocase; service:http; sid:2; )
			alert tcp any any -> any 80 ( content:"/second",nocase; service:http; sid:3; )
			alert tcp any any -> any 81 ( content:"body",nocase; service:http; sid:4; )`,
			[]message{toServer("GET /first HTTP/1.1\r\n\r\n"), toClient(ok), toServer("PUT /second HTTP/1.1\r\nContent-Length: 4\r\n\r\nbody")},
			[]uint32{1, 4},
		},
	} {
		s := newSensor(t, mustCompile(t, test.rules, compile.Options{}))
		for _, cut := range []cutter{whole, every(1), every(7)} {
			if got := s.replay(talk(test.messages...), cut).sids(); !slices.Equal(got, test.want) {
				t.Errorf("%s: got %v, want %v", name, got, test.want)
			}
		}
	}
}
