package differences

import (
	"context"
	"iter"
	"slices"
)

// Sample is one evaluation: Dst receives the value at X.
type Sample struct{ Dst, X []float64 }

// batchSize is the most columns whose samples are evaluated together.
const batchSize = 64

// eachColumn runs a task for each of n variables. With EvaluateAll, the tasks are coroutines
// that pause at each evaluation, so that those of many columns make one batch.
func (f Function) eachColumn(ctx context.Context, n int, task func(f Function, j int) error) (err error) {
	for j := 0; j < n && err == nil; {
		if f.EvaluateAll == nil {
			err = task(f, j)
			j++
		} else {
			err = f.interleave(ctx, j, min(j+batchSize, n), task)
			j += batchSize
		}
	}
	return err
}

func (f Function) interleave(ctx context.Context, first, last int, task func(f Function, j int) error) (failure error) {
	var paused []func() (Sample, bool)
	for j := first; j < last; j++ {
		next, stop := iter.Pull(func(yield func(Sample) bool) {
			pausing := f
			pausing.Evaluate = func(_ context.Context, dst, x []float64) error {
				if !yield(Sample{dst, x}) {
					return context.Canceled
				}
				return nil
			}
			if err := task(pausing, j); failure == nil {
				failure = err
			}
		})
		defer stop()
		paused = append(paused, next)
	}
	for failure == nil {
		var samples []Sample
		paused = slices.DeleteFunc(paused, func(next func() (Sample, bool)) bool {
			sample, more := next()
			if more {
				samples = append(samples, sample)
			}
			return !more
		})
		if samples == nil || failure != nil {
			break
		}
		failure = f.EvaluateAll(ctx, samples)
	}
	return failure
}
