package plugins

import (
	"cmp"
	"context"
	"errors"
	"os"
	"runtime"
	"slices"
	"strconv"
	"sync"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/panics"
)

// batchLength limits the doubles in and out of a call that has several points, and so the
// memory that it takes. A round trip costs little beside the copying of so many.
const batchLength = 1 << 20

// threadVariables set the number of threads of OpenMP and of the usual BLAS libraries.
var threadVariables = []string{
	"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
}

// threadLimits returns the variables that keep workers from competing for the cores. The
// number of BLAS threads changes the rounding of a sum, so it does not depend on workers.
func threadLimits(workers int) (env []string) {
	isSet := func(name string) bool { return os.Getenv(name) != "" }
	if workers > 0 && !slices.ContainsFunc(threadVariables, isSet) {
		for _, name := range threadVariables {
			env = append(env, name+"=1")
		}
	}
	if workers > 1 && !isSet("GOMAXPROCS") {
		env = append(env, "GOMAXPROCS="+strconv.Itoa(max(1, runtime.GOMAXPROCS(0)/workers)))
	}
	return env
}

func (c *Client) workers() []*Client { return append([]*Client{c}, c.others...) }

// startWorkers starts all the processes at once.
func (c *Client) startWorkers(ctx context.Context) error {
	failures := make([]error, len(c.others))
	var others sync.WaitGroup
	for i, other := range c.others {
		others.Go(func() { failures[i] = panics.Catch(func() error { return other.start(ctx) }) })
	}
	err := c.start(ctx)
	others.Wait()
	if err = cmp.Or(err, cmp.Or(failures...)); err != nil {
		return err
	}
	for _, other := range c.others {
		if other.claim != c.claim || other.outputs != c.outputs {
			return c.errorf(ErrFailed, "has workers that differ in their kind of operator or their sizes")
		}
	}
	return nil
}

// EvaluateBatch makes a plugin's map a [batch.Evaluator]. The workers take runs of points as
// they become free. The error is that of the first run to have one, as it would be in a loop.
func (r remote) EvaluateBatch(ctx context.Context, points []batch.Point) error {
	outputs, inputs := r.Dims()
	for _, p := range points {
		if err := checkLengths(outputs, inputs, p.Dst, p.X); err != nil {
			return err
		}
	}
	workers := r.client.workers()
	q := &queue{total: len(points), workers: len(workers), longest: max(1, batchLength/(outputs+inputs))}
	var running sync.WaitGroup
	for _, worker := range workers[:min(len(workers), len(points))] {
		own := r
		own.client = worker
		running.Go(func() {
			for from, to := q.take(); from < to; from, to = q.take() {
				if err := panics.Catch(func() error { return own.evaluateRun(ctx, points[from:to]) }); err != nil {
					q.fail(from, err)
				}
			}
		})
	}
	running.Wait()
	return q.err
}

// queue hands out the indices of a batch by guided self-scheduling: long runs first, which
// save round trips, and short ones last, so that the workers finish together.
type queue struct {
	total, workers, longest int

	mu       sync.Mutex
	next     int
	err      error
	failedAt int
}

// take returns the next run, which is empty at the end or after a failure.
func (q *queue) take() (from, to int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err != nil {
		return 0, 0
	}
	from, shares := q.next, 2*q.workers-1
	q.next += min(q.longest, (q.total-from+shares-1)/shares)
	return from, q.next
}

func (q *queue) fail(from int, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err == nil || from < q.failedAt {
		q.err, q.failedAt = err, from
	}
}

// evaluateRun evaluates points on one worker, in as few calls as that allows.
func (r remote) evaluateRun(ctx context.Context, points []batch.Point) error {
	varied := r.changes != "" || slices.ContainsFunc(points, func(p batch.Point) bool { return len(p.Options) > 0 })
	together := r.client.claim.batches
	for k, p := range points {
		if together && k+1 < len(points) && (!varied || r.client.variation.rebuilds.Load()) {
			err := r.evaluateTogether(ctx, points[k:], varied)
			if !varied || !errors.Is(err, errRefused) {
				return err
			}
			together = false // to learn whose options were refused
		}
		own, err := r.with(p.Options)
		if err != nil {
			return err
		}
		if err := own.evaluate(ctx, p.Dst, p.X); err != nil {
			return err
		}
	}
	return nil
}

func (r remote) evaluateTogether(ctx context.Context, points []batch.Point, varied bool) error {
	outputs, inputs := r.Dims()
	task := r.evaluation(ctx)
	task.Points, task.Changes = int64(len(points)), nil
	dst, x := make([]float64, len(points)*outputs), make([]float64, 0, len(points)*inputs)
	for _, p := range points {
		x = append(x, p.X...)
		if varied {
			own, err := r.with(p.Options)
			if err != nil {
				return err
			}
			task.Changes = append(task.Changes, own.changes)
		}
	}
	if _, err := r.client.call(ctx, task, dst, x); err != nil {
		return err
	}
	for k, p := range points {
		copy(p.Dst, dst[k*outputs:])
	}
	return nil
}
