// Package parallel shares the parts of a job among the cores. A part must write
// to a place of its own, so that the result does not depend on who does which.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/trustvar/trustvar/internal/numerics/panics"
)

// Job is work in parts that can be done in any order.
type Job interface {
	// Do does one part. No two calls under way have the same worker, which may
	// therefore index a workspace.
	Do(worker, part int)
}

// Func is a function as a [Job].
type Func func(worker, part int)

// Do calls f.
func (f Func) Do(worker, part int) { f(worker, part) }

// Workers returns how many workers to use for a job of that size. grain is the least share for which
// waking another core saves time.
func Workers(size, grain int) int { return min(max(size/grain, 1), runtime.GOMAXPROCS(0)) }

// Team runs one job at a time, and after the first allocates nothing. The zero
// value is ready for use.
type Team struct {
	job          Job
	parts        int
	next, joined atomic.Int64
	done         sync.WaitGroup
	panicked     atomic.Pointer[error]
	helper       func() // kept, because a go statement with a new closure allocates
}

// Run does the parts with at most so many workers, of which the caller is number 0. If a part
// panics, so does Run, on the caller's goroutine and once all the workers have stopped.
func (t *Team) Run(j Job, parts, workers int) {
	if workers = min(workers, parts); workers > 1 {
		workers = min(workers, runtime.GOMAXPROCS(0))
	}
	if workers <= 1 {
		for part := range parts {
			j.Do(0, part)
		}
		return
	}
	if t.helper == nil {
		t.helper = func() {
			t.work(int(t.joined.Add(1)))
			t.done.Done()
		}
	}
	t.job, t.parts = j, parts
	t.next.Store(0)
	t.joined.Store(0)
	t.done.Add(workers - 1)
	for range workers - 1 {
		go t.helper()
	}
	t.work(0)
	t.done.Wait()
	if err := t.panicked.Swap(nil); err != nil {
		panic(*err)
	}
}

func (t *Team) work(worker int) {
	if err := panics.Catch(func() error {
		for k := int(t.next.Add(1)); k <= t.parts; k = int(t.next.Add(1)) {
			t.job.Do(worker, k-1)
		}
		return nil
	}); err != nil {
		t.panicked.Store(new(err))
	}
}
