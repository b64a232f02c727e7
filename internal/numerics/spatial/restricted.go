package spatial

import (
	"context"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// restrict returns the covariance of the values in keep, which is nil for all. It returns
// nil for nil.
func restrict(whole operators.Structured, keep []int) operators.Structured {
	if whole == nil || keep == nil {
		return whole
	}
	return newRestricted(whole, keep)
}

// restricted is a principal submatrix of a covariance.
type restricted struct {
	variances
	whole   operators.Structured
	keep    []int
	in, out []float64 // in stays zero outside keep
}

func newRestricted(whole operators.Structured, keep []int) *restricted {
	diagonal, floor := whole.Diagonal()
	r := &restricted{whole: whole, keep: keep, in: make([]float64, len(diagonal)), out: make([]float64, len(diagonal))}
	r.diagonal, r.floor = make([]float64, len(keep)), make([]float64, len(keep))
	r.pick(r.diagonal, diagonal)
	r.pick(r.floor, floor)
	return r
}

func (r *restricted) pick(dst, all []float64) {
	for k, i := range r.keep {
		dst[k] = all[i]
	}
}

// Apply implements [operators.Operator].
func (r *restricted) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	if err := r.ready(ctx, dst, x); err != nil {
		return operators.Report{}, err
	}
	for k, i := range r.keep {
		r.in[i] = x[k]
	}
	report, err := r.whole.Apply(ctx, r.out, r.in, acc)
	r.pick(dst, r.out)
	return report, err
}

// Sample implements [covariance.Sampler].
func (r *restricted) Sample(ctx context.Context, dst []float64, source covariance.Source) error {
	err := r.ready(ctx, dst, dst)
	if err == nil {
		err = source.Draw(ctx, r.out, r.whole)
		r.pick(dst, r.out)
	}
	return err
}

// Entrywise implements [entrywise.Provider].
func (r *restricted) Entrywise() entrywise.Entries {
	return entrywise.Subset(entrywise.Of(r.whole), r.keep)
}
