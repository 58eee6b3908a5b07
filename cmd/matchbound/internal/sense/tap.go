package sense

import (
	"errors"
	"hash/maphash"
	"io"
	"math"
	"sync/atomic"
	"time"

	"github.com/matchbound/matchbound/client/capture"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/scan"
	"github.com/matchbound/matchbound/internal/service/sensing"
	"github.com/matchbound/matchbound/matcher"
)

// flushEvery is the longest that a payload waits for its batch to fill, while frames come.
const flushEvery = 10 * time.Millisecond

// tap reads one interface, and deals its payloads to workers.
type tap struct {
	sensor  *Sensor
	name    string
	workers []*worker
	losses  *losses
	// packets includes those that the kernel dropped, and bytes does not.
	packets, bytes, excluded atomic.Uint64

	// The rest belongs to the reader. Limit is the most bytes in one worker's queue.
	limit     int
	seed      maphash.Seed
	flushedAt time.Time
	// latest is the worker of the flow with latestID. Packets come in runs.
	latest   *worker
	latestID uint64
}

func newTap(s *Sensor, name string) *tap {
	t := &tap{sensor: s, name: name, losses: newLosses(), seed: maphash.MakeSeed()}
	t.limit = s.config.Buffer / s.config.Workers / len(s.config.Interfaces)
	for range s.config.Workers {
		t.workers = append(t.workers, &worker{tap: t, queue: newQueue(), gaps: map[side]int{}})
	}
	return t
}

func (t *tap) kernelDropped(packets uint64) {
	t.packets.Add(packets)
	t.losses.add(sensing.KernelDrop, "the kernel had no room in the ring", packets)
}

// read runs until the source ends, and then ends the flows and closes the queues.
func (t *tap) read(source Source) error {
	defer func() {
		for _, w := range t.workers {
			w.queue.close()
		}
	}()
	var failure error
	reader := capture.NewLiveReader(func() (capture.Frame, error) {
		frame, err := source.Next()
		if err == nil {
			t.count(&frame)
			return frame, nil
		}
		if !errors.Is(err, io.EOF) {
			failure = err
		}
		t.limit = math.MaxInt // The ends of all flows come at once, and only once.
		return frame, err
	}, t.sensor.config.Idle)
	reader.OnUndecoded = func(packet capture.Undecoded) { t.losses.add(sensing.Undecoded, packet.Reason, 1) }
	var payload matcher.Payload
	for {
		var err error
		payload, err = reader.Next()
		if err != nil {
			return failure // The reader's own errors repeat it, or the losses.
		}
		t.deal(&payload)
	}
}

func (t *tap) count(frame *capture.Frame) {
	if len(frame.Data) > 0 {
		t.packets.Add(1)
		t.bytes.Add(uint64(len(frame.Data) + frame.Missing))
	}
	if len(frame.Data) == 0 || frame.Time.Sub(t.flushedAt).Abs() >= flushEvery {
		t.flushedAt = frame.Time
		for _, w := range t.workers {
			w.queue.flush()
		}
	}
}

func (t *tap) deal(p *matcher.Payload) {
	switch {
	case !t.sensor.config.Exclusions.covers(p.Flow):
		t.workerOf(p.Flow).offer(p, t.limit)
	case p.Packet != nil:
		t.excluded.Add(1)
	}
}

func (t *tap) workerOf(flow *matcher.Flow) *worker {
	if t.latest != nil && flow.ID == t.latestID {
		return t.latest
	}
	var hash uint64
	if t.sensor.config.Spread == ByFlow {
		hash = maphash.Comparable(t.seed, flow.ID)
	} else {
		hash = maphash.Comparable(t.seed, flow.Client.Addr().As16())
	}
	t.latest, t.latestID = t.workers[hash%uint64(len(t.workers))], flow.ID
	return t.latest
}

func (t *tap) print(v *scan.Verdict) {
	s := t.sensor
	v.Source, v.Live, v.Interface, v.Sensor = t.name, true, t.name, s.config.Name
	s.printing.Lock()
	defer s.printing.Unlock()
	s.config.Print(v)
}
