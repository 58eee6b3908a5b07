package catalog_test

import (
	"strings"
	"testing"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/protocol/protocoltest"
)

// costly is an input that is costly for its length: a unit, repeated between a start and an end.
type costly struct{ name, start, unit, end string }

func (c costly) turn(units int) string { return c.start + strings.Repeat(c.unit, units) + c.end }

const (
	upload      = ">POST / HTTP/1.1\nContent-Length: 999999\n"
	busyRequest = "POST /a/./b%41?user=x+y%21 HTTP/1.1\r\nHOST:  Example.Test:8080 \r\nCookie: a=%31\r\nX-Note: one\r\n  two\r\n" +
		"cookie: b=2\r\nx-note:%33\r\nContent-Type: application/x-www-form-urlencoded\r\nContent-Length: 11\r\n\r\nUSER=%2541+"
	// emptyBlocks is deflate blocks that build codes and hold nothing, ending at a byte's end.
	emptyBlocks = "\x04\xc0\x81\x08\x00\x00\x00\x00\x20\x7f\xeb\x43\x00\x1c\x88\x00\x00\x00\x00\x00\xf2\xb7\x3e"
)

var costlyInputs = []costly{
	{"requests", ">GET /\n\n", "a \n\n", ""},
	{"fields", ">GET / HTTP/1.1\n", "a\n", "\n"},
	{"cookies", ">GET / HTTP/1.1\n", "Cookie:%25\n", "\n"},
	{"dot segments", ">GET ", "/a/..", " HTTP/1.1\n\n"},
	{"tunnel requests", ">", "CONNECT a\n\n", ""},
	{"upgrades", "<", "HTTP/1.1 101\n\n", ""},
	{"stray lines", ">GET / HTTP/1.1\n\n", "=\n", ""},
	{"chunks", "<HTTP/1.1 200\nTransfer-Encoding: chunked\n\n", "1\na", ""},
	{"deflate blocks", "<HTTP/1.1 200\nContent-Encoding: deflate\n\n", emptyBlocks, ""},
	{"escapes", upload + "\n", "%25", ""},
	{"parameters", upload + "Content-Type: application/x-www-form-urlencoded\n\n", "a&", ""},
	{"parts", upload + "Content-Type: multipart/x; boundary=b\n\n", "--b\n\n", ""},
	{"hellos", ">", "\x16\x03\x01\x00\x04\x01\x00\x00\x00", ""},
	{"commands", ">EHLO\n", "\n", ""},
	{"mail", ">EHLO\n", "DATA\n\n.\n", ""},
}

func TestWorkIsLinear(t *testing.T) {
	for _, input := range costlyInputs {
		for _, language := range []dialect.ID{dialect.Suricata, dialect.Snort3} {
			steps := func(units int) uint64 {
				_, steps := protocoltest.Talk(language, input.turn(units)).Play(t, &protocol.Session{}, func() int { return 100 })
				return steps
			}
			if small, large := steps(200), steps(2000); large > 11*small {
				t.Errorf("%s: %d steps, and %d for ten times as much", input.name, small, large)
			}
		}
	}
}

// BenchmarkStep reports how long a step takes: with every buffer read, and with those of
// the first release, which has no digests of files and no fields of mail, so that versions compare.
func BenchmarkStep(b *testing.B) {
	var released buffer.Set
	for id := range buffer.FileSize {
		released = released.With(id)
	}
	for _, input := range append(costlyInputs, costly{name: "ordinary", start: ">", unit: busyRequest}) {
		for _, language := range []dialect.ID{dialect.Suricata, dialect.Snort3} {
			name, config := input.name+"/"+language.String(), protocol.Config{Table: catalog.Table, Dialect: language}
			config.Needs = catalog.Table.All
			b.Run(name+"/all", func(b *testing.B) { benchmarkTurn(b, &config, input.turn(2000)) })
			config.Needs = released
			b.Run(name+"/released", func(b *testing.B) { benchmarkTurn(b, &config, input.turn(2000)) })
		}
	}
}

func benchmarkTurn(b *testing.B, config *protocol.Config, turn string) {
	dir, data, sink := buffer.Direction(strings.IndexByte("><", turn[0])), []byte(turn[1:]), &protocoltest.Toucher{}
	var s protocol.Session
	var meter cost.Meter
	for b.Loop() {
		s.Reset(config, protocol.Flow{})
		s.Feed(dir, data, &meter, sink)
		s.End(&meter, sink)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(meter.Steps), "ns/step")
	b.ReportMetric(float64(meter.Steps)/float64(b.N*len(data)), "steps/B")
}
