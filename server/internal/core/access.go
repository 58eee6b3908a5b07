package core

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/matchbound/matchbound/cache"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
	"github.com/matchbound/matchbound/server/internal/auth"
	"github.com/matchbound/matchbound/server/internal/fair"
)

// Client is a caller, with the account of all who share its name.
type Client struct {
	auth.Caller
	*Account
}

// Account is what one client is using.
type Account struct {
	Calls, UploadBytes atomic.Int64
	Rate               fair.Limiter
	turns              fair.Account
}

// Find returns the name by which a grant may use a ruleset: the name itself, or
// for a digest one that has it as a version. Whether a ruleset that the grant
// does not cover exists is not given away.
func (c *Core) Find(ctx context.Context, grant *auth.Grant, ruleset string) (cache.Name, error) {
	listed := grant.Lists(ruleset)
	if !listed && !cache.IsDigest(ruleset) {
		return cache.Name{}, Denied(grant, ruleset)
	}
	names, err := c.Cache.NamesOf(ctx, ruleset)
	if err != nil && (listed || !errors.Is(err, cache.ErrNotFound)) {
		return cache.Name{}, Status(err)
	}
	at := slices.IndexFunc(names, func(name cache.Name) bool { return listed || grant.Lists(name.Name) })
	if at < 0 {
		return cache.Name{}, Denied(grant, ruleset)
	}
	return names[at], nil
}

// Get returns a ruleset that the grant covers, and the name that Find gives.
func (c *Core) Get(ctx context.Context, grant *auth.Grant, ruleset string) (*cache.Entry, cache.Name, error) {
	name, err := c.Find(ctx, grant, ruleset)
	if err != nil {
		return nil, name, err
	}
	entry, err := c.Cache.Get(ctx, ruleset)
	return entry, name, Status(err)
}

// Denied is the error for a ruleset that a grant does not cover.
func Denied(grant *auth.Grant, ruleset string) error {
	return status.Errorf(codes.PermissionDenied, "client %q may not use ruleset %.130q", grant.Client, ruleset)
}

// busyRetry is how long a client is told to wait for a compile slot.
const busyRetry = 500 * time.Millisecond

// TryLater is RESOURCE_EXHAUSTED for a limit that will pass, with a RetryInfo.
func TryLater(after time.Duration, format string, args ...any) error {
	s := status.Newf(codes.ResourceExhausted, format, args...)
	if detailed, err := s.WithDetails(&errdetails.RetryInfo{RetryDelay: durationpb.New(after)}); err == nil {
		s = detailed
	}
	return s.Err()
}

var statusCodes = []struct {
	err  error
	code codes.Code
}{
	{cache.ErrNotFound, codes.NotFound},
	{cache.ErrBadName, codes.InvalidArgument},
	{cache.ErrConflict, codes.FailedPrecondition},
	{cache.ErrDamaged, codes.DataLoss},
	{cache.ErrFull, codes.ResourceExhausted},
	{cache.ErrUnavailable, codes.Unavailable},
	{compile.ErrInvalid, codes.InvalidArgument},
	{compile.ErrLimit, codes.ResourceExhausted},
	{compile.ErrNoRule, codes.NotFound},
	{matcher.ErrPayloadTooLarge, codes.ResourceExhausted},
	{matcher.ErrInvalidPayload, codes.InvalidArgument},
	{context.Canceled, codes.Canceled},
	{context.DeadlineExceeded, codes.DeadlineExceeded},
}

// Status translates an error of the libraries. Nil and statuses stay as they are.
func Status(err error) error {
	if _, ok := status.FromError(err); ok {
		return err
	}
	if errors.Is(err, cache.ErrBusy) {
		return TryLater(busyRetry, "%v", err)
	}
	for _, known := range statusCodes {
		if errors.Is(err, known.err) {
			return status.Error(known.code, err.Error())
		}
	}
	return status.Error(codes.Internal, err.Error())
}
