package covariance

import (
	"context"
	"slices"

	"github.com/trustvar/trustvar/operators"
)

// sparse stores the pairs of neighbours below the diagonal, in compressed rows.
// An [operators.Sparse] would hold each pair twice, and need seven times the
// memory while it is built.
type sparse struct {
	variances
	start  []int // row i is column[start[i]:start[i+1]], in increasing order
	column []int32
	value  []float64
}

const bytesPerPair = 4 + 8

func newSparse(p *points, near *neighbours, pairs int) *sparse {
	s := &sparse{
		variances: p.variances, start: make([]int, len(p.sigma)+1),
		column: make([]int32, 0, pairs), value: make([]float64, 0, pairs),
	}
	for i := range p.sigma {
		s.column = near.appendEarlier(s.column, i)
		row := s.column[s.start[i]:]
		slices.Sort(row)
		for _, j := range row {
			s.value = append(s.value, p.entry(i, int(j)))
		}
		s.start[i+1] = len(s.column)
	}
	return s
}

func (s *sparse) below(i int) ([]int32, []float64) {
	return s.column[s.start[i]:s.start[i+1]], s.value[s.start[i]:s.start[i+1]]
}

// At returns the entry in row i and column j.
func (s *sparse) At(i, j int) float64 {
	if i == j {
		return s.diagonal[i]
	}
	columns, values := s.below(max(i, j))
	if k, ok := slices.BinarySearch(columns, int32(min(i, j))); ok {
		return values[k]
	}
	return 0
}

// Apply implements [operators.Operator].
func (s *sparse) Apply(_ context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := s.checkProduct(dst, x); err != nil {
		return operators.Report{}, err
	}
	for i, xi := range x {
		columns, values := s.below(i)
		sum := s.diagonal[i] * xi
		for k, j := range columns {
			sum += values[k] * x[j]
			dst[j] += values[k] * xi
		}
		dst[i] = sum
	}
	return oneProduct, nil
}
