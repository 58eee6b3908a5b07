package spoe

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"

	"github.com/dropmorepackets/haproxy-go/pkg/encoding"

	"github.com/matchbound/matchbound/matcher"
	"github.com/matchbound/matchbound/server/internal/proxy"
)

// The messages that the agent knows. docs/deploy.md lists their arguments.
const (
	requestMessage  = "matchbound-request"
	responseMessage = "matchbound-response"
)

// answer is the variables that an ACK sets.
type answer struct {
	// verdict is "allow", "block" or "error".
	verdict string
	reason  string
	// ticket comes back with the response, and finds its exchange.
	ticket uint64
}

// maxReason keeps an ACK within the smallest frame that HAProxy can ask for.
const maxReason = 160

func (a answer) encode() ([]byte, error) {
	actions := encoding.NewActionWriter(make([]byte, minFrameSize), 0)
	err := actions.SetString(encoding.VarScopeTransaction, "verdict", a.verdict)
	if a.reason != "" {
		err = errors.Join(err, actions.SetString(encoding.VarScopeTransaction, "reason", a.reason[:min(len(a.reason), maxReason)]))
	}
	if a.ticket != 0 {
		err = errors.Join(err, actions.SetInt64(encoding.VarScopeTransaction, "ticket", int64(a.ticket)))
	}
	return actions.Bytes(), err
}

// answer judges the message in a NOTIFY frame.
func (a *Agent) answer(payload []byte) answer {
	var exchange *proxy.Exchange
	var part *proxy.Part
	m, err := parseNotify(payload)
	if err == nil {
		exchange, part, err = a.read(m)
	}
	var verdict proxy.Verdict
	if err != nil {
		verdict, err = a.open(proxy.Ends{}).Fail(err)
	} else {
		verdict, err = exchange.Inspect(a.scans, part)
	}
	switch {
	case err != nil:
		return answer{verdict: "error"}
	case verdict.Block:
		return answer{verdict: "block", reason: verdict.Reason}
	case exchange == nil || m.name != requestMessage || m.args["response"].number == 0:
		return answer{verdict: "allow"}
	}
	// Tickets are random, so that one from before a restart finds nothing.
	ticket := rand.Uint64()>>1 | 1
	a.waiting.Add(ticket, exchange)
	return answer{verdict: "allow", ticket: ticket}
}

// read turns a message into a part, and finds the exchange that it belongs to.
func (a *Agent) read(m message) (*proxy.Exchange, *proxy.Part, error) {
	part, err := m.part()
	if err != nil {
		return nil, nil, fmt.Errorf("SPOE message %.64q: %w", m.name, err)
	}
	if part.Direction == matcher.ToServer {
		return a.open(m.ends()), part, nil
	}
	ticket := m.args["ticket"].number
	if exchange, ok := a.waiting.Peek(ticket); ok && a.waiting.Remove(ticket) {
		return exchange, part, nil
	}
	part.RequestLost = true
	return a.open(m.ends()), part, nil
}

func (m message) ends() proxy.Ends {
	end := func(name string) netip.AddrPort {
		return netip.AddrPortFrom(m.args[name].address(), uint16(m.args[name+"_port"].number))
	}
	return proxy.Ends{Peer: end("src"), Local: end("dst")}
}

func (m message) part() (*proxy.Part, error) {
	version := string(m.args["version"].data)
	part := &proxy.Part{Head: &proxy.Head{Legacy: version == "1.0"}}
	var err error
	switch m.name {
	case requestMessage:
		err = m.require("method", "url", "headers")
		part.Head.Method, part.Head.Target = string(m.args["method"].data), string(m.args["url"].data)
		if !strings.HasPrefix(version, "1.") {
			part.Head.Target = originForm(part.Head.Target)
		}
	case responseMessage:
		err = m.require("status", "headers")
		part.Direction, part.Head.Status = matcher.ToClient, int(m.args["status"].number)
	default:
		err = fmt.Errorf("the known names are %s and %s", requestMessage, responseMessage)
	}
	if err != nil {
		return nil, err
	}
	if part.Head.Fields, err = parseHeaders(m.args["headers"].data); err != nil {
		return nil, err
	}

	body, shown := m.args["body"]
	if !shown {
		part.Rest = proxy.Unshown
		return part, nil
	}
	part.Body, part.Rest = body.data, proxy.Complete
	if m.args["body_size"].number > uint64(len(body.data)) {
		part.Rest = proxy.CutOff
	}
	return part, m.require("body_size")
}

func (m message) require(names ...string) error {
	for _, name := range names {
		if m.args[name].isNull() {
			return fmt.Errorf("the argument %q is missing or has no value", name)
		}
	}
	return nil
}

// originForm drops the scheme and authority that HAProxy joins to the path of
// an HTTP/2 or HTTP/3 request.
func originForm(target string) string {
	_, rest, absolute := strings.Cut(target, "://")
	if !absolute || strings.HasPrefix(target, "/") {
		return target
	}
	if path := strings.IndexAny(rest, "/?"); path >= 0 {
		return rest[path:]
	}
	return "/"
}

// parseHeaders reads the sample hdrs_bin: names and values, then two empty strings.
func parseHeaders(sample []byte) ([]proxy.Field, error) {
	var fields []proxy.Field
	for d := (decoder{data: sample}); ; {
		name, value := d.bytes(), d.bytes()
		switch {
		case d.failed:
			return nil, errors.New(`the argument "headers" is not a whole hdrs_bin sample`)
		case len(name) == 0:
			return fields, nil
		}
		fields = append(fields, proxy.Field{Name: string(name), Value: string(value)})
	}
}
