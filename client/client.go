// Package client is the Go client of the Matchbound service.
//
// A [Client] spreads its calls over the replicas of a service, and tries again
// with backoff when one fails. A [Stream] batches and pipelines payloads, and
// gives each exactly one [Answer]: a verdict, or the reason that it has none.
// Errors carry gRPC statuses, which status.Code reads.
package client

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/experimental"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/resolver/manual"

	"github.com/matchbound/matchbound/internal/service/wire"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Options set up a Client. The zero value is plain text with no token.
type Options struct {
	// Token is sent with every call.
	Token string
	// TLS, if not nil, turns on TLS.
	TLS *tls.Config
	// RetryFor is how long a call or stream keeps trying while no replica
	// answers. The default is 10 seconds; a negative value tries once.
	RetryFor time.Duration
	// FailFast is for traffic that cannot wait, such as a live capture. Once a
	// Stream has had no replica for RetryFor, it fails payloads as they come until
	// one answers. Without it, they wait for another RetryFor, and so may Send.
	FailFast bool
	// OnOutage, if not nil, is told the cause as soon as a Stream has payloads and
	// no replica to take them, or has waited 2 to 4 seconds for an answer; and nil
	// when one answers it again. It must not call the stream's methods, and two
	// streams can call it at once.
	OnOutage func(cause error)
	// MaxBatch is the most payloads that a Stream puts in one request. The
	// default is 256. It must not pass the server's limit.
	MaxBatch int
	// MaxMessage is the server's largest message, by default 16 MiB. A Stream
	// refuses a larger payload itself, since sending it would end its flows.
	MaxMessage int
	// ReuseResults spares a Stream an allocation for each payload. An Answer's Result
	// is then valid only until the handler returns; what its fields point to stays valid.
	ReuseResults bool
	// DialOptions are applied after the client's own.
	DialOptions []grpc.DialOption
}

// Client is safe for concurrent use.
type Client struct {
	options     Options
	dialOptions []grpc.DialOption
	conn        *grpc.ClientConn
	api         pb.MatcherClient
	// authority is the name that replicas' certificates have, if they share one.
	authority string

	mu sync.Mutex
	// uploads holds the latest uploads, the oldest first.
	uploads []upload
}

// New returns a client, which connects when it is first used. The target is
// "host:port", several of those with commas between, or "unix:PATH". All the
// addresses of a host name count as replicas.
func New(target string, options Options) (*Client, error) {
	options.RetryFor = cmp.Or(options.RetryFor, 10*time.Second)
	options.MaxBatch = cmp.Or(max(options.MaxBatch, 0), 256)
	options.MaxMessage = cmp.Or(max(options.MaxMessage, 0), 16<<20)
	switch {
	case target == "":
		return nil, errors.New("no server address")
	case strings.HasPrefix(target, "http://"), strings.HasPrefix(target, "https://"):
		return nil, fmt.Errorf("the server address %q is a URL; give host:port", target)
	case strings.ContainsFunc(options.Token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return nil, errors.New("the token has a space, or a character that is not printable ASCII")
	}
	c := &Client{options: options, dialOptions: dialOptions(options)}
	dial := slices.Clip(c.dialOptions)
	if strings.Contains(target, ",") && !strings.HasPrefix(target, "unix:") {
		replicas := manual.NewBuilderWithScheme("replicas")
		var state resolver.State
		for address := range strings.FieldsFuncSeq(target, func(r rune) bool { return r == ',' || r == ' ' }) {
			state.Addresses = append(state.Addresses, resolver.Address{Addr: address, ServerName: address})
		}
		replicas.InitialState(state)
		target, dial = "replicas:///matchbound", append(dial, grpc.WithResolvers(replicas))
	} else {
		c.authority = target[strings.LastIndexByte(target, '/')+1:]
		dial = append(dial, grpc.WithResolvers(promptDNS{resolver.Get("dns")}))
	}
	conn, err := grpc.NewClient(target, dial...)
	if err != nil {
		return nil, fmt.Errorf("server address %q: %w", target, err)
	}
	c.conn, c.api = conn, pb.NewMatcherClient(conn)
	return c, nil
}

func dialOptions(options Options) []grpc.DialOption {
	security := insecure.NewCredentials()
	if options.TLS != nil {
		security = credentials.NewTLS(options.TLS)
	}
	reconnect := backoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = firstPause, longestPause
	dial := []grpc.DialOption{
		grpc.WithTransportCredentials(security),
		grpc.WithDisableServiceConfig(),
		experimental.WithBufferPool(wire.Buffers),
		grpc.WithWriteBufferSize(batchBytes),
		grpc.WithDefaultServiceConfig(`{"loadBalancingConfig": [{"round_robin": {}}]}`),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: dialTimeout}),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 10 * time.Second, Timeout: 10 * time.Second}),
		grpc.WithDefaultCallOptions(grpc.ForceCodecV2(wire.Codec{}), grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	}
	if options.Token != "" {
		dial = append(dial, grpc.WithPerRPCCredentials(bearer{"authorization": "Bearer " + options.Token}))
	}
	return append(dial, options.DialOptions...)
}

type bearer map[string]string

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return b, nil
}

// RequireTransportSecurity is false, for loopback and Unix sockets.
func (bearer) RequireTransportSecurity() bool { return false }

// Close ends the client's connections, and with them its calls and streams.
func (c *Client) Close() error { return c.conn.Close() }

// Conn returns the connection, for other services of the server such as health.
func (c *Client) Conn() *grpc.ClientConn { return c.conn }

// Match judges a few payloads in one call. Their results have the ids 0, 1, ...
// and each has either a verdict or an error of its own. Options may be nil.
func (c *Client) Match(ctx context.Context, ruleset string, options *pb.MatchOptions, payloads ...*matcher.Payload) (*pb.MatchResponse, error) {
	request := &pb.MatchRequest{Ruleset: ruleset, Options: options}
	for i, payload := range payloads {
		request.Payloads = append(request.Payloads, wire.Payload(uint64(i), payload))
	}
	return retry(ctx, c, func() (*pb.MatchResponse, error) {
		var replica peer.Peer
		response, err := c.api.MatchOnce(ctx, request, grpc.Peer(&replica))
		if err != nil {
			err = c.restore(ctx, ruleset, &replica, err)
		}
		return response, err
	})
}
