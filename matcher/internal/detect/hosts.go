package detect

import (
	"cmp"
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/matchbound/matchbound/internal/program"
)

// defaultHosts is the most entries in a Hosts whose Limit is 0.
const defaultHosts = 100_000

// Hosts remembers rates and xbits. It is safe for concurrent use, and when it is
// full it forgets what was used least recently. The zero value is ready.
type Hosts struct {
	Limit int

	mutex   sync.Mutex
	entries *simplelru.LRU[hostKey, hostEntry]
}

// hostKey names an xbit, or one rate of a rule, and the addresses it is kept for.
type hostKey struct {
	host, peer     netip.Addr
	bit            program.Name
	gid, sid, rate uint32
}

// hostEntry lasts until a time, and for a rate counts the matches before it.
type hostEntry struct {
	until   time.Time
	matches uint32
}

// count records a match, and says whether it is reported.
func (h *hostEntry) count(rate *program.Rate, now time.Time) bool {
	if h.matches == 0 && h.until.IsZero() || !now.Before(h.until) {
		*h = hostEntry{until: now.Add(rate.Period)}
	}
	if h.matches+1 != 0 {
		h.matches++
	}
	switch rate.Kind {
	case program.FirstFew:
		return h.matches <= rate.Count
	case program.EveryNth:
		return h.matches%rate.Count == 0
	case program.OnlyNth:
		return h.matches == rate.Count
	default:
		return h.matches > rate.Count
	}
}

// lock returns the entries, with the mutex held.
func (h *Hosts) lock() *simplelru.LRU[hostKey, hostEntry] {
	h.mutex.Lock()
	if h.entries == nil {
		h.entries, _ = simplelru.NewLRU[hostKey, hostEntry](cmp.Or(max(h.Limit, 0), defaultHosts), nil) // It fails only on a size below 1.
	}
	return h.entries
}

// forget is for a table that no other goroutine can see.
func (h *Hosts) forget() { h.entries = nil }

func (h *Hosts) count(key hostKey, rate *program.Rate, now time.Time) bool {
	entries := h.lock()
	defer h.mutex.Unlock()
	entry, _ := entries.Get(key)
	allowed := entry.count(rate, now)
	entries.Add(key, entry)
	return allowed
}

func (h *Hosts) hasBit(key hostKey, now time.Time) bool {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.entries == nil {
		return false
	}
	entry, found := h.entries.Get(key)
	return found && now.Before(entry.until)
}

func (h *Hosts) changeBit(key hostKey, effect *program.Effect, now time.Time) {
	entries := h.lock()
	defer h.mutex.Unlock()
	entry, found := entries.Get(key)
	if effect.Change == program.Unset || effect.Change == program.Toggle && found && now.Before(entry.until) {
		entries.Remove(key)
		return
	}
	entries.Add(key, hostEntry{until: now.Add(effect.Expire)})
}
