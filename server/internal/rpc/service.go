// Package rpc implements the services of matchbound.v1 over the core.
package rpc

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/internal/service/eve"
	"github.com/matchbound/matchbound/internal/service/wire"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
	"github.com/matchbound/matchbound/server/internal/core"
	"github.com/matchbound/matchbound/server/internal/fair"
	"github.com/matchbound/matchbound/server/internal/sensors"
)

// Config holds the service's limits. None is zero unless it says so.
type Config struct {
	// Strict, Budget and MaxPayload are the limits of an upload's options.
	Strict     bool
	Budget     uint64
	MaxPayload int
	// CompileLimits may have zero fields, which take their defaults.
	CompileLimits compile.Limits

	MaxBatch, MaxMessage, MaxUpload, MaxCompiles int
	MaxCalls, MaxClientCalls, MaxFlowBytes       int
	Rates                                        fair.Rates
	// MaxAge, unless zero, is when a Match stream is asked to end; AgeGrace is
	// how much longer its open flows can keep it.
	MaxAge, AgeGrace time.Duration

	Sensors *sensors.Registry
	// Events, if not nil, gets every client's matches and undecided verdicts. It must not block.
	Events *eve.Writer
}

// Service is safe for concurrent use.
type Service struct {
	pb.UnimplementedMatcherServer
	pb.UnimplementedSensorsServer
	core   *core.Core
	config Config

	calls, uploadBytes, explaining atomic.Int64
	// flowHolders counts the streams with open flows, which take flowBytes.
	flowHolders, flowBytes atomic.Int64

	// draining is closed once cutAt is set.
	draining  chan struct{}
	drainOnce sync.Once
	cutAt     time.Time
}

// New returns the service.
func New(c *core.Core, config Config) *Service {
	return &Service{core: c, config: config, draining: make(chan struct{})}
}

// FlowMemory returns the bytes that the flows of all streams take.
func (s *Service) FlowMemory() int64 { return s.flowBytes.Load() }

// Register adds the service to a server that uses wire.Codec.
func (s *Service) Register(server grpc.ServiceRegistrar) {
	description := pb.Matcher_ServiceDesc
	description.Methods = slices.Clone(description.Methods)
	for i := range description.Methods {
		if description.Methods[i].MethodName == "MatchOnce" {
			description.Methods[i].Handler = s.handleMatchOnce
		}
	}
	server.RegisterService(&description, s)
	pb.RegisterSensorsServer(server, s)
}

// handleMatchOnce stands in for the generated handler, which would decode a
// request before its caller is authenticated and its size is checked.
func (s *Service) handleMatchOnce(_ any, ctx context.Context, receive func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) { //nolint:revive // gRPC sets the order of the parameters.
	info := &grpc.UnaryServerInfo{Server: s, FullMethod: pb.Matcher_MatchOnce_FullMethodName}
	return intercept(ctx, nil, info, func(ctx context.Context, _ any) (any, error) {
		var frame wire.Frame
		if err := receive(&frame); err != nil {
			return nil, err
		}
		response, err := s.matchOnce(ctx, frame.Bytes)
		if err != nil {
			s.countRefusal(err)
		}
		return response, err
	})
}

// Drain ends each Match stream once it holds no open flow, and at cutAt if it
// still does.
func (s *Service) Drain(cutAt time.Time) {
	s.drainOnce.Do(func() {
		s.cutAt = cutAt
		close(s.draining)
	})
}
