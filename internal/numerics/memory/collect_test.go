package memory

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestGarbageIsCurbedOnlyWhileTheHeapIsLarge(t *testing.T) {
	await := func(least, most uint64) {
		t.Helper()
		percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for range 1000 {
			runtime.GC()
			time.Sleep(10 * time.Millisecond)
			if metrics.Read(percent); least <= percent[0].Value.Uint64() && percent[0].Value.Uint64() <= most {
				return
			}
		}
		t.Fatalf("GOGC is %d, want %d to %d", percent[0].Value.Uint64(), least, most)
	}
	t.Setenv("GOGC", "")
	CurbGarbage()
	large := make([]byte, 512<<20)
	await(45, 50)
	runtime.KeepAlive(large)
	await(100, 100)
}
