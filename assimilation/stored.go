package assimilation

import (
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/operators"
)

// entries collects a sparse matrix, without its zeros.
type entries struct{ linalg.Triplets }

func (e *entries) add(i, j int, v float64) {
	if v != 0 {
		e.Add(i, j, v)
	}
}

func (e *entries) matrix(rows, cols int) (*operators.Sparse, error) {
	return operators.NewSparse(rows, cols, e.I, e.J, e.V)
}

// observeStored is observe for a stored matrix. Each picked row moves to the
// columns of its state, so a product reads no more entries than one with m does.
func observeStored(m operators.Matrix, picks [][]pick, outputs int) (operators.Map, error) {
	rows, n := m.Dims()
	if _, ok := m.(*operators.Dense); ok && len(picks) == 1 {
		data := make([]float64, outputs*n)
		for _, p := range picks[0] {
			for j := range n {
				data[p.to*n+j] = m.At(p.from, j)
			}
		}
		return asMap(operators.NewDense(outputs, n, data))
	}

	type place struct{ row, firstColumn int }
	places := make([][]place, rows)
	for k := range picks {
		for _, p := range picks[k] {
			places[p.from] = append(places[p.from], place{p.to, k * n})
		}
	}
	h := entries{linalg.Triplets{I: make([]int, 0, outputs), J: make([]int, 0, outputs), V: make([]float64, 0, outputs)}}
	m.DoNonZero(func(i, j int, v float64) {
		for _, p := range places[i] {
			h.add(p.row, p.firstColumn+j, v)
		}
	})
	return asMap(h.matrix(outputs, len(picks)*n))
}

// asMap keeps a nil pointer from becoming a Map that is not nil.
func asMap(m operators.Map, err error) (operators.Map, error) {
	if err != nil {
		return nil, err
	}
	return m, nil
}
