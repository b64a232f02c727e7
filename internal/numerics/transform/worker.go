package transform

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// worker forms the Gauss–Newton model of one domain after another.
type worker struct {
	*curvature
	descent []float64 // minus the gradient
	row     []float64 // one value of every member

	near              neighbours
	columns, weighted [][]float64 // the rows of a linearisation that are near, tapered
	gram              [][]float64
}

func newWorker(members int) *worker {
	return &worker{
		curvature: newCurvature(members), descent: make([]float64, members), row: make([]float64, members),
		columns: make([][]float64, members+1), weighted: make([][]float64, members+1), gram: Matrix(members+1, members+1),
	}
}

// model forms the curvature and the descent at some weights, from the observations in w.near, and
// prepares to transform so many values. It reports false if the numbers overflow.
//
// With the taper on the diagonal of D, the local weight is ½(DR⁻¹ + R⁻¹D). That is positive
// semidefinite if R is diagonal or D = I. Otherwise the directions of negative curvature are removed
// from the observations' term.
func (w *worker) model(l *Linearisation, weights []float64, localised bool, values int) bool {
	n := len(weights)
	w.products(l)
	for i, row := range w.m {
		for j := range row {
			row[j] = (w.gram[i][j] + w.gram[j][i]) / 2
		}
	}
	if copy(w.descent, w.gram[n]); localised {
		for i := range w.descent {
			w.descent[i] = (w.descent[i] + w.gram[i][n]) / 2
		}
	}
	const forStep = 2 // products with T
	var ok bool
	if localised && l.Weighted != nil {
		ok = w.decompose(w.descent)
	} else {
		ok = w.prepare(values + forStep)
	}
	if localised { // the departures are those at w = 0
		kernels.Dots(w.row, w.m, weights)
		floats.Sub(w.descent, w.row)
	}
	floats.Sub(w.descent, weights)
	return ok
}

// products sets gram[i][j] to the tapered product of column j and weighted column i.
func (w *worker) products(l *Linearisation) {
	for i, weight := range w.near.weights {
		w.near.weights[i] = math.Sqrt(weight)
	}
	w.gather(w.columns, l.Columns)
	if l.Weighted != nil {
		w.gather(w.weighted, l.Weighted)
		for i, row := range w.gram {
			kernels.Dots(row, w.columns, w.weighted[i])
		}
		return
	}
	for i, row := range w.gram {
		kernels.Dots(row[:i+1], w.columns[:i+1], w.columns[i])
		for j, v := range row[:i] {
			w.gram[j][i] = v
		}
	}
}

func (w *worker) gather(dst, columns [][]float64) {
	rows, roots := w.near.rows, w.near.weights
	for k, column := range columns {
		local := slices.Grow(dst[k][:0], len(rows))[:len(rows)]
		for i, j := range rows {
			local[i] = roots[i] * column[j]
		}
		dst[k] = local
	}
}

func getRow(dst []float64, columns [][]float64, i int) {
	for k := range dst {
		dst[k] = columns[k][i]
	}
}

func setRow(columns [][]float64, i int, row []float64) {
	for k, v := range row {
		columns[k][i] = v
	}
}
