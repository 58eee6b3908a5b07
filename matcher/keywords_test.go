package matcher_test

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

func packed[W io.WriteCloser](newWriter func(io.Writer) W, text string) string {
	var out bytes.Buffer
	w := newWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

// Each case is a request on which the options hold, and a near one on which they do not.
func TestOptionsOnBuffers(t *testing.T) {
	gzipped, zlibbed := packed(gzip.NewWriter, strings.Repeat("ab", 600)+"end"), packed(zlib.NewWriter, "secret")
	agent := func(value string) string { return get("/", "User-Agent: "+value) }
	host := func(value string) string { return get("/", "Host: "+value) }
	chunked := "POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n"
	for _, test := range []struct {
		dialect            compile.Dialect
		options, hit, miss string
	}{
		{suricata, `http.uri; bsize:!2-5;`, get("/abcd"), get("/abc")},
		{suricata, `http.uri; bsize:&1=0;`, get("/a"), get("/ab")},
		{suricata, `http.uri; content:"/a b"; endswith;`, get("/a b"), get("/a")},
		{suricata, `http.referer; absent;`, get("/"), get("/", "Referer: ")},
		{suricata, `http.referer; absent:or_else; content:"good";`, get("/"), get("/", "Referer: bad")},
		{suricata, `http.referer; absent:or_else; content:"good";`, get("/", "Referer: good"), "not HTTP at all\r\n\r\n"},
		{suricata, `file.data; absent;`, get("/"), post("a file")},
		{suricata, `http.user_agent; content:!"curl";`, agent(""), get("/")},
		{suricata, `http.request_header; content:"A: 1"; http.request_header; content:"B: 2";`, get("/", "B: 2", "A: 1"), get("/", "A: 1")},
		{suricata, `http.user_agent; entropy:value 2;`, agent("abcdabcd"), agent("aaabaaac")},
		{suricata, `http.user_agent; entropy:<1.5;`, agent("aaabaaac"), agent("abcdabcd")},
		{suricata, `http.user_agent; entropy:offset 4,bytes 2,value !0.5-7.5;`, agent("abcdeef"), agent("abcdeff")},
		{suricata, `http.user_agent; from_base64:offset 2; content:"hi!?"; bsize:4;`, agent("k=aGkhPw&x"), agent("k=aGk hPw==")},
		{suricata, `http.user_agent; from_base64:mode rfc2045; content:"hi!?"; bsize:4;`, agent("aG k*hPw=="), agent("aGkhPw")},
		{suricata, `http.user_agent; from_base64:mode strict; content:"hi";`, agent("aGk="), agent("aGk=&")},
		{suricata, `http.user_agent; from_base64:bytes 4; content:"hi!"; endswith;`, agent("aGkhaGkh"), agent("aGk/aGkh")},
		{suricata, `http.uri; pcrexform:"id=(\w+)"; content:"ab"; bsize:2;`, get("/?id=ab&c"), get("/?id=abc&ab")},
		{suricata, `http.uri; pcrexform:"(x)y"; content:"/kept";`, get("/kept"), get("/kept/xy")},
		{suricata, `http.host; domain; content:"b.co.uk"; startswith;`, host("a.b.co.uk"), host("b.co.uk.test")},
		{suricata, `http.host; tld; content:"co.uk"; startswith;`, host("a.co.uk"), host("co.uk")},
		{suricata, `http.request_body; gunzip:max-size 2kb; content:"end"; endswith;`, post(gzipped), post(zlibbed + "end")},
		{suricata, `http.request_body; gunzip; bsize:1024;`, post(gzipped), post(gzipped[:10] + "\xff\xff\xff")},
		{suricata, `http.user_agent; from_base64; zlib_deflate; content:"secret";`, agent(base64.StdEncoding.EncodeToString([]byte(zlibbed))), agent("secret")},
		{suricata, `byte_extract:1,0,n; byte_test:n,=,0x0102,1;`, "\x02\x01\x02", "\x01\x01\x02"},
		{suricata, `byte_extract:1,0,n; byte_jump:n,1; content:"x"; within:1;`, "\x02\x00\x01.x", "\x09\x00\x01.x......."},
		{suricata, `asn1:oversize_length 3;`, "\x02\x01\x00\x04\x04abcd", "\x02\x01\x00\x04\x04abc"},
		{snort2, `content:"k"; asn1:oversize_length 300,relative_offset 1;`, "k.\x30\x80\x04\x82\x01\x2d", "k.\x30\x80\x04\x82\x01\x2c"},
		{snort2, `asn1:bitstring_overflow,absolute_offset 1;`, ".\x30\x03\x03\x01\x09", ".\x30\x03\x03\x01\x07"},
		{snort2, `asn1:double_overflow;`, "\x09\x82\x01\x01\x00", "\x09\x82\x01\x01\x80"},
		{snort2, `content:"PORT"; ftpbounce;`, "PORT 10,0,0,2,4,1\r\n", "PORT 10,0,0,1,4,1\r\n"},
		{snort3, `content:"k"; regex:"/a.+/",nocase,relative; content:"x",within 1;`, "kA.x.", "A.xk."},
		{snort3, fmt.Sprintf(`content:"k"; sha256:"|%x|",length 3,offset 1,relative; content:"x",within 1;`, sha256.Sum256([]byte("pin"))), "kk.pinx", "kk.panx"},
		{snort2, fmt.Sprintf(`content:"k"; protected_content:!"%x"; hash:sha256; length:3; distance:0;`, sha256.Sum256([]byte("pin"))), "kpan", "kpin"},
		{snort3, `http_header_test:field X-N,check >5;`, get("/", "x-n: 6"), get("/", "x-n: 6a")},
		{snort3, `http_header_test:field x-n,numeric false;`, get("/", "X-N: "), get("/")},
		{snort3, `http_header_test:field x-n,absent;`, get("/"), get("/", "X-N: ")},
		{snort3, `http_trailer_test:field sum,absent;`, chunked + "A: 1\r\n\r\n", get("/")},
		{snort3, `http_num_trailers:2;`, chunked + "A: 1\r\nB: 2\r\n\r\n", chunked + "A: 1\r\n\r\n"},
		{snort3, `http_num_headers:<2;`, get("/"), get("/", "A: 1", "A: 2")},
		{snort3, `http_num_cookies:3;`, get("/", "Cookie: a; b", "cookie: c"), get("/", "Cookie: a; b", "X: c")},
		{snort3, `http_max_header_line:>8;`, get("/", "A: 123456", "B: 1"), get("/", "A: 12345", "B: 1")},
		{snort3, `http_version_match:"1.0 other";`, "GET / HTTP/2.0\r\n\r\n", get("/")},
	} {
		t.Run(string(test.dialect)+" "+test.options, func(t *testing.T) {
			checkOptions(t, test.dialect, "flow:to_server; "+test.options, test.hit, test.miss)
		})
	}
}

func TestOptionsOnPackets(t *testing.T) {
	v4, v6 := netip.MustParseAddrPort("10.0.0.1:1000"), netip.MustParseAddrPort("[2001:db8::1]:1000")
	packet := func(protocol matcher.Protocol, end netip.AddrPort, fields matcher.Packet, data string) matcher.Payload {
		flow := &matcher.Flow{Protocol: protocol, Client: end, Server: netip.AddrPortFrom(end.Addr().Next(), 111)}
		return matcher.Payload{Data: []byte(data), Flow: flow, Packet: &fields, End: true}
	}
	call := "\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00\x07\x00\x00\x00\x03\x00\x00\x00\x01"
	syn := strings.Repeat("\x00", 20) + "\x01\x03\x03\x07\x02\x04\x02\x00"
	packets := []matcher.Payload{
		packet(matcher.TCP, v4, matcher.Packet{IPHeader: []byte("\x45\x10"), TransportHeader: []byte(syn), VLANs: [3]uint16{5, 300}, VLANCount: 2}, "mark"+call),
		packet(matcher.UDP, v4, matcher.Packet{IPHeader: []byte("\x45\x00"), TransportHeader: []byte(syn[20:]), Defragmented: true}, call),
		packet(matcher.ICMPv6, v6, matcher.Packet{IPHeader: []byte("\x60\x10"), TransportHeader: []byte("\x02\x00..\x00\x00\x04\x00")}, "a"),
		packet(matcher.ICMP, v4, matcher.Packet{TransportHeader: []byte("\x02\x00..\x00\x00\x04\x00"), VLANs: [3]uint16{300}, VLANCount: 1, FlowAgeSeconds: 61}, "a"),
	}
	for rule, want := range map[string]string{
		`ip ipv4.hdr; content:"|10|"; offset:1;`: "0", `ip ipv6.hdr; content:"|10|";`: "2", `ip tcp.hdr; bsize:>4;`: "0",
		`ip udp.hdr; byte_test:1,=,3,1;`: "1", `ip icmpv4.hdr; content:"|02|";`: "3", `ip icmpv6.hdr; content:"|02|";`: "2",
		`ip tcp.hdr; bsize:>4; pkt_data; content:"mark";`: "0", `ip udp.hdr; bsize:>4; pkt_data; content:"mark";`: "",
		`ip ip.src; content:"|0a 00 00 01|"; bsize:4;`: "013", `ip ip.dst; content:"|00 02|"; offset:14;`: "2",
		`ip tcp.mss:<536;`: "0", `ip tcp.mss:>536;`: "", `ip tcp.wscale:7;`: "0", `ip icmpv6.mtu:1kb;`: "2",
		`ip vlan.id:300;`: "03", `ip vlan.id:300,0;`: "3", `ip vlan.id:5,-2;`: "0", `ip vlan.id:>9,all;`: "3", `ip vlan.layers:0;`: "12",
		`ip flow:only_frag;`: "1", `ip flow:no_frag;`: "023", `ip rpc:7,*,1;`: "01", `ip rpc:7,2;`: "",
		`ip flow.age:>60;`: "3", `ip icmp_id:0;`: "3", `ipv6 `: "2", `ip4 `: "013", `ip l3_proto:ipv6;`: "2", `icmp `: "23", `icmpv4 `: "3",
	} {
		protocol, options, _ := strings.Cut(rule, " ")
		s := newSensor(t, mustCompile(t, fmt.Sprintf("alert %s any any -> any any (%s sid:1;)", protocol, options), compile.Options{Dialect: suricata}))
		got := ""
		for i, p := range packets {
			got += strings.Repeat(fmt.Sprint(i), len(s.scan(p).matches))
		}
		if got != want {
			t.Errorf("%s matches the packets %q, want %q", rule, got, want)
		}
	}
}

// Each case gives the sids that a conversation raises, in order.
func TestOptionsOnFlows(t *testing.T) {
	ok, missing := toClient("HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 0\r\n\r\n"), toClient("HTTP/1.1 404 No\r\nContent-Length: 0\r\n\r\n")
	exchanges := talk(toServer(post("evil")), missing, toServer(post("good")), ok, toServer(post("evil")), ok)
	chat := talk(toServer("user=root;"), toClient("fine"), toServer("user=anne;"), toClient("fine"), toServer("a"), toServer("b"))
	tunnel := talk(toServer("CONNECT h:22 HTTP/1.1\r\n\r\n"), toClient("HTTP/1.1 200 OK\r\n\r\n"), toServer("SSH-2.0-a\r\n"), toServer("more"))
	both := func(options string) string { return "alert http any any => any 80 (" + options + " sid:1;)\n" }
	for _, test := range []struct {
		rules string
		talk  *conversation
		want  string
	}{
		{both(`http.request_body; content:"evil"; http.stat_code; content:"200";`), exchanges, "1"},
		{both(`http.method; content:"POST"; http.connection:to_client; content:"close";`), exchanges, "11"},
		{both(`http.connection:to_server; content:"close"; http.stat_code; content:"200";`), exchanges, ""},
		{anyTCP(`http.content_len:to_client; bsize:1;`, 1), exchanges, "111"},
		{anyTCP(`http.request_body; content:"good"; xbits:set,a,track tx;`, 1) + anyTCP(`http.stat_code; content:"200"; xbits:isset,a,track tx;`, 2), exchanges, "12"},
		{"alert http any any -> any any (flow:to_server; sid:1;)\n", exchanges, "11"},
		{"alert http any any -> any any (sid:1;)\n", talk(toServer(get("/"))), "1"},
		{anyTCP(`app-layer-protocol:http,final;`, 1), exchanges, "11"},
		{anyTCP(`app-layer-protocol:unknown; dsize:>0;`, 1), exchanges, "1"},
		{anyTCP(`app-layer-protocol:http,original; app-layer-protocol:ssh,final;`, 1) + anyTCP(`app-layer-protocol:!http,original;`, 2), tunnel, "1"},
		{anyTCP(`app-layer-protocol:http,original;`, 1), exchanges, ""},
		{anyTCP(`pcre:"/user=(\w+)/, flow:user"; noalert;`, 1) + anyTCP(`content:"fine"; flowvar:user,"oo";`, 2), chat, "2"},
		{anyTCP(`content:"="; pcre:"/^(?P<flow_user>\w+)/R"; noalert;`, 1) + anyTCP(`content:"fine"; flowvar:user,anne;`, 2), chat, "2"},
		{anyTCP(`dsize:>5; pcre:"/(u)ser=(\w+)/,alert:a,pkt:user";`, 1) + anyTCP(`dsize:>0; pktvar:user,root;`, 2), chat, "121"},
		{anyTCP(`content:"root"; hostbits:set,a;`, 1) + anyTCP(`content:"fine"; xbits:isset,a,track ip_dst;`, 2) + anyTCP(`content:"fine"; hostbits:isset,a;`, 3), chat, "122"},
		{anyTCP(`flow.pkts_toclient:2; flow.pkts:toserver,4;`, 1) + anyTCP(`flow.bytes:either,21;`, 2), chat, "12"},
		{anyTCP(`flow:established,to_server;`, 1), chat, "11111"},
		{anyTCP(`flow.age:2;`, 1), chat, "1"},
		{anyTCP(`stream_size:either,=,5; content:"fine";`, 1), chat, "1"},
		{anyTCP(`flow:to_server; threshold:type backoff,track by_flow,count 1,multiplier 2;`, 1), chat, "111"},
		{anyTCP(`content:"user";`, 1) + "pass tcp any any -> any any (content:\"anne\"; alert; sid:2;)\n", chat, "12"},
		{anyTCP(`content:"root"; bypass;`, 1) + anyTCP(`content:"fine";`, 2), chat, "1"},
		{"config tcp any any -> any any (content:\"root\"; config:logging disable,type tx,scope tx; flowbits:set,a,group; sid:1;)\n" + anyTCP(`content:"anne"; flowbits:isset,b|a;`, 2), chat, "2"},
	} {
		payloads := test.talk.payloads(whole)
		for i := range payloads {
			payloads[i].Time = epoch.Add(time.Duration(i) * time.Second)
		}
		s := newSensor(t, mustCompile(t, test.rules, compile.Options{Dialect: suricata}))
		s.options.Hosts = matcher.NewHostTable(0)
		v, got := s.scan(payloads...), ""
		for _, m := range v.matches {
			got += m.Rule.ID
		}
		if got != test.want || len(v.undecided) > 0 {
			t.Errorf("%sgives %q, want %q; undecided %v", test.rules, got, test.want, v.undecided)
		}
	}
}

func TestRulesWithoutBytesJudgeSuppliedBuffers(t *testing.T) {
	rules := "alert http any any -> any any (sid:1;)\n" + anyTCP("flow:established;", 2) + anyTCP("dsize:0;", 3)
	c := talk()
	request := matcher.Payload{
		Flow: &matcher.Flow{Client: c.Client, Server: c.Server}, Buffers: []matcher.Buffer{{Name: "http.uri", Data: []byte("/")}}, End: true,
	}
	if got := newSensor(t, mustCompile(t, rules, compile.Options{})).scan(request).sids(); !slices.Equal(got, []uint32{1, 2}) {
		t.Errorf("the rules %v match, want 1 and 2", got)
	}
}

func TestRulesThatAskToBeLeftOut(t *testing.T) {
	for options, loads := range map[string]bool{
		`requires:version >= 7.0.4 < 8 | >= 8.0.3;`: true, `requires:version <8;`: false, `requires:version > 8, feature ja3;`: true,
		`requires:feature geoip; geoip:src,XX;`: false, `later:1; requires:keyword later;`: false, `requires:keyword http.uri, keyword absent;`: true,
		`requires:keyword lua;`: false, `requires:moon full;`: false, `enable:no;`: false, `enable:inherit;`: true,
	} {
		source := compile.Source{Files: []compile.File{{Name: "a.rules", Data: []byte(anyTCP(options, 7))}}}
		rs, report, err := compile.Compile(t.Context(), source, compile.Options{})
		if err != nil {
			t.Fatal(err)
		}
		warned := slices.ContainsFunc(report.Warnings, func(warning string) bool { return strings.Contains(warning, "sid 7") })
		if len(refusals(report)) > 0 || len(rs.Rules()) == 1 != loads || warned == loads {
			t.Errorf("%s: %+v", options, report)
		}
		if _, err := compile.Explain(t.Context(), source, compile.Options{}, "7"); err != nil {
			t.Errorf("%s is not explained: %v", options, err)
		}
	}
}

func TestMisusedKeywordsAreRefused(t *testing.T) {
	for options, want := range map[string]string{
		`-> (requires:version 8;`: "want one version", `-> (absent;`: "first option after a sticky buffer", `-> (entropy:offset 1;`: "want a value",
		`-> (http.uri; pcrexform:"a"; content:"a";`: "one capturing group", `-> (http.uri; gunzip:max-size 17mb; content:"a";`: "max-size",
		`-> (pcre:"/a/,flow:a";`: "fewer groups", `-> (xbits:set,a,track tx;`: "transaction's buffers", `-> (tcp.hdr;`: "no option reads tcp.hdr",
		`-> (threshold:type backoff,track by_src,count 1,multiplier 2;`: "by_flow", `-> (md5:"|00|",length 1;`: "is not",
		`=> (http.uri; content:"a";`: "both the request and the response", `=> (http.uri; content:"a"; http.header; content:"b";`: "to_server or to_client",
		`=> (content:"a"; http.uri; content:"a"; http.server; content:"b";`: "only the buffers", `-> (frame:http1.request;`: "not supported",
	} {
		text := fmt.Sprintf("alert http any any %s any any %s sid:1;)", options[:2], options[3:])
		_, report, err := compile.Compile(t.Context(), compile.Source{Files: []compile.File{{Name: "a.rules", Data: []byte(text)}}}, compile.Options{Dialect: suricata})
		if err != nil || !strings.Contains(strings.Join(refusals(report), ""), want) {
			t.Errorf("%s: %v %v; want %q", text, err, refusals(report), want)
		}
	}
}
