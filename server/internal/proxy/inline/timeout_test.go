package inline

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/matchbound/matchbound/server/internal/proxy"
)

// pipes is a listener in memory, so that a test's clock can be false.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if conn, open := <-p; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p pipes) Close() error { close(p); return nil }

func (pipes) Addr() net.Addr { return &net.UnixAddr{} }

func TestAClientThatStallsIsLetGo(t *testing.T) {
	for _, c := range []struct {
		sent, answer string
		after        time.Duration
	}{
		{"POST / HTTP/1.1\r\nHost: a\r\n", "", headTimeout},
		{"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf", "HTTP/1.1 408", bodyTimeout},
	} {
		synctest.Test(t, func(t *testing.T) {
			log := slog.New(slog.DiscardHandler)
			inspector, err := proxy.NewInspector(proxy.Policy{}, 100, io.Discard, log, prometheus.NewRegistry())
			if err != nil {
				t.Fatal(err)
			}
			// Nothing gets as far as the rules or the application.
			open := func(ends proxy.Ends) *proxy.Exchange { return inspector.Adapter("inline").Open(nil, ends) }
			server := NewServer(Config{Upstream: &url.URL{}, Open: open, Log: log, MaxBody: 100, MaxHead: 1000, MaxExchanges: 1, MaxMemory: 1000, FlowMemory: func() int64 { return 0 }})
			listener := make(pipes)
			go func() { _ = server.Serve(listener) }()
			client, served := net.Pipe()
			listener <- served

			start := time.Now()
			_, _ = io.WriteString(client, c.sent) // The read has the error.
			answer, err := io.ReadAll(client)
			if took := time.Since(start); err != nil || !strings.HasPrefix(string(answer), c.answer) || took < c.after || took > c.after+time.Second {
				t.Errorf("%q got %q and %v after %v", c.sent, answer, err, took)
			}
			if err := server.Shutdown(context.Background()); err != nil || server.memory.Load() != 0 {
				t.Errorf("the shutdown gave %v, or memory is still held", err)
			}
		})
	}
}
