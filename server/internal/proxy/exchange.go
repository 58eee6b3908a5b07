package proxy

import (
	"context"
	"errors"
	"slices"

	"github.com/matchbound/matchbound/matcher"
)

// Session scans the payloads of one exchange, and holds its flow.
type Session interface {
	Scan(ctx context.Context, ruleset string, payload *matcher.Payload, visit func(*matcher.Result)) error
	MaxPayload(ctx context.Context, ruleset string) (int, error)
}

// Part is the next stretch of a request or a response: any of its head, some of
// its body and its trailers.
type Part struct {
	Direction matcher.Direction
	Head      *Head
	Body      []byte
	Trailers  []Field
	// Rest says what becomes of the message after this part.
	Rest Rest
	// Last says that the exchange has no further part.
	Last bool
	// RequestLost marks a response whose request was judged, but is forgotten.
	RequestLost bool
}

// Rest is what follows a part.
type Rest uint8

const (
	// More of the message will be shown.
	More Rest = iota
	// Complete ends the message. Trailers may still follow.
	Complete
	// CutOff means that the rest of the body passes unseen, though the proxy is
	// set to show bodies. What it could have decided is undecided.
	CutOff
	// Unshown means that the proxy shows no body. Rules that need one do not apply.
	Unshown
)

// Verdict is the answer to a proxy.
type Verdict struct {
	Block bool
	// Reason is "rule:" and an id, or "undecided:" and a cause. It is printable
	// ASCII without spaces, so it is safe in a header or a log.
	Reason string
}

var (
	errNoHead     = errors.New("a body or trailers came without headers: the proxy must send those too")
	errSecondHead = errors.New("one exchange has two requests or two responses")
)

// Exchange is one request and its response. One goroutine uses it at a time.
type Exchange struct {
	adapter    Adapter
	session    Session
	ends       Ends
	detectOnly bool

	flow     matcher.Flow
	messages [2]message
	// ruleset is set by the first scan.
	ruleset *matcher.Ruleset
	// reported holds the rules whose match has been logged.
	reported []*matcher.Rule
	verdict  Verdict
	// ended says that the flow needs no more scans, and failure why not.
	ended   bool
	failure error
}

// message is the state of one direction.
type message struct {
	encoder
	head *Head
	rest Rest
}

// OnlyDetect tells the exchange that its verdicts will not be heeded.
func (x *Exchange) OnlyDetect() { x.detectOnly = true }

// Inspect judges the exchange so far. After an error the proxy must not pass
// it on. In detect-only mode there is neither an error nor a block.
func (x *Exchange) Inspect(ctx context.Context, part *Part) (Verdict, error) {
	if x.failure != nil {
		return x.Fail(x.failure)
	}
	if err := x.feed(ctx, part); err != nil {
		return x.Fail(err)
	}
	if x.detectOnly {
		return Verdict{}, nil
	}
	return x.verdict, nil
}

// Fail records that the exchange cannot be inspected, and answers as Inspect does.
func (x *Exchange) Fail(err error) (Verdict, error) {
	if x.failure == nil {
		x.failure, x.ended = err, true
		x.adapter.count(outcomeFailed)
		x.adapter.complain("cannot inspect an exchange", err)
	}
	if x.detectOnly {
		return Verdict{}, nil
	}
	return Verdict{}, err
}

// Close ends an exchange whose last part was not marked, and logs whatever that
// decides. It is too late to block.
func (x *Exchange) Close(ctx context.Context) {
	if x.ended || x.ruleset == nil || x.verdict.Block && !x.detectOnly {
		return
	}
	x.detectOnly = true
	part := &Part{Rest: Unshown, Last: true}
	if x.messages[matcher.ToClient].head != nil {
		part.Direction = matcher.ToClient
	}
	if slices.ContainsFunc(x.messages[:], func(m message) bool { return m.head != nil && m.rest == More }) {
		part.Rest = CutOff
	}
	if err := x.scan(ctx, part, nil); err != nil {
		_, _ = x.Fail(err)
	}
}

func (x *Exchange) feed(ctx context.Context, part *Part) error {
	m := &x.messages[part.Direction]
	var data []byte
	switch {
	case part.Head != nil && m.head != nil:
		return errSecondHead
	case part.Head != nil:
		data = x.begin(part)
	case m.head == nil:
		return errNoHead
	}

	fits := len(part.Body) == 0 || m.rest == CutOff
	trailers := part.Trailers
	if m.rest == More {
		m.rest = part.Rest
		data, fits = m.appendBody(data, part.Body)
		if part.Rest == Complete && m.chunked {
			data, trailers = appendLastChunk(data, trailers), nil
		}
		if err := x.scan(ctx, part, data); err != nil {
			return err
		}
	}
	if !fits {
		x.undecided(part.Direction, matcher.CauseCutOff, "the body is longer than its headers say")
	}
	if part.RequestLost {
		x.undecided(part.Direction, matcher.CauseEvicted, "the state of the request is no longer held")
	}
	if len(trailers) > 0 {
		return x.scanTrailers(ctx, part.Direction, trailers)
	}
	return nil
}

// begin starts a message, and returns its head as bytes.
func (x *Exchange) begin(part *Part) []byte {
	m := &x.messages[part.Direction]
	m.head = part.Head
	data := make([]byte, 0, 1024+len(part.Body))
	hasBody := part.Rest == More || part.Rest == CutOff || len(part.Body)+len(part.Trailers) > 0
	if part.Direction == matcher.ToServer {
		x.flow.Client = x.adapter.policy.client(x.ends.Peer, part.Head)
		return m.appendRequest(data, part.Head, hasBody)
	}
	var method string
	if request := x.messages[matcher.ToServer].head; request != nil {
		method = request.Method
	}
	return m.appendResponse(data, part.Head, method, hasBody)
}

// scan feeds data to the flow, in pieces that the ruleset accepts.
func (x *Exchange) scan(ctx context.Context, part *Part, data []byte) error {
	limit, err := x.session.MaxPayload(ctx, x.adapter.policy.Ruleset)
	if err != nil {
		return err
	}
	if x.ruleset != nil {
		limit = min(limit, x.ruleset.MaxPayload()) // The flow keeps its version.
	}
	x.flow.Direction = part.Direction
	for ; len(data) > limit; data = data[limit:] {
		if err := x.scanPayload(ctx, &matcher.Payload{Data: data[:limit], Flow: &x.flow}, false); err != nil {
			return err
		}
	}
	m := &x.messages[part.Direction]
	lacking := m.remaining > 0 || m.chunked && m.rest != Complete
	x.ended = part.Last
	return x.scanPayload(ctx, &matcher.Payload{
		Data: data, Flow: &x.flow, End: part.Last,
		Flush: part.Rest != More, Truncated: part.Rest != More && lacking,
	}, part.Rest == Unshown)
}

// scanTrailers judges trailers that have no place in the flow, because the body
// was not chunked or has been judged as whole. As in a capture, they also count
// as headers.
func (x *Exchange) scanTrailers(ctx context.Context, direction matcher.Direction, trailers []Field) error {
	flow := x.flow
	flow.ID, flow.Direction = flow.ID+1, direction
	alone := appendFields(nil, trailers)
	all := appendFields(nil, slices.Concat(x.messages[direction].head.Fields, trailers))
	payload := &matcher.Payload{Flow: &flow, End: true, Buffers: []matcher.Buffer{
		{Name: "http.trailer", Data: alone}, {Name: "http.trailer.raw", Data: alone},
		{Name: "http.header", Data: all}, {Name: "http.header.raw", Data: all},
	}}
	return x.session.Scan(ctx, x.adapter.policy.Ruleset, payload, func(result *matcher.Result) {
		for i := range result.Matches {
			if match := &result.Matches[i]; !x.hasReported(match.Rule) {
				x.reportMatch(match)
			}
		}
		x.reportAllUndecided(direction, result, false)
	})
}

func (x *Exchange) scanPayload(ctx context.Context, payload *matcher.Payload, bodyUnshown bool) error {
	return x.session.Scan(ctx, x.adapter.policy.Ruleset, payload, func(result *matcher.Result) {
		x.ruleset = result.Ruleset
		for i := range result.Matches {
			x.reportMatch(&result.Matches[i])
		}
		x.reportAllUndecided(payload.Flow.Direction, result, bodyUnshown)
	})
}
