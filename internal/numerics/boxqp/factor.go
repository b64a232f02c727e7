package boxqp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// factor is the L of a semidefinite matrix LLᵀ of low rank. Its rows at the pivots form a
// lower triangle.
type factor struct {
	columns [][]float64
	pivots  []int
}

const (
	// maxFactorEntries is 256 MiB.
	maxFactorEntries = 1 << 25

	// factorProbes random vectors show which rows the factor has yet to explain.
	factorProbes = 4

	// exhausted is the fraction of the largest row that rounding in the factor could account for.
	exhausted = 1e-12
)

// lowRankFactor is Cholesky's method with pivoting, for a matrix of order n that is known by
// its products. It returns nil if the rank is zero, or above the limit.
func lowRankFactor(n, limit int, multiply func(dst, x []float64) error) (*factor, error) {
	var probes, remainders [factorProbes][]float64
	for k := range probes {
		probes[k], remainders[k] = numeric.Normals(n, uint64(k), 29), make([]float64, n)
		if err := multiply(remainders[k], probes[k]); err != nil {
			return nil, err
		}
	}
	f, unit, first := new(factor), make([]float64, n), 0.0
	for len(f.pivots) <= min(limit, maxFactorEntries/n) {
		squares := make([]float64, n)
		for _, remainder := range remainders {
			for j, r := range remainder {
				squares[j] += r * r
			}
		}
		p := floats.MaxIdx(squares)
		if first = max(first, squares[p]); first == 0 {
			break
		} else if squares[p] <= exhausted*exhausted*first {
			return f, nil
		}
		column := make([]float64, n)
		unit[p] = 1
		if err := multiply(column, unit); err != nil {
			return nil, err
		}
		unit[p] = 0
		diagonal := column[p]
		if kernels.Subtract(f.row(p), f.columns, column); !(column[p] > exhausted*math.Abs(diagonal)) {
			if f.pivots == nil {
				break
			}
			return f, nil
		}
		floats.Scale(1/math.Sqrt(column[p]), column)
		f.columns, f.pivots = append(f.columns, column), append(f.pivots, p)
		for k, remainder := range remainders {
			kernels.Axpy(-kernels.Dot(column, probes[k]), column, remainder)
		}
	}
	return nil, nil
}

func (f *factor) row(j int) []float64 {
	row := make([]float64, len(f.columns))
	for k, column := range f.columns {
		row[k] = column[j]
	}
	return row
}

// preimage overwrites u, which must be zero, with a solution of Lᵀu = v.
func (f *factor) preimage(u, v []float64) {
	for k, sum := range slices.Backward(v) {
		for _, p := range f.pivots[k+1:] {
			sum -= f.columns[k][p] * u[p]
		}
		u[f.pivots[k]] = sum / f.columns[k][f.pivots[k]]
	}
}
