//go:build linux || darwin

package matcher_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/sys/unix"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

// flood is traffic that is built to make the work around the engines costly.
type flood struct {
	name     string
	ruleset  *matcher.Ruleset
	payloads []matcher.Payload
	options  matcher.Options
	maxFlows int
}

// BenchmarkFloodStepTime reports the process's CPU time for a step, garbage
// collection included, in the best of its runs. It needs no corpus.
func BenchmarkFloodStepTime(b *testing.B) {
	for _, f := range slices.Concat(floodsOfCalls(b), floodsOfRules(b), floodsOfPatterns(b), floodsOfProtocols(b)) {
		b.Run(f.name, func(b *testing.B) {
			var scanner matcher.Scanner
			best, steps := math.Inf(1), uint64(0)
			for b.Loop() {
				start := processTime()
				steps = f.run(b, &scanner)
				best = min(best, float64(processTime()-start)/float64(max(steps, 1)))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(best, "ns/step")
			b.ReportMetric(float64(steps)/float64(len(f.payloads)), "steps/payload")
		})
	}
}

func processTime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &now) // Both systems have this clock.
	return time.Duration(now.Nano())
}

func (f *flood) run(tb testing.TB, scanner *matcher.Scanner) (steps uint64) {
	ctx, opts := tb.Context(), f.options
	opts.Flows = matcher.NewFlowTable(matcher.FlowLimits{MaxFlows: f.maxFlows})
	for i := range f.payloads {
		result, err := scanner.Scan(ctx, f.ruleset, &f.payloads[i], &opts)
		if err != nil {
			tb.Fatal(err)
		}
		if result.Steps > result.Bound {
			tb.Fatalf("payload %d took %d steps, with a bound of %d", i, result.Steps, result.Bound)
		}
		steps += result.Steps + result.EvictedSteps
	}
	if _, err := scanner.EndFlows(ctx, &opts); err != nil {
		tb.Fatal(err)
	}
	return steps + scanner.EndFlowsSteps()
}

func numberedFlow(n int, direction matcher.Direction) *matcher.Flow {
	client := netip.AddrFrom4([4]byte{10, byte(n >> 16), byte(n >> 8), byte(n)})
	return &matcher.Flow{Client: netip.AddrPortFrom(client, 40000), Server: netip.MustParseAddrPort("192.0.2.1:80"), Direction: direction}
}

// segments cuts data into the payloads of one flow.
func segments(direction matcher.Direction, data string, size int) (payloads []matcher.Payload) {
	flow := numberedFlow(0, direction)
	for piece := range slices.Chunk([]byte(data), size) {
		payloads = append(payloads, matcher.Payload{Data: piece, Flow: flow})
	}
	return payloads
}

// newFlows gives each of n flows one payload.
func newFlows(n int, direction matcher.Direction, data string) (payloads []matcher.Payload) {
	shared := []byte(data)
	for i := range n {
		payloads = append(payloads, matcher.Payload{Data: shared, Flow: numberedFlow(i, direction)})
	}
	return payloads
}

func changed(payloads []matcher.Payload, change func(*matcher.Payload)) []matcher.Payload {
	for i := range payloads {
		change(&payloads[i])
	}
	return payloads
}

// numberedRules compiles n rules, with each one's number in the place of #.
func numberedRules(tb testing.TB, n int, rule string) *matcher.Ruleset {
	var text strings.Builder
	for i := range n {
		text.WriteString(strings.ReplaceAll(rule, "#", strconv.Itoa(i+1)) + "\n")
	}
	return mustCompile(tb, text.String(), compile.Options{})
}

func numberedPatterns(tb testing.TB, n int, expression string, literal bool) *matcher.Ruleset {
	var source compile.Source
	for i := range n {
		id := strconv.Itoa(i + 1)
		source.Patterns = append(source.Patterns, compile.Pattern{ID: id, Expression: strings.ReplaceAll(expression, "#", id), Literal: literal})
	}
	rs, _, err := compile.Compile(tb.Context(), source, compile.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return rs
}

func manyBuffers(name, data string) []matcher.Payload {
	return slices.Repeat([]matcher.Payload{{Buffers: slices.Repeat([]matcher.Buffer{{Name: name, Data: []byte(data)}}, 4096)}}, 10)
}

const shortRequest = "GET / HTTP/1.1\r\n\r\n"

func floodsOfCalls(tb testing.TB) (floods []flood) {
	for i, rs := range []*matcher.Ruleset{
		numberedRules(tb, 1, `alert tcp any any -> any any (content:"needle"; sid:#;)`),
		numberedRules(tb, 1, `alert http any any -> any any (http.uri; content:"needle"; sid:#;)`),
		numberedPatterns(tb, 10, "needle#", true),
		numberedPatterns(tb, 10, `needle#\d+x`, false),
	} {
		add := func(name string, maxFlows int, payloads []matcher.Payload) {
			kind := [...]string{"raw", "http", "literals", "regexes"}[i]
			floods = append(floods, flood{name: kind + "/" + name, ruleset: rs, payloads: payloads, maxFlows: maxFlows})
		}
		const n = 20_000
		oneByte := func() []matcher.Payload { return segments(matcher.ToServer, strings.Repeat("a", n), 1) }
		add("bare-empty", 0, make([]matcher.Payload, n))
		add("bare-tiny", 0, slices.Repeat([]matcher.Payload{{Data: []byte("a")}}, n))
		add("empty", 0, changed(oneByte(), func(p *matcher.Payload) { p.Data = nil }))
		add("tiny", 0, oneByte())
		add("gaps", 0, changed(oneByte(), func(p *matcher.Payload) { p.Gap = 1 }))
		add("new-flows", 0, newFlows(n, matcher.ToServer, "G"))
		add("new-requests", 0, newFlows(n, matcher.ToServer, "GET / HTTP/1.1\r\nA"))
		add("evictions", 100, newFlows(n, matcher.ToServer, "G"))
		add("ended-flows", 0, changed(newFlows(n, matcher.ToServer, "G"), func(p *matcher.Payload) { p.End = true }))
		add("buffers", 0, manyBuffers("http.uri", "a"))
		add("empty-buffers", 0, manyBuffers("http.header", ""))
	}
	return floods
}

func floodsOfRules(tb testing.TB) []flood {
	const n, tcp, http = 5000, "alert tcp any any -> any any ", "alert http any any -> any any "
	fields := numberedRules(tb, n, http+`(http_header:field x-#; content:"a"; sid:#;)`)
	uri := numberedRules(tb, 1, http+`(http.uri; content:"needle"; sid:#;)`)
	matching := numberedRules(tb, n, tcp+`(content:"abc"; sid:#;)`)
	costly := numberedRules(tb, n, tcp+`(content:"abc"; pcre:"/a[a-c]*\d#/"; sid:#;)`)
	waiting := numberedRules(tb, n, tcp+`(content:"abc"; content:!"#"; sid:#;)`)
	texts := newFlows(20, matcher.ToServer, strings.Repeat("abc", 400))
	return []flood{
		{name: "header-fields", ruleset: fields, payloads: newFlows(20, matcher.ToServer, "GET / HTTP/1.1\r\n"+strings.Repeat("x-1: b\r\n", 45)+"\r\n")},
		{name: "header-fields-pipelined", ruleset: fields, payloads: segments(matcher.ToServer, strings.Repeat(shortRequest, 50), 1460)},
		{name: "pipelined", ruleset: uri, payloads: segments(matcher.ToServer, strings.Repeat(shortRequest, 10_000), 1460)},
		{name: "pipelined-tiny", ruleset: uri, payloads: segments(matcher.ToServer, strings.Repeat(shortRequest, 1000), 1)},
		{name: "candidates", ruleset: waiting, payloads: segments(matcher.ToServer, strings.Repeat("abc", 100), 1)},
		{name: "alerts", ruleset: matching, payloads: texts},
		{name: "undecided-rules", ruleset: costly, payloads: texts, options: matcher.Options{Ceiling: 256}},
		{name: "retried-rules", ruleset: costly, payloads: texts[:4], options: matcher.Options{Ceiling: 2048}},
		{name: "thresholds", ruleset: numberedRules(tb, n, tcp+`(content:"abc"; threshold:type limit, track by_src, count 1, seconds 60; sid:#;)`), payloads: newFlows(40, matcher.ToServer, "abc")},
		{name: "xbits", ruleset: numberedRules(tb, n, tcp+`(content:"abc"; xbits:set,b#,track ip_pair; sid:#;)`), payloads: newFlows(40, matcher.ToServer, "abc")},
		{name: "flowbits", ruleset: numberedRules(tb, n, tcp+`(content:"abc"; flowbits:set,b#; sid:#;)`), payloads: newFlows(40, matcher.ToServer, "abc")},
	}
}

func floodsOfPatterns(tb testing.TB) []flood {
	awake := numberedPatterns(tb, 1000, `abc[a-z]*#\d`, false)
	letters := func() []matcher.Payload { return segments(matcher.ToServer, strings.Repeat("abc", 100), 1) }
	flush := func(p *matcher.Payload) { p.Flush = true }
	var numbers strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&numbers, "<%d>", i+1)
	}
	text := []byte(strings.Repeat("abc", 400))
	return []flood{
		{name: "awake", ruleset: awake, payloads: letters()},
		{name: "awake-flushed", ruleset: awake, payloads: changed(letters(), flush)},
		{name: "woken", ruleset: awake, payloads: newFlows(100, matcher.ToServer, "abc1")},
		{name: "large-streams-flushed", ruleset: numberedPatterns(tb, 20, `a[a-z]{1,5000}\d#|c$`, false), payloads: changed(letters(), flush)},
		{name: "matches", ruleset: numberedPatterns(tb, 5000, "<#>", true), payloads: newFlows(20, matcher.ToServer, numbers.String())},
		{name: "all-matches", ruleset: numberedPatterns(tb, 1, "a", true), payloads: newFlows(20, matcher.ToServer, strings.Repeat("a", 9000)), options: matcher.Options{AllMatches: true}},
		{name: "undecided-patterns", ruleset: awake, payloads: slices.Repeat([]matcher.Payload{{Data: text}}, 50), options: matcher.Options{Ceiling: 64}},
		{name: "nominated-buffers", ruleset: numberedPatterns(tb, 20, `abc[a-z]*#\d`, false), payloads: manyBuffers("http.uri", "abc1")[:2]},
	}
}

func compressedResponse(coding, text string) string {
	var body bytes.Buffer
	var w io.WriteCloser
	switch coding {
	case "gzip":
		w = gzip.NewWriter(&body)
	case "br":
		w = brotli.NewWriter(&body)
	default:
		w, _ = zstd.NewWriter(&body, zstd.WithEncoderConcurrency(1))
	}
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	// A byte is still to come, so the flow holds its window and its body.
	return fmt.Sprintf("HTTP/1.1 200 OK\r\nContent-Encoding: %s\r\nContent-Length: %d\r\n\r\n%s", coding, body.Len()+1, &body)
}

// emptyBrotliCommands is a meta-block whose codes have one symbol each, so that a
// command takes no bits. Each inserts a byte and copies two (RFC 7932, 9.2).
func emptyBrotliCommands() []byte {
	var stream []byte
	written := 0
	for _, field := range []struct{ bits, value int }{
		{1, 0}, {1, 1}, {1, 0}, {2, 0}, {16, 65535 - 1}, // The window, and the last block's length.
		{3, 0}, {2, 0}, {4, 1}, {2, 0}, {2, 0}, // One of each type and code, and one direct distance.
		{4, 1}, {8, 'a'}, {4, 1}, {10, 136}, {4, 1}, {7, 16},
	} {
		for bit := range field.bits {
			if written%8 == 0 {
				stream = append(stream, 0)
			}
			stream[written/8] |= byte(field.value >> bit & 1 << (written % 8))
			written++
		}
	}
	return stream
}

func floodsOfProtocols(tb testing.TB) []flood {
	// The depth keeps the search, whose steps are quick, from hiding the reader's.
	rs := mustCompile(tb, `
		alert http any any -> any any (file.data; content:"needle"; depth:9; sid:1;)
		alert tls any any -> any any (tls.sni; content:"needle"; sid:2;)
		alert dns any any -> any any (dns.query; content:"needle"; sid:3;)
	`, compile.Options{})
	random, short := rand.New(rand.NewPCG(1, 2)), make([]byte, 200_000)
	for i := range short {
		short[i] = "abcd"[random.IntN(4)]
	}
	const form = "POST / HTTP/1.1\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: 900000\r\n\r\n"
	const part = "--b\r\nContent-Disposition: form-data; filename=a\r\n\r\n\r\n"
	hello := "\x16\x03\x01\x0f\xd3\x01\x00\x0f\xcf\x03\x03" + strings.Repeat("r", 32) + "\x00\x00\x02\x13\x01\x01\x00\x0f\xa4" + strings.Repeat("\x00\x17\x00\x00", 1001)
	query := "\x00\x01\x01\x00\x00\xc9\x00\x00\x00\x00\x00\x00" + strings.Repeat("\x01a", 40) + "\x00\x00\x01\x00\x01" + strings.Repeat("\xc0\x0c\x00\x01\x00\x01", 200)
	toDNS := func(p *matcher.Payload) {
		p.Flow.Protocol, p.Flow.Server = matcher.UDP, netip.AddrPortFrom(p.Flow.Server.Addr(), 53)
	}
	floods := []flood{
		{name: "mime-parts", payloads: segments(matcher.ToServer, form+strings.Repeat(part, 5000), 1460)},
		{name: "mime-lines", payloads: segments(matcher.ToServer, form+part+strings.Repeat("\n", 200_000), 1460)},
		{name: "chunks", payloads: segments(matcher.ToClient, "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"+strings.Repeat("1\r\na\r\n", 50_000), 1460)},
		{name: "large-bodies", payloads: newFlows(40, matcher.ToClient, "HTTP/1.1 200 OK\r\n\r\n"+strings.Repeat("a", 600_000))},
		{name: "tls-extensions", payloads: newFlows(500, matcher.ToServer, hello)},
		{name: "tls-records", payloads: segments(matcher.ToServer, hello+strings.Repeat("\x16\x03\x03\x00\x04\x00\x00\x00\x00", 50_000), 1460)},
		{name: "dns-pointers", payloads: changed(newFlows(200, matcher.ToServer, query), toDNS)},
	}
	commands := emptyBrotliCommands()
	response := fmt.Sprintf("HTTP/1.1 200 OK\r\nContent-Encoding: br\r\nContent-Length: %d\r\n\r\n%s", len(commands), commands)
	floods = append(floods, flood{name: "br/empty-commands", payloads: newFlows(20, matcher.ToClient, response)})
	for _, coding := range []string{"gzip", "br", "zstd"} {
		floods = append(floods,
			flood{name: coding + "/small", payloads: newFlows(200, matcher.ToClient, compressedResponse(coding, string(short[:300])))},
			flood{name: coding + "/short-matches", payloads: newFlows(4, matcher.ToClient, compressedResponse(coding, string(short)))},
			flood{name: coding + "/dense", payloads: newFlows(20, matcher.ToClient, compressedResponse(coding, strings.Repeat(string(short[:4000]), 200)))})
	}
	for i := range floods {
		floods[i].ruleset = rs
	}
	return floods
}
