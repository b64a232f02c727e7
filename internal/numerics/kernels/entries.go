package kernels

import (
	"math"
	"slices"
)

// Lower returns the entries of row i that lie left of the diagonal. The columns
// increase, and are nil for a dense matrix. The caller must not change either.
func (m *Matrix) Lower(i int) (columns []int32, values []float64) {
	from, to := m.row(i)
	switch {
	case !m.Sparse():
		return nil, m.values[from:][:min(i, m.cols)]
	case m.triangle:
		to--
	default:
		left, _ := slices.BinarySearch(m.column[from:to], int32(i))
		to = from + left
	}
	return m.column[from:to], m.values[from:to]
}

// Compressed returns the arguments that were given to [Sparse], or nil for another kind of matrix.
// The caller must not change them.
func (m *Matrix) Compressed() (start, column []int32, values []float64) {
	if !m.Sparse() || m.triangle {
		return nil, nil, nil
	}
	return m.start, m.column, m.values
}

// Discs returns the centres and the radii of Gershgorin's discs for
// diag(weight)·A·diag(weight). weight is nil for ones, as it must be unless A is square.
func (m *Matrix) Discs(weight []float64) (centres, radii []float64) {
	if weight == nil {
		weight = filled(max(m.rows, m.cols), 1.0)
	}
	centres, radii = make([]float64, m.rows), make([]float64, m.rows)
	if m.Sparse() && !m.triangle {
		inParallel(len(m.gathering), func(k int) {
			for i := m.gathering[k].from; i < m.gathering[k].to; i++ {
				centres[i], radii[i] = m.wholeDisc(i, weight)
			}
		})
		return centres, radii
	}
	columnSums := make([]float64, m.room)
	inParallel(len(m.scattering), func(k int) {
		p := m.scattering[k]
		for i := p.from; i < p.to; i++ {
			centres[i], radii[i] = m.disc(i, weight, p.in(columnSums), p.lo)
		}
	})
	if m.triangle {
		above := make([]float64, m.cols)
		m.collect(above, columnSums, 0, m.cols)
		active.axpy(1, above, radii)
	}
	return centres, radii
}

// wholeDisc sums along row i of a sparse matrix that is not a triangle.
func (m *Matrix) wholeDisc(i int, weight []float64) (centre, radius float64) {
	from, to := m.start[i], m.start[i+1]
	row, factor := m.values[from:to], weight[i]
	for k, j := range m.column[from:to] {
		if v := row[k] * weight[j] * factor; int(j) == i {
			centre = v
		} else {
			radius += math.Abs(v)
		}
	}
	return centre, radius
}

// disc sums along row i of any other, and adds each magnitude in column j to sums[j−lo].
func (m *Matrix) disc(i int, weight, sums []float64, lo int) (centre, radius float64) {
	from, to := m.row(i)
	row, factor := m.values[from:to], weight[i]
	if !m.Sparse() {
		radius, _, _ = active.tally(row[:min(i, len(row))], weight, factor, sums)
		if i >= len(row) {
			return 0, radius
		}
		right, _, _ := active.tally(row[i+1:], weight[i+1:], factor, sums[i+1:])
		return row[i] * factor * factor, radius + right
	}
	for k, j := range m.column[from : to-1] {
		v := math.Abs(row[k] * weight[j] * factor)
		radius += v
		sums[int(j)-lo] += v
	}
	return row[len(row)-1] * factor * factor, radius
}

// AddColumnSquares adds Σᵢ (factor[i]·aᵢⱼ)² to dst[j].
func (m *Matrix) AddColumnSquares(dst, factor []float64) {
	mustAgree(len(dst) == m.cols && len(factor) == m.rows)
	for i, f := range factor {
		from, to := m.row(i)
		row := m.values[from:to]
		if m.Sparse() {
			for k, j := range m.column[from:to] {
				dst[j] += (f * row[k]) * (f * row[k])
			}
		} else {
			for j, v := range row {
				dst[j] += (f * v) * (f * v)
			}
		}
		if m.triangle {
			columns := m.columns(from, to)
			for k, v := range row[:len(row)-1] {
				v *= factor[columnAt(columns, k)]
				dst[i] += v * v
			}
		}
	}
}

// AddTranspose adds Aᵀ·y to dst and returns true, if that is faster than to form
// Aᵀ·y apart: as for a sparse matrix that touches little of a long dst.
func (m *Matrix) AddTranspose(dst, y []float64) bool {
	mustAgree(len(dst) == m.cols && len(y) == m.rows)
	if m.triangle || len(m.scattering) > 1 && m.Entries() > m.cols {
		return false
	}
	m.entries.multiply(m.layout, scatter, part{to: m.rows}, y, dst)
	return true
}
