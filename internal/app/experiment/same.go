package experiment

import (
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/precision"
	"github.com/trustvar/trustvar/operators"
)

// sameMatrix reports whether two covariances are stored as symmetric, with the same entries and floor.
func sameMatrix(first, second operators.Operator) bool {
	v, diagonal, floor := triangleOf(first)
	w, otherDiagonal, otherFloor := triangleOf(second)
	if v == nil || w == nil || !slices.Equal(diagonal, otherDiagonal) || !slices.Equal(floor, otherFloor) {
		return false
	}
	for i := range diagonal {
		columns, values := v.Lower(i)
		if otherColumns, otherValues := w.Lower(i); !slices.Equal(columns, otherColumns) || !slices.Equal(values, otherValues) {
			return false
		}
	}
	return true
}

// triangleOf returns nil unless w is stored as its lower triangle.
func triangleOf(w operators.Operator) (lower *kernels.Matrix, diagonal, floor []float64) {
	symmetric, ok := w.(operators.Structured)
	if lower = precision.Entries(w); !ok || lower == nil || !lower.Triangle() {
		return nil, nil, nil
	}
	diagonal, floor = symmetric.Diagonal()
	return lower, diagonal, floor
}
