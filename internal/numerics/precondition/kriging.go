package precondition

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Kriging approximates the inverse of I + TC, for a correlation matrix C and a diagonal
// T ≥ 0. That is (C + T⁻¹)⁻¹T⁻¹, and C + T⁻¹ is the covariance of observations of every
// variable with precisions T. It gets a sparse inverse Cholesky factor as in [FSAI],
// in which each variable is regressed on near ones that are observed at least as precisely.
type Kriging struct {
	entries entrywise.Entries
	near    entrywise.Neighbours
	scale   []float64 // one over the standard deviations, or 0

	precision, weight []float64 // weight is one over the root of the diagonal of C + T⁻¹
	rank              []float64 // a variable is regressed on those of higher rank
	counts            []uint8   // of the entries in each row of the factor
	columns           []int32   // rows are krigingWidth apart
	values, work      []float64
}

const (
	// More neighbours cost more in the factorisation than they save in iterations.
	krigingNeighbours, krigingWidth = 20, krigingNeighbours + 1

	// A variable whose precision is below usefulPrecision says too little to be a neighbour.
	// leastPrecision stands for a precision of zero.
	usefulPrecision, leastPrecision = 1e-2, 1e-8

	// Precisions that differ by less than about this factor count as alike.
	precisionLevel = 100
)

// NewKriging takes C from the entries of a covariance, times scale on both sides. It returns nil
// unless the covariance gives its entries and their neighbours.
func NewKriging(covariance any, scale []float64) *Kriging {
	entries := entrywise.Of(covariance)
	if entries == nil {
		return nil
	}
	near, n := entries.Neighbours(), len(scale)
	if near == nil {
		return nil
	}
	return &Kriging{
		entries: entries, near: near, scale: scale, precision: make([]float64, n), weight: make([]float64, n), rank: make([]float64, n),
		counts: make([]uint8, n), columns: make([]int32, n*krigingWidth), values: make([]float64, n*krigingWidth), work: make([]float64, n),
	}
}

// Factorize prepares for a new T, on all cores.
func (k *Kriging) Factorize(ctx context.Context, t []float64) error {
	// Among similar precisions the order is random, which also links points that are far apart.
	rng := rand.New(rand.NewPCG(23, 24))
	for i := range t {
		k.precision[i] = max(t[i], leastPrecision)
		k.weight[i] = 1 / math.Sqrt(1+1/k.precision[i])
		k.rank[i] = math.Floor(math.Log(k.precision[i])/math.Log(precisionLevel)) + rng.Float64()
	}
	kernels.InRanges(len(t), len(t)*krigingWidth*krigingWidth*krigingWidth, func(from, to int) {
		r := &regression{weight: k.weight}
		var i int
		consider := func(j int) bool {
			if k.precision[j] > usefulPrecision && k.scale[j] > 0 && k.rank[j] > k.rank[i] {
				r.chosen = append(r.chosen, int32(j))
			}
			return len(r.chosen) < krigingNeighbours
		}
		for i = from; i < to && ctx.Err() == nil; i++ {
			r.chosen = r.chosen[:0]
			k.near(i, consider)
			k.regress(r, i)
		}
	})
	return ctx.Err()
}

// regress makes row i of the factor from the neighbours that r has chosen. Approximate
// entries may leave the variable no variance of its own, and it then gets fewer neighbours.
func (k *Kriging) regress(r *regression, i int) {
	var factors [krigingWidth]float64
	for count := len(r.chosen); ; count /= 2 {
		r.chosen = append(r.chosen[:count], int32(i))
		r.Resize(count + 1)
		rows := k.entries.Among(r.chosen)
		for a, p := range r.chosen {
			factors[a] = k.scale[p] * k.weight[p]
			row := r.Row(a)
			rows(row[:a], a)
			for b := range a {
				row[b] = row[b] * factors[a] * factors[b]
			}
			row[a] = 1
		}
		if r.solve(k.values[i*krigingWidth:]) {
			k.counts[i] = uint8(copy(k.columns[i*krigingWidth:], r.chosen))
			return
		}
	}
}

// Solve overwrites z with about (I + TC)⁻¹r.
func (k *Kriging) Solve(z, r []float64) {
	for i, t := range k.precision {
		k.work[i], z[i] = r[i]/t, 0
	}
	for i, count := range k.counts {
		columns := k.columns[i*krigingWidth:][:count]
		values, sum := k.values[i*krigingWidth:][:len(columns)], 0.0
		for a, j := range columns {
			sum += values[a] * k.work[j]
		}
		for a, j := range columns {
			z[j] += values[a] * sum
		}
	}
}
