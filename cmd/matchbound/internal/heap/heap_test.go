package heap

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
	"unsafe"
)

// awaitGrowth collects until the heap may grow by about this much.
func awaitGrowth(t *testing.T, want uint64) {
	t.Helper()
	samples := []metrics.Sample{{Name: "/gc/heap/goal:bytes"}, {Name: "/gc/heap/live:bytes"}}
	var growth uint64
	for range 1000 {
		runtime.GC()
		time.Sleep(time.Millisecond)
		metrics.Read(samples)
		growth = samples[0].Value.Uint64() - samples[1].Value.Uint64()
		if growth > want*8/10 && growth < want*12/10 {
			return
		}
	}
	t.Fatalf("the heap may grow by %d bytes, want about %d", growth, want)
}

func TestGrowthFollowsWhatIsLive(t *testing.T) {
	Pace()
	awaitGrowth(t, 8<<20)
	tables := make([]byte, 200<<20)
	awaitGrowth(t, 20<<20)
	runtime.KeepAlive(tables)
	rules := make([]*byte, 100<<20/unsafe.Sizeof(new(byte)))
	awaitGrowth(t, 30<<20)
	runtime.KeepAlive(rules)
	awaitGrowth(t, 8<<20)
}
