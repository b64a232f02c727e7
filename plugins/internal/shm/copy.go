package shm

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

const (
	// block is the number of doubles copied at once. They are still in the cache
	// when they are checked, and Go would write a much larger piece past the
	// cache, where the other process is about to look for it.
	block = 1 << 14

	// A helper is worth waking for this many doubles. A few exhaust the bandwidth.
	perHelper   = 1 << 18
	mostHelpers = 3
)

// Copy copies src to dst, of the same length, on several cores if it is long.
func Copy(dst, src []float64) {
	inBlocks(len(dst), func(from, to int) { copy(dst[from:to], src[from:to]) })
}

// CopyFinite is Copy, and reports whether all the values are finite.
func CopyFinite(dst, src []float64) bool {
	var spoilt atomic.Bool
	inBlocks(len(dst), func(from, to int) {
		copy(dst[from:to], src[from:to])
		if kernels.FirstNotFinite(dst[from:to]) >= 0 {
			spoilt.Store(true)
		}
	})
	return !spoilt.Load()
}

// inBlocks hands out the blocks one by one, so that a late helper delays nothing.
// A parallel.Team would wait for it, while the other process may hold its core.
func inBlocks(n int, f func(from, to int)) {
	var taken atomic.Int64
	var blocks sync.WaitGroup
	blocks.Add((n + block - 1) / block)
	work := func() {
		for from := int(taken.Add(block)) - block; from < n; from = int(taken.Add(block)) - block {
			f(from, min(from+block, n))
			blocks.Done()
		}
	}
	for range min(n/perHelper, mostHelpers, runtime.GOMAXPROCS(0)-1) {
		go work()
	}
	work()
	blocks.Wait()
}
