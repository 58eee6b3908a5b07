package spoe

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"strings"

	"github.com/dropmorepackets/haproxy-go/pkg/encoding"

	"github.com/matchbound/matchbound/matcher"
	"github.com/matchbound/matchbound/server/internal/proxy"
)

// The messages that the agent knows. docs/proxies.md lists their arguments.
const (
	requestMessage  = "matchbound-request"
	responseMessage = "matchbound-response"
)

// answer is the variables that an ACK sets.
type answer struct {
	// verdict is "allow", "block" or "error".
	verdict string
	reason  string
	// status is the one that a block should be answered with.
	status int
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
	if a.status != 0 {
		err = errors.Join(err, actions.SetInt64(encoding.VarScopeTransaction, "status", int64(a.status)))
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
		return answer{verdict: "block", reason: verdict.Reason, status: verdict.Status}
	case exchange == nil:
		return answer{verdict: "allow"}
	case m.name != requestMessage || m.args["response"].number == 0:
		exchange.Close(a.scans)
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
	if part.Rest != proxy.Unshown && !m.has("body_complete") {
		a.outdatedWarning.Do(func() {
			a.log.Warn("HAProxy's configuration is outdated: a body without a length can pass half judged; "+
				"add the argument body_complete=internal.htx.has_eom", "message", m.name)
		})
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
		path, ambiguous := originForm(part.Head.Method, part.Head.Target)
		part.AmbiguousTarget = ambiguous
		if !strings.HasPrefix(version, "1.") {
			part.Head.Target = path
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

	if !m.has("body") {
		part.Rest = proxy.Unshown
		return part, nil
	}
	if m.args["streamed"].number != 0 {
		part.Rest, part.Unseen = proxy.Unshown, "HAProxy cannot show the body of a stream"
		return part, nil
	}
	m.readBody(part)
	return part, m.require("body_size")
}

// readBody adds the body to a part, and says what follows it.
//
// Without a Content-Length, body_size counts only what HAProxy holds, and tiny
// frames fill its buffer long before their bytes would. So only body_complete
// can tell that such a body has ended.
func (m message) readBody(part *proxy.Part) {
	part.Body, part.Rest = m.args["body"].data, proxy.Complete
	_, hasLength := part.Head.Length()
	switch {
	case m.args["body_size"].number > uint64(len(part.Body)):
		part.Rest = proxy.CutOff
		part.Limit = fmt.Sprintf("HAProxy shows only %d bytes of the body; raise the three sizes in haproxy-spoe.conf", len(part.Body))
	case m.has("body_complete") && m.args["body_complete"].number == 0:
		part.Rest = proxy.CutOff
	case !m.has("body_complete") && !hasLength && len(part.Body) > 0:
		// Blocking would stop every chunked upload under a configuration that worked.
		part.Unseen = "the body may go on: HAProxy does not send the argument body_complete"
	case m.holdsTrailers(part):
		part.Unseen = "HAProxy passes trailers on, and cannot show them"
	}
}

// holdsTrailers reports whether the message in HAProxy's buffer is larger than
// the parts that were shown. HAProxy has no sample for trailers.
func (m message) holdsTrailers(part *proxy.Part) bool {
	if m.require("size", "line_size") != nil {
		return false
	}
	const endMarks = 2 // One byte each ends the headers and the trailers.
	shown := len(part.Body) + endMarks
	for _, field := range part.Head.Fields {
		shown += len(field.Name) + len(field.Value)
	}
	return m.args["size"].number > m.args["line_size"].number+uint64(shown)
}

// has reports whether the configuration names an argument. It may still be null.
func (m message) has(name string) bool {
	_, named := m.args[name]
	return named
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
//
// HAProxy 2.6 ends an authority only at "/". Later versions, and applications,
// also end it at "?" and "#". A target is ambiguous if that gives it two paths.
func originForm(method, target string) (_ string, ambiguous bool) {
	_, rest, absolute := strings.Cut(target, "://")
	if !absolute || strings.HasPrefix(target, "/") {
		return target, false
	}
	authority, path, hasPath := strings.Cut(rest, "/")
	query := strings.IndexAny(authority, "?#")
	switch {
	case hasPath:
		return "/" + path, query >= 0
	case query >= 0:
		return "/" + authority[query:], false
	case method == http.MethodOptions:
		return "*", false
	}
	return "/", false
}

// parseHeaders reads the sample hdrs_bin: names and values, then two empty strings.
func parseHeaders(sample []byte) ([]proxy.Field, error) {
	var fields []proxy.Field
	for d := (decoder{data: sample}); ; {
		name, value := d.bytes(), d.bytes()
		switch {
		case d.failed, len(name) == 0 && len(value)+len(d.data) > 0:
			return nil, errors.New(`the argument "headers" is not a whole hdrs_bin sample`)
		case len(name) == 0:
			return fields, nil
		}
		fields = append(fields, proxy.Field{Name: string(name), Value: string(value)})
	}
}
