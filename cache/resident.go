package cache

import (
	"maps"
	"math"
	"sync"
	"unsafe"
	"weak"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/matchbound/matchbound/compile"
)

// resident holds compiled rulesets by digest, least recently used out first.
// It also finds those that were evicted but are still in use, so that a ruleset
// is never in memory twice.
type resident struct {
	maxBytes int

	mu                      sync.Mutex
	held                    *simplelru.LRU[string, sizedEntry]
	alive                   map[string]weak.Pointer[Entry]
	bytes                   int
	hits, misses, evictions uint64
}

type sizedEntry struct {
	*Entry
	size int
}

func newResident(maxBytes int) *resident {
	r := &resident{maxBytes: maxBytes, alive: map[string]weak.Pointer[Entry]{}}
	// The limit is on bytes, not entries; a positive size cannot fail.
	r.held, _ = simplelru.NewLRU(math.MaxInt, func(_ string, e sizedEntry) { r.bytes -= e.size })
	return r
}

// lookup returns the entry, or nil, and counts as a use.
func (r *resident) lookup(digest string) *Entry {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e, ok := r.held.Get(digest); ok {
		r.hits++
		return e.Entry
	}
	entry := r.alive[digest].Value()
	if entry == nil {
		r.misses++
		return nil
	}
	r.hits++
	r.holdLocked(entry)
	return entry
}

// peek returns the entry, or nil, and changes nothing.
func (r *resident) peek(digest string) *Entry {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.alive[digest].Value()
}

// note lets an entry be found for as long as someone else keeps it alive.
func (r *resident) note(entry *Entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.alive, func(_ string, p weak.Pointer[Entry]) bool { return p.Value() == nil })
	r.alive[entry.Ruleset.Digest()] = weak.Make(entry)
}

// hold keeps a noted entry alive until it is evicted.
func (r *resident) hold(entry *Entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.holdLocked(entry)
}

func (r *resident) holdLocked(entry *Entry) {
	digest := entry.Ruleset.Digest()
	if _, ok := r.held.Get(digest); ok {
		return
	}
	size := entry.Ruleset.Size() + reportSize(entry.Report)
	r.held.Add(digest, sizedEntry{entry, size})
	r.bytes += size
	for r.bytes > r.maxBytes && r.held.Len() > 1 {
		r.held.RemoveOldest()
		r.evictions++
	}
}

func (r *resident) drop(digest string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.held.Remove(digest)
}

func (r *resident) stats() Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	return Stats{Entries: r.held.Len(), Bytes: r.bytes, Hits: r.hits, Misses: r.misses, Evictions: r.evictions}
}

func reportSize(report *compile.Report) int {
	size := 0
	for _, rule := range report.Rules {
		size += int(unsafe.Sizeof(rule)) + len(rule.Reason)
	}
	for _, artifact := range report.Artifacts {
		size += int(unsafe.Sizeof(artifact)) + len(artifact.Name) + len(artifact.Reason)
	}
	return size
}
