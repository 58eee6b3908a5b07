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

// A collection costs what it has to search for pointers, so the heap may grow by
// scannedPercent of that; but by leastPercent of all that is live, or by leastGrowth
// bytes, if that is more.
const (
	scannedPercent = 30
	leastPercent   = 10
	leastGrowth    = 8 << 20
	// smallestHeap is the least that the runtime counts as live.
	smallestHeap = 4 << 20
)

// Pace sets the collector's target now and after each collection, for the life
// of the process.
func Pace() {
	sizes := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(sizes)
	debug.SetGCPercent(percentFor(sizes[0].Value.Uint64(), sizes[1].Value.Uint64()))
	// An object with a pointer is never batched with others, which would delay its cleanup.
	runtime.AddCleanup(new(*byte), func(struct{}) { Pace() }, struct{}{})
}

func percentFor(live, scanned uint64) int {
	return int(max(leastPercent, max(100*leastGrowth, scannedPercent*min(scanned, live))/max(live, smallestHeap)))
}

// StopProfiling spares the memory of a heap profile that nobody can ask for.
func StopProfiling() { runtime.MemProfileRate = 0 }
