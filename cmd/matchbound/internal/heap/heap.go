// Package heap paces the garbage collector for a server.
//
// By default Go lets the heap double. A server's heap is mostly its rulesets, so
// that wastes memory beside a large one, and collects too often beside a small one.
package heap

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The heap may grow by leastPercent of what is live, or by leastGrowth bytes if that is more.
const (
	leastPercent = 20
	leastGrowth  = 8 << 20
	// smallestHeap is the least that the runtime counts as live.
	smallestHeap = 4 << 20
)

// Pace sets the collector's target now and after each collection, for the life
// of the process.
func Pace() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(percentFor(live[0].Value.Uint64()))
	// An object with a pointer is never batched with others, which would delay its cleanup.
	runtime.AddCleanup(new(*byte), func(struct{}) { Pace() }, struct{}{})
}

func percentFor(live uint64) int {
	return int(max(leastPercent, 100*leastGrowth/max(live, smallestHeap)))
}

// StopProfiling spares the memory of a heap profile that nobody can ask for.
func StopProfiling() { runtime.MemProfileRate = 0 }
