package kernels

import (
	"math/bits"
	"runtime"
	"sync"
	"sync/atomic"
)

// maxParts is the most parts that a job is cut into.
const maxParts = 32

// partsFor returns into how many parts to cut a job that streams about so many
// numbers. A part takes some tens of microseconds at least, as waking a core
// does, and a power of two of them shares out evenly.
func partsFor(work int) int {
	const grain = 1 << 18
	return 1 << (bits.Len(uint(min(max(work/grain, 1), maxParts))) - 1)
}

// job is work in parts that can be done in any order.
type job interface{ do(part int) }

// team runs one job at a time.
type team struct {
	job    job
	parts  int
	next   atomic.Int32
	done   sync.WaitGroup
	helper func() // kept, because a go statement with a new closure allocates
}

func (t *team) run(j job, parts int) {
	if parts == 1 {
		j.do(0)
		return
	}
	if t.helper == nil {
		t.helper = func() {
			t.work()
			t.done.Done()
		}
	}
	t.job, t.parts = j, parts
	t.next.Store(0)
	for range min(parts, runtime.GOMAXPROCS(0)) - 1 {
		t.done.Add(1)
		go t.helper()
	}
	t.work()
	t.done.Wait()
}

func (t *team) work() {
	for k := int(t.next.Add(1)); k <= t.parts; k = int(t.next.Add(1)) {
		t.job.do(k - 1)
	}
}

type jobFunc func(part int)

func (f jobFunc) do(part int) { f(part) }

// inParallel is for set-up work, which may allocate.
func inParallel(parts int, do func(part int)) { new(team).run(jobFunc(do), parts) }

// InRanges calls do for ranges that cover [0, n), on all cores if the whole takes
// as long as streaming work numbers does. It is for set-up, and allocates.
func InRanges(n, work int, do func(from, to int)) {
	parts := partsFor(work)
	inParallel(parts, func(k int) { do(share(n, parts-1-k, parts)) }) // late rows of a triangle are the longest
}

// spares keeps workspaces between calls. Unlike a sync.Pool it never drops one.
type spares[T any] struct {
	mu   sync.Mutex
	free []*T
}

func (s *spares[T]) get() *T {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.free) == 0 {
		return new(T)
	}
	last := s.free[len(s.free)-1]
	s.free = s.free[:len(s.free)-1]
	return last
}

func (s *spares[T]) put(t *T) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free = append(s.free, t)
}

// resize returns n numbers of any value, in the room of s if that is enough.
func resize(s []float64, n int) []float64 {
	if cap(s) < n {
		return make([]float64, n, max(n, 2*cap(s)))
	}
	return s[:n]
}

// share returns the k-th of so many ranges that cover [0, n), cut at multiples of
// a cache line.
func share(n, k, parts int) (from, to int) {
	size := ((n+parts-1)/parts + 7) &^ 7
	return min(k*size, n), min((k+1)*size, n)
}
