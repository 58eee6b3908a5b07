package server

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"net/url"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc/filters"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"google.golang.org/grpc"
)

// flushTraces is how long a stopping server waits for its collector.
const flushTraces = 2 * time.Second

// startDiagnostics opens the HTTP listeners. They answer from before the rules
// are loaded until after the drain, so that probes can follow both.
func (s *Server) startDiagnostics() error {
	if address := s.config.MetricsListen; address != "" {
		// It shows counts and ids but no rule text, and probes must reach it.
		listener, err := s.listen("metrics", address, true)
		if err != nil {
			return err
		}
		s.metricsAddr = addressOf(listener)
		mux := http.NewServeMux()
		mux.Handle("GET /metrics", promhttp.HandlerFor(s.metrics.Registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8}))
		mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
		mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
			if !s.ready.Load() {
				http.Error(w, "not serving", http.StatusServiceUnavailable)
				return
			}
			fmt.Fprintln(w, "ok")
		})
		s.serveHTTP("metrics", listener, mux)
	}
	if address := s.config.ProfileListen; address != "" {
		listener, err := s.listenOpen("pprof", address)
		if err != nil {
			return err
		}
		// No cmdline: a Redis URL there can hold a password.
		mux := http.NewServeMux()
		mux.HandleFunc("/debug/pprof/", pprof.Index)
		mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
		mux.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
		mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
		s.serveHTTP("pprof", listener, mux)
	}
	return nil
}

func (s *Server) serveHTTP(what string, listener net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute,
		ErrorLog: slog.NewLogLogger(s.config.Logger.Handler(), slog.LevelWarn),
	}
	s.config.Logger.Info("serving "+what, "address", addressOf(listener))
	served := make(chan struct{})
	go func() {
		defer close(served)
		s.reportFailure(what, server.Serve(listener))
	}()
	s.closers = append(s.closers, func() error {
		_ = server.Close()
		<-served
		return nil
	})
}

// startTracing returns the options that give each call a span. The standard
// OTEL_ variables set the sampler, the resource and the exporter's headers.
func (s *Server) startTracing(ctx context.Context) ([]grpc.ServerOption, error) {
	endpoint := s.config.TraceEndpoint
	if endpoint == "" {
		return nil, nil
	}
	if parsed, err := url.Parse(endpoint); err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return nil, fmt.Errorf("the trace endpoint %q is not a URL such as http://localhost:4317", endpoint)
	}
	identity, err := resource.New(ctx, resource.WithAttributes(attribute.String("service.name", "matchbound")), resource.WithFromEnv())
	if err != nil {
		return nil, fmt.Errorf("setting up traces: %w", err)
	}
	exporter, err := otlptracegrpc.New(ctx, otlptracegrpc.WithEndpointURL(endpoint))
	if err != nil {
		return nil, fmt.Errorf("setting up traces: %w", err)
	}
	provider := sdktrace.NewTracerProvider(sdktrace.WithBatcher(exporter), sdktrace.WithResource(identity))
	s.closers = append(s.closers, func() error {
		ctx, cancel := context.WithTimeout(context.Background(), flushTraces)
		defer cancel()
		if err := provider.Shutdown(ctx); err != nil {
			s.config.Logger.Warn("the last traces were not sent", "error", err)
		}
		return nil
	})
	return []grpc.ServerOption{grpc.StatsHandler(otelgrpc.NewServerHandler(
		otelgrpc.WithTracerProvider(provider),
		otelgrpc.WithPropagators(propagation.TraceContext{}),
		otelgrpc.WithFilter(filters.Not(filters.HealthCheck())),
	))}, nil
}
