package covariance

import (
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// stored is a covariance on points, of which one triangle is kept.
type stored struct {
	*operators.Symmetric
	variances variances
	model     Model
	places    [][3]float64 // nil in more than three dimensions

	start, column []int32 // the pattern of a sparse triangle
}

// Diagonal implements [operators.Structured].
func (s *stored) Diagonal() (diagonal, floor []float64) { return s.variances.Diagonal() }

// listed is a stored triangle that can list its entries.
type listed struct {
	*operators.Symmetric
	start, column []int32 // nil if it is dense
}

// DoNonZero calls fn for each entry that is not zero.
func (l listed) DoNonZero(fn func(i, j int, v float64)) {
	all := numeric.UpTo[int32](l.SymmetricDim())
	for i := range all {
		columns := all[:i+1]
		if l.start != nil {
			columns = l.column[l.start[i]:l.start[i+1]]
		}
		for _, j := range columns {
			if v := l.At(i, int(j)); v != 0 {
				if fn(i, int(j), v); int(j) < i {
					fn(int(j), i, v)
				}
			}
		}
	}
}

// entryWork is the time to compute one entry, in units of the time to read one number.
const entryWork = 100

// dense stores every pair.
func (p *points) dense() (operators.Structured, error) {
	n := len(p.sigma)
	lower := make([]float64, n*(n+1)/2)
	kernels.InRanges(n, entryWork*len(lower), func(from, to int) {
		for i := from; i < to; i++ {
			row := lower[i*(i+1)/2:]
			for j := range i {
				row[j] = p.entry(i, j)
			}
			row[i] = p.diagonal[i]
		}
	})
	triangle, err := operators.NewSymmetric(n, lower)
	if err != nil {
		return nil, err
	}
	return &stored{Symmetric: triangle, variances: p.variances, model: p.model, places: p.places()}, nil
}

const bytesPerPair = 4 + 8

// sparse stores the pairs of neighbours, given how many earlier ones each point has.
func (p *points) sparse(near *neighbours, counts []int32) (operators.Structured, error) {
	n := len(p.sigma)
	start := make([]int32, n+1)
	for i, count := range counts {
		start[i+1] = start[i] + count + 1
	}
	column, lower := make([]int32, start[n]), make([]float64, start[n])
	near.each(func(i int32, earlier []int32) {
		slices.Sort(earlier)
		at := start[i]
		for _, j := range earlier {
			column[at], lower[at] = j, p.entry(int(i), int(j))
			at++
		}
		column[at], lower[at] = i, p.diagonal[i]
	})
	triangle, err := operators.NewSparseSymmetric(start, column, lower)
	if err != nil {
		return nil, err
	}
	return &stored{Symmetric: triangle, variances: p.variances, model: p.model, places: p.places(), start: start, column: column}, nil
}
