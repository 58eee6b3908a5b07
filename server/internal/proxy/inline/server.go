// Package inline is a reverse proxy that judges all that it carries.
//
// The judging is done in the proxy's transport, after every change that the proxy
// makes, so the application gets exactly the request that the rules saw. A body is
// held until it is whole or past the limit. What cannot be held passes piece by
// piece, each after its verdict, and its end only after the last.
package inline

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/matchbound/matchbound/server/internal/proxy"
)

const (
	dialTimeout = 5 * time.Second
	headTimeout = 10 * time.Second
	// bodyTimeout is the longest that a client may take over the held part of its
	// body, over each later piece, or to accept a piece of the response.
	bodyTimeout = time.Minute
	// lingerTimeout is the longest that the rest of a refused body is read, so that its client gets the answer.
	lingerTimeout = 5 * time.Second
	// idleTimeout outlasts those of the proxies in front, so that they are the side that closes.
	idleTimeout = 5 * time.Minute
	// upstreamIdleTimeout is below those of common application servers, for the same reason.
	upstreamIdleTimeout = 1500 * time.Millisecond
	maxIdleConnections  = 256
)

// Config describes a Server. Sizes are in bytes.
type Config struct {
	Upstream *url.URL
	Open     proxy.Opener
	Log      *slog.Logger
	// TLS, if not nil, is for the listener, and must offer "h2" and "http/1.1".
	TLS *tls.Config
	// MaxBody is the most of a body that is judged whole.
	MaxBody, MaxHead int
	// MaxExchanges counts those in progress, WebSockets too. MaxMemory is for their bodies.
	MaxExchanges, MaxMemory int
	// FlowMemory is what the server's other flows take of MaxMemory.
	FlowMemory func() int64
	// UpstreamTimeout is the longest that the application may keep an exchange waiting at a stretch.
	UpstreamTimeout time.Duration
}

// ParseUpstream reads the URL of an application.
func ParseUpstream(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, fmt.Errorf("the upstream %q is not a URL such as http://127.0.0.1:3000", text)
	}
	origin := &url.URL{Scheme: u.Scheme, Host: u.Host}
	if !strings.EqualFold(strings.TrimSuffix(text, "/"), origin.String()) {
		return nil, fmt.Errorf("the upstream %q has more than a scheme, a host and a port; requests are passed on unchanged", u.Redacted())
	}
	return origin, nil
}

// Server is the reverse proxy.
type Server struct {
	config Config
	server *http.Server
	// transport speaks HTTP/1.1, or over TLS what is agreed. grpcTransport speaks only HTTP/2.
	transport, grpcTransport *http.Transport
	exchanges                *semaphore.Weighted
	// memory is what the exchanges have reserved.
	memory atomic.Int64
	// cutOff ends every exchange, WebSockets too, which the http.Server has let go of.
	cutOff     context.CancelFunc
	complaints rate.Sometimes
}

// NewServer returns a server that is not yet serving.
func NewServer(config Config) *Server {
	var onlyHTTP2 http.Protocols
	onlyHTTP2.SetHTTP2(true)
	onlyHTTP2.SetUnencryptedHTTP2(true)
	both := onlyHTTP2
	both.SetHTTP1(true)
	ctx, cancel := context.WithCancel(context.Background())
	s := &Server{
		config: config, transport: newTransport(nil, config.MaxHead), grpcTransport: newTransport(&onlyHTTP2, config.MaxHead),
		exchanges: semaphore.NewWeighted(int64(config.MaxExchanges)),
		cutOff:    cancel, complaints: rate.Sometimes{First: 10, Interval: time.Second},
	}
	s.server = &http.Server{
		Handler: http.HandlerFunc(s.handle), Protocols: &both, BaseContext: func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: headTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: config.MaxHead, DisableGeneralOptionsHandler: true,
		HTTP2:    &http.HTTP2Config{SendPingTimeout: time.Minute, WriteByteTimeout: bodyTimeout},
		ErrorLog: slog.NewLogLogger(config.Log.Handler(), slog.LevelWarn),
	}
	return s
}

// newTransport returns one that takes no proxy from the environment, and adds no compression.
func newTransport(protocols *http.Protocols, maxHead int) *http.Transport {
	return &http.Transport{
		DialContext: (&net.Dialer{Timeout: dialTimeout}).DialContext, TLSHandshakeTimeout: dialTimeout,
		Protocols: protocols, ForceAttemptHTTP2: true, DisableCompression: true, MaxResponseHeaderBytes: int64(maxHead),
		MaxIdleConnsPerHost: maxIdleConnections, IdleConnTimeout: upstreamIdleTimeout,
	}
}

// Serve takes connections until Shutdown.
func (s *Server) Serve(listener net.Listener) error {
	if s.config.TLS != nil {
		listener = tls.NewListener(listener, s.config.TLS)
	}
	return s.server.Serve(listener)
}

// Shutdown waits for the exchanges in progress, and cuts them off when the context ends.
func (s *Server) Shutdown(ctx context.Context) error {
	defer s.transport.CloseIdleConnections()
	defer s.grpcTransport.CloseIdleConnections()
	defer s.cutOff()
	all := int64(s.config.MaxExchanges)
	drained := s.server.Shutdown(ctx) == nil && s.exchanges.Acquire(ctx, all) == nil
	if drained {
		return nil
	}
	s.config.Log.Warn("inline exchanges were still open at the end of the drain, and were cut off")
	s.cutOff()
	err := s.server.Close()
	// Each still has its last events to log.
	ending, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = s.exchanges.Acquire(ending, all)
	return err
}

func (s *Server) complain(message string, details ...any) {
	s.complaints.Do(func() { s.config.Log.Warn(message, details...) })
}
