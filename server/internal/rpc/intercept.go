package rpc

import (
	"context"
	"log/slog"
	"runtime/debug"
	"strings"
	"time"

	middleware "github.com/grpc-ecosystem/go-grpc-middleware/v2"
	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/logging"
	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/recovery"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/server/internal/auth"
	"github.com/matchbound/matchbound/server/internal/core"
)

// healthPrefix begins the only methods that need no token: probes send none.
const healthPrefix = "/grpc.health.v1.Health/"

// Interceptors returns the server's interceptors, which run in this order:
//
//  1. Metrics, first so that every refusal below is counted.
//  2. Logging, for the same reason. It never sees a message or a header.
//  3. Recovery, inside those two so that they see a panic as INTERNAL.
//  4. Admission: who calls, and whether there is room for another call.
func (s *Service) Interceptors(authenticator *auth.Authenticator) []grpc.ServerOption {
	logger := logging.LoggerFunc(func(ctx context.Context, level logging.Level, message string, fields ...any) {
		s.core.Logger().Log(ctx, slog.Level(level), message, fields...)
	})
	logOptions := []logging.Option{logging.WithLogOnEvents(logging.FinishCall), logging.WithLevels(levelOf)}
	onPanic := recovery.WithRecoveryHandler(s.recovered)
	gate := gate{s, authenticator}
	return []grpc.ServerOption{
		grpc.ChainUnaryInterceptor(
			s.core.Metrics.RPC.UnaryServerInterceptor(),
			logging.UnaryServerInterceptor(logger, logOptions...),
			recovery.UnaryServerInterceptor(onPanic),
			gate.unary,
		),
		grpc.ChainStreamInterceptor(
			noteBareStream,
			s.core.Metrics.RPC.StreamServerInterceptor(),
			logging.StreamServerInterceptor(logger, logOptions...),
			recovery.StreamServerInterceptor(onPanic),
			gate.stream,
		),
	}
}

type bareStreamKey struct{}

// noteBareStream lets a handler send and receive past the other interceptors,
// whose work for each message would cost Match a tenth of its speed. They still
// see the call begin and end.
func noteBareStream(server any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	wrapped := middleware.WrapServerStream(stream)
	wrapped.WrappedContext = context.WithValue(stream.Context(), bareStreamKey{}, stream)
	return handler(server, wrapped)
}

func bareStream(ctx context.Context) grpc.ServerStream {
	return ctx.Value(bareStreamKey{}).(grpc.ServerStream)
}

// levelOf keeps ordinary traffic, and the mistakes of clients, out of the log.
func levelOf(code codes.Code) logging.Level {
	switch code {
	case codes.Internal, codes.Unknown, codes.DataLoss:
		return logging.LevelError
	case codes.Unauthenticated, codes.PermissionDenied:
		return logging.LevelWarn
	}
	return logging.LevelDebug
}

func (s *Service) recovered(cause any) error {
	s.core.Logger().Error("panic in a handler", "panic", cause, "stack", string(debug.Stack()))
	return status.Error(codes.Internal, "the server failed; see its log")
}

// gate admits calls. Handlers check roles and rulesets, which can change during one.
type gate struct {
	service       *Service
	authenticator *auth.Authenticator
}

func (g gate) unary(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	if strings.HasPrefix(info.FullMethod, healthPrefix) {
		return handler(ctx, request)
	}
	client, err := g.enter(ctx)
	if err != nil {
		return nil, err
	}
	defer g.leave(client)
	return handler(core.WithClient(ctx, client), request)
}

func (g gate) stream(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	wrapped := middleware.WrapServerStream(stream)
	if strings.HasPrefix(info.FullMethod, healthPrefix) {
		var stop context.CancelFunc
		wrapped.WrappedContext, stop = g.untilDrained(stream.Context())
		defer stop()
		return handler(server, wrapped)
	}
	client, err := g.enter(stream.Context())
	if err != nil {
		return err
	}
	defer g.leave(client)
	wrapped.WrappedContext = core.WithClient(stream.Context(), client)
	return handler(server, wrapped)
}

// untilDrained keeps a watcher of health from holding up a drain. It has a
// moment to hear that the server no longer serves.
func (g gate) untilDrained(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := context.WithCancel(ctx)
	go func() {
		select {
		case <-g.service.draining:
			time.AfterFunc(leavePoll, stop)
		case <-ctx.Done():
		}
	}()
	return ctx, stop
}

func (g gate) enter(ctx context.Context) (*core.Client, error) {
	caller, err := g.authenticator.Authenticate(ctx)
	if err != nil {
		return nil, err
	}
	s := g.service
	client := s.core.ClientOf(caller)
	s.core.Metrics.Calls.Inc()
	switch all, own := s.calls.Add(1), client.Calls.Add(1); {
	case all > int64(s.config.MaxCalls):
		err = core.TryLater(time.Second, "the server has %d streams and calls open, which is the limit", s.config.MaxCalls)
	case own > int64(s.config.MaxClientCalls):
		err = core.TryLater(time.Second, "client %q has %d streams and calls open, which is the limit", client.Name, s.config.MaxClientCalls)
	default:
		return client, nil
	}
	g.leave(client)
	s.countRefusal(err)
	return nil, err
}

func (g gate) leave(client *core.Client) {
	g.service.core.Metrics.Calls.Dec()
	g.service.calls.Add(-1)
	client.Calls.Add(-1)
}
