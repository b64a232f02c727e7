package boxqp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// factor is the L of a semidefinite matrix LLᵀ of low rank.
type factor struct{ *linalg.Pivoted }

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
	f := &factor{linalg.NewPivoted(probes[:], remainders[:])}
	unit, squares, first := make([]float64, n), make([]float64, n), 0.0
	for len(f.Pivots) <= min(limit, maxFactorEntries/n) {
		f.RemainderSquares(squares)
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
		if unit[p] = 0; !f.Extend(p, column, exhausted*math.Abs(column[p])) {
			if f.Pivots == nil {
				break
			}
			return f, nil
		}
	}
	return nil, nil
}

// preimage overwrites u, which must be zero, with a solution of Lᵀu = v.
func (f *factor) preimage(u, v []float64) {
	for k, sum := range slices.Backward(v) {
		for _, p := range f.Pivots[k+1:] {
			sum -= f.Columns[k][p] * u[p]
		}
		u[f.Pivots[k]] = sum / f.Columns[k][f.Pivots[k]]
	}
}
