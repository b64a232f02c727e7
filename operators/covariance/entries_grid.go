package covariance

import (
	"cmp"
	"context"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/precondition"
	"github.com/trustvar/trustvar/operators"
)

// lattice describes a covariance on rows of evenly spaced points, whose correlations are
// the same all along a row.
type lattice struct {
	variances
	index   []int // the caller's row for each of the lattice's, which are in order of position
	columns int
	period  int // the number of columns after which a row repeats itself

	// correlations returns the correlations of the first point of a row with a point of another, at a lag
	// along the row. Each result is used before the next is asked for.
	correlations func(row int) (func(other, lag int) float64, error)
}

const (
	// Near points are sought up to nearCells rows and columns away, and correlations are
	// tabulated twice as far.
	nearCells, tabulated = 12, 2 * nearCells

	// nearCorrelation is the least correlation of a near point.
	nearCorrelation = 0.01
)

// offset leads from a point of a lattice to a near one.
type offset struct {
	first, lag  int // the first index of its row, and the change of column
	correlation float64
}

func (l lattice) entries() (*precondition.Entries, error) {
	tables, near := make([][2*tabulated + 1][tabulated + 1]float64, len(l.index)), make([][]offset, len(l.index))
	row, column := make([]int32, len(l.sigma)), make([]int32, len(l.sigma))
	for r, index := range l.index {
		at, err := l.correlations(r)
		if err != nil {
			return nil, err
		}
		for other := max(r-tabulated, 0); other < min(r+tabulated+1, len(l.index)); other++ {
			for lag := range min(tabulated+1, l.columns) {
				tables[r][other-r+tabulated][lag] = at(other, lag)
			}
		}
		near[r] = l.offsets(r, at)
		for a := range l.columns {
			row[index*l.columns+a], column[index*l.columns+a] = int32(r), int32(a)
		}
	}
	return &precondition.Entries{
		At: func(i, j int) float64 {
			across, lag := int(row[j]-row[i])+tabulated, int(max(column[i]-column[j], column[j]-column[i]))
			if lag = min(lag, max(l.period-lag, lag-l.period)); lag > tabulated || across < 0 || across > 2*tabulated {
				return 0
			}
			return l.sigma[i] * l.sigma[j] * tables[row[i]][across][lag]
		},
		Near: func(i int, visit func(int) bool) {
			for _, o := range near[row[i]] {
				a := int(column[i]) + o.lag
				if a < 0 {
					a += l.period
				} else if a >= l.columns {
					a -= l.period
				}
				if a >= 0 && a < l.columns && !visit(o.first+a) {
					return
				}
			}
		},
	}, nil
}

// offsets lists the points near those of a row, the most correlated first.
func (l lattice) offsets(row int, at func(other, lag int) float64) (near []offset) {
	widest := min(nearCells, l.columns-1, (l.period-1)/2)
	for other := max(row-nearCells, 0); other < min(row+nearCells+1, len(l.index)); other++ {
		for lag := -widest; lag <= widest; lag++ {
			if c := at(other, max(lag, -lag)); c > nearCorrelation && (other != row || lag != 0) {
				near = append(near, offset{l.index[other] * l.columns, lag, c})
			}
		}
	}
	slices.SortStableFunc(near, func(a, b offset) int { return cmp.Compare(b.correlation, a.correlation) })
	return near
}

// Entries evaluates the correlation function.
func (g *grid) Entries(context.Context) (*precondition.Entries, error) {
	l := lattice{variances: g.variances, columns: g.columns, period: g.circle.size}
	for _, r := range g.rows {
		l.index = append(l.index, r.index)
	}
	l.correlations = func(row int) (func(other, lag int) float64, error) {
		return func(other, lag int) float64 {
			if other == row && lag == 0 {
				return 1
			}
			a, b := g.rows[row].lat, g.rows[other].lat
			return g.model.shared(chord(haversine(a-b), cosLatitude(a)*cosLatitude(b), haversine(float64(lag)*g.circle.step)) / g.model.Length)
		}, nil
	}
	return l.entries()
}

// unitVariances returns variances of 1, with no nugget.
func unitVariances(n int) variances {
	ones := slices.Repeat([]float64{1}, n)
	return variances{sigma: ones, diagonal: ones, floor: make([]float64, n)}
}

// Entries takes a product for each row, and uses the workspace of Apply.
func (d *diffusion) Entries(ctx context.Context) (*precondition.Entries, error) {
	c := &diffusion{
		variances: unitVariances(len(d.sigma)), mesh: d.mesh, order: d.order, columns: d.columns, norm: d.norm, fft: d.fft,
		pivots: d.pivots, spectra: d.spectra, blocks: d.blocks, buffers: d.buffers,
	}
	c.analyse, c.solve, c.synthesise = c.analysePair, c.solveBlock, c.synthesisePair
	return lattice{variances: d.variances, index: d.index, columns: d.columns, period: d.ring.size}.probed(ctx, c)
}

// Entries takes one product, and uses the workspace of Apply.
func (l *line) Entries(ctx context.Context) (*precondition.Entries, error) {
	c := &line{
		variances: unitVariances(len(l.sigma)), order: l.order, rho: l.rho, gain: l.gain, periodicSum: l.periodicSum, memory: l.memory,
		norm: l.norm, ring: l.ring, carries: l.carries,
	}
	c.task = c.sweepPart
	return lattice{variances: l.variances, index: []int{0}, columns: len(l.sigma), period: len(l.ring)}.probed(ctx, c)
}

// probed finds the correlations by products with c.
func (l lattice) probed(ctx context.Context, c operators.Operator) (*precondition.Entries, error) {
	unit, image := make([]float64, len(l.sigma)), make([]float64, len(l.sigma))
	l.correlations = func(row int) (func(other, lag int) float64, error) {
		first := l.index[row] * l.columns
		unit[first] = 1
		_, err := c.Apply(ctx, image, unit, operators.Accuracy{})
		unit[first], image[first] = 0, 1 // with the nugget
		return func(other, lag int) float64 { return image[l.index[other]*l.columns+lag] }, err
	}
	return l.entries()
}
