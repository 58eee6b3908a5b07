package server

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"reflect"
	"time"

	"github.com/matchbound/matchbound/cache"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

// DefaultListen is where a server listens unless its Config says otherwise.
const DefaultListen = "127.0.0.1:7700"

// Config describes a server. The zero value gives one on loopback that keeps
// uploads in memory and logs nothing.
type Config struct {
	// Listen holds the gRPC addresses: "host:port", or "unix:PATH".
	Listen []string
	// Store is "memory", a folder, or a redis:// or rediss:// URL.
	Store string
	// Rules are read at the start, and again when their files change.
	Rules []RuleFiles

	// TokenFile lists the clients. Without it, every caller is an admin.
	TokenFile string
	// TLSCert and TLSKey are PEM files that turn on TLS. With TLSClientCA, each
	// client needs a certificate that it signed. All three reload on change.
	TLSCert, TLSKey, TLSClientCA string
	// AllowUnauthenticated permits addresses other than loopback without tokens
	// or client certificates.
	AllowUnauthenticated bool

	// Strict makes every ruleset strict; see compile.Options.
	Strict bool
	Limits Limits
	Proxy  ProxyConfig

	// Events gets a line of EVE JSON for each match and each undecided verdict of
	// the proxies, and with ClientEvents of every client. It is written in the
	// background, one Write at a time; what it is too slow for is lost, and counted.
	Events       io.Writer
	ClientEvents bool
	// ShareThresholds counts thresholds and xbits across all sensors of a ruleset.
	// Otherwise the streams of each sensor share theirs.
	ShareThresholds bool

	// MaxConnectionAge, unless zero, makes clients reconnect so often, so that
	// new replicas get traffic. A stream of that age ends once it holds no open
	// flow, and after MaxConnectionAgeGrace (default 5 minutes) in any case.
	MaxConnectionAge, MaxConnectionAgeGrace time.Duration
	// DrainDelay is how long Shutdown goes on taking calls after health has
	// turned to not serving, for balancers to notice.
	DrainDelay time.Duration

	// MetricsListen serves /metrics, /healthz and /readyz over plain HTTP.
	MetricsListen string
	// ProfileListen serves /debug/pprof/.
	ProfileListen string
	// TraceEndpoint is the URL of an OTLP/gRPC collector.
	TraceEndpoint string
	// Logger never gets a payload or a token. Nil discards.
	Logger *slog.Logger
}

// RuleFiles is a ruleset that the server reads from its own disk.
type RuleFiles struct {
	// Name is "default" if empty.
	Name string
	// Paths are files, folders and archives. Vars is a file, or empty.
	Paths []string
	Vars  string
	// Tuning are the files, folders and archives of compile.Source.Tuning.
	Tuning []string
	// Dialect and LiteralEngine are as in compile.Options.
	Dialect       compile.Dialect
	LiteralEngine compile.Engine
}

// Limits bound what clients can make a server do. A zero field takes the value
// in DefaultLimits. Sizes are in bytes.
type Limits struct {
	// Budget and MaxPayload are as in compile.Options. An upload or a request
	// can lower them.
	Budget     uint64
	MaxPayload int
	// Ceiling is the steps that each byte sent earns its flow, for every ruleset
	// and proxy; see matcher.Options. Zero is none. An upload or a request can
	// lower it. It is no part of a digest.
	Ceiling uint64
	// MaxMatches is for one result, and MaxBatch counts the payloads of a request.
	MaxMatches, MaxBatch int
	// MaxMessage is the largest gRPC message. It is raised to hold MaxPayload.
	MaxMessage int

	// MaxStreams counts streams and unary calls in progress, and
	// MaxClientStreams those of one client.
	MaxStreams, MaxClientStreams int
	// PayloadRate and ByteRate are for one client, a second. Zero is no limit.
	PayloadRate, ByteRate int
	// Flows is for each stream and ruleset.
	Flows matcher.FlowLimits
	// MaxTotalFlowBytes is for the flows of all streams together.
	MaxTotalFlowBytes int

	// MaxUpload is the size of an upload as sent, and Compile limits what it holds.
	MaxUpload int
	Compile   compile.Limits
	// MaxCompiles counts the uploads that compile at once.
	MaxCompiles int
	// MaxRulesets counts the names stored, and KeepVersions the versions of each.
	MaxRulesets, KeepVersions int
	// CacheSize is the memory for compiled rulesets.
	CacheSize int
}

// DefaultLimits returns the limits of the zero Config.
func DefaultLimits() Limits { return Limits{}.withDefaults() }

func (l Limits) withDefaults() Limits {
	// messageRoom is what a request may need beside the bytes of its one payload.
	const messageRoom = 512 << 10
	l.Budget = cmp.Or(l.Budget, compile.DefaultBudget)
	l.MaxPayload = cmp.Or(l.MaxPayload, compile.DefaultMaxPayload)
	l.MaxMatches = cmp.Or(l.MaxMatches, matcher.DefaultMaxMatches)
	l.MaxBatch = cmp.Or(l.MaxBatch, 4096)
	l.MaxMessage = max(cmp.Or(l.MaxMessage, 16<<20), l.MaxPayload+messageRoom)
	l.MaxStreams = cmp.Or(l.MaxStreams, 4096)
	l.MaxClientStreams = cmp.Or(l.MaxClientStreams, 2048)
	flows := matcher.DefaultFlowLimits()
	l.Flows.MaxFlows = cmp.Or(l.Flows.MaxFlows, flows.MaxFlows)
	l.Flows.MaxBytes = cmp.Or(l.Flows.MaxBytes, flows.MaxBytes)
	l.Flows.Idle = cmp.Or(l.Flows.Idle, flows.Idle)
	l.Flows.Depth = cmp.Or(l.Flows.Depth, flows.Depth)
	l.Flows.Body = cmp.Or(l.Flows.Body, flows.Body)
	l.MaxTotalFlowBytes = cmp.Or(l.MaxTotalFlowBytes, min(2<<30, math.MaxInt))
	l.MaxUpload = cmp.Or(l.MaxUpload, 128<<20)
	l.Compile.MaxRules = cmp.Or(l.Compile.MaxRules, compile.DefaultMaxRules)
	l.Compile.MaxTextBytes = cmp.Or(l.Compile.MaxTextBytes, compile.DefaultMaxTextBytes)
	l.Compile.MaxFiles = cmp.Or(l.Compile.MaxFiles, compile.DefaultMaxFiles)
	l.MaxCompiles = cmp.Or(l.MaxCompiles, cache.DefaultMaxCompiles)
	l.MaxRulesets = cmp.Or(l.MaxRulesets, cache.DefaultMaxNames)
	l.KeepVersions = cmp.Or(l.KeepVersions, cache.DefaultKeepVersions)
	l.CacheSize = cmp.Or(l.CacheSize, cache.DefaultMaxBytes)
	return l
}

// complete checks the configuration, and fills in its defaults.
func (c Config) complete() (Config, error) {
	if name := negativeField(reflect.ValueOf(c)); name != "" {
		return c, fmt.Errorf("%s is negative", name)
	}
	switch {
	case (c.TLSCert == "") != (c.TLSKey == ""):
		return c, errors.New("TLS needs both a certificate and its key")
	case c.TLSClientCA != "" && c.TLSCert == "":
		return c, errors.New("client certificates need TLS: give the server's certificate and key too")
	case c.Limits.MaxPayload > 1<<30:
		return c, errors.New("the largest payload can be at most 1 GiB")
	}
	if err := c.Proxy.check(c.TLSCert != ""); err != nil {
		return c, err
	}
	if len(c.Listen) == 0 {
		c.Listen = []string{DefaultListen}
	}
	c.Limits = c.Limits.withDefaults()
	c.MaxConnectionAgeGrace = cmp.Or(c.MaxConnectionAgeGrace, 5*time.Minute)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	return c, nil
}

// negativeField returns the name of a number in a struct that is below zero, or "".
func negativeField(v reflect.Value) string {
	for field, value := range v.Fields() {
		if value.CanInt() && value.Int() < 0 {
			return field.Name
		}
		if value.Kind() == reflect.Struct {
			if name := negativeField(value); name != "" {
				return name
			}
		}
	}
	return ""
}

func (c *Config) authenticates() bool { return c.TokenFile != "" || c.TLSClientCA != "" }
