package server

import (
	"context"
	"errors"
	"sync"
	"time"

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
