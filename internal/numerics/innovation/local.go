package innovation

import (
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/parallel"
)

// longestStencil limits the mean length of the rows of J, since an entry of S takes the
// square of that many entries of B.
const longestStencil = 32

// Local is a system whose entries are known.
type Local struct {
	j    *Stencils
	b, r entrywise.Entries
}

// Local returns nil unless the entries of S are cheap, and near enough to stand for it.
func (s *System) Local() *Local {
	if l := s.roughly(); l != nil && !l.b.Rough() {
		return l
	}
	return nil
}

// roughly returns nil unless the entries of S are cheap.
func (s *System) roughly() *Local {
	j, stored := s.J.(*Stencils)
	if !stored || j.entries > longestStencil*len(j.rows) {
		return nil
	}
	l := &Local{j: j, b: entrywise.Of(s.B), r: entrywise.Of(s.R)}
	if l.b == nil || l.r == nil {
		return nil
	}
	return l
}

// Exact reports whether the entries are those of S, rather than near them.
func (l *Local) Exact() bool { return l.b.Exact() && l.r.Exact() }

// positions returns where each observation lies, which is the weighted mean position of the values
// that it reads. If it reads several variables, only the first counts.
func (l *Local) positions() []entrywise.Point {
	const sameVariable = 1e6 // the most that its layers lie apart
	points := make([]entrywise.Point, len(l.j.rows))
	for i, row := range l.j.rows {
		centre, total := &points[i], 0.0
		for k, value := range row.values {
			p, weight := l.b.Position(int(value)), math.Abs(row.weights[k])
			if k > 0 && math.Abs(p[entrywise.Layer]-centre[entrywise.Layer]) > sameVariable {
				continue
			}
			total += weight
			for d := range p {
				centre[d] += weight / total * (p[d] - centre[d])
			}
		}
	}
	return points
}

// patch is the factor of S among a few observations, and their covariances with some values
// of the state. It is the workspace of one goroutine.
type patch struct {
	Cholesky
	cross [][]float64 // a row for each observation

	values                          []int32
	weights, row, sum, crossEntries []float64
}

func resized(x []float64, n int) []float64 { return slices.Grow(x[:0], n)[:n] }

// form factorises S among some observations, and finds their covariances with the target values of the
// state. It reports whether no observation is redundant.
func (w *patch) form(l *Local, observations, targets []int32) (definite bool) {
	t := len(targets)
	w.values, w.weights = append(w.values[:0], targets...), resized(w.weights, t)
	for _, i := range observations {
		w.values, w.weights = append(w.values, l.j.rows[i].values...), append(w.weights, l.j.rows[i].weights...)
	}
	w.Resize(len(observations))
	w.row, w.sum = resized(w.row, len(w.values)), resized(w.sum, len(w.values))
	w.cross, w.crossEntries = w.cross[:0], resized(w.crossEntries, t*len(observations))

	b, r, end := l.b.Among(w.values), l.r.Among(observations), t
	for a, i := range observations {
		start := end
		end += len(l.j.rows[i].values)
		sum := w.sum[:end] // the row of J·B
		clear(sum)
		for k := start; k < end; k++ {
			b(w.row[:end], k)
			kernels.Axpy(w.weights[k], w.row[:end], sum)
		}
		w.cross = append(w.cross, w.crossEntries[a*t:][:t])
		copy(w.cross[a], sum)

		row, k := w.Row(a), t
		r(row, a)
		for c, other := range observations[:a+1] {
			entry := row[c]
			for last := k + len(l.j.rows[other].values); k < last; k++ {
				entry += w.weights[k] * sum[k]
			}
			row[c] = entry
		}
	}
	return w.Factorise(redundantByEntries)
}

// regress writes the coefficients that take some observations to the standardised error of
// predicting the last from the others. They are zero if the others determine it.
func (w *patch) regress(g []float64, l *Local, observations []int32) {
	w.form(l, observations, nil)
	w.InverseRow(g)
}

// inParallel calls do for each of so many items, on all cores, unless ctx ends. They are
// shared out in runs of grain.
func inParallel(ctx context.Context, items, grain int, do func(w *patch, item int)) error {
	patches := make([]patch, runtime.GOMAXPROCS(0))
	new(parallel.Team).Run(parallel.Func(func(worker, part int) {
		for item := part * grain; item < min((part+1)*grain, items) && ctx.Err() == nil; item++ {
			do(&patches[worker], item)
		}
	}), (items+grain-1)/grain, len(patches))
	return ctx.Err()
}

// rowGrain is the fewest regressions for which waking another core saves time.
const rowGrain = 32
