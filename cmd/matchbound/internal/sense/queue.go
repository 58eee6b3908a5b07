package sense

import (
	"sync"

	"github.com/matchbound/matchbound/cmd/matchbound/internal/scan"
	"github.com/matchbound/matchbound/matcher"
)

// batchSize is how much gathers before a worker is woken for it. Waking a core is dear.
const batchSize = 512 << 10

var batches = sync.Pool{New: func() any { return new(scan.Batch) }}

// queue carries payloads from an interface's reader, which must never wait, to one worker.
type queue struct {
	mu      sync.Mutex
	changed sync.Cond
	waiting []*scan.Batch
	// held counts the bytes of those, and of the batch that the worker has.
	held   int
	closed bool
}

func newQueue() *queue {
	q := &queue{}
	q.changed.L = &q.mu
	return q
}

// put adds a copy of a payload, unless limit bytes are held already.
func (q *queue) put(p *matcher.Payload, limit int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.held >= limit {
		return false
	}
	if n := len(q.waiting); n == 0 || q.waiting[n-1].Size() >= batchSize {
		q.waiting = append(q.waiting, batches.Get().(*scan.Batch))
	}
	last := q.waiting[len(q.waiting)-1]
	before := last.Size()
	last.Add(p)
	q.held += last.Size() - before
	if last.Size() >= batchSize || q.held >= limit/2 {
		q.changed.Signal()
	}
	return true
}

// flush wakes the worker for a batch that is not full.
func (q *queue) flush() {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) > 0 {
		q.changed.Signal()
	}
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.changed.Signal()
}

// take waits for a batch. It returns nil once the queue is closed and empty.
func (q *queue) take() *scan.Batch {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.waiting) == 0 {
		if q.closed {
			return nil
		}
		q.changed.Wait()
	}
	b := q.waiting[0]
	q.waiting[0], q.waiting = nil, q.waiting[1:]
	return b
}

// free gives back the room of a batch.
func (q *queue) free(b *scan.Batch) {
	q.mu.Lock()
	q.held -= b.Size()
	q.mu.Unlock()
	b.Reset()
	batches.Put(b)
}

func (q *queue) size() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.held
}
