package assimilation

import (
	"errors"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Select returns the matrix that takes a state of n values to its components
// index[0], index[1] and so on, counting from 0. An index may repeat.
func Select(n int, index []int) (*operators.Sparse, error) {
	if err := checkIndices(index, n); err != nil {
		return nil, err
	}
	return operators.NewSparse(len(index), n, numeric.UpTo[int](len(index)), index, slices.Repeat([]float64{1}, len(index)))
}

// Rows returns the map whose outputs are those of m numbered keep[0], keep[1]
// and so on, counting from 0. It is an [operators.Matrix] or an
// [operators.Linear] if m is. What m gives for its other outputs, NaN included,
// is ignored.
func Rows(m operators.Map, keep []int) (operators.Map, error) {
	if m == nil {
		return nil, errors.New("there is no operator to take rows of")
	}
	outputs, _ := m.Dims()
	if err := checkIndices(keep, outputs); err != nil {
		return nil, err
	}
	picks := make([]pick, len(keep))
	for to, from := range keep {
		picks[to] = pick{from: from, to: to}
	}
	return observe(m, [][]pick{picks})
}

func checkIndices(index []int, n int) error {
	if len(index) == 0 {
		return fmt.Errorf("%w: nothing is selected", operators.ErrSize)
	}
	for k, i := range index {
		if i < 0 || i >= n {
			return fmt.Errorf("%w: index %d of the selection is %d, but there are %d values to select from, counted from 0",
				operators.ErrSize, k, i, n)
		}
	}
	return nil
}
