package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/server/internal/auth"
	"github.com/matchbound/matchbound/server/internal/core"
	"github.com/matchbound/matchbound/server/internal/watch"
)

// watchEvery is the time between looks at the files. A change takes two looks.
const watchEvery = 500 * time.Millisecond

// source is files that the server reads again when they change. A load that
// fails must leave what was loaded before in force.
type source struct {
	name string
	load func(context.Context) error

	mu    sync.Mutex
	files *watch.Files
}

// addSource loads files for the first time, when a failure stops the server.
func (s *Server) addSource(ctx context.Context, name string, load func(context.Context) error, paths ...string) error {
	src := &source{name: name, load: load, files: watch.New(paths...)}
	src.files.Reading()
	if err := load(ctx); err != nil {
		return err
	}
	s.metrics.Reloaded(name, nil)
	s.sources = append(s.sources, src)
	return nil
}

// Reload reads the rule, token and certificate files again, changed or not.
// Where that fails, the old ones stay in force. Failures are logged too.
func (s *Server) Reload(ctx context.Context) error {
	var errs []error
	for _, src := range s.sources {
		errs = append(errs, s.reload(ctx, src, true))
	}
	return errors.Join(errs...)
}

func (s *Server) reload(ctx context.Context, src *source, always bool) error {
	src.mu.Lock()
	defer src.mu.Unlock()
	if !always && !src.files.Changed() {
		return nil
	}
	src.files.Reading()
	err := src.load(ctx)
	if ctx.Err() != nil {
		return err
	}
	s.metrics.Reloaded(src.name, err)
	if err != nil {
		s.config.Logger.Error("reload failed; what was loaded before stays in force", "source", src.name, "error", err)
	} else {
		s.config.Logger.Info("reloaded", "source", src.name)
	}
	return err
}

// watchSources gives each source a goroutine, so that a long compile does not
// hold up the withdrawal of a token.
func (s *Server) watchSources() {
	ctx, cancel := context.WithCancel(context.Background())
	var watchers sync.WaitGroup
	for _, src := range s.sources {
		watchers.Go(func() {
			for {
				select {
				case <-ctx.Done():
					return
				case <-time.After(watchEvery):
					_ = s.reload(ctx, src, false) // logged there
				}
			}
		})
	}
	s.closers = append(s.closers, func() error {
		cancel()
		watchers.Wait()
		return nil
	})
}

// loadCredentials reads the tokens and certificates, and returns the options
// that turn on TLS.
func (s *Server) loadCredentials(ctx context.Context) ([]grpc.ServerOption, error) {
	config := &s.config
	if config.TokenFile != "" {
		if err := s.addSource(ctx, "tokens", s.loadTokens, config.TokenFile); err != nil {
			return nil, err
		}
	}
	if config.TLSCert == "" {
		return nil, nil
	}
	var current atomic.Pointer[tls.Config]
	load := func(context.Context) error {
		loaded, err := loadTLS(config.TLSCert, config.TLSKey, config.TLSClientCA)
		if err == nil {
			current.Store(loaded)
		}
		return err
	}
	if err := s.addSource(ctx, "tls", load, config.TLSCert, config.TLSKey, config.TLSClientCA); err != nil {
		return nil, err
	}
	latest := func(*tls.ClientHelloInfo) (*tls.Config, error) { return current.Load(), nil }
	return []grpc.ServerOption{grpc.Creds(credentials.NewTLS(&tls.Config{GetConfigForClient: latest}))}, nil
}

func (s *Server) loadTokens(context.Context) error {
	data, err := os.ReadFile(s.config.TokenFile)
	if err != nil {
		return fmt.Errorf("reading tokens: %w", err)
	}
	table, err := auth.Parse(data)
	if err != nil {
		return fmt.Errorf("token file %s: %w", s.config.TokenFile, err)
	}
	s.authenticator.SetTable(table)
	return nil
}

func loadTLS(certFile, keyFile, clientCAFile string) (*tls.Config, error) {
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return nil, fmt.Errorf("reading the certificate %s and key %s: %w", certFile, keyFile, err)
	}
	config := &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	if clientCAFile == "" {
		return config, nil
	}
	authorities, err := os.ReadFile(clientCAFile)
	if err != nil {
		return nil, fmt.Errorf("reading the client CA: %w", err)
	}
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
	if !config.ClientCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("the client CA file %s holds no PEM certificate", clientCAFile)
	}
	return config, nil
}

func (s *Server) loadRules(ctx context.Context) error {
	seen := map[string]bool{}
	for _, files := range s.config.Rules {
		files.Name = cmp.Or(files.Name, core.DefaultRuleset)
		if seen[files.Name] {
			return fmt.Errorf("two sets of rule files have the name %q", files.Name)
		}
		seen[files.Name] = true
		load := func(ctx context.Context) error {
			if err := s.loadRuleFiles(ctx, files); err != nil {
				return fmt.Errorf("ruleset %q: %w", files.Name, err)
			}
			return nil
		}
		if err := s.addSource(ctx, "rules:"+files.Name, load, slices.Concat(files.Paths, []string{files.Vars})...); err != nil {
			return err
		}
	}
	return nil
}

func (s *Server) loadRuleFiles(ctx context.Context, files RuleFiles) error {
	var src compile.Source
	var err error
	if src.Files, err = compile.ReadPath(files.Paths...); err != nil {
		return err
	}
	if files.Vars != "" {
		vars, err := compile.ReadPath(files.Vars)
		if err != nil {
			return err
		}
		if len(vars) != 1 {
			return fmt.Errorf("the variables must be one file, and %s holds %d", files.Vars, len(vars))
		}
		src.Vars = vars[0]
	}
	entry, err := s.core.Cache.SetLocal(ctx, files.Name, src, compile.Options{
		Dialect: files.Dialect, LiteralEngine: files.LiteralEngine,
		Strict: s.config.Strict, Budget: s.config.Limits.Budget, MaxPayload: s.config.Limits.MaxPayload,
	})
	if err != nil {
		return err
	}
	s.logRules(files.Name, entry.Ruleset.Digest(), entry.Report)
	return nil
}

func (s *Server) logRules(name, digest string, report *compile.Report) {
	const refusalsLogged = 20
	logged := 0
	for _, rule := range report.Rules {
		if rule.Status == compile.StatusRefused && logged < refusalsLogged {
			logged++
			s.config.Logger.Warn("rule refused", "name", name, "rule", rule.ID, "file", rule.File, "line", rule.Line, "reason", rule.Reason)
		}
	}
	s.config.Logger.Info("rules loaded", "name", name, "digest", digest,
		"ok", report.Count(compile.StatusOK), "review", report.Count(compile.StatusReview), "refused", report.Count(compile.StatusRefused))
}
