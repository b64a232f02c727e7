package precondition

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Group is some observations, whose errors are independent of those of other groups.
type Group struct {
	Jacobian interface {
		Dims() (rows, cols int)
		mat.NonZeroDoer
	}

	// Errors is their stored covariance. If it is nil, they have the independent Variances.
	Errors    *kernels.Matrix
	Variances []float64
}

// mostPairs limits the products of two entries of J that go into a row of JBJᵀ, on average.
const mostPairs = 256

// Innovations returns the lower triangle of S = JBJᵀ + R, for a diagonal B. It returns nil
// unless S is sparse.
func Innovations(variances []float64, groups []Group) *kernels.Matrix {
	j := stack(variances, groups)
	if j == nil {
		return nil
	}
	type piece struct {
		from   int
		column []int32
		value  []float64
	}
	var pieces []piece
	var mu sync.Mutex
	m, columns := len(j.start)-1, j.transpose(len(variances))
	if columns.pairs() > mostPairs*float64(m) {
		return nil
	}
	start := make([]int32, m+1)
	kernels.InRanges(m, 4*int(columns.pairs()), func(from, to int) {
		p, row := piece{from: from}, sparseSum{value: make([]float64, to), seen: make([]bool, to)}
		g, first := 0, 0 // the group of row i, and its first row
		for i := from; i < to; i++ {
			for rows, _ := groups[g].Jacobian.Dims(); i >= first+rows; rows, _ = groups[g].Jacobian.Dims() {
				g, first = g+1, first+rows
			}
			row.addErrors(groups[g], first, i)
			row.addSignal(j, columns, i)
			if start[i+1] = int32(len(row.index)); i == from+(to-from)/64 { // the rows so far foretell the rest
				p.column, p.value = slices.Grow(p.column, 80*len(p.column)), slices.Grow(p.value, 80*len(p.value))
			}
			p.column, p.value = row.flush(p.column, p.value)
		}
		mu.Lock()
		defer mu.Unlock()
		pieces = append(pieces, p)
	})
	for i := range m {
		if start[i+1] += start[i]; start[i+1] < 0 {
			return nil
		}
	}
	column, value := make([]int32, start[m]), make([]float64, start[m])
	for _, p := range pieces {
		copy(column[start[p.from]:], p.column)
		copy(value[start[p.from]:], p.value)
	}
	if kernels.FirstNotFinite(value) >= 0 {
		return nil
	}
	return kernels.SparseTriangle(start, column, value)
}

// compressed is a matrix in compressed sparse rows.
type compressed struct {
	start, index []int32
	value        []float64
}

// stack returns J·√B, or nil if R or J has too many entries.
func stack(variances []float64, groups []Group) *compressed {
	m, entries := 0, 0
	for _, g := range groups {
		rows, _ := g.Jacobian.Dims()
		if m += rows; g.Errors != nil && g.Errors.Entries() > mostPairs*rows {
			return nil
		}
		g.Jacobian.DoNonZero(func(int, int, float64) { entries++ })
	}
	if entries > min(mostPairs*m, math.MaxInt32) {
		return nil
	}
	j, first := &compressed{start: make([]int32, m+1), index: make([]int32, entries), value: make([]float64, entries)}, 0
	each := func(visit func(i, k int, v float64)) {
		first = 0
		for _, g := range groups {
			g.Jacobian.DoNonZero(visit)
			rows, _ := g.Jacobian.Dims()
			first += rows
		}
	}
	each(func(i, _ int, _ float64) { j.start[first+i+1]++ })
	next := j.accumulate()
	each(func(i, k int, v float64) {
		at := &next[first+i]
		j.index[*at], j.value[*at] = int32(k), v*math.Sqrt(variances[k])
		*at++
	})
	return j
}

// accumulate turns the lengths of the rows, in start[1:], into their starts, and returns a copy.
func (c *compressed) accumulate() []int32 {
	for i := 1; i < len(c.start); i++ {
		c.start[i] += c.start[i-1]
	}
	return slices.Clone(c.start)
}

// transpose has the indices of each row in increasing order.
func (c *compressed) transpose(cols int) *compressed {
	t := &compressed{start: make([]int32, cols+1), index: make([]int32, len(c.index)), value: make([]float64, len(c.index))}
	for _, k := range c.index {
		t.start[k+1]++
	}
	next := t.accumulate()
	for i := range len(c.start) - 1 {
		for at := c.start[i]; at < c.start[i+1]; at++ {
			to := &next[c.index[at]]
			t.index[*to], t.value[*to] = int32(i), c.value[at]
			*to++
		}
	}
	return t
}

// pairs returns the sum of the squared lengths of the rows.
func (c *compressed) pairs() (sum float64) {
	for i := range len(c.start) - 1 {
		length := float64(c.start[i+1] - c.start[i])
		sum += length * length
	}
	return sum
}

// sparseSum adds up one row of S.
type sparseSum struct {
	index []int32
	value []float64
	seen  []bool
}

func (s *sparseSum) add(k int32, v float64) {
	if s.value[k] += v; !s.seen[k] {
		s.seen[k], s.index = true, append(s.index, k)
	}
}

// addErrors adds row i of R, which is in a group that starts with the row first.
func (s *sparseSum) addErrors(g Group, first, i int) {
	if g.Errors != nil {
		columns, values := g.Errors.Lower(i - first)
		for k, v := range values {
			if columns != nil {
				k = int(columns[k])
			}
			s.add(int32(first+k), v)
		}
	}
	s.add(int32(i), g.Variances[i-first])
}

func (s *sparseSum) addSignal(j, columns *compressed, i int) {
	for at := j.start[i]; at < j.start[i+1]; at++ {
		k, v := j.index[at], j.value[at]
		for other := columns.start[k]; other < columns.start[k+1] && int(columns.index[other]) <= i; other++ {
			s.add(columns.index[other], v*columns.value[other])
		}
	}
}

// flush appends the row, and starts a new one.
func (s *sparseSum) flush(column []int32, value []float64) ([]int32, []float64) {
	slices.Sort(s.index)
	for _, k := range s.index {
		value = append(value, s.value[k])
		s.value[k], s.seen[k] = 0, false
	}
	column, s.index = append(column, s.index...), s.index[:0]
	return column, value
}
