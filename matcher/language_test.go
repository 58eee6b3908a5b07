package matcher_test

import (
	"crypto/md5"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

const (
	suricata = compile.DialectSuricata
	snort2   = compile.DialectSnort2
	snort3   = compile.DialectSnort3
)

func anyTCP(options string, sid int) string {
	return fmt.Sprintf("alert tcp any any -> any any (%s sid:%d;)\n", options, sid)
}

func get(target string, headers ...string) string {
	return "GET " + target + " HTTP/1.1\r\n" + strings.Join(append(headers, "\r\n"), "\r\n")
}

func post(body string) string {
	return fmt.Sprintf("POST / HTTP/1.1\r\nHost: h\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
}

// checkOptions sends two requests whole and byte by byte: a rule with the options must match the first alone.
func checkOptions(t *testing.T, dialect compile.Dialect, options, hit, miss string) {
	t.Helper()
	s := newSensor(t, mustCompile(t, anyTCP(options, 1), compile.Options{Dialect: dialect}))
	for _, cut := range []cutter{whole, every(1)} {
		if v := s.replay(talk(toServer(hit)), cut); len(v.matches) != 1 {
			t.Errorf("%d matches on %q, want 1", len(v.matches), hit)
		}
		if v := s.replay(talk(toServer(miss)), cut); len(v.matches)+len(v.undecided) != 0 {
			t.Errorf("on %q: matches %v, undecided %v; want none", miss, v.matches, v.undecided)
		}
	}
}

// Each case is a request on which the options hold, and a near one on which they do not.
func TestOptions(t *testing.T) {
	for _, test := range []struct {
		dialect            compile.Dialect
		options, hit, miss string
	}{
		{suricata, `content:"a|3b 00|\"\\\;";`, "xa;\x00\"\\;", "xa;\x00\"\\"},
		{suricata, `content:"ab"; startswith;`, "abc", "cab"},
		{suricata, `content:"ab"; isdataat:2,relative;`, "abcd", "abc"},
		{snort3, `content:"ab"; isdataat:2,relative;`, "abcde", "abcd"},
		{snort2, `content:"Ab"; fast_pattern:only;`, "aB", "ac"},
		{suricata, `content:"Ab"; fast_pattern:only;`, "Ab", "aB"},
		{snort2, `pcre:"/^[\w-.]+[!-\d]$/";`, "a-.-", "a,.-"},
		{snort2, `pcre:"/a\y[\i]/";`, "ayi", "ay\\"},
		{snort3, `content:"a;b";`, "a;b", "ab"},
		{suricata, `pcre:"m#a/b#i";`, "A/B", "a#b"},
		{suricata, `byte_test:2,=,0x0102,1,little;`, "x\x02\x01", "x\x01\x02"},
		{suricata, `byte_test:3,>,254,0,string,hex;`, "0ffx", "0fex"},
		{suricata, `byte_test:0,=,42,0,string,dec;`, " 42;", " 421;"},
		{suricata, `byte_test:1,=,5,0,bitmask 0x70;`, "\xdf", "\xcf"},
		{suricata, `byte_test:8,=,0xffffffffffffffff,0;`, strings.Repeat("\xff", 8), strings.Repeat("\xff", 7)},
		{suricata, `byte_jump:1,0,align,multiplier 3; content:"x"; within:1;`, "\x01....x", "\x01...x."},
		{snort3, `byte_jump:0,0,from_end,post_offset -2; content:"x",within 1;`, "..x.", ".x.."},
		{suricata, `content:"k"; byte_jump:1,0,relative,post_offset -9; content:"x"; within:1;`, "x.k\x02", ".xk\x02"},
		{snort3, `content:"k"; byte_jump:1,0,relative,post_offset -9; content:"x",within 1;`, "x.k\x05", "x.k\x02"},
		{snort3, `byte_jump:4,0; content:"|ff|x",within 2;`, "\xff\xff\xff\xffx", "\xff\xff\xff\xfex"},
		{suricata, `byte_math:bytes 1,offset 0,oper <<,rvalue 1,result n; content:"x"; offset:n; depth:1;`, "\x02...x", "\x02.x.."},
		{suricata, `content:"k="; base64_decode:relative; base64_data; content:"hi!"; endswith;`, "k=aGkh&", "k=aGk/&"},
		{snort3, `content:"k"; ber_skip:0x01,optional; ber_data:0x30; content:"x",within 1;`, "k\x01\x01.\x30\x81\x05x", "k\x01\x01.\x31\x81\x05x"},
		{snort3, `content:"k"; bufferlen:2,relative;`, "k..", "k..."},
		{suricata, `urilen:2<>5;`, get("/ab"), get("/a")},
		{snort2, `urilen:2<>5;`, get("/a"), get("/abcde")},
		{snort2, `uricontent:"/a b";`, get("/a%20b"), get("/", "X: /a b")},
		{snort2, `content:"X: 1"; http_header; pcre:"/^\/p$/U";`, get("/p", "X: 1"), get("/pp", "X: 1")},
		{snort3, `http_header:field x-key; content:"v",depth 1;`, get("/", "X-Key: v"), get("/", "Y: v", "X-Key: w")},
		{snort3, `http_uri:query; content:"/a";`, get("/?/a"), get("/a?b")},
		{snort3, `content:"evil"; http_method; content:"T";`, post("evil"), get("/evil")},
		{suricata, `content:"X: 1"; http.uri; content:"/p";`, get("/p", "X: 1"), get("/p", "X: 2")},
		{suricata, `http.user_agent; content:!"curl";`, get("/", "User-Agent: x"), get("/")},
		{suricata, `http.host; dotprefix; content:".a.test"; endswith;`, get("/", "Host: a.test"), get("/", "Host: ba.test")},
		{suricata, `http.user_agent; to_lowercase; strip_whitespace; content:"ab";`, get("/", "User-Agent: A  B"), get("/", "User-Agent: A-B")},
		{suricata, `http.user_agent; compress_whitespace; to_uppercase; content:"A B";`, get("/", "User-Agent: a \t b"), get("/", "User-Agent: ab")},
		{suricata, `http.header; header_lowercase; content:"x-k: V";`, get("/", "X-K: V"), get("/", "X-K: v")},
		{suricata, `http.request_body; url_decode; content:"a b<";`, post("a+b%3c"), post("a+b%3")},
		{suricata, `http.request_body; xor:"0102"; content:"aaa";`, post("`c`"), post("aaa")},
		{suricata, fmt.Sprintf(`http.request_body; to_md5; content:"|%x|";`, md5.Sum([]byte("pin"))), post("pin"), post("pan")},
		{suricata, `http.uri; byte_extract:1,1,n,string,dec; http.request_body; content:"x"; offset:n; depth:1;`, strings.Replace(post("..x"), "/", "/2", 1), strings.Replace(post("..x"), "/", "/1", 1)},
		{suricata, `app-layer-protocol:http; content:"evil";`, get("/evil"), "evil\r\n\r\n\r\n"},
		{suricata, `stream_size:client,<,5; content:"a";`, "abc", "abcd"},
	} {
		t.Run(string(test.dialect)+" "+test.options, func(t *testing.T) {
			checkOptions(t, test.dialect, test.options, test.hit, test.miss)
		})
	}
}

func TestUnrecognisedTraffic(t *testing.T) {
	rules := anyTCP(`app-layer-protocol:!tls; flow:to_server;`, 1) + anyTCP(`app-layer-protocol:failed; content:"odd";`, 2) +
		anyTCP(`app-layer-protocol:!http; app-layer-protocol:!ssh; content:"odd";`, 3)
	s := newSensor(t, mustCompile(t, rules, compile.Options{}))
	odd, reply := toServer("\x01\x02 odd bytes of no protocol\n"), toClient("\x03\x04 and more of the same kind\n")
	for name, test := range map[string]struct {
		got  *verdict
		want string
	}{
		"both speak":          {s.replay(talk(odd, reply), every(1)), "123"},
		"one speaks":          {s.replay(talk(odd), whole), "123"},
		"one speaks for long": {s.replay(talk(toServer("\x01 odd"+strings.Repeat(".", 1<<20))), every(1400)), "123"},
		"recognised late":     {s.replay(talk(odd, toClient("HTTP/1.1 400 Bad Request\r\n\r\n")), whole), "1"},
		"TLS":                 {s.replay(talk(toServer("\x16\x03\x01\x00\x04\x01\x00\x00\x00")), every(1)), ""},
	} {
		var ids []string
		for _, match := range test.got.matches {
			ids = append(ids, match.Rule.ID)
		}
		slices.Sort(ids)
		if got := strings.Join(slices.Compact(ids), ""); got != test.want {
			t.Errorf("%s: rules %q matched, want %q", name, got, test.want)
		}
	}
}

func TestHeaders(t *testing.T) {
	flow := matcher.Flow{Protocol: matcher.UDP, Client: netip.MustParseAddrPort("10.1.2.3:4000"), Server: netip.MustParseAddrPort("[2001:db8::1]:53")}
	for header, want := range map[string]bool{
		"udp 10.0.0.0/8 any -> 2001:db8::/32 53":            true,
		"ip $HOME_NET any -> $EXTERNAL_NET any":             true,
		"tcp any any -> any any":                            false,
		"udp [10.0.0.0/8, ![10.1.0.0/16]] any -> any any":   false,
		"udp any 1024: -> any [1:100,![52,54]]":             true,
		"udp any any -> any !53":                            false,
		"udp any 53 -> 10.1.2.3 any":                        false,
		"udp any 53 <> 10.1.2.3 any":                        true,
		"udp any 4000 <> 10.1.2.3 any":                      false,
		"udp ! 10.1.2.3 any -> any any":                     false,
		"udp [192.0.2.1,10.1.2.3] :4000 -> any [53 , 5353]": true,
	} {
		s := newSensor(t, mustCompile(t, "alert "+header+` (content:"x"; sid:1;)`, compile.Options{}))
		if got := len(s.scan(matcher.Payload{Data: []byte("x"), Flow: &flow, End: true}).matches) == 1; got != want {
			t.Errorf("%s: matched = %t, want %t", header, got, want)
		}
		if len(s.scan(matcher.Payload{Data: []byte("x")}).matches) != 1 {
			t.Errorf("%s: no match on a payload with no flow, whose header is not tested", header)
		}
	}
}

func TestRuleWithOnlyAHeaderNeedsAddresses(t *testing.T) {
	s := newSensor(t, mustCompile(t, "alert ip [192.0.2.1,10.0.0.1] any -> any any (sid:1;)", compile.Options{}))
	if v := s.scan(matcher.Payload{Data: []byte("x")}, matcher.Payload{Data: []byte("x"), Flow: &matcher.Flow{ID: 1}}); len(v.matches) != 0 {
		t.Errorf("matched with no addresses: %v", v.matches)
	}
	if v := s.replay(talk(toServer("a"), toClient("b"), toServer("c")), whole); len(v.matches) != 1 {
		t.Errorf("%d matches, want one for the flow", len(v.matches))
	}
}

func TestPacketOptions(t *testing.T) {
	packet := matcher.Packet{
		TTL: 3, TOS: 8, IPID: 9, MoreFragments: true, FragmentOffset: 16, IPOptions: []byte{1, 131, 148},
		TCPFlags: 0xc2, Seq: 5, Ack: 6, Window: 7, ICMPType: 8, ICMPCode: 1, ICMPID: 11, ICMPSeq: 12,
	}
	for protocol, cases := range map[matcher.Protocol]map[string]bool{
		matcher.TCP: {
			"flags:S,12;": true, "flags:S;": false, "flags:S+;": true, "flags:*FS;": true, "flags:!S;": false, "flags:0;": false,
			"ttl:<4;": true, "ttl:>3;": false, "tos:8;": true, "tos:x08;": true, "tos:!x8;": false, "id:9;": true, "seq:5; ack:6; window:7;": true, "window:!7;": false,
			"fragbits:M;": true, "fragbits:MD+;": false, "fragoffset:16;": true, "ipopts:lsrr;": true, "ipopts:rr;": false, "ipopts:rtralt;": true,
			"dsize:1<>3;": true, "dsize:>2;": false, "ip_proto:tcp;": true, "ip_proto:!6;": false, "itype:8;": false, "sameip;": false,
		},
		matcher.ICMP: {"itype:8; icode:>0; icmp_id:11; icmp_seq:12;": true, "icode:0;": false, "flags:S+;": false, "ip_proto:1;": true},
	} {
		ends := talk()
		flow := &matcher.Flow{Protocol: protocol, Client: ends.Client, Server: ends.Server}
		for options, want := range cases {
			s := newSensor(t, mustCompile(t, "alert ip any any -> any any ("+options+" sid:1;)", compile.Options{}))
			if got := len(s.scan(matcher.Payload{Data: []byte("xy"), Flow: flow, Packet: &packet}).matches) == 1; got != want {
				t.Errorf("protocol %d, %s matched = %t, want %t", protocol, options, got, want)
			}
		}
	}
}

// Each case gives the messages, sent to the server a second apart, and the sids that each raises.
func TestState(t *testing.T) {
	for _, test := range []struct {
		name     string
		rules    []string
		messages string
		want     []string
	}{
		{"flowbits", []string{
			`content:"t"; flowbits:isset,a;`, `content:"s"; flowbits:set,a; flowbits:noalert;`, `content:"u"; flowbits:unset,a; noalert;`,
			`content:"t"; flowbits:isnotset,a;`,
		}, "t st u t", []string{"4", "1", "", "4"}},
		{"several flowbits", []string{
			`content:"a"; flowbits:toggle,a; noalert;`, `content:"b"; flowbits:set,b&c; noalert;`,
			`content:"t"; flowbits:isset,a|b;`, `content:"t"; flowbits:isset,a&c;`,
		}, "t at bt at", []string{"", "3", "34", "3"}},
		{"flowint", []string{`content:"i"; flowint:n,+,2; noalert;`, `content:"t"; flowint:n,>,3;`, `content:"t"; flowint:n,notset;`},
			"t it it", []string{"3", "", "2"}},
		{"xbits expire", []string{`content:"s"; xbits:set,x,track ip_src,expire 2; noalert;`, `content:"t"; xbits:isset,x,track ip_src;`, `content:"t"; xbits:isset,x,track ip_dst;`},
			"s t t", []string{"", "2", ""}},
		{"thresholds", []string{
			`content:"x"; threshold:type limit,track by_src,count 2,seconds 4;`, `content:"x"; threshold:type threshold,track by_dst,count 2,seconds 4;`,
			`content:"x"; threshold:type both,track by_flow,count 3,seconds 4;`, `content:"x"; detection_filter:track by_src,count 2,seconds 4;`,
		}, "x x x x x", []string{"1", "12", "34", "24", "1"}},
	} {
		t.Run(test.name, func(t *testing.T) {
			text := ""
			for i, options := range test.rules {
				text += anyTCP(options, i+1)
			}
			s, ends := newSensor(t, mustCompile(t, text, compile.Options{})), talk()
			var got []string
			for i, data := range strings.Fields(test.messages) {
				v := s.scan(matcher.Payload{
					Data: []byte(data), Flow: &matcher.Flow{Client: ends.Client, Server: ends.Server}, Flush: true, Time: epoch.Add(time.Duration(i) * time.Second),
				})
				got = append(got, strings.Trim(strings.ReplaceAll(fmt.Sprint(v.sids()), " ", ""), "[]"))
			}
			if !slices.Equal(got, test.want) {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

func TestPassSilencesTheFlowInSuricataAndTheMessageInSnort(t *testing.T) {
	text := anyTCP(`content:"bad";`, 1) + `pass tcp any any -> any any (content:"trusted"; sid:2;)`
	for dialect, want := range map[compile.Dialect]int{suricata: 0, snort2: 1} {
		s := newSensor(t, mustCompile(t, text, compile.Options{Dialect: dialect}))
		if v := s.replay(talk(toServer("bad but trusted"), toServer("bad")), every(2)); len(v.matches) != want {
			t.Errorf("%s: matches %v, want %d", dialect, v.matches, want)
		}
	}
}

func TestPassSilencesOnlyWhatItMatches(t *testing.T) {
	alerts := anyTCP(`content:"bad";`, 1) + anyTCP(`content:"bad"; http_uri;`, 2)
	for pass, want := range map[string][]uint32{
		`pass tcp 10.0.0.1 any -> any any (sid:3;)`:                                  {},
		`pass tcp any any -> any any (content:"GET"; sid:3;)`:                        {},
		`pass tcp any any -> any any (content:"GET"; http_method; sid:3;)`:           {},
		`pass tcp any any -> any any (flow:to_client; content:"200 OK"; sid:3;)`:     {1, 2},
		`pass tcp 10.0.0.2 any -> any any (content:"GET"; flow:established; sid:3;)`: {1, 2},
	} {
		for _, dialect := range []compile.Dialect{suricata, snort2} {
			s := newSensor(t, mustCompile(t, alerts+pass, compile.Options{Dialect: dialect}))
			for _, cut := range []cutter{whole, every(3)} {
				// With no Flush, it is the response that ends the request.
				payloads := slices.DeleteFunc(talk(toServer(get("/bad")), toClient("HTTP/1.1 200 OK\r\n\r\n")).payloads(cut), func(p matcher.Payload) bool { return p.Flush })
				if got := s.scan(payloads...).sids(); !slices.Equal(got, want) {
					t.Errorf("%s: %s: got %v, want %v", dialect, pass, got, want)
				}
			}
		}
	}
}

func TestMatchCarriesItsRuleAndSpan(t *testing.T) {
	s := newSensor(t, mustCompile(t, `drop tcp any any -> any any (msg:"a \"b\"\; c"; content:"id="; content:"7"; distance:0; within:1;
		isdataat:!2,relative; classtype:attempted-admin; gid:3; sid:9; rev:2;)
		alert http any any -> any any (http.uri; pcre:"/\d+/"; sid:10;)`, compile.Options{}))
	v := s.replay(talk(toServer("hello"), toClient("go on"), toServer("id=7, id=7.")), every(3))
	if len(v.matches) != 1 {
		t.Fatalf("matches: %v", v.matches)
	}
	m, r := v.matches[0], v.matches[0].Rule
	if got, want := fmt.Sprintln(r.ID, r.Revision, r.Action, r.Message, r.Class, r.Priority, m.Buffer, m.Start, m.End, m.Bound == r.Steps.At(11)),
		"3:9 2 drop a \"b\"; c attempted-admin 1 raw 14 15 true\n"; got != want {
		t.Errorf("got  %swant %s", got, want)
	}
	v = s.scan(matcher.Payload{Buffers: []matcher.Buffer{{Name: "http.uri", Data: []byte("/a123")}}})
	if len(v.matches) != 1 || fmt.Sprint(v.matches[0].Buffer, v.matches[0].Start, v.matches[0].End) != "http.uri 2 5" {
		t.Errorf("on the caller's buffer: %v", v.matches)
	}
}
