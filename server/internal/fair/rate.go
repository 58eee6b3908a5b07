package fair

import (
	"sync"
	"time"
)

// burst is how far ahead of its rate a client may get.
const burst = time.Second

// Rates are the most that one client may send in a second. Zero is no limit.
type Rates struct{ Payloads, Bytes int }

// Limiter holds one client to its Rates. A request of any size is admitted and
// paid for afterwards, so none is too large ever to pass. The zero value is ready.
type Limiter struct {
	mu sync.Mutex
	// paidUntil is when the payloads, and the bytes, so far will be paid for.
	paidUntil [2]time.Time
}

// Admit charges for a request and returns zero, or returns how long to wait
// before asking again.
func (l *Limiter) Admit(now time.Time, rates Rates, payloads, bytes int) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	horizon := now.Add(burst)
	if wait := max(l.paidUntil[0].Sub(horizon), l.paidUntil[1].Sub(horizon)); wait >= 0 {
		return wait + time.Millisecond
	}
	charge(&l.paidUntil[0], now, payloads, rates.Payloads)
	charge(&l.paidUntil[1], now, bytes, rates.Bytes)
	return 0
}

func charge(paidUntil *time.Time, now time.Time, amount, perSecond int) {
	if perSecond == 0 {
		return
	}
	if paidUntil.Before(now) {
		*paidUntil = now
	}
	*paidUntil = paidUntil.Add(time.Duration(amount) * time.Second / time.Duration(perSecond))
}
