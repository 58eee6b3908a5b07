package server

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"time"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
	"github.com/matchbound/matchbound/server/internal/core"
	"github.com/matchbound/matchbound/server/internal/proxy"
	"github.com/matchbound/matchbound/server/internal/proxy/extproc"
	"github.com/matchbound/matchbound/server/internal/proxy/forwardauth"
	"github.com/matchbound/matchbound/server/internal/proxy/inline"
	"github.com/matchbound/matchbound/server/internal/proxy/spoe"
)

// maxHostEntries is the most threshold counts and xbits that proxies share.
const maxHostEntries = 1 << 18

const defaultUpstreamTimeout = time.Minute

// leastSecLangCeiling pays for the Core Rule Set on ordinary requests.
const leastSecLangCeiling = 128

// ProxyConfig turns on the adapters for proxies, and sets their one policy.
type ProxyConfig struct {
	// ExtProc serves Envoy's ext_proc on the gRPC listeners, under their TLS and tokens.
	ExtProc bool
	// SPOEListen is the address of the agent for HAProxy, and ForwardAuthListen
	// that of the endpoint for nginx, Caddy and Traefik. Neither authenticates.
	SPOEListen, ForwardAuthListen string
	// InlineListen is the address of a reverse proxy that judges all that it carries
	// to and from Upstream, a URL such as "http://127.0.0.1:3000". It does not
	// authenticate, and may be any address. InlineTLS serves it with the server's
	// certificate, and under its demand for those of clients.
	InlineListen, Upstream string
	InlineTLS              bool
	// UpstreamTimeout is how long the application may stay silent before a client gets
	// 504; a minute if zero. gRPC, WebSockets and open-ended responses may pause for longer.
	UpstreamTimeout time.Duration

	// Ruleset is a name or a digest; "default" if empty.
	Ruleset string
	// BlockActions are the rule actions that block: any of "drop", "reject" and
	// "alert". Nil means the first two.
	BlockActions []string
	// AllowUndecided passes an exchange although a rule that blocks may have matched.
	AllowUndecided bool
	// DetectOnly logs, and blocks nothing.
	DetectOnly bool
	// TrustedProxies may speak for a client through X-Forwarded-For.
	TrustedProxies []netip.Prefix
	// Destination, if set, is the server's address as rules see it, in place of
	// the one that the proxy reports.
	Destination netip.AddrPort
	// PartialBodies holds paths, such as "/upload", and media types, such as
	// "image/*". Of their bodies the part within the limits is judged, and the rest
	// passes and is logged.
	PartialBodies []string

	// Events gets a line of EVE JSON for each match and each undecided verdict,
	// one Write at a time, while the exchange waits. If it is nil, Config.Events gets them.
	Events io.Writer
	// LogRequests adds the method, host, target and user agent to events.
	LogRequests bool
}

func (c *ProxyConfig) policy() proxy.Policy {
	policy := proxy.Policy{
		Ruleset: cmp.Or(c.Ruleset, core.DefaultRuleset), Block: c.BlockActions,
		AllowUndecided: c.AllowUndecided, DetectOnly: c.DetectOnly,
		TrustedProxies: c.TrustedProxies, Server: c.Destination, PartialBodies: c.PartialBodies, LogRequests: c.LogRequests,
	}
	if policy.Block == nil {
		policy.Block = []string{"drop", "reject"}
	}
	return policy
}

// knownDestination returns the server's address as rules will see it, if the
// configuration tells. Otherwise it comes with each exchange.
func (c *ProxyConfig) knownDestination() netip.AddrPort {
	if c.Destination.IsValid() {
		return c.Destination
	}
	listen, _ := netip.ParseAddrPort(c.InlineListen)
	if listen.Addr().IsUnspecified() {
		return netip.AddrPort{}
	}
	return listen
}

// check reports settings of inline mode that do not go together.
func (c *ProxyConfig) check(hasCertificate bool) error {
	switch {
	case (c.InlineListen == "") != (c.Upstream == ""):
		return errors.New("inline mode needs both an address to listen on and an upstream: give --inline-listen and --upstream")
	case c.InlineTLS && (c.InlineListen == "" || !hasCertificate):
		return errors.New("--inline-tls needs --inline-listen, --tls-cert and --tls-key")
	case c.UpstreamTimeout < 0:
		return errors.New("--upstream-timeout is negative")
	case c.Upstream == "":
		return nil
	}
	_, err := inline.ParseUpstream(c.Upstream)
	return err
}

// startProxies must run before the gRPC server serves.
func (s *Server) startProxies(ctx context.Context) error {
	config := &s.config.Proxy
	if !config.ExtProc && config.SPOEListen == "" && config.ForwardAuthListen == "" && config.InlineListen == "" {
		return nil
	}
	policy := config.policy()
	var inspector *proxy.Inspector
	events := s.proxyEvents(func() { inspector.CountLostEvent() })
	inspector, err := proxy.NewInspector(policy, s.config.Limits.Flows.Body, events, s.config.Logger, s.core.Registerer())
	if err != nil {
		return err
	}
	s.reviewPolicy(ctx, &policy, inspector)

	hosts := matcher.NewHostTable(maxHostEntries)
	opener := func(adapter proxy.Adapter, client *core.Client) proxy.Opener {
		return func(ends proxy.Ends) *proxy.Exchange {
			session := s.core.Open(client)
			session.Options.Hosts = hosts
			// A match may span all that is inspected, so the window never leaves
			// one undecided.
			session.FlowLimits.Depth += session.FlowLimits.Body
			return adapter.Open(session, ends)
		}
	}
	if config.ExtProc {
		adapter := inspector.Adapter("ext_proc")
		extproc.Register(s.grpc, func(ctx context.Context) proxy.Opener { return opener(adapter, core.ClientFrom(ctx)) })
	}
	if config.SPOEListen != "" {
		if err := s.startSPOE(config.SPOEListen, opener(inspector.Adapter("spoe"), s.core.Client("spoe"))); err != nil {
			return err
		}
	}
	if config.InlineListen != "" {
		if err := s.startInline(opener(inspector.Adapter("inline"), s.core.Client("inline"))); err != nil {
			return err
		}
	}
	if config.ForwardAuthListen != "" {
		return s.startForwardAuth(config.ForwardAuthListen, opener(inspector.Adapter("forward_auth"), s.core.Client("forward-auth")))
	}
	return nil
}

// reviewPolicy warns of a setup that runs, but is unlikely to be meant.
func (s *Server) reviewPolicy(ctx context.Context, policy *proxy.Policy, inspector *proxy.Inspector) {
	entry, err := s.core.Cache.Get(ctx, policy.Ruleset)
	switch {
	case err != nil:
		s.config.Logger.Warn("proxies get errors until their ruleset is pushed", "ruleset", policy.Ruleset, "error", err)
	case !policy.DetectOnly && !policy.CanBlock(entry.Ruleset):
		s.config.Logger.Warn("no rule has an action that blocks, so proxies only log; see --block-actions",
			"ruleset", policy.Ruleset, "actions", policy.Block)
	default:
		inspector.ReviewDestination(entry.Ruleset, s.config.Proxy.knownDestination())
	}
	if err != nil || entry.Report.Dialect != compile.DialectSecLang {
		return
	}
	if ceiling := s.core.CeilingOf(entry.Ruleset); ceiling > 0 && ceiling < leastSecLangCeiling {
		s.config.Logger.Warn("the ceiling is too low for the Core Rule Set, and can leave ordinary requests undecided; raise --ceiling",
			"ruleset", policy.Ruleset, "ceiling", ceiling, "needed", leastSecLangCeiling)
	}
}

func (s *Server) startSPOE(address string, open proxy.Opener) error {
	listener, err := s.listenOpen("SPOE", address)
	if err != nil {
		return err
	}
	agent, err := spoe.NewAgent(listener, open, s.config.Limits.MaxStreams, s.config.Logger)
	if err != nil {
		return err
	}
	s.config.Logger.Info("serving SPOE", "address", addressOf(listener))
	s.run("SPOE", agent.Serve, agent.Shutdown)
	return nil
}

func (s *Server) startInline(open proxy.Opener) error {
	config, limits := &s.config.Proxy, &s.config.Limits
	upstream, err := inline.ParseUpstream(config.Upstream)
	if err != nil {
		return err
	}
	// It gives callers nothing that the application would not.
	listener, err := s.listen("inline mode", config.InlineListen, true)
	if err != nil {
		return err
	}
	settings := inline.Config{
		Upstream: upstream, Open: open, Log: s.config.Logger,
		MaxBody: limits.Flows.Body, MaxHead: 2 * maxHeaderBytes, MaxExchanges: limits.MaxStreams, MaxMemory: limits.MaxTotalFlowBytes,
		FlowMemory: s.service.FlowMemory, UpstreamTimeout: cmp.Or(config.UpstreamTimeout, defaultUpstreamTimeout),
	}
	if config.InlineTLS {
		settings.TLS = s.httpTLS()
	}
	server := inline.NewServer(settings)
	s.config.Logger.Info("serving inline", "address", addressOf(listener), "upstream", upstream, "tls", config.InlineTLS)
	s.run("inline mode", func() error { return server.Serve(listener) }, server.Shutdown)
	return nil
}

func (s *Server) startForwardAuth(address string, open proxy.Opener) error {
	listener, err := s.listenOpen("forward auth", address)
	if err != nil {
		return err
	}
	// IdleTimeout outlasts those of nginx, Caddy and Traefik, so that the proxy is
	// the side that closes.
	server := &http.Server{
		Handler: forwardauth.Handler(open, s.config.Logger), ReadTimeout: 10 * time.Second, IdleTimeout: 5 * time.Minute,
		MaxHeaderBytes: 2 * maxHeaderBytes, DisableGeneralOptionsHandler: true,
		ErrorLog: slog.NewLogLogger(s.config.Logger.Handler(), slog.LevelWarn),
	}
	s.config.Logger.Info("serving forward auth", "address", addressOf(listener))
	s.run("forward auth", func() error { return server.Serve(listener) }, func(ctx context.Context) error {
		if server.Shutdown(ctx) != nil {
			return server.Close()
		}
		return nil
	})
	return nil
}
