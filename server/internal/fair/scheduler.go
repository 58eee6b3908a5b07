// Package fair shares the processors among clients.
//
// A scan cannot be paused, and its cost is not known beforehand, so the
// scheduler decides only who may start one. A client is heavy while it has lately
// spent much time on costly turns. Light clients wait for no one but themselves.
// Heavy ones share a few slots, the least loaded first. While a light client is
// about, no other client, nor all heavy ones together, get the last processor, so
// its requests are read and answered without queueing.
package fair

import (
	"container/list"
	"context"
	"math"
	"sync"
	"time"
)

const (
	// costlySteps is the size from which a turn counts as load. Time alone
	// would blame a client for the pauses that others cause it.
	costlySteps = 100_000
	// Load is time spent, and decays with the time constant memory. So
	// heavyLoad is a twentieth of a processor, or one turn of that length.
	memory    = time.Second
	heavyLoad = 50 * time.Millisecond
	// lightStay is how long after its last turn a light client is still about.
	lightStay = 2 * time.Second
	// turnsPerProcessor lets a client's cheap payloads pass its own costly ones,
	// and bounds the scanners that it can hold.
	turnsPerProcessor = 2
)

// Scheduler is safe for concurrent use.
type Scheduler struct {
	processors int
	epoch      time.Time

	mu           sync.Mutex
	heavyRunning int
	// lastLight holds the two accounts that last took a light turn, the latest first.
	lastLight [2]visit
	queued    map[*Account]struct{}
}

type visit struct {
	account *Account
	at      time.Duration // since the epoch
}

// Account is one client's state in a Scheduler. The zero value is ready.
type Account struct {
	running      int
	load, loadAt time.Duration
	waiters      list.List // of chan Turn
}

// Turn is leave to scan. It must be given back.
type Turn struct {
	account *Account
	began   time.Duration
	heavy   bool
}

// NewScheduler returns a scheduler for so many processors.
func NewScheduler(processors int) *Scheduler {
	return &Scheduler{processors: processors, epoch: time.Now(), queued: map[*Account]struct{}{}}
}

// Take waits for the account's turn.
func (s *Scheduler) Take(ctx context.Context, a *Account) (Turn, error) {
	now := time.Since(s.epoch)
	s.mu.Lock()
	if len(s.queued) == 0 && s.admits(a, now) {
		turn := s.begin(a, now)
		s.mu.Unlock()
		return turn, nil
	}
	granted := make(chan Turn, 1)
	place := a.waiters.PushBack(granted)
	s.queued[a] = struct{}{}
	s.dispatch(now)
	s.mu.Unlock()

	select {
	case turn := <-granted:
		return turn, nil
	case <-ctx.Done():
	}
	s.mu.Lock()
	s.dequeue(a, place)
	s.mu.Unlock()
	select {
	case turn := <-granted:
		s.Give(turn, 0)
	default:
	}
	return Turn{}, ctx.Err()
}

// Give ends a turn in which so many steps were spent.
func (s *Scheduler) Give(turn Turn, steps uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := turn.account
	a.running--
	if turn.heavy {
		s.heavyRunning--
	}
	if steps < costlySteps && len(s.queued) == 0 {
		return
	}
	now := time.Since(s.epoch)
	if steps >= costlySteps {
		a.load, a.loadAt = a.loadNow(now)+now-turn.began, now
	}
	s.dispatch(now)
}

func (a *Account) loadNow(now time.Duration) time.Duration {
	if a.load == 0 {
		return 0
	}
	return time.Duration(float64(a.load) * math.Exp(float64(a.loadAt-now)/float64(memory)))
}

func (s *Scheduler) admits(a *Account, now time.Duration) bool {
	slots := turnsPerProcessor * s.processors
	other := s.lastLight[0]
	if other.account == a {
		other = s.lastLight[1]
	}
	if other.account != nil && now-other.at < lightStay {
		slots = max(s.processors-1, 1)
	}
	return a.running < slots && (a.loadNow(now) < heavyLoad || s.heavyRunning < slots)
}

func (s *Scheduler) begin(a *Account, now time.Duration) Turn {
	turn := Turn{account: a, began: now, heavy: a.loadNow(now) >= heavyLoad}
	a.running++
	if turn.heavy {
		s.heavyRunning++
		return turn
	}
	if s.lastLight[0].account != a {
		s.lastLight[1] = s.lastLight[0]
	}
	s.lastLight[0] = visit{a, now}
	return turn
}

// dispatch starts all the turns that it can, the least loaded account first.
func (s *Scheduler) dispatch(now time.Duration) {
	for {
		var next *Account
		for a := range s.queued {
			if s.admits(a, now) && (next == nil || a.loadNow(now) < next.loadNow(now)) {
				next = a
			}
		}
		if next == nil {
			return
		}
		place := next.waiters.Front()
		s.dequeue(next, place)
		place.Value.(chan Turn) <- s.begin(next, now)
	}
}

// dequeue does nothing to a place that has been removed already.
func (s *Scheduler) dequeue(a *Account, place *list.Element) {
	a.waiters.Remove(place)
	if a.waiters.Len() == 0 {
		delete(s.queued, a)
	}
}
