// Package hosts remembers thresholds and xbits by address, and what rules add to datasets, across flows.
package hosts

import (
	"cmp"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// defaultLimit is the most entries in a Table whose Limit is 0.
const defaultLimit = 100_000

// Table remembers rates and xbits. It is safe for concurrent use, and when it is
// full it forgets what was used least recently. The zero value is ready.
type Table struct {
	Limit    int
	Expected Expected

	mutex   sync.Mutex
	entries *simplelru.LRU[Key, Entry]
	members members
	// anyUnsure spares the look-ups while no rule has been undecided.
	anyUnsure atomic.Bool
}

// Key names an xbit, or one rate of a rule, and the addresses it is kept for.
type Key struct {
	Host, Peer     netip.Addr
	Bit            rulevm.Name
	GID, SID, Rate uint32
}

// Entry lasts until a time, and for a rate counts the matches before it.
type Entry struct {
	until   time.Time
	matches uint32
	// unsure says why the entry may be wrong, up to a time in Unix seconds.
	unsure      verdict.Cause
	unsureUntil int64
}

// MarkUnsure notes that an undecided rule might have changed the entry.
func (h *Entry) MarkUnsure(cause verdict.Cause, until time.Time) {
	h.unsure, h.unsureUntil = cause, max(h.unsureUntil, until.Unix())
}

func (h *Entry) unsureAt(now time.Time) verdict.Cause {
	if now.Unix() > h.unsureUntil {
		return 0
	}
	return h.unsure
}

// Count records a match, and says whether it is reported, or has the new action, and why the count may be too low.
func (h *Entry) Count(rate *program.Rate, now time.Time) (allowed bool, unsure verdict.Cause) {
	if h.matches == 0 && h.until.IsZero() || !now.Before(h.until) {
		h.until, h.matches = now.Add(rate.Period), 0
	}
	if h.matches+1 != 0 {
		h.matches++
	}
	if rate.Kind == program.NewAction && h.matches-1 == rate.Count {
		h.until = now.Add(rate.Timeout)
	}
	return h.allows(rate), h.unsureAt(now)
}

func (h *Entry) allows(rate *program.Rate) bool {
	switch rate.Kind {
	case program.FirstFew:
		return h.matches <= rate.Count
	case program.EveryNth:
		return h.matches%rate.Count == 0
	case program.Backoff:
		next := uint64(rate.Count)
		for next < uint64(h.matches) && rate.Multiplier > 1 {
			next *= uint64(rate.Multiplier)
		}
		return next == uint64(h.matches)
	case program.OnlyNth:
		return h.matches == rate.Count
	default:
		return h.matches > rate.Count
	}
}

// lock returns the entries, with the mutex held.
func (h *Table) lock() *simplelru.LRU[Key, Entry] {
	h.mutex.Lock()
	if h.entries == nil {
		h.entries, _ = simplelru.NewLRU[Key, Entry](cmp.Or(max(h.Limit, 0), defaultLimit), nil) // It fails only on a size below 1.
	}
	return h.entries
}

// Forget is for a table that no other goroutine can see.
func (h *Table) Forget() {
	if h.members.changed != nil {
		h.members = members{}
	}
	if h.entries != nil {
		h.entries = nil
		h.anyUnsure.Store(false)
	}
}

// Count is Entry.Count for the entry of a key.
func (h *Table) Count(key Key, rate *program.Rate, now time.Time) (allowed bool, unsure verdict.Cause) {
	entries := h.lock()
	defer h.mutex.Unlock()
	entry, _ := entries.Get(key)
	allowed, unsure = entry.Count(rate, now)
	entries.Add(key, entry)
	return allowed, unsure
}

// MarkUnsure notes that an undecided rule might have changed an entry. A key
// with a host and no bit stands for all the xbits of that host.
func (h *Table) MarkUnsure(key Key, cause verdict.Cause, until time.Time) {
	entries := h.lock()
	defer h.mutex.Unlock()
	entry, _ := entries.Get(key)
	entry.MarkUnsure(cause, until)
	entries.Add(key, entry)
	h.anyUnsure.Store(true)
}

// UnsureOfBit returns why it is not known whether an xbit is set, or 0.
func (h *Table) UnsureOfBit(key Key, now time.Time) verdict.Cause {
	if !h.anyUnsure.Load() {
		return 0
	}
	entries := h.lock()
	defer h.mutex.Unlock()
	own, _ := entries.Peek(key)
	all, _ := entries.Peek(Key{Host: key.Host})
	return max(own.unsureAt(now), all.unsureAt(now))
}

// HasBit reports whether an xbit is set.
func (h *Table) HasBit(key Key, now time.Time) bool {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.entries == nil {
		return false
	}
	entry, found := h.entries.Get(key)
	return found && now.Before(entry.until)
}

// ChangeBit changes an xbit, which if set lasts for expire.
func (h *Table) ChangeBit(key Key, change rulevm.Change, expire time.Duration, now time.Time) {
	entries := h.lock()
	defer h.mutex.Unlock()
	entry, found := entries.Get(key)
	if change == rulevm.Unset || change == rulevm.Toggle && found && now.Before(entry.until) {
		entries.Remove(key)
		return
	}
	entries.Add(key, Entry{until: now.Add(expire)})
}
