package http1_test

import (
	"bytes"
	"compress/flate"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
	"go.uber.org/goleak"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/protocol/protocoltest"
)

// encoded applies a list of codings, with the largest windows, and a flush in the middle.
func encoded(codings, text string) string {
	for name := range strings.SplitSeq(codings, ", ") {
		var out bytes.Buffer
		var w interface {
			io.WriteCloser
			Flush() error
		}
		switch name {
		case "gzip":
			text = gzipped(text)
			continue
		case "deflate":
			w, _ = flate.NewWriter(&out, flate.BestSpeed)
		case "br":
			w = brotli.NewWriterOptions(&out, brotli.WriterOptions{Quality: 4, LGWin: 24})
		case "zstd":
			w, _ = zstd.NewWriter(&out, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(8<<20))
		}
		_, _ = io.WriteString(w, text[:len(text)/2])
		_ = w.Flush()
		_, _ = io.WriteString(w, text[len(text)/2:])
		_ = w.Close()
		text = out.String()
	}
	return text
}

func prose(size int) string {
	random, words := rand.New(rand.NewPCG(3, 4)), strings.Fields("the information of a <script> government 0 1 2 \x00 \xff")
	var text strings.Builder
	for text.Len() < size {
		text.WriteString(words[random.IntN(len(words))] + " ")
	}
	return text.String()[:size]
}

func coded(codings, body string) string {
	return protocoltest.Response("Content-Encoding: "+codings+"\r\n", body)
}

var stackedCodings = []string{"gzip", "br", "zstd", "gzip, gzip", "deflate, br", "br, zstd", "zstd, gzip", "gzip, br, zstd, deflate"}

func TestCodingsAreUndoneUnderTheLimits(t *testing.T) {
	text := prose(5000)
	for _, codings := range stackedCodings {
		c := protocoltest.Talk(dialect.Suricata, coded(codings, encoded(codings, text)))
		c.Expect(t, protocoltest.Seen{"1<file.data": text, "1<!": protocoltest.Absent})
		c.Config.Limits.Body = 4000
		c.Expect(t, protocoltest.Seen{"1<file.data": text[:4000], "1<!": protocol.BodyLimit.String()})

		bomb := encoded(codings, strings.Repeat("a", 1<<19))
		c = protocoltest.Talk(dialect.Suricata, coded(codings, bomb))
		c.Config.Limits.Expansion = 8
		if got := c.Run(t); got["1<!"] != protocol.ExpansionLimit.String() || len(got["1<file.data"]) > 4096+8*len(bomb) {
			t.Errorf("%s: %d bytes gave %d, and %q", codings, len(bomb), len(got["1<file.data"]), got["1<!"])
		}
	}
}

func TestCodingsThatAreNotAsLabelled(t *testing.T) {
	const text = "<html>some plain text</html>"
	asItIs := protocoltest.Seen{"1<file.data": text, "1<!": protocol.Encoding.String()}
	for _, codings := range stackedCodings {
		protocoltest.Talk(dialect.Suricata, coded(codings, text)).Expect(t, asItIs)
	}
	protocoltest.Talk(dialect.Suricata, coded("gzip, gzip", gzipped(text))).Expect(t, asItIs)
	protocoltest.Talk(dialect.Suricata, coded("xz, br", encoded("br", text))).Expect(t, asItIs)
	const five = "gzip, gzip, gzip, gzip, gzip"
	protocoltest.Talk(dialect.Suricata, coded(five, encoded(five, text))).Expect(t, protocoltest.Seen{"1<!": protocol.Encoding.String()})

	const skippable = "\x50\x2a\x4d\x18\x02\x00\x00\x00.."
	frames := skippable + encoded("zstd", "first ") + skippable + encoded("zstd", "second")
	protocoltest.Talk(dialect.Suricata, coded("zstd", frames)).Expect(t, protocoltest.Seen{"1<file.data": "first second", "1<!": protocoltest.Absent})
	for _, codings := range []string{"br", "zstd"} {
		body := encoded(codings, prose(5000))
		got := protocoltest.Talk(dialect.Suricata, coded(codings, body[:len(body)-20])).Run(t)
		if !strings.HasPrefix(got["1<file.data"], prose(2500)) || got["1<!"] != protocol.Encoding.String() {
			t.Errorf("%s cut short gave %d bytes, and %q", codings, len(got["1<file.data"]), got["1<!"])
		}
	}
}

// Run compares the cuts, and holds each call to the bound.
func TestDamagedCodingsDoNotDependOnTheCuts(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, codings := range stackedCodings {
		sound := encoded(codings, prose(600))
		for range 40 {
			body := []byte(sound)
			body[random.IntN(len(body))] ^= 1 << random.IntN(8)
			protocoltest.Talk(dialect.Suricata, coded(codings, string(body))).Run(t)
		}
	}
}

// feedUnder gives a response in segments, each of which adds to the limit as under a ceiling.
func feedUnder(t *testing.T, ceiling int, codings, body string) protocoltest.Seen {
	const base, segment = 5000, 1460
	var s protocol.Session
	s.Reset(&protocol.Config{Table: catalog.Table, Needs: buffer.SetOf(buffer.FileData)}, protocol.Flow{})
	r, credit := protocoltest.NewRecorder(t), uint64(0)
	for data := range slices.Chunk([]byte(coded(codings, body)[1:]), segment) {
		credit += uint64(base + ceiling*len(data))
		meter := cost.Meter{Limit: credit - s.Owed()}
		s.Feed(buffer.ToClient, data, &meter, r)
		if meter.Steps > credit {
			t.Fatalf("%s: %d steps, on a credit of %d", codings, meter.Steps, credit)
		}
		credit -= meter.Steps
	}
	return r.Seen
}

func TestDecodingStopsAtTheMetersLimit(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for _, codings := range stackedCodings {
		for _, text := range []string{prose(3000), prose(150_000), strings.Repeat(prose(700), 1000), strings.Repeat("a", 3<<20)} {
			sound := encoded(codings, text)
			for _, ceiling := range []int{1, 16, 64, 1000} {
				got := feedUnder(t, ceiling, codings, sound)
				if data := got["1<file.data"]; !strings.HasPrefix(text, data) || data != text && got["1<!"] == "" {
					t.Errorf("%s at %d gave %d of %d bytes, and %q", codings, ceiling, len(data), len(text), got["1<!"])
				}
				for range 5 {
					damaged := []byte(sound)
					damaged[random.IntN(min(len(damaged), 40))] = byte(random.Uint32())
					feedUnder(t, ceiling, codings, string(damaged))
				}
			}
		}
	}
}

func TestOrdinaryPagesAreDecodedUnderALimit(t *testing.T) {
	for _, codings := range []string{"gzip", "br", "zstd"} {
		for _, text := range []string{prose(1000), prose(3000), prose(30_000), prose(600_000)} {
			if got := feedUnder(t, 64, codings, encoded(codings, text)); got["1<file.data"] != text {
				t.Errorf("%s gave %d of %d bytes, and %q", codings, len(got["1<file.data"]), len(text), got["1<!"])
			}
		}
	}
}

func TestOpenDecodersHoldWhatTheySayAndNoGoroutine(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	for _, codings := range []string{"br", "zstd"} {
		message := []byte(coded(codings, encoded(codings, prose(1000)+strings.Repeat("a", 12<<20)))[1:])
		var s protocol.Session
		before := heap()
		s.Reset(&protocol.Config{Table: catalog.Table, Needs: catalog.Table.All}, protocol.Flow{})
		s.Feed(buffer.ToClient, message[:len(message)-1], &cost.Meter{}, nil)
		if held := heap() - before; held > s.Size()*5/4 || s.Size() > 4<<20 {
			t.Errorf("%s holds %d bytes, and says %d", codings, held, s.Size())
		}
	}
}

func FuzzCodings(f *testing.F) {
	lists := []string{"br", "zstd", "deflate", "gzip, br", "zstd, gzip"}
	for i, codings := range lists {
		f.Add(uint8(i), encoded(codings, prose(300)))
	}
	f.Fuzz(func(t *testing.T, index uint8, body string) {
		c := protocoltest.Talk(dialect.Suricata, coded(lists[int(index)%len(lists)], body[:min(len(body), 1024)]))
		c.Config.Limits.Body = 16 << 10
		c.Run(t)
	})
}
