package server

import (
	"io"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"golang.org/x/time/rate"

	"github.com/matchbound/matchbound/internal/service/eve"
)

// eventLog is the EVE log of Config.Events, with the count of what it loses.
type eventLog struct {
	log  *eve.Log
	lost func(cause error)
}

// openEvents must come before all that writes events, so that it is closed after.
func (s *Server) openEvents() {
	counter := promauto.With(s.metrics.Registry).NewCounter(prometheus.CounterOpts{
		Name: "matchbound_events_lost_total", Help: "EVE events that the log was too slow for, or failed to take.",
	})
	if s.config.Events == nil {
		return
	}
	complaints := &rate.Sometimes{Interval: 10 * time.Second}
	s.events = eventLog{eve.NewLog(s.config.Events), func(cause error) {
		counter.Inc()
		complaints.Do(func() { s.config.Logger.Error("cannot write to the EVE log", "error", cause) })
	}}
	s.closers = append(s.closers, func() error {
		s.events.log.Close()
		return nil
	})
}

// clientEvents returns the writer for the events of gRPC clients, or nil.
func (s *Server) clientEvents() *eve.Writer {
	if s.events.log == nil || !s.config.ClientEvents {
		return nil
	}
	return eve.NewWriter(s.events.log.Inlet(s.events.lost))
}

// proxyEvents returns where the proxies' events go. It calls lost for each that the log loses later.
func (s *Server) proxyEvents(lost func()) io.Writer {
	switch {
	case s.config.Proxy.Events != nil:
		return s.config.Proxy.Events
	case s.events.log == nil:
		return io.Discard
	}
	return s.events.log.Inlet(func(cause error) {
		lost()
		s.events.lost(cause)
	})
}
