package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"strings"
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

// commitScript runs commands if the revision, KEYS[1], is still ARGV[1]. Each
// is its number of words, its name, the index of its key, and its arguments.
//
// A script is refused for lack of memory at its first write or not at all. So a
// commit is all or nothing, and unlike in MULTI a deletion works in a full Redis.
var commitScript = redis.NewScript(`
if (redis.call("GET", KEYS[1]) or "") ~= ARGV[1] then return 0 end
local i = 2
while i <= #ARGV do
  local words = tonumber(ARGV[i])
  redis.call(ARGV[i+1], KEYS[tonumber(ARGV[i+2])], unpack(ARGV, i+3, i+words))
  i = i + words + 1
end
return 1`)

// redisBackend plans a commit afresh if the revision has moved meanwhile.
type redisBackend struct{ client *redis.Client }

func openRedis(ctx context.Context, location string) (*redisBackend, error) {
	options, err := redis.ParseURL(location)
	if err != nil && strings.Contains(location, "@") {
		// The parser's message can quote the password.
		err = errors.New("write redis://[user:password@]host:port/db, with the password percent-encoded")
	}
	if err != nil {
		return nil, fmt.Errorf("the Redis URL is malformed: %w", err)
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
	reply, err := r.client.HGetAll(ctx, namesKey).Result()
	records := make(map[string][]byte, len(reply))
	for key, data := range reply {
		records[key] = []byte(data)
	}
	return records, redisError(err)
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
		revision, err := r.revision(ctx)
		if err != nil {
			return err
		}
		records, err := r.records(ctx)
		if err != nil {
			return err
		}
		c, err := plan(records)
		if err != nil {
			return err
		}
		if applied, err := r.apply(ctx, revision, c); applied || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(mathrand.N(conflictPause)):
		}
	}
}

// apply makes a change, unless the store has left the revision.
func (r *redisBackend) apply(ctx context.Context, revision string, c change) (bool, error) {
	keys, args := []string{revisionKey}, []any{revision}
	add := func(command, key string, arguments ...any) {
		keys = append(keys, key)
		args = append(append(args, 2+len(arguments), command, len(keys)), arguments...)
	}
	for digest, data := range c.uploads {
		add("SET", uploadPrefix+digest, data)
	}
	for _, key := range c.dropRecords {
		add("HDEL", namesKey, key)
	}
	for _, digest := range c.dropUploads {
		add("DEL", uploadPrefix+digest)
	}
	for key, data := range c.records {
		add("HSET", namesKey, key, data)
	}
	add("SET", formatKey, formatVersion)
	add("SET", revisionKey, rand.Text())
	applied, err := commitScript.Eval(ctx, r.client, keys, args...).Bool()
	return applied, redisError(err)
}

func redisError(err error) error {
	switch {
	case err == nil:
		return nil
	case strings.Contains(err.Error(), "OOM command not allowed"):
		return fmt.Errorf("%w: Redis: %w", ErrFull, err)
	}
	return fmt.Errorf("%w: Redis: %w", ErrUnavailable, err)
}

func (r *redisBackend) close() error { return r.client.Close() }
