package http1_test

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"mime/multipart"
	nethttp "net/http"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/protocol/dns"
	"github.com/matchbound/matchbound/internal/protocol/http"
	"github.com/matchbound/matchbound/internal/protocol/protocoltest"
)

const (
	get   = ">GET / HTTP/1.1\r\n\r\n"
	empty = "<HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"
)

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

const busyRequest = ">POST /a/./b%41?user=x+y%21 HTTP/1.1\r\nHOST:  Example.Test:8080 \r\nCookie: a=%31\r\nX-Note: one\r\n  two\r\n" +
	"cookie: b=2\r\nx-note:%33\r\nContent-Type: application/x-www-form-urlencoded\r\nContent-Length: 11\r\n\r\nUSER=%2541+"

func TestRequestBuffersByDialect(t *testing.T) {
	const tail = "Content-Type: application/x-www-form-urlencoded\r\nContent-Length: 11"
	protocoltest.Talk(dialect.Suricata, busyRequest).Expect(t, protocoltest.Seen{
		"1>http.method":       "POST",
		"1>http.uri":          "/a/bA?user=x+y!",
		"1>http.uri.raw":      "/a/./b%41?user=x+y%21",
		"1>http.protocol":     "HTTP/1.1",
		"1>http.request_line": "POST /a/./b%41?user=x+y%21 HTTP/1.1",
		"1>http.host":         "example.test",
		"1>http.host.raw":     "Example.Test:8080",
		"1>http.cookie":       "a=%31, b=2",
		"1>http.header":       "HOST: Example.Test:8080\r\nX-Note: one  two, %33\r\n" + tail + "\r\n",
		"1>http.header_names": "\r\nHOST\r\nCookie\r\nX-Note\r\nContent-Type\r\nContent-Length\r\n\r\n",
		"1>http.header.raw":   busyRequest[strings.Index(busyRequest, "HOST"):strings.Index(busyRequest, "USER")],
		"1>http.request_body": "USER=%2541+",
		"1>file.data":         "USER=%2541+",
		"1>file.name":         "/a/bA",
		"1>http.user_agent":   protocoltest.Absent,
	})
	protocoltest.Talk(dialect.Snort3, busyRequest).Expect(t, protocoltest.Seen{
		"1>http.uri":           "/a/bA?user=x y!",
		"1>http.uri:path":      "/a/bA",
		"1>http.uri.raw:query": "user=x+y%21",
		"1>http.uri:host":      protocoltest.Absent,
		"1>http.cookie":        "a=1,b=2",
		"1>http.cookie.raw":    "a=%31,b=2",
		"1>http.header":        "HOST:  Example.Test:8080 \r\nX-Note: one\r\n  two\r\nx-note:3\r\n" + tail,
		"1>http.header:x-note": "one two,%33",
		"1>http.request_body":  "USER=A+",
		"1>http.body.raw":      "USER=%2541+",
		"1>http.param:user":    "x y!|A ",
	})
	protocoltest.Talk(dialect.Snort2, busyRequest).Expect(t, protocoltest.Seen{
		"1>http.uri":    "/a/bA?user=x+y!",
		"1>http.header": "HOST:  Example.Test:8080 \r\nCookie: \r\nX-Note: one\r\n  two\r\ncookie: \r\nx-note:%33\r\n" + tail + "\r\n\r\n",
	})
}

func TestURINormalisation(t *testing.T) {
	for target, want := range map[string][2]string{
		"/a//b/../c":              {"/a/c", "/a/c"},
		"/../../etc":              {"/etc", "/etc"},
		"/a/b/..":                 {"/a", "/a/"},
		`/a\b%5c..%2fc?d\e/../f`:  {`/a/c?d\e/../f`, "/a/c?d/e/../f"},
		"/%252e%zz%":              {"/%2e%zz%", "/.%zz%"},
		"/a%c0%af%u0041%ef%bc%a2": {"/a/AB", "/a/%u0041\xff"},
		"/\xff.../x":              {"/?.../x", "/\xff.../x"},
		"http://u@H.test:1/p?q#f": {"/p?q#f", "/p?q#f"},
		"*":                       {"*", "*"},
	} {
		for i, language := range []dialect.ID{dialect.Suricata, dialect.Snort3} {
			protocoltest.Talk(language, ">GET "+target+" HTTP/1.1\r\n\r\n").Expect(t, protocoltest.Seen{"1>http.uri": want[i]})
		}
	}
}

// The standard library writes the messages, so it says what they hold.
func TestPipelinedMessagesFromNetHTTP(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for range 20 {
		var requests, responses bytes.Buffer
		want := protocoltest.Seen{}
		for i := range 1 + random.IntN(4) {
			text := strings.Repeat(fmt.Sprint(random.Int(), "\r\n"), 1+random.IntN(40))
			request, _ := nethttp.NewRequest(nethttp.MethodPut, fmt.Sprint("http://example.test/", i), strings.NewReader(text))
			reply := &nethttp.Response{StatusCode: 200 + i, ProtoMajor: 1, ProtoMinor: 1, Header: nethttp.Header{}}
			body := text + "!"
			if random.IntN(2) == 0 {
				body = gzipped(body)
				reply.Header.Set("Content-Encoding", "gzip")
			}
			reply.Body, reply.ContentLength = io.NopCloser(strings.NewReader(body)), int64(len(body))
			if random.IntN(2) == 0 {
				request.TransferEncoding, reply.TransferEncoding = []string{"chunked"}, []string{"chunked"}
			}
			_, _ = request.Write(&requests), reply.Write(&responses)
			want[fmt.Sprint(i+1, ">http.uri")], want[fmt.Sprint(i+1, ">http.request_body")] = fmt.Sprint("/", i), text
			want[fmt.Sprint(i+1, "<http.stat_code")], want[fmt.Sprint(i+1, "<file.data")] = fmt.Sprint(200+i), text+"!"
		}
		protocoltest.Talk(dialect.Suricata, ">"+requests.String(), "<"+responses.String()).Expect(t, want)
	}
}

func TestFraming(t *testing.T) {
	const chunked = "<HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
	for name, c := range map[string]struct {
		turns []string
		want  protocoltest.Seen
	}{
		"HEAD has no body": {
			[]string{">HEAD / HTTP/1.1\r\n\r\n", get, "<HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n", protocoltest.Response("", "x")},
			protocoltest.Seen{"1<file.data": protocoltest.Absent, "2<file.data": "x"},
		},
		"interim response": {
			[]string{">PUT / HTTP/1.1\r\nContent-Length: 2\r\n\r\n", "<HTTP/1.1 100 Continue\r\n\r\n", ">ab", empty},
			protocoltest.Seen{"1>http.request_body": "ab", "1<http.stat_code": "200", "2<http.stat_code": "100"},
		},
		"body until the end": {[]string{get, "<HTTP/1.0 200 OK\n\nall\nHTTP/1.0 of it"}, protocoltest.Seen{"1<file.data": "all\nHTTP/1.0 of it"}},
		"extension and trailer": {
			[]string{get, chunked + "2;x=y\r\nab\r\n01\r\nc\r\n0\r\nSum: 1\r\n\r\n"},
			protocoltest.Seen{"1<file.data": "abc", "1<http.trailer": "Sum: 1\r\n", "1<!": protocol.Trailer.String()},
		},
		"broken chunk": {
			[]string{get, chunked + "1\r\na\r\nrest\n", empty},
			protocoltest.Seen{"1<file.data": "a", "1<!": protocol.PartOfFile.String() + protocol.Malformed.String(), "2<file.data": "rest\n", "3<http.stat_code": "200"},
		},
		"bytes past the length": {
			[]string{">PUT / HTTP/1.1\r\nContent-Length: 1\r\n\r\nab=c", empty, ">GET /next HTTP/1.1\r\n\r\n"},
			protocoltest.Seen{"1>http.request_body": "a", "2>http.request_body": "b=c", "3>http.uri": "/next"},
		},
		"body without a length":  {[]string{">POST / HTTP/1.0\r\n\r\na=b", empty}, protocoltest.Seen{"1>http.request_body": "a=b"}},
		"value on the next line": {[]string{">GET / HTTP/1.0\r\nHost:\r\n a\r\n\r\n"}, protocoltest.Seen{"1>http.host": "a"}},
		"unfinished head":        {[]string{">GET /x HTTP/1.1\r\nHost: a\r\n"}, protocoltest.Seen{"1>http.uri": "/x", "1>http.host": "a"}},
		"only the response":      {[]string{protocoltest.Response("", "x")}, protocoltest.Seen{"1<file.data": "x", "service": "http"}},
		"unknown method":         {[]string{">FETCH /x HTTP/1.1\r\n\r\n", empty}, protocoltest.Seen{"1>http.method": "FETCH", "1<http.stat_msg": "OK"}},
		"HTTP/0.9":               {[]string{">GET /x\r\n", "<<html>"}, protocoltest.Seen{"1>http.uri": "/x", "2<file.data": "<html>"}},
		"gap in a body": {
			[]string{get, get, "<HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\na", "{???", "<e", protocoltest.Response("", "next")},
			protocoltest.Seen{"1<file.data": "ae", "1<!": protocol.Lost.String(), "2<file.data": "next"},
		},
		"gap in a head": {
			[]string{">GET /a HTTP/1.1\r\nHo", "}??", ">: a\r\n\r\nGET /b HTTP/1.1\r\n\r\n"},
			protocoltest.Seen{"1>http.uri": "/a", "1>!": protocol.Lost.String(), "3>http.uri": "/b"},
		},
		"unsupported coding": {[]string{protocoltest.Response("Content-Encoding: xz\r\n", "abc")}, protocoltest.Seen{"1<file.data": "abc", "1<!": protocol.Encoding.String()}},
		"false coding":       {[]string{protocoltest.Response("Content-Encoding: gzip\r\n", "abc")}, protocoltest.Seen{"1<file.data": "abc", "1<!": protocol.Encoding.String()}},
		"switch with a body": {
			[]string{">GET / HTTP/1.1\r\n\r\n", "<HTTP/1.1 101 x\r\nContent-Length: 4\r\n\r\nbodySSH-2.0-next\r\n"},
			protocoltest.Seen{"1<file.data": "body", "2<ssh.software": "next"},
		},
		"switch with chunks, and a request waiting": {
			[]string{">GET /a HTTP/1.1\r\n\r\nGET /b HTTP/1.1\r\n\r\n", "<HTTP/1.1 101 x\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n", protocoltest.Response("", "b")},
			protocoltest.Seen{"1<file.data": "a", "2<file.data": "b"},
		},
		"tunnel": {
			[]string{">CONNECT a.test:22 HTTP/1.1\r\n\r\nSSH-2.0-early\r\n", "<HTTP/1.1 200 OK\r\n\r\nSSH-2.0-late\r\n"},
			protocoltest.Seen{"1>http.host": "a.test", "2>ssh.software": "early", "3<ssh.software": "late", "service": "ssh"},
		},
		"tunnel refused": {
			[]string{">CONNECT a.test:22 HTTP/1.1\r\n\r\nGET /x HTTP/1.1\r\n\r\n", "<HTTP/1.1 403 No\r\nContent-Length: 0\r\n\r\n"},
			protocoltest.Seen{"2>http.uri": "/x", "service": "http"},
		},
		"HTTP/2": {[]string{">PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"}, protocoltest.Seen{">!": protocoltest.Absent, "service": "http2"}},
	} {
		t.Run(name, func(t *testing.T) { protocoltest.Talk(dialect.Suricata, c.turns...).Expect(t, c.want) })
	}
}

func TestLimitsAreAnnounced(t *testing.T) {
	limited := func(limits protocol.Limits, turns ...string) protocoltest.Conversation {
		return protocoltest.Conversation{Config: protocol.Config{Limits: limits}, Turns: turns}
	}
	limited(protocol.Limits{Body: 3}, protocoltest.Response("", "abc"), protocoltest.Response("", "abcd"), protocoltest.Response("Content-Encoding: gzip\r\n", gzipped("abcd"))).Expect(t, protocoltest.Seen{
		"1<!": protocoltest.Absent, "2<file.data": "abc", "2<!": protocol.BodyLimit.String(), "3<file.data": "abc", "3<!": protocol.BodyLimit.String(),
	})
	limited(protocol.Limits{Expansion: 2}, protocoltest.Response("Content-Encoding: gzip\r\n", gzipped(strings.Repeat("a", 1<<16)))).Expect(t, protocoltest.Seen{
		"1<!": protocol.ExpansionLimit.String(),
	})
	limited(protocol.Limits{Head: 20}, ">GET /a HTTP/1.1\r\nHost: example.test\r\n\r\nGET /b HTTP/1.1\r\n\r\n").Expect(t, protocoltest.Seen{
		"1>http.uri": "/a", "1>!": protocol.HeadLimit.String(), "3>http.uri": "/b", "3>!": protocoltest.Absent,
	})
	limited(protocol.Limits{Pipeline: 1}, get, get, empty, protocoltest.Response("", "x")).Expect(t, protocoltest.Seen{"<!": protocol.PipelineLimit.String(), "2<file.data": "x"})
}

func TestMultipartUpload(t *testing.T) {
	var body bytes.Buffer
	w := multipart.NewWriter(&body)
	_ = w.WriteField("note", "text")
	contents := []string{"line\r\n--not the boundary\r\n\r\n", "\r\r\n-"}
	for i, content := range contents {
		file, _ := w.CreateFormFile("upload", fmt.Sprint(i, ".bin"))
		_, _ = io.WriteString(file, content)
	}
	_ = w.Close()
	request := fmt.Sprintf(">POST / HTTP/1.1\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n%s", w.FormDataContentType(), body.Len(), &body)
	all := strings.Join(contents, "|")
	protocoltest.Talk(dialect.Suricata, request).Expect(t, protocoltest.Seen{"1>file.data": all, "1>file.name": "0.bin|1.bin", "1>http.request_body": body.String()})
	protocoltest.Talk(dialect.Snort3, request).Expect(t, protocoltest.Seen{"1>file.data": "text|" + all})
}

func TestSuppliedParts(t *testing.T) {
	var s protocol.Session
	s.Reset(&protocol.Config{Table: catalog.Table, Needs: catalog.Table.All}, protocol.Flow{})
	r := protocoltest.NewRecorder(t)
	s.Supply(buffer.ToServer, []protocol.Part{
		{ID: http.Method, Data: []byte("GET")}, {ID: http.URIRaw, Data: []byte("/a/../%62")}, {ID: http.HostRaw, Data: []byte("A.test:80")},
	}, &cost.Meter{}, r)
	s.Supply(buffer.ToClient, []protocol.Part{
		{ID: http.HeaderRaw, Data: []byte("Server: s\r\nContent-Encoding: gzip\r\n")}, {ID: http.ResponseBody, Data: []byte(gzipped("page"))},
	}, &cost.Meter{}, r)
	s.Supply(buffer.ToServer, []protocol.Part{{ID: dns.Query, Data: []byte("a.test")}, {ID: dns.Query, Data: []byte("b.test")}}, &cost.Meter{}, r)
	for key, want := range (protocoltest.Seen{
		"1>http.uri": "/b", "1>http.host": "a.test", "1>http.request_line": "GET /a/../%62", "1>http.header_names": "",
		"1<http.server": "s", "1<file.data": "page", "1<file.name": "/b", "2>dns.query": "a.test|b.test",
	}) {
		if r.Seen[key] != want {
			t.Errorf("%s is %q, want %q", key, r.Seen[key], want)
		}
	}
}

func TestBodiesThatNoRuleNeedsAreNotKept(t *testing.T) {
	var s protocol.Session
	s.Reset(&protocol.Config{Table: catalog.Table, Needs: buffer.SetOf(http.URI)}, protocol.Flow{})
	s.Feed(buffer.ToClient, []byte("HTTP/1.1 200 OK\r\n\r\n"+strings.Repeat("x", 1<<20)), &cost.Meter{}, &protocoltest.Toucher{})
	if s.Size() > 16<<10 || !s.Pending().Empty() {
		t.Errorf("the session holds %d bytes, and %v is pending", s.Size(), s.Pending())
	}
}

func TestSuppliedBodyMayComeInParts(t *testing.T) {
	var s protocol.Session
	s.Reset(&protocol.Config{Table: catalog.Table, Needs: catalog.Table.All}, protocol.Flow{})
	r, body := protocoltest.NewRecorder(t), encoded("br", "one body")
	s.Supply(buffer.ToServer, []protocol.Part{
		{ID: http.RequestBody, Data: []byte(body[:3])}, {ID: http.HeaderRaw, Data: []byte("Content-Encoding: br\r\n")}, {ID: http.RequestBody, Data: []byte(body[3:])},
	}, &cost.Meter{}, r)
	if got := r.Seen["1>http.request_body"]; got != "one body" || r.Seen["1>!"] != "" {
		t.Errorf("the body is %q, and %q is reported", got, r.Seen["1>!"])
	}
}
func TestRequestsBehindARefusedConnectGetTheirResponses(t *testing.T) {
	refusal := "<HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n"
	protocoltest.Talk(dialect.Suricata, ">CONNECT a:1 HTTP/1.1\r\n\r\n", ">GET /next HTTP/1.1\r\n\r\n", refusal+protocoltest.Response("", "page")[1:]).
		Expect(t, protocoltest.Seen{"1<http.stat_code": "403", "2>http.uri": "/next", "2<http.response_body": "page"})
}

func FuzzHTTP(f *testing.F) {
	protocoltest.Fuzz(f, protocol.Flow{},
		[]string{busyRequest, "<HTTP/1.1 100 Continue\r\n\r\n", protocoltest.Response("Content-Encoding: gzip\r\n", gzipped("page page page"))},
		[]string{get, get, "<HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n0\r\nA: b\r\n\r\n", "{??", empty},
		[]string{">PUT http://a/%u0041%c0%af HTTP/1.1\nContent-Type: multipart/x; boundary=b\nContent-Length: 90\n\n--b\n\n%25%34\n--b--\n"},
		[]string{">CONNECT a:1 HTTP/1.1\r\n\r\n", get, empty, get},
	)
}

func TestReadsWhatNetHTTPRefuses(t *testing.T) {
	for request, want := range map[string]protocoltest.Seen{
		"GET /a%zz HTTP/1.1\r\n\r\n":                                    {"1>http.uri": "/a%zz"},
		"GET\t/a\tHTTP/1.1\r\n\r\n":                                     {"1>http.uri": "/a"},
		"GET /a\r\n\r\n":                                                {"1>http.uri": "/a"},
		"GET / HTTP/1.1\r\nno colon\r\nHost: a\r\n\r\n":                 {"1>http.host": "a"},
		"GET / HTTP/1.1\r\nUser-Agent: a\x00b\r\n\r\n":                  {"1>http.user_agent": "a\x00b"},
		"PUT / HTTP/1.1\r\nContent-Length: 1x\r\n\r\na":                 {"1>http.request_body": "a"},
		"PUT / HTTP/1.1\r\nTransfer-Encoding: x, chunked\r\n\r\n1\r\na": {"1>http.request_body": "a"},
	} {
		if _, err := nethttp.ReadRequest(bufio.NewReader(strings.NewReader(request))); err == nil {
			t.Errorf("net/http reads %q", request)
		}
		protocoltest.Talk(dialect.Suricata, ">"+request).Expect(t, want)
	}
}
