package kernels

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/parallel"
)

// Product multiplies by a matrix that is stored at some precision. The matrix is
// factor·diag(left)·entries·diag(right).
type Product struct {
	*layout
	entries     multiplier
	factor      float64
	left, right scale
	spare       spares[productJob]
}

// scale is a diagonal matrix.
type scale struct {
	by   []float64 // nil for ones
	only []int32   // if not nil, the few indices that matter, as in a wide sparse matrix
}

// multiplier hides the type of the entries.
type multiplier interface {
	// multiply makes the sums over the rows of p. y starts at index p.lo.
	multiply(l *layout, m mode, p part, x, y []float64)
}

// Apply overwrites dst with A·x.
func (a *Product) Apply(dst, x []float64) {
	mustAgree(len(dst) == a.rows && len(x) == a.cols)
	if a.triangle {
		a.run(mirror, dst, x, a.left, a.right)
	} else {
		a.run(gather, dst, x, a.left, a.right)
	}
}

// ApplyTranspose overwrites dst with Aᵀ·y.
func (a *Product) ApplyTranspose(dst, y []float64) {
	if a.symmetric {
		a.Apply(dst, y)
		return
	}
	mustAgree(len(dst) == a.cols && len(y) == a.rows)
	a.run(scatter, dst, y, a.right, a.left)
}

func mustAgree(ok bool) {
	if !ok {
		panic("kernels: lengths do not agree")
	}
}

// productJob is one product under way.
type productJob struct {
	team       parallel.Team
	a          *Product
	mode       mode
	phase      phase
	parts      int
	dst, x     []float64
	pre, post  scale     // the scales of x and dst
	scaled     []float64 // room for x times its scale
	columnSums []float64 // room for those of each part
}

type phase int

const (
	scaling phase = iota
	clearing
	multiplying
	collecting
)

func (a *Product) run(m mode, dst, x []float64, post, pre scale) {
	j := a.spare.get()
	j.a, j.mode, j.dst, j.x, j.pre, j.post = a, m, dst, x, pre, post
	if pre.by != nil {
		j.scaled = resize(j.scaled, len(x))
		for _, i := range pre.only {
			j.scaled[i] = x[i] * pre.by[i]
		}
		if pre.only == nil {
			j.enter(scaling, partsFor(3*len(x)))
		}
		j.x = j.scaled
	}
	switch {
	case m == gather:
		j.enter(multiplying, len(a.gathering))
	case len(a.scattering) == 1: // straight into dst; clearing it is most of the work if A is wide
		j.enter(clearing, partsFor(len(dst)))
		a.entries.multiply(a.layout, m, a.scattering[0], j.x, dst)
		j.rescale(0, len(dst))
	default:
		j.columnSums = resize(j.columnSums, a.room)
		j.enter(multiplying, len(a.scattering))
		j.enter(collecting, partsFor(a.room+len(dst)))
	}
	j.dst, j.x = nil, nil
	a.spare.put(j)
}

func (j *productJob) enter(p phase, parts int) {
	j.phase, j.parts = p, parts
	j.team.Run(j, parts, parts)
}

// Do implements [parallel.Job].
func (j *productJob) Do(_, k int) {
	a := j.a
	switch {
	case j.phase == scaling:
		from, to := share(len(j.x), k, j.parts)
		floats.MulTo(j.scaled[from:to], j.x[from:to], j.pre.by[from:to])
	case j.phase == clearing:
		from, to := share(len(j.dst), k, j.parts)
		clear(j.dst[from:to])
	case j.phase == collecting:
		from, to := share(len(j.dst), k, j.parts)
		a.collect(j.dst, j.columnSums, from, to)
		j.rescale(from, to)
	case j.mode == gather:
		p := a.gathering[k]
		a.entries.multiply(a.layout, gather, part{from: p.from, to: p.to}, j.x, j.dst)
		j.rescale(p.from, p.to)
	default:
		p := a.scattering[k]
		clear(p.in(j.columnSums))
		a.entries.multiply(a.layout, j.mode, p, j.x, p.in(j.columnSums))
	}
}

func (j *productJob) rescale(from, to int) {
	switch {
	case j.post.only != nil:
		first, _ := slices.BinarySearch(j.post.only, int32(from))
		end, _ := slices.BinarySearch(j.post.only, int32(to))
		for _, i := range j.post.only[first:end] {
			j.dst[i] *= j.post.by[i]
		}
	case j.post.by != nil:
		floats.Mul(j.dst[from:to], j.post.by[from:to])
	case j.a.factor != 1:
		floats.Scale(j.a.factor, j.dst[from:to])
	}
}

// stored is entries of one type.
type stored[T entry] struct {
	values []T
	loops  *entryLoops[T]
}

func (s stored[T]) multiply(l *layout, m mode, p part, x, y []float64) {
	if l.Sparse() {
		s.loops.sparse[m](l.start[p.from:p.to+1], l.column, s.values, x, y, p.from, p.lo)
		return
	}
	for i := p.from; i < p.to; i += band {
		// A short band is filled with its last row, whose sums then go unused.
		height := min(band, p.to-i)
		var rows [band][]T
		var c [band]float64
		for k := range rows {
			from, to := l.row(i + min(k, height-1))
			rows[k] = s.values[from:to]
		}
		if m == gather {
			sums := s.loops.dense[gather](rows, c, x, nil)
			copy(y[i:], sums[:height])
			continue
		}
		copy(c[:], x[i:i+height])
		if m == scatter {
			s.loops.dense[scatter](rows, c, nil, y)
			continue
		}
		leftOfCorner := rows
		leftOfCorner[0] = rows[0][:i]
		sums := s.loops.dense[mirror](leftOfCorner, c, x, y)
		for k, row := range rows[:height] {
			for j := i; j < i+k; j++ {
				v := widen(row[j])
				sums[k] += v * x[j]
				y[j] += v * c[k]
			}
			y[i+k] += sums[k] + widen(row[i+k])*c[k]
		}
	}
}
