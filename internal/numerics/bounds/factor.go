package bounds

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// factor is the Cholesky factor L of a matrix that gains and loses rows. gonum's
// can be extended, but not shrunk. Row i has i + 1 entries.
type factor [][]float64

// grow appends a row and column to the matrix: column, which it keeps, and then
// diagonal. A pivot is not let below least.
func (l *factor) grow(column []float64, diagonal, least float64) {
	l.forward(column)
	*l = append(*l, append(column, math.Sqrt(max(diagonal-floats.Dot(column, column), least))))
}

// remove deletes row and column k of the matrix.
func (l *factor) remove(k int) {
	rows := slices.Delete(*l, k, k+1)
	// Each later row now sticks out by one entry, which a rotation folds in.
	for j := k; j < len(rows); j++ {
		length := math.Hypot(rows[j][j], rows[j][j+1])
		c, s := rows[j][j]/length, rows[j][j+1]/length
		for _, row := range rows[j:] {
			row[j], row[j+1] = c*row[j]+s*row[j+1], c*row[j+1]-s*row[j]
		}
		rows[j] = rows[j][:j+1]
	}
	*l = rows
}

func (l *factor) forward(v []float64) {
	for i, row := range *l {
		v[i] = (v[i] - floats.Dot(row[:i], v[:i])) / row[i]
	}
}

// solve overwrites v with (LLᵀ)⁻¹v.
func (l *factor) solve(v []float64) {
	l.forward(v)
	for i, row := range slices.Backward(*l) {
		v[i] /= row[i]
		floats.AddScaled(v[:i], -v[i], row[:i])
	}
}
