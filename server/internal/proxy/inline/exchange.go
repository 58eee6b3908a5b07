package inline

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"os"
	"strconv"
	"sync"
	"time"

	"github.com/matchbound/matchbound/matcher"
	"github.com/matchbound/matchbound/server/internal/proxy"
)

// responsePatience is the longest that a response of unknown length is held. One
// that is still open then may be a stream, whose client is waiting.
const responsePatience = time.Second

// quiet is for ReverseProxy, which would log each client that leaves and each blocked stream.
var quiet = log.New(io.Discard, "", 0)

// A refusal ends an exchange with an answer of our own.
type refusal struct {
	status int
	// reason is for proxy.ReasonHeader, if the rules refused.
	reason string
}

func (r *refusal) Error() string { return http.StatusText(r.status) }

func (r *refusal) write(w http.ResponseWriter) {
	if r.reason != "" {
		w.Header().Set(proxy.ReasonHeader, r.reason)
	}
	// With its length, the answer is whole before the handler returns.
	text := r.Error() + "\n"
	w.Header().Set("Content-Length", strconv.Itoa(len(text)))
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(r.status)
	_, _ = io.WriteString(w, text) // A client that has left needs no answer.
}

// exchange is one request and its response, and the transport that judges them.
type exchange struct {
	server *Server
	in     *http.Request
	client *http.ResponseController
	// upstream is nil until the request is sent, and for gRPC, whose calls have their own deadlines.
	upstream *watchdog

	// mu is needed because the bodies of a stream move at once, and can outlive the handler.
	mu      sync.Mutex
	judge   *proxy.Exchange
	refused *refusal
	// reserved is the exchange's share of the server's memory.
	reserved int64
	closed   bool
}

func (s *Server) handle(w http.ResponseWriter, r *http.Request) {
	switch {
	case r.Method == http.MethodConnect:
		(&refusal{status: http.StatusMethodNotAllowed}).write(w)
		return
	case r.URL.Opaque != "":
		(&refusal{status: http.StatusBadRequest}).write(w)
		return
	}
	admitted := s.exchanges.TryAcquire(1)
	if !admitted {
		s.complain("inline mode refuses requests while so many are open; raise --max-streams", "limit", s.config.MaxExchanges)
		(&refusal{status: http.StatusServiceUnavailable}).write(w)
		return
	}
	defer s.exchanges.Release(1)
	x := &exchange{server: s, in: r, client: http.NewResponseController(w), judge: s.config.Open(ends(r))}
	defer x.close()
	w.Header()["Content-Type"] = nil // Or net/http would guess one where the application gave none.
	forward := httputil.ReverseProxy{Rewrite: s.rewrite, Transport: x, ErrorHandler: x.answerError, ErrorLog: quiet, BufferPool: pieces}
	forward.ServeHTTP(w, r)
}

// ends returns the addresses of a request's connection. The peer of a Unix socket counts as loopback.
func ends(r *http.Request) (ends proxy.Ends) {
	if local, isTCP := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr); isTCP {
		ends.Local = local.AddrPort()
		ends.Peer, _ = proxy.ParseAddress(r.RemoteAddr) // net/http wrote it.
		return ends
	}
	return proxy.Ends{Peer: netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), 0)}
}

func (x *exchange) close() {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.closed = true
	x.judge.Close(context.WithoutCancel(x.in.Context()))
	x.server.memory.Add(-x.reserved)
}

// RoundTrip judges the request, sends it, and judges the response.
func (x *exchange) RoundTrip(out *http.Request) (*http.Response, error) {
	transport := x.server.transport
	isCall := x.in.ProtoMajor == 2 && out.Method == http.MethodPost && requestHead(out).IsGRPC()
	if isCall {
		transport = x.server.grpcTransport
	}
	if err := x.judgeRequest(out, isCall && out.ContentLength < 0); err != nil {
		return nil, err
	}
	if !isCall {
		var ctx context.Context
		x.upstream, ctx = watch(out.Context(), x.server.config.UpstreamTimeout)
		out = out.WithContext(ctx)
	}
	response, err := transport.RoundTrip(out)
	x.upstream.receiving(false)
	if err != nil {
		return nil, err
	}
	if err := x.judgeResponse(response); err != nil {
		_ = response.Body.Close()
		return nil, err
	}
	return response, nil
}

func (x *exchange) judgeRequest(out *http.Request, isStream bool) error {
	if out.Body == nil {
		return x.inspect(&proxy.Part{Head: requestHead(out), Rest: proxy.Complete})
	}
	b := &body{exchange: x, direction: matcher.ToServer, source: out.Body, lacking: out.ContentLength, trailers: &x.in.Trailer, timed: !isStream}
	if !isStream {
		x.setDeadline(x.client.SetReadDeadline, bodyTimeout)
		if err := b.hold(nil); err != nil {
			return err
		}
		x.setDeadline(x.client.SetReadDeadline, 0)
	}
	out.Body, out.Trailer = b, x.in.Trailer
	if b.ended && len(out.Trailer) == 0 {
		out.ContentLength, out.TransferEncoding = int64(len(b.held)), nil
	}
	if out.ContentLength == 0 {
		out.Body = nil
	} else if out.ContentLength < 0 {
		out.TransferEncoding = []string{"chunked"}
	}
	part := b.part(b.held)
	part.Head, part.Early = requestHead(out), true
	return x.inspect(part)
}

func (x *exchange) judgeResponse(response *http.Response) error {
	head := &proxy.Head{Status: response.StatusCode, Fields: fields(response.Header)}
	if response.StatusCode == http.StatusSwitchingProtocols || response.Body == http.NoBody {
		return x.inspect(&proxy.Part{Direction: matcher.ToClient, Head: head, Rest: proxy.Complete})
	}
	b := &body{exchange: x, direction: matcher.ToClient, source: response.Body, lacking: response.ContentLength, trailers: &response.Trailer}
	b.timed = response.ContentLength >= 0 && !head.IsEndless()
	if !head.IsEndless() {
		var patience <-chan time.Time
		if response.ContentLength < 0 {
			patience = time.After(responsePatience)
		}
		if err := b.hold(patience); err != nil {
			return err
		}
	}
	response.Body = b
	part := b.part(b.held)
	part.Head = head
	return x.inspect(part)
}

// inspect returns a *refusal unless the exchange may go on.
func (x *exchange) inspect(part *proxy.Part) error {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.closed {
		return net.ErrClosed
	}
	// A client that leaves is no failure of inspection, and what it sent belongs in the log.
	ctx := context.WithoutCancel(x.in.Context())
	// Within the flow, trailers leave all rules on headers undecided. Apart, they are judged among the headers.
	trailers := part.Trailers
	part.Trailers = nil
	verdict, err := x.judge.Inspect(ctx, part)
	if err == nil && !verdict.Block && len(trailers) > 0 {
		verdict, err = x.judge.Inspect(ctx, &proxy.Part{Direction: part.Direction, Trailers: trailers, Rest: proxy.Complete})
	}
	switch {
	case err != nil:
		x.refused = &refusal{status: http.StatusServiceUnavailable}
	case verdict.Block:
		x.refused = &refusal{status: verdict.Status, reason: verdict.Reason}
	default:
		return nil
	}
	return x.refused
}

// reserve takes memory for the rest of the exchange, or returns a *refusal.
func (x *exchange) reserve(bytes int64) error {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.closed {
		return net.ErrClosed
	}
	// The streams of gRPC come first: they would lose their flows, and here only one request fails.
	total := x.server.memory.Add(bytes) + x.server.config.FlowMemory()
	if bytes > 0 && total > int64(x.server.config.MaxMemory) {
		x.server.memory.Add(-bytes)
		x.server.complain("inline mode has no memory left for bodies; raise --max-total-flow-memory", "limit", x.server.config.MaxMemory)
		x.refused = &refusal{status: http.StatusServiceUnavailable}
		return x.refused
	}
	x.reserved += bytes
	return nil
}

// setDeadline sets one of the client's, or with a timeout of 0 lifts it.
func (x *exchange) setDeadline(set func(time.Time) error, timeout time.Duration) {
	var deadline time.Time
	if timeout > 0 {
		deadline = time.Now().Add(timeout)
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if !x.closed {
		_ = set(deadline) // It fails only on a closed connection, which the next use finds.
	}
}

// clientFailed notes that the request's body could not be read.
func (x *exchange) clientFailed(err error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.refused = &refusal{status: http.StatusBadRequest}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		x.refused.status = http.StatusRequestTimeout
	}
}

// answerError answers in the application's place. The transport does not always
// hand on the error of a body, so the exchange has kept its own.
func (x *exchange) answerError(w http.ResponseWriter, _ *http.Request, err error) {
	x.mu.Lock()
	refused := x.refused
	x.mu.Unlock()
	if refused == nil {
		refused = &refusal{status: http.StatusBadGateway}
		if x.upstream.hasFired() {
			refused.status, err = http.StatusGatewayTimeout, errUpstreamSilent
		}
		if x.in.Context().Err() == nil {
			x.server.complain("the upstream did not answer", "upstream", x.server.config.Upstream, "error", err)
		}
	}
	refused.write(w)
	if x.in.ProtoMajor == 1 && x.in.ContentLength != 0 && refused.status != http.StatusRequestTimeout {
		x.linger()
	}
}

// linger sends the answer, and reads what the client is still sending. Closing
// a connection with bytes unread resets it, which can take the answer with it.
func (x *exchange) linger() {
	x.setDeadline(x.client.SetReadDeadline, lingerTimeout)
	if x.client.Flush() == nil {
		_, _ = io.Copy(io.Discard, x.in.Body) // However it ends, the answer has had its chance.
	}
}
