package inline

import (
	"context"
	"errors"
	"sync"
	"time"
)

// errUpstreamSilent is the cause with which a watchdog ends a request.
var errUpstreamSilent = errors.New("it was silent for too long; see --upstream-timeout")

// watchdog ends a request to the application when that keeps it waiting too long at a stretch.
// A nil one never does.
type watchdog struct {
	timeout time.Duration
	timer   *time.Timer
	request context.Context

	mu sync.Mutex
	// answered says that the response has begun, so that the request's body no longer counts.
	answered bool
}

// watch returns a watchdog that is running, and the context for the request. It lasts as long as ctx.
func watch(ctx context.Context, timeout time.Duration) (*watchdog, context.Context) {
	ctx, cancel := context.WithCancelCause(ctx)
	return &watchdog{timeout: timeout, request: ctx, timer: time.AfterFunc(timeout, func() { cancel(errUpstreamSilent) })}, ctx
}

// hasFired reports whether it was the watchdog that ended the request.
func (w *watchdog) hasFired() bool {
	return w != nil && errors.Is(context.Cause(w.request), errUpstreamSilent)
}

// sending says whether the request waits for the application, or else for its own client.
func (w *watchdog) sending(waits bool) {
	if w == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.answered {
		w.set(waits)
	}
}

// receiving says whether a response that has begun waits for the application.
func (w *watchdog) receiving(waits bool) {
	if w == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.answered = true
	w.set(waits)
}

func (w *watchdog) set(waits bool) {
	if waits {
		w.timer.Reset(w.timeout)
	} else {
		w.timer.Stop()
	}
}
