package densetest

import "github.com/trustvar/trustvar/internal/numerics/linalg"

// Stencil returns the entries of the matrix on a side×side grid whose entry for an
// offset of (di, dj), each at most 1, is weights[|di| + |dj|].
func Stencil(side int, weights [3]float64) (rows, cols []int, values []float64) {
	var t linalg.Triplets
	for at := range side * side {
		for k := range 9 {
			di, dj := k/3-1, k%3-1
			i, j := at/side+di, at%side+dj
			if w := weights[di*di+dj*dj]; w != 0 && min(i, j) >= 0 && max(i, j) < side {
				t.Add(at, i*side+j, w)
			}
		}
	}
	return t.I, t.J, t.V
}
