// Package sense judges live traffic, and accounts for every packet.
//
//	ring -> reader -> queue -> worker -> matcher, or a stream to a server
//	               -> queue -> worker -> ...
//
// Each interface has one reader, which decodes and reassembles as for a file, and
// never waits. Flows are spread after that, and not by the kernel, which would part
// fragments from their flows and the two directions of a tunnel from each other.
// What finds the ring or a queue full is dropped, counted and reported.
package sense

import (
	"context"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/matchbound/matchbound/client/capture"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/scan"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// reportEvery is how often losses are reported, and a server hears from the sensor.
const reportEvery = time.Second

// Source gives the frames of an interface, as a ring does.
type Source interface {
	// Next returns io.EOF some time after Stop, which another goroutine calls.
	Next() (capture.Frame, error)
	Stop()
	Close()
}

// Spread says which flows stay on one worker, and so are judged in their order.
type Spread string

const (
	// ByClient keeps a client's flows together, so that each finds the thresholds
	// and xbits that the earlier ones left.
	ByClient Spread = "client"
	// ByFlow is for traffic that has few clients, as behind NAT.
	ByFlow Spread = "flow"
)

// Config describes a sensor.
type Config struct {
	Name       string
	Interfaces []string
	// Open starts a capture, which tells dropped of the packets that it loses.
	Open       func(name string, dropped func(packets uint64)) (Source, error)
	Exclusions *Exclusions
	// Workers is the number for each interface. Buffer is the most bytes that
	// wait for all of them together.
	Workers, Buffer int
	Spread          Spread
	// Idle is how long a silent flow is kept, and Drain how long a stopping
	// sensor goes on judging what it has.
	Idle, Drain time.Duration
	// Judge is called for each worker.
	Judge func(interfaceName string) scan.Judge
	// Print gets losses, and verdicts that say something, one at a time. It must not wait.
	Print func(*scan.Verdict)
	// Report, if not nil, is told what has happened since its last call. It must not wait.
	Report func([]*pb.InterfaceReport)
}

// Sensor is a capture on some interfaces. Its methods are safe for concurrent use.
type Sensor struct {
	config   Config
	taps     []*tap
	sources  []Source
	printing sync.Mutex
	// reported is the number of each tap's packets that Report knows of.
	reported []uint64
}

// Start begins to capture. Run must follow.
func Start(config Config) (*Sensor, error) {
	s := &Sensor{config: config, reported: make([]uint64, len(config.Interfaces))}
	for _, name := range config.Interfaces {
		t := newTap(s, name)
		source, err := config.Open(name, t.kernelDropped)
		if err != nil {
			s.closeSources()
			return nil, err
		}
		s.taps, s.sources = append(s.taps, t), append(s.sources, source)
	}
	return s, nil
}

func (s *Sensor) closeSources() {
	for _, source := range s.sources {
		source.Close()
	}
}

// Run judges until ctx ends, or a capture or a session fails. Then it ends the flows,
// and judges what is left. By its return, all that was not judged is reported.
func (s *Sensor) Run(ctx context.Context) error {
	// A reader waits for its ring too briefly for the runtime to give its processor to a worker.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + len(s.taps)))
	judging, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	group, capturing := errgroup.WithContext(ctx)
	for i, t := range s.taps {
		group.Go(func() error { return t.read(s.sources[i]) })
		for _, w := range t.workers {
			judge := s.config.Judge(t.name)
			group.Go(func() error {
				if err := w.run(judging, judge); judging.Err() == nil {
					return err
				}
				return nil
			})
		}
	}
	done := make(chan error)
	go func() { done <- group.Wait() }()

	ticker := time.NewTicker(reportEvery)
	defer ticker.Stop()
	var drained <-chan time.Time
	for stopping := capturing.Done(); ; {
		select {
		case <-ticker.C:
			s.report(false)
		case <-stopping:
			stopping, drained = nil, time.After(s.config.Drain)
			for _, source := range s.sources {
				source.Stop()
			}
		case <-drained:
			abandon()
		case err := <-done:
			s.finish()
			return err
		}
	}
}

func (s *Sensor) finish() {
	s.closeSources()
	for _, t := range s.taps {
		for _, w := range t.workers {
			w.abandon()
		}
	}
	s.report(true)
}

func (s *Sensor) report(isLast bool) {
	var reports []*pb.InterfaceReport
	for i, t := range s.taps {
		lost, packets := t.losses.take(isLast), t.packets.Load()
		if len(lost) > 0 {
			t.print(&scan.Verdict{Time: time.Now(), Result: &pb.Result{Undecided: lost}})
		}
		reports = append(reports, &pb.InterfaceReport{Name: t.name, Packets: packets - s.reported[i], Losses: lost})
		s.reported[i] = packets
	}
	if s.config.Report != nil {
		s.config.Report(reports)
	}
}

// Counts are an interface's, since the start. Judged, Excluded and Lost need not add up
// to Packets: one without IP or new data is in none, and one in a tunnel counts twice.
type Counts struct {
	Interface                        string
	Packets, Bytes, Judged, Excluded uint64
	// Lost has every cause.
	Lost map[string]uint64
	// Buffered is the bytes that wait now.
	Buffered int
}

// Counts returns those of each interface.
func (s *Sensor) Counts() []Counts {
	var all []Counts
	for _, t := range s.taps {
		c := Counts{Interface: t.name, Packets: t.packets.Load(), Bytes: t.bytes.Load(), Excluded: t.excluded.Load(), Lost: t.losses.byCause()}
		for _, w := range t.workers {
			c.Judged += w.judged.Load()
			c.Buffered += w.queue.size()
		}
		all = append(all, c)
	}
	return all
}
