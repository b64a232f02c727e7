package precondition

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
)

// FSAI is the factorised sparse approximate inverse M⁻¹ = GᵀG, which statisticians know
// as Vecchia's approximation. Row i of G takes variable i to the standardised error of
// its regression on a few earlier ones: those most correlated with it, which for a
// covariance on points are the nearest.
type FSAI struct {
	g        *kernels.Matrix
	whitened []float64
}

const (
	// faint is the correlation below which a variable is not taken as a neighbour.
	faint = 1e-3

	// redundant is the share of its variance below which a variable is taken to be
	// determined by those before it.
	redundant = 1e-12
)

// NewFSAI regresses each variable on up to most others, on all cores. weight
// is one over the standard deviations. It reads w once, and takes about most³/6
// operations a row. It returns nil if w proves to be singular or indefinite, or if
// ctx is done.
func NewFSAI(ctx context.Context, w *kernels.Matrix, weight []float64, most int) *FSAI {
	n, width := len(weight), most+1
	if n > math.MaxInt32/width {
		return nil
	}
	start, column, value := make([]int32, n+1), make([]int32, n*width), make([]float64, n*width)
	var failed atomic.Bool
	kernels.InRanges(n, 4*w.Entries()+n*width*width*width, func(from, to int) {
		r := newRegression(w, weight, most)
		for i := from; i < to && !failed.Load(); i++ {
			r.choose(i)
			r.gather()
			if !r.solve(value[i*width:]) || i%256 == 0 && ctx.Err() != nil {
				failed.Store(true)
			}
			start[i+1] = int32(copy(column[i*width:], r.chosen))
		}
	})
	if failed.Load() {
		return nil
	}
	for i := range n { // close the gaps
		count := int(start[i+1])
		copy(column[start[i]:], column[i*width:][:count])
		copy(value[start[i]:], value[i*width:][:count])
		start[i+1] += start[i]
	}
	return &FSAI{g: kernels.Sparse(n, start, column[:start[n]], value[:start[n]]), whitened: make([]float64, n)}
}

// Apply implements [Factor].
func (f *FSAI) Apply(z, r []float64) float64 {
	f.g.Apply(f.whitened, r)
	f.g.ApplyTranspose(z, f.whitened)
	return kernels.Dot(f.whitened, f.whitened)
}

// Entries implements [Factor].
func (f *FSAI) Entries() int { return 2 * f.g.Entries() }

// regression is the workspace for one row of G.
type regression struct {
	w      *kernels.Matrix
	weight []float64
	most   int

	chosen   []int32   // the neighbours, and last the variable itself
	strength []float64 // of each, decreasing, while they are being chosen
	place    []uint8   // for a sparse w: 1 + the place of each variable in chosen, or 0

	linalg.Packed // the correlations of those chosen
}

func newRegression(w *kernels.Matrix, weight []float64, most int) *regression {
	r := &regression{w: w, weight: weight, most: most}
	if w.Sparse() {
		r.place = make([]uint8, len(weight))
	}
	return r
}

// choose finds the earlier variables that are most correlated with i. It reads the row from right to
// left, which meets the nearest first if the points are sorted.
func (r *regression) choose(i int) {
	columns, values := r.w.Lower(i)
	chosen, strength, least := r.chosen[:0], r.strength[:0], faint/r.weight[i]
	for k, v := range slices.Backward(values) {
		j := int32(k)
		if columns != nil {
			j = columns[k]
		}
		s := math.Abs(v) * r.weight[j]
		if s <= least {
			continue
		}
		if len(chosen) < r.most {
			chosen, strength = append(chosen, 0), append(strength, 0)
		}
		at := len(chosen) - 1
		for ; at > 0 && strength[at-1] < s; at-- {
			chosen[at], strength[at] = chosen[at-1], strength[at-1]
		}
		if chosen[at], strength[at] = j, s; len(chosen) == r.most {
			least = strength[r.most-1]
		}
	}
	slices.Sort(chosen)
	chosen = append(chosen, int32(i))
	r.chosen, r.strength = chosen, strength
}

// gather copies the correlations of the chosen variables.
func (r *regression) gather() {
	r.Resize(len(r.chosen))
	for a, i := range r.chosen {
		columns, values := r.w.Lower(int(i))
		row := r.Row(a)
		if r.place == nil {
			for b, j := range r.chosen[:a] {
				row[b] = values[j]
			}
		} else {
			// To spare a branch, the entries of variables that were not chosen are written to the diagonal, which
			// is set below.
			clear(row)
			for k, j := range columns {
				row[min(int(r.place[j]-1), a)] = values[k]
			}
			r.place[i] = uint8(a + 1)
		}
		for b, j := range r.chosen[:a] {
			row[b] = row[b] * r.weight[i] * r.weight[j]
		}
		row[a] = 1
	}
	if r.place != nil {
		for _, i := range r.chosen {
			r.place[i] = 0
		}
	}
}

// solve writes the last row of the inverse of the Cholesky factor, in the units of w. It reports
// false if the neighbours determine the variable.
func (r *regression) solve(g []float64) bool {
	r.Factorise(redundant)
	g = g[:len(r.chosen)]
	r.InverseRow(g)
	for a, i := range r.chosen {
		g[a] *= r.weight[i]
	}
	return g[len(g)-1] > 0
}
