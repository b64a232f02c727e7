package covariance

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// crew shares out tasks that write to separate places, so that the result does
// not depend on who does which.
type crew struct {
	size    int // the most workers, each of which may own a workspace
	task    func(worker, k int)
	tasks   int
	next    atomic.Int64
	done    sync.WaitGroup
	helpers []func() // kept, because a go statement with a new closure allocates
}

// newCrew returns a crew for jobs on about so many numbers.
func newCrew(numbers int) *crew {
	const grain = 1 << 15 // fewer take less time than waking a core
	c := &crew{size: min(max(numbers/grain, 1), runtime.GOMAXPROCS(0))}
	for worker := 1; worker < c.size; worker++ {
		c.helpers = append(c.helpers, func() {
			defer c.done.Done()
			c.work(worker)
		})
	}
	return c
}

func (c *crew) run(tasks int, task func(worker, k int)) {
	c.task, c.tasks = task, tasks
	c.next.Store(0)
	for _, helper := range c.helpers[:min(c.size, tasks, runtime.GOMAXPROCS(0))-1] {
		c.done.Add(1)
		go helper()
	}
	c.work(0)
	c.done.Wait()
}

func (c *crew) work(worker int) {
	for k := int(c.next.Add(1)); k <= c.tasks; k = int(c.next.Add(1)) {
		c.task(worker, k-1)
	}
}
