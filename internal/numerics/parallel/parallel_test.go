package parallel

import (
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
)

func TestEachPartIsDoneOnceAndNoWorkerIsShared(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	var team Team
	for _, c := range []struct{ parts, workers int }{{0, 3}, {1, 3}, {5, 1}, {200, 3}, {200, 9}, {2, 4}} {
		done, busy := make([]int, c.parts), make([]atomic.Bool, c.workers)
		team.Run(Func(func(worker, part int) {
			if busy[worker].Swap(true) {
				t.Errorf("%+v: worker %d has two parts at once", c, worker)
			}
			runtime.Gosched()
			done[part]++
			busy[worker].Store(false)
		}), c.parts, c.workers)
		if !slices.Equal(done, slices.Repeat([]int{1}, c.parts)) {
			t.Errorf("%+v: the parts were done %v times", c, done)
		}
	}
}
