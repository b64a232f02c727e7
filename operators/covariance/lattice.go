package covariance

import (
	"cmp"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
)

// lattice is rows of evenly spaced points, whose correlations are the same all along a row.
type lattice struct {
	index   []int // the caller's row for each of the lattice's, which are in order of position
	columns int
	period  int // the number of columns after which a row repeats itself
}

// Neighbours are sought up to nearCells rows and columns away, and have a correlation above nearCorrelation.
const nearCells, nearCorrelation = 12, 0.01

// offset leads from a point of a lattice to a neighbour.
type offset struct {
	first, lag  int // the first index of its row, and the change of column
	correlation float64
}

// describe gives entries on the lattice their neighbours, and returns them.
func (l lattice) describe(e *entrywise.Stationary) entrywise.Entries {
	e.Near = func() entrywise.Neighbours { return l.neighbours(e) }
	return e
}

func (l lattice) neighbours(e *entrywise.Stationary) entrywise.Neighbours {
	near := make([][]offset, len(l.index))
	for row, index := range l.index {
		near[index] = l.offsets(row, e)
	}
	return func(i int, visit func(int) bool) {
		column := i % l.columns
		for _, o := range near[i/l.columns] {
			a := column + o.lag
			if a < 0 {
				a += l.period
			} else if a >= l.columns {
				a -= l.period
			}
			if a >= 0 && a < l.columns && !visit(o.first+a) {
				return
			}
		}
	}
}

// offsets lists the neighbours of the points of a row, the most correlated first.
func (l lattice) offsets(row int, e *entrywise.Stationary) (near []offset) {
	widest := min(nearCells, l.columns-1, (l.period-1)/2)
	for other := max(row-nearCells, 0); other < min(row+nearCells+1, len(l.index)); other++ {
		first := l.index[other] * l.columns
		for lag := -widest; lag <= widest; lag++ {
			if c := e.Between(l.index[row]*l.columns, first+max(lag, -lag)); c > nearCorrelation && (other != row || lag != 0) {
				near = append(near, offset{first, lag, c})
			}
		}
	}
	slices.SortStableFunc(near, func(a, b offset) int { return cmp.Compare(b.correlation, a.correlation) })
	return near
}
