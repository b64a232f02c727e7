package trustregion

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// A Jacobian is factorised if that takes about the work of one subproblem, and its
// copy stays in the cache.
const maxFactoredColumns, maxFactoredEntries = 32, 1 << 16

const (
	// underflowingNorm is a norm that may have lost the squares of its smaller entries.
	underflowingNorm = 1e-140

	// tiny stands in for zero as a divisor.
	tiny = 1e-300
)

// triangle is A = RᵀR, from the QR factorisation of a small weighted Jacobian. Its
// products are as accurate as those with the Jacobian, which ones with a stored
// JᵀW⁻¹J would not be, and their work does not grow with the number of rows.
type triangle struct {
	n       int
	r       []float64 // n×n, by rows
	columns []float64 // the weighted Jacobian, on its way to being Q
	scales  []float64 // 1/σ for each row
}

// factorize makes t the triangle of q and returns it, or returns nil unless the
// Jacobians are small and dense, and the errors independent.
func (t *triangle) factorize(q *quadratic) *triangle {
	j, rows, n := q.jacobian, len(q.at.stacked), len(q.b)
	if j.model != nil || n > maxFactoredColumns || rows*n > maxFactoredEntries {
		return nil
	}
	for _, term := range j.terms {
		_, dense := term.Jacobian.(*operators.Dense)
		if _, independent := term.Weight.Variances(); !dense || !independent {
			return nil
		}
	}
	if t.r == nil {
		*t = triangle{n: n, r: make([]float64, n*n), columns: make([]float64, rows*n), scales: q.f.problem.rowScales()}
	}
	row := 0
	for i, term := range j.terms {
		entries, roots := term.Jacobian.(*operators.Dense).RawMatrix(), q.at.roots[i]
		for k := range entries.Rows {
			scale := t.scales[row]
			if roots != nil {
				scale *= roots[k]
			}
			for column, v := range entries.Data[k*n : (k+1)*n] {
				t.columns[column*rows+row] = scale * v
			}
			row++
		}
	}
	if t.orthogonalize(rows); kernels.FirstNotFinite(t.r) >= 0 {
		return nil
	}
	return t
}

// orthogonalize is modified Gram–Schmidt, whose R is as good as Householder's.
//
// Reference: Björck and Paige, Loss and recapture of orthogonality in the modified
// Gram–Schmidt algorithm, SIAM J. Matrix Anal. Appl. 13 (1992).
func (t *triangle) orthogonalize(rows int) {
	clear(t.r)
	for i := range t.n {
		q, r := t.columns[i*rows:(i+1)*rows], t.r[i*t.n:(i+1)*t.n]
		if r[i] = math.Sqrt(floats.Dot(q, q)); r[i] < underflowingNorm {
			r[i] = floats.Norm(q, 2)
		}
		if r[i] < tiny {
			continue
		}
		floats.Scale(1/r[i], q)
		for j := i + 1; j < t.n; j++ {
			column := t.columns[j*rows : (j+1)*rows]
			r[j] = floats.Dot(q, column)
			floats.AddScaled(column, -r[j], q)
		}
	}
}

// addSquares adds the diagonal of A to dst.
func (t *triangle) addSquares(dst []float64) {
	for row := range slices.Chunk(t.r, t.n) {
		for j, v := range row {
			dst[j] += v * v
		}
	}
}

func (t *triangle) Dims() (rows, cols int) { return t.n, t.n }

func (t *triangle) Apply(_ context.Context, dst, p []float64, _ operators.Accuracy) (operators.Report, error) {
	clear(dst)
	for i := range t.n {
		row := t.r[i*t.n+i : (i+1)*t.n]
		in, out, sum := p[i:][:len(row)], dst[i:][:len(row)], 0.0
		for j, v := range row {
			sum += v * in[j]
		}
		for j, v := range row {
			out[j] += v * sum
		}
	}
	return operators.Report{Cost: operators.Cost{Products: 2}}, nil
}
