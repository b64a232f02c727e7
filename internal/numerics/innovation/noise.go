package innovation

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Errors is R: the covariances of independent groups of observations, one after the other.
type Errors struct {
	Groups []operators.Operator
	starts []int // of each group, and then the end

	keep    []int // nil, or the observations that a subset has
	in, out []float64
	weights []float64
}

// NewErrors keeps the covariances.
func NewErrors(groups ...operators.Operator) *Errors {
	r := &Errors{Groups: groups, starts: []int{0}}
	for k, g := range groups {
		m, _ := g.Dims()
		r.starts = append(r.starts, r.starts[k]+m)
	}
	return r
}

func (r *Errors) total() int { return r.starts[len(r.Groups)] }

// Dims implements [operators.Operator].
func (r *Errors) Dims() (rows, cols int) {
	if r.keep != nil {
		return len(r.keep), len(r.keep)
	}
	return r.total(), r.total()
}

// Split cuts a value for every observation of the groups into their parts.
func (r *Errors) Split(x []float64) [][]float64 {
	parts := make([][]float64, len(r.Groups))
	for k := range parts {
		parts[k] = slices.Clip(x[r.starts[k]:r.starts[k+1]])
	}
	return parts
}

// Subset returns the covariance of the observations listed in keep.
func (r *Errors) Subset(keep []int) *Errors {
	if r.keep != nil {
		keep = Pick(r.keep, keep)
	}
	return &Errors{Groups: r.Groups, starts: r.starts, keep: keep}
}

// Spread returns the values x of a subset among all the observations, with NaN for the others.
func (r *Errors) Spread(x []float64) []float64 {
	if r.keep == nil {
		return x
	}
	all := slices.Repeat([]float64{math.NaN()}, r.total())
	scatter(all, x, r.keep)
	return all
}

// Section returns part k of so many that cover the observations. It has the same stretch of
// every group, since groups often list one network in one order.
func (r *Errors) Section(k, parts int) (rows []int) {
	starts := r.starts
	if r.keep != nil {
		starts = []int{0, len(r.keep)}
	}
	for g, start := range starts[:len(starts)-1] {
		size := starts[g+1] - start
		shift := start % parts // so that the odd rows of short groups do not all fall in one part
		for i := (k*size + shift) / parts; i < ((k+1)*size+shift)/parts; i++ {
			rows = append(rows, start+i)
		}
	}
	return rows
}

// Apply implements [operators.Operator].
func (r *Errors) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if r.keep == nil {
		return r.applyWhole(ctx, dst, x)
	}
	if r.in == nil {
		r.in, r.out = make([]float64, r.total()), make([]float64, r.total())
	}
	scatter(r.in, x, r.keep)
	report, err := r.applyWhole(ctx, r.out, r.in)
	gather(dst, r.out, r.keep)
	return report, err
}

func (r *Errors) applyWhole(ctx context.Context, dst, x []float64) (total operators.Report, err error) {
	for k, g := range r.Groups {
		from, to := r.starts[k], r.starts[k+1]
		report, err := g.Apply(ctx, dst[from:to], x[from:to], operators.Accuracy{})
		if total = total.Then(report); err != nil {
			return total, err
		}
	}
	return total, nil
}

// Entrywise implements [entrywise.Provider].
func (r *Errors) Entrywise() entrywise.Entries {
	parts := make([]entrywise.Entries, len(r.Groups))
	for k, g := range r.Groups {
		parts[k] = entrywise.Of(g)
	}
	whole := entrywise.Blocks(r.starts, parts...)
	if r.keep == nil {
		return whole
	}
	return entrywise.Subset(whole, r.keep)
}

// Reciprocals returns one over the variances. A group that does not give its own has
// Hutchinson's estimate of their mean.
func (r *Errors) Reciprocals(ctx context.Context) ([]float64, error) {
	if r.weights != nil {
		return r.weights, nil
	}
	variances := make([]float64, r.total())
	for k, part := range r.Split(variances) {
		if known, ok := r.Groups[k].(operators.Structured); ok {
			diagonal, _ := known.Diagonal()
			copy(part, diagonal)
			continue
		}
		rng, signs := rand.New(rand.NewPCG(1, 2)), make([]float64, len(part))
		for i := range signs {
			signs[i] = float64(2*rng.IntN(2) - 1)
		}
		if _, err := r.Groups[k].Apply(ctx, part, signs, operators.Accuracy{}); err != nil {
			return nil, err
		}
		copy(part, slices.Repeat([]float64{floats.Dot(part, signs) / float64(len(part))}, len(part)))
	}
	if r.keep != nil {
		variances = Pick(variances, r.keep)
	}
	r.weights = numeric.Reciprocals(variances)
	return r.weights, nil
}

// Pick returns the values of x at some indices.
func Pick[T any](x []T, indices []int) []T {
	picked := make([]T, len(indices))
	gather(picked, x, indices)
	return picked
}

func gather[T any](dst, x []T, indices []int) {
	for k, i := range indices {
		dst[k] = x[i]
	}
}

func scatter(dst, x []float64, indices []int) {
	for k, i := range indices {
		dst[i] = x[k]
	}
}
