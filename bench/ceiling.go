package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/matchbound/matchbound/internal/service/steptime"
	"github.com/matchbound/matchbound/internal/testkit/corpus"
	"github.com/matchbound/matchbound/matcher"
)

const (
	usualCeiling = 64
	segmentSize  = 1460
	// floodFlows is how many flows a flood of small ones has.
	floodFlows = 2000
)

var ceilingCases = []benchmark{
	{"ceiling/long-flows", tableResources, 1, func(l *lab) (figure, error) { return costliest(l, longFlows) }},
	{"ceiling/small-flows", tableResources, 1, func(l *lab) (figure, error) { return costliest(l, smallFlows) }},
	{"ceiling/ordinary", tableResources, 0.97, ordinaryUnderCeiling},
}

// ordinaryUnderCeiling races the captures with and without a ceiling. One scanner
// serves both, so that they differ in nothing else.
func ordinaryUnderCeiling(l *lab) (figure, error) {
	ruleset, t, err := l.etOpenAndTraffic()
	if err != nil {
		return figure{}, err
	}
	sensor := newSensor(ruleset)
	under := func(ceiling uint64) func() error {
		return func() error {
			sensor.options.Ceiling = ceiling
			return sensor.scanAll(t)
		}
	}
	ours, theirs, err := l.raceFor(4*raceTime, cpuTime, under(usualCeiling), under(0))
	return throughputs(t.payloads.Bytes(), ours, theirs, "no ceiling"), err
}

// exchange is a conversation that is built to be costly.
type exchange struct {
	Kind     string `json:"kind"`
	Messages []turn `json:"messages"`
}

type turn struct {
	To   string `json:"to"`
	Data []byte `json:"data"`
}

// payloads cuts the exchange into segments of flow n. It keeps so many bytes of each message.
func (e exchange) payloads(n int, protocol matcher.Protocol, segment, kept int) (payloads []matcher.Payload) {
	client := netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 0, byte(n >> 8), byte(n)}), 49153)
	for _, message := range e.Messages {
		flow := &matcher.Flow{Protocol: protocol, Client: client, Server: netip.MustParseAddrPort("198.18.0.1:80")}
		if message.To == "client" {
			flow.Direction = matcher.ToClient
		}
		for data := range slices.Chunk(message.Data[:min(kept, len(message.Data))], segment) {
			payloads = append(payloads, matcher.Payload{Data: data, Flow: flow, Packet: &matcher.Packet{TTL: 64, TCPFlags: 0x18}})
		}
	}
	return payloads
}

// costlyExchanges adds to the corpus's those made of the rules' own literals,
// which nominate the most rules, in each kind of place.
func (l *lab) costlyExchanges() ([]exchange, error) {
	exchanges, err := corpus.ReadLines[exchange](l.path("verdicts", "costly.jsonl.gz"))
	if err != nil {
		return nil, err
	}
	keys, _, err := l.keysAndPayloads("et-open")
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(1, 1))
	var literals, nearMisses, line []byte
	for len(literals) < 200_000 {
		key := keys[random.IntN(len(keys))].Text
		literals, nearMisses = append(literals, key...), append(nearMisses, key[:len(key)-1]...)
		if !bytes.ContainsAny([]byte(key), " \t\r\n\x00") {
			line = append(line, key...)
		}
	}
	var requests []byte
	for part := range slices.Chunk(line, 200) {
		requests = fmt.Appendf(requests, "GET /%s HTTP/1.1\r\nHost: a\r\nUser-Agent: %[1]s\r\nCookie: %[1]s\r\n\r\n", part)
	}
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, _ = zipper.Write(bytes.Repeat(literals[:8000], 120)) // Writing to memory cannot fail.
	_ = zipper.Close()
	const get = "GET / HTTP/1.1\r\nHost: a\r\n\r\n"
	page := func(fields string, body []byte) []turn {
		return []turn{{"server", []byte(get)}, {"client", fmt.Appendf(nil, "HTTP/1.1 200 OK\r\n%sContent-Length: %d\r\n\r\n%s", fields, len(body), body)}}
	}
	return append(exchanges,
		exchange{"raw literals", []turn{{"server", literals}, {"client", literals}}},
		exchange{"raw near misses", []turn{{"server", nearMisses}, {"client", nearMisses}}},
		exchange{"literals in requests", []turn{{"server", requests}}},
		exchange{"pipelined requests", []turn{{"server", bytes.Repeat([]byte(get), 5000)}}},
		exchange{"literals in a page", page("", literals)},
		exchange{"literals in a gzipped page", page("Content-Encoding: gzip\r\n", zipped.Bytes())},
	), nil
}

// delivery is a way to send an exchange.
type delivery struct {
	name     string
	payloads []matcher.Payload
}

func longFlows(e exchange) []delivery {
	repeated := func(segment int) []matcher.Payload {
		size := 0
		for _, message := range e.Messages {
			size += len(message.Data)
		}
		return slices.Repeat(e.payloads(0, matcher.TCP, segment, math.MaxInt), 1+500_000/size)
	}
	return []delivery{
		{"in segments", repeated(segmentSize)},
		{"in whole messages", repeated(math.MaxInt)},
		{"byte by byte", e.payloads(0, matcher.TCP, 1, 5000)},
	}
}

func smallFlows(e exchange) []delivery {
	flood := func(protocol matcher.Protocol, kept int) (payloads []matcher.Payload) {
		for n := range floodFlows * 40 / max(kept/4, 40) {
			payloads = append(payloads, e.payloads(n, protocol, segmentSize, kept)...)
		}
		return payloads
	}
	return []delivery{
		{"one segment", flood(matcher.TCP, segmentSize)},
		{"100 bytes", flood(matcher.TCP, 100)},
		{"one byte", flood(matcher.TCP, 1)},
		{"one datagram", flood(matcher.UDP, segmentSize)},
	}
}

// costliest reports the delivery that takes the largest part of the time that the ceiling states for it.
func costliest(l *lab, deliveries func(exchange) []delivery) (figure, error) {
	ruleset, err := l.etOpen()
	if err != nil {
		return figure{}, err
	}
	exchanges, err := l.costlyExchanges()
	if err != nil {
		return figure{}, err
	}
	step, worst := steptime.Measure(), figure{ratio: math.Inf(1)}
	for _, e := range exchanges {
		for _, delivery := range deliveries(e) {
			took, steps, credit, err := delivery.run(ruleset)
			if err != nil {
				return figure{}, fmt.Errorf("%s, %s: %w", e.Kind, delivery.name, err)
			}
			stated := time.Duration(credit * uint64(step))
			if l.verbose {
				fmt.Fprintf(os.Stderr, "%6.1f  %5.1f ns a step  %s, %s\n", ratio(took, stated), float64(took)/float64(steps), e.Kind, delivery.name)
			}
			if ratio(took, stated) < worst.ratio {
				worst = durations(took, stated, fmt.Sprintf("the credit at %d ns a step", step))
				worst.ours += fmt.Sprintf(" (%s, %s)", e.Kind, delivery.name)
			}
		}
	}
	return worst, nil
}

// run returns the best time of some rounds, each with a cold scanner, with the steps spent and earned.
func (d delivery) run(ruleset *matcher.Ruleset) (best time.Duration, steps, credit uint64, err error) {
	ctx := context.Background()
	best = math.MaxInt64
	for range minRounds {
		var scanner matcher.Scanner
		options := matcher.Options{Flows: matcher.NewFlowTable(matcher.FlowLimits{}), Ceiling: usualCeiling}
		steps, credit = 0, 0
		start := cpuTime()
		for i := range d.payloads {
			result, err := scanner.Scan(ctx, ruleset, &d.payloads[i], &options)
			if err != nil {
				return 0, 0, 0, err
			}
			steps += result.Steps + result.EvictedSteps
			credit += matcher.Credit(usualCeiling, len(d.payloads[i].Data))
		}
		if _, err := scanner.EndFlows(ctx, &options); err != nil {
			return 0, 0, 0, err
		}
		best = min(best, cpuTime()-start)
		steps += scanner.EndFlowsSteps()
		if steps > credit {
			return 0, 0, 0, fmt.Errorf("%d steps, on a credit of %d", steps, credit)
		}
	}
	return best, steps, credit, nil
}
