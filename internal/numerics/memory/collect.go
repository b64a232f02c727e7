package memory

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// CurbGarbage keeps the garbage of a large heap to a fraction of it, unless GOGC is
// set. Go lets a heap double, but ours is mostly vectors, which cost nothing to scan.
// It is for a command to call, since it affects the whole process.
func CurbGarbage() {
	if os.Getenv("GOGC") == "" {
		retune(struct{}{})
	}
}

// retune runs after each collection.
func retune(struct{}) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(garbagePercent(live[0].Value.Uint64()))
	runtime.AddCleanup(new([64]byte), retune, struct{}{})
}

// garbagePercent allows 256 MiB, but from 15% of the live heap to all of it.
func garbagePercent(live uint64) int {
	const allowance = 256 << 20
	return int(max(15, 100*allowance/max(live, allowance)))
}
