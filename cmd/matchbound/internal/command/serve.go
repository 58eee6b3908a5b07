package command

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/matchbound/matchbound/cache"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/heap"
	"github.com/matchbound/matchbound/matcher"
	"github.com/matchbound/matchbound/server"
)

type serveFlags struct {
	config              server.Config
	rules               ruleFlags
	proxy               proxyFlags
	dataDir, eveLog     string
	drainTimeout        time.Duration
	logLevel, logFormat string
}

func newServeCommand() *cobra.Command {
	f := serveFlags{config: server.Config{Limits: server.DefaultLimits()}}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the service",
		Long: `Serve runs the gRPC service until SIGTERM or SIGINT, and then drains.

Rules come from "matchbound push", and from --rules. Rule, token and certificate
files are read again when they change, and on SIGHUP.`,
		Example: `  matchbound serve --ceiling 64
  matchbound serve --rules edge=/etc/rules --vars suricata.yaml
  matchbound serve --listen :7700 --tokens tokens.txt --tls-cert cert.pem --tls-key key.pem --store redis://redis:6379`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags, config := cmd.Flags(), &f.config
	flags.SortFlags = false
	flags.StringSliceVar(&config.Listen, "listen", []string{server.DefaultListen}, "gRPC `address`: host:port or unix:PATH; may be repeated")
	flags.StringVar(&f.dataDir, "data-dir", "", "`folder` that keeps uploads (default matchbound in the user's data folder)")
	flags.StringVar(&config.Store, "store", "", "keep uploads elsewhere: a redis:// or rediss:// `URL` that replicas share, or memory")
	flags.StringArrayVar(&f.rules.paths, "rules", nil, "serve the rules at `[NAME=]PATH`, as \"default\" if there is no NAME; may be repeated")
	f.rules.registerOptions(cmd)

	flags.StringVar(&config.TokenFile, "tokens", "", "`file` of clients, a line each: CLIENT ROLE TOKEN RULESETS")
	flags.StringVar(&config.TLSCert, "tls-cert", "", "PEM `file` of the server's certificate")
	flags.StringVar(&config.TLSKey, "tls-key", "", "PEM `file` of the server's key")
	flags.StringVar(&config.TLSClientCA, "tls-client-ca", "", "require client certificates signed by the authority in this PEM `file`")
	flags.BoolVar(&config.AllowUnauthenticated, "allow-unauthenticated", false, "permit addresses other than loopback with no authentication")

	flags.StringVar(&f.eveLog, "eve-log", "", "append every client's alerts and undecided verdicts to this `file`, reopened on SIGHUP, or - for standard output (default only the proxies', there)")
	flags.BoolVar(&config.ShareThresholds, "share-thresholds", false, "count thresholds and xbits across all sensors of a ruleset, and not for each alone")
	f.proxy.register(cmd)

	flags.StringVar(&config.MetricsListen, "metrics-listen", "", "HTTP `address` for /metrics, /healthz and /readyz")
	flags.StringVar(&config.ProfileListen, "pprof-listen", "", "HTTP `address` for /debug/pprof/")
	flags.StringVar(&config.TraceEndpoint, "trace-endpoint", "", "send OpenTelemetry traces to the OTLP/gRPC collector at this `URL`")
	choiceVar(cmd, &f.logLevel, "log-level", "least level logged", "info", "debug", "warn", "error")
	choiceVar(cmd, &f.logFormat, "log-format", "form of the log", "text", "json")
	flags.DurationVar(&config.DrainDelay, "drain-delay", 0, "how long to go on taking calls after SIGTERM has turned health to not serving")
	flags.DurationVar(&f.drainTimeout, "drain-timeout", 20*time.Second, "how long to wait for calls after that")
	flags.DurationVar(&config.MaxConnectionAge, "max-connection-age", 0, "make clients reconnect this often, so that new replicas get traffic")
	flags.DurationVar(&config.MaxConnectionAgeGrace, "max-connection-age-grace", 5*time.Minute, "how much longer open flows can keep a stream")
	registerLimits(flags, &config.Limits)
	return cmd
}

func registerLimits(flags *pflag.FlagSet, limits *server.Limits) {
	count := func(value *int, name, usage string) { flags.IntVar(value, name, *value, usage) }
	size := func(value *int, name, usage string) { flags.Var((*byteSize)(value), name, usage) }
	count(&limits.MaxMatches, "max-matches", "most matches in a result")
	count(&limits.MaxBatch, "max-batch", "most payloads in a request")
	size(&limits.MaxMessage, "max-message", "largest gRPC message")
	count(&limits.MaxStreams, "max-streams", "most streams and calls in progress")
	count(&limits.MaxClientStreams, "max-client-streams", "most of those for one client")
	count(&limits.PayloadRate, "payload-rate", "most payloads a second for one client (default no limit)")
	size(&limits.ByteRate, "byte-rate", "most bytes a second for one client (default no limit)")
	count(&limits.Flows.MaxFlows, "max-flows", "most open flows of a stream")
	size(&limits.Flows.MaxBytes, "max-flow-memory", "most memory for the flows of a stream")
	size(&limits.MaxTotalFlowBytes, "max-total-flow-memory", "most memory for the flows of all streams")
	flags.DurationVar(&limits.Flows.Idle, "flow-idle", limits.Flows.Idle, "how long a silent flow is kept")
	registerInspectionLimits(flags, &limits.Flows)
	size(&limits.MaxUpload, "max-upload", "largest upload, as sent")
	size(&limits.Compile.MaxTextBytes, "max-rule-text", "most text in a ruleset, with archives expanded")
	count(&limits.Compile.MaxFiles, "max-rule-files", "most files in a ruleset")
	count(&limits.Compile.MaxRules, "max-rules", "most rules and patterns in a ruleset")
	count(&limits.MaxCompiles, "max-compiles", "most uploads that compile at once")
	count(&limits.MaxRulesets, "max-rulesets", "most names stored")
	count(&limits.KeepVersions, "keep-versions", "versions kept for each name")
	size(&limits.CacheSize, "cache-size", "memory for compiled rulesets")
}

// registerInspectionLimits adds the limits past which a flow's bytes are undecided.
func registerInspectionLimits(flags *pflag.FlagSet, limits *matcher.FlowLimits) {
	flags.Var((*byteSize)(&limits.Depth), "flow-depth", "longest stretch of a flow that one match can span")
	flags.Var((*byteSize)(&limits.Body), "max-body", "most bytes of an HTTP body that are inspected")
}

func (f *serveFlags) run(cmd *cobra.Command) error {
	config, err := f.complete(cmd)
	if err != nil {
		return err
	}
	captureLibraryLogs(config.Logger)
	if os.Getenv("GOGC") == "" {
		heap.Pace()
	}
	if config.ProfileListen == "" {
		heap.StopProfiling()
	}

	events, closeEvents, err := openEvents(f.eveLog, cmd.OutOrStdout(), func(err error) { config.Logger.Error("cannot reopen the EVE log", "error", err) })
	if err != nil {
		return err
	}
	defer closeEvents()
	config.Events, config.ClientEvents = events, f.eveLog != ""
	// From here on, SIGHUP no longer ends the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	ctx := cmd.Context()
	srv, err := server.Start(ctx, config)
	if err != nil {
		return err
	}
	for err == nil && ctx.Err() == nil {
		select {
		case <-hangups:
			_ = srv.Reload(ctx) // the server logs what failed
		case err = <-srv.Failed():
		case <-ctx.Done():
		}
	}
	drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), config.DrainDelay+f.drainTimeout)
	defer cancel()
	return errors.Join(err, srv.Shutdown(drain))
}

// complete returns the configuration that the flags describe.
func (f *serveFlags) complete(cmd *cobra.Command) (server.Config, error) {
	config, options := f.config, f.rules.options
	config.Strict, config.Limits.Budget, config.Limits.MaxPayload = options.Strict, options.Budget, options.MaxPayload
	config.Limits.Ceiling = options.Ceiling
	config.Logger = newLogger(cmd.ErrOrStderr(), f.logFormat, f.logLevel)
	for _, argument := range f.rules.paths {
		name, path := splitRulesArgument(argument)
		at := slices.IndexFunc(config.Rules, func(files server.RuleFiles) bool { return files.Name == name })
		if at < 0 {
			at = len(config.Rules)
			config.Rules = append(config.Rules, server.RuleFiles{Name: name, Vars: f.rules.vars, Tuning: f.rules.tuning, Dialect: options.Dialect, LiteralEngine: options.LiteralEngine})
		}
		config.Rules[at].Paths = append(config.Rules[at].Paths, path)
	}
	if typed(cmd, "tuning") && len(config.Rules) == 0 {
		return config, usageError(cmd, errors.New(`--tuning applies to --rules; for an upload, give it to "matchbound push"`))
	}
	if typed(cmd, "vars") && len(config.Rules) == 0 { // The first release took this, so it is no error.
		config.Logger.Warn(`--vars applies only to --rules; for an upload, give it to "matchbound push"`)
	}
	var err error
	if config.Proxy, err = f.proxy.complete(); err != nil {
		return config, usageError(cmd, err)
	}
	config.Store, err = f.store(cmd)
	return config, err
}

// splitRulesArgument reads "[NAME=]PATH". A file whose own name has '=' wins.
func splitRulesArgument(argument string) (name, path string) {
	name, path, named := strings.Cut(argument, "=")
	if _, err := os.Stat(argument); err == nil || !named || cache.CheckName(name) != nil {
		return "default", argument
	}
	return name, path
}

// store returns the place for uploads. A flag that was typed beats a variable.
func (f *serveFlags) store(cmd *cobra.Command) (string, error) {
	store := f.config.Store
	switch {
	case typed(cmd, "store") && typed(cmd, "data-dir"):
		return "", usageError(cmd, errors.New("give --data-dir or --store, not both"))
	case store != "" && !typed(cmd, "data-dir"):
		if store != "memory" && !strings.Contains(store, "://") {
			return "", usageError(cmd, errors.New("--store takes memory or a redis:// URL; give a folder with --data-dir"))
		}
		return store, nil
	case f.dataDir != "":
		return filepath.Abs(f.dataDir)
	}
	dir, err := userDataDir()
	if err != nil {
		return "", fmt.Errorf("no folder for uploads (%w); give --data-dir, or --store memory", err)
	}
	return filepath.Join(dir, "matchbound"), nil
}

func userDataDir() (string, error) {
	if runtime.GOOS == "darwin" || runtime.GOOS == "windows" {
		return os.UserConfigDir()
	}
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return dir, nil
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "share"), err
}
