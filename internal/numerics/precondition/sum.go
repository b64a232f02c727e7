package precondition

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Group is some observations, whose errors are independent of those of other groups.
type Group struct {
	Jacobian mat.NonZeroDoer
	Stored   *kernels.Matrix // the same, if it is at hand; or nil

	// Errors is their stored covariance. If it is nil, they have the independent Variances.
	Errors    *kernels.Matrix
	Variances []float64
}

// Sum is a sparse covariance R + JBJᵀ with a diagonal B, or R alone. It is never formed.
type Sum struct {
	weight []float64 // one over its standard deviations

	errors []*kernels.Matrix   // of each group; nil if they are independent
	first  []int               // the first row of each group
	joined compressed[float64] // in their place, once the rows are reordered: all of R left of its diagonal

	background []float64           // the diagonal of B; nil for R alone
	rows       compressed[float64] // of J
	columns    compressed[float32] // of J, with the [Sum.share] of each entry, in increasing rows
}

// compressed is a matrix in compressed sparse rows.
type compressed[T any] struct {
	start, index []int32
	value        []T
}

func (c *compressed[T]) row(i int) ([]int32, []T) {
	from, to := c.start[i], c.start[i+1]
	return c.index[from:to], c.value[from:to]
}

// Alone returns a sparse w as a [Sum]. weight is one over its standard deviations.
func Alone(w *kernels.Matrix, weight []float64) *Sum {
	return &Sum{weight: weight, errors: []*kernels.Matrix{w}, first: []int{0}}
}

// mostPairs limits the entries in a row of R, and the products of two entries of J that go into a
// row of JBJᵀ, on average.
const mostPairs = 256

// Innovations returns S = JBJᵀ + R, for the diagonal B that has the given variances. It returns nil
// unless S is sparse and its variances are finite.
func Innovations(variances []float64, groups []Group) *Sum {
	s, m := &Sum{background: variances}, 0
	for _, g := range groups {
		if g.Errors != nil && g.Errors.Entries() > mostPairs*len(g.Variances) {
			return nil
		}
		s.errors, s.first, m = append(s.errors, g.Errors), append(s.first, m), m+len(g.Variances)
	}
	if !s.stack(groups, m) {
		return nil
	}
	s.weight = make([]float64, 0, m)
	for _, g := range groups {
		for _, variance := range g.Variances {
			index, value := s.rows.row(len(s.weight))
			for at, k := range index {
				variance += value[at] * variances[k] * value[at]
			}
			if !(variance <= math.MaxFloat64) {
				return nil
			}
			s.weight = append(s.weight, 1/math.Sqrt(variance))
		}
	}
	if !s.transpose() {
		return nil
	}
	return s
}

// stack sets s.rows to the m rows of J, unless they have too many entries. It does not copy a single
// sparse matrix.
func (s *Sum) stack(groups []Group, m int) bool {
	j, most := &s.rows, min(mostPairs*m, math.MaxInt32)
	if stored := groups[0].Stored; stored != nil && len(groups) == 1 {
		if j.start, j.index, j.value = stored.Compressed(); j.start != nil {
			return len(j.index) <= most
		}
	}
	each := func(visit func(i, k int, v float64)) {
		for g, group := range groups {
			group.Jacobian.DoNonZero(func(i, k int, v float64) { visit(s.first[g]+i, k, v) })
		}
	}
	j.start = make([]int32, m+1)
	entries := 0
	each(func(i, _ int, _ float64) { j.start[i+1], entries = j.start[i+1]+1, entries+1 })
	if entries > most {
		return false
	}
	next := j.allocate()
	each(func(i, k int, v float64) {
		j.index[next[i]], j.value[next[i]] = int32(k), v
		next[i]++
	})
	return true
}

// allocate turns the lengths of the rows, in start[1:], into their starts, and makes room for the
// entries. It returns a copy of the starts.
func (c *compressed[T]) allocate() []int32 {
	for i := 1; i < len(c.start); i++ {
		c.start[i] += c.start[i-1]
	}
	entries := c.start[len(c.start)-1]
	c.index, c.value = make([]int32, entries), make([]T, entries)
	return slices.Clone(c.start)
}

// transpose sets s.columns, unless JBJᵀ has too many products.
func (s *Sum) transpose() bool {
	t, pairs := &s.columns, 0.0
	t.start = make([]int32, len(s.background)+1)
	for _, k := range s.rows.index {
		t.start[k+1]++
	}
	for _, length := range t.start {
		pairs += float64(length) * float64(length)
	}
	if pairs > mostPairs*float64(len(s.weight)) {
		return false
	}
	next := t.allocate()
	for i := range s.weight {
		index, value := s.rows.row(i)
		for at, k := range index {
			t.index[next[k]], t.value[next[k]] = int32(i), float32(s.share(i, k, value[at]))
			next[k]++
		}
	}
	return true
}

// entries returns how many a product reads. Those of a triangle count twice.
func (s *Sum) entries() int {
	entries := 2 * len(s.rows.index)
	for _, w := range s.errors {
		if w != nil {
			entries += w.WholeEntries()
		}
	}
	return entries
}

// share returns the share of the variance of row i that comes from its entry v in column k of J.
func (s *Sum) share(i int, k int32, v float64) float64 {
	v *= s.weight[i]
	return v * s.background[k] * v
}

// counting is 0, 1, 2 and so on: the columns of a dense row. The limit mostPairs keeps such a row within this length.
var counting = numeric.UpTo[int32](2 * mostPairs)

// lower returns the entries of R left of the diagonal in row i. Their columns count from first,
// and may be in any order.
func (s *Sum) lower(i int) (first int, columns []int32, values []float64) {
	if s.joined.start != nil {
		columns, values = s.joined.row(i)
		return 0, columns, values
	}
	g := 0
	if len(s.first) > 1 {
		g, _ = slices.BinarySearch(s.first[1:], i+1)
	}
	if first = s.first[g]; s.errors[g] == nil {
		return first, nil, nil
	}
	if columns, values = s.errors[g].Lower(i - first); columns == nil {
		columns = counting[:len(values)]
	}
	return first, columns, values
}
