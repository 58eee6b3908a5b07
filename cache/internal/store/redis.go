package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"net/url"
	"time"

	"github.com/redis/go-redis/v9"
)

// The keys in Redis.
const (
	formatKey    = "matchbound:format"
	revisionKey  = "matchbound:revision"
	namesKey     = "matchbound:names"
	uploadPrefix = "matchbound:ruleset:"
)

const (
	// redisDialTimeout and redisRetries let a call fail within about a second
	// when Redis is down. The URL's own parameters come first.
	redisDialTimeout = 500 * time.Millisecond
	redisRetries     = 1
	// conflictPause is the longest wait after losing a race with another replica.
	conflictPause = 20 * time.Millisecond
)

// redisBackend commits in one transaction, which fails and is planned afresh if
// the revision has moved meanwhile.
type redisBackend struct{ client *redis.Client }

func openRedis(ctx context.Context, location string) (*redisBackend, error) {
	if _, err := url.Parse(location); err != nil {
		// The parser's message would quote the password.
		return nil, errors.New("the Redis URL is malformed; write redis://[user:password@]host:port/db, with the password percent-encoded")
	}
	options, err := redis.ParseURL(location)
	if err != nil {
		return nil, err
	}
	options.DialTimeout = cmp.Or(options.DialTimeout, redisDialTimeout)
	options.MaxRetries = cmp.Or(options.MaxRetries, redisRetries)
	options.DialerRetries = redisRetries
	options.ContextTimeoutEnabled = true
	client := redis.NewClient(options)

	format, err := client.Get(ctx, formatKey).Result()
	if err == nil {
		err = checkFormat(format)
	}
	if err != nil && !errors.Is(err, redis.Nil) {
		_ = client.Close()
		return nil, fmt.Errorf("cannot use Redis at %s: %w", options.Addr, err)
	}
	return &redisBackend{client}, nil
}

func (r *redisBackend) revision(ctx context.Context) (string, error) {
	revision, err := r.client.Get(ctx, revisionKey).Result()
	if errors.Is(err, redis.Nil) {
		return "", nil
	}
	return revision, redisError(err)
}

func (r *redisBackend) records(ctx context.Context) (map[string][]byte, error) {
	return redisRecords(r.client.HGetAll(ctx, namesKey))
}

func redisRecords(reply *redis.MapStringStringCmd) (map[string][]byte, error) {
	records := make(map[string][]byte, len(reply.Val()))
	for key, data := range reply.Val() {
		records[key] = []byte(data)
	}
	return records, redisError(reply.Err())
}

func (r *redisBackend) upload(ctx context.Context, digest string) ([]byte, error) {
	data, err := r.client.Get(ctx, uploadPrefix+digest).Bytes()
	if errors.Is(err, redis.Nil) {
		return nil, ErrNotFound
	}
	return data, redisError(err)
}

func (r *redisBackend) commit(ctx context.Context, plan func(map[string][]byte) (change, error)) error {
	for {
		var planErr error
		err := r.client.Watch(ctx, func(tx *redis.Tx) error {
			var records map[string][]byte
			var c change
			if records, planErr = redisRecords(tx.HGetAll(ctx, namesKey)); planErr != nil {
				return nil
			}
			if c, planErr = plan(records); planErr != nil {
				return nil
			}
			return transact(ctx, tx, c)
		}, revisionKey)
		if !errors.Is(err, redis.TxFailedErr) {
			return cmp.Or(planErr, redisError(err))
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(mathrand.N(conflictPause)):
		}
	}
}

func transact(ctx context.Context, tx *redis.Tx, c change) error {
	replies, err := tx.TxPipelined(ctx, func(pipe redis.Pipeliner) error {
		for digest, data := range c.uploads {
			pipe.Set(ctx, uploadPrefix+digest, data, 0)
		}
		for key, data := range c.records {
			pipe.HSet(ctx, namesKey, key, data)
		}
		for _, key := range c.dropRecords {
			pipe.HDel(ctx, namesKey, key)
		}
		for _, digest := range c.dropUploads {
			pipe.Del(ctx, uploadPrefix+digest)
		}
		pipe.Set(ctx, formatKey, formatVersion, 0)
		pipe.Set(ctx, revisionKey, rand.Text(), 0)
		return nil
	})
	// A refused command aborts the transaction, and its own reply says why.
	for _, reply := range replies {
		if redis.IsOOMError(reply.Err()) {
			return reply.Err()
		}
	}
	return err
}

func redisError(err error) error {
	switch {
	case err == nil:
		return nil
	case redis.IsOOMError(err):
		return fmt.Errorf("%w: Redis: %w", ErrFull, err)
	}
	return fmt.Errorf("%w: Redis: %w", ErrUnavailable, err)
}

func (r *redisBackend) close() error { return r.client.Close() }
