package covariance

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/operators"
)

// sizeOfPart checks a covariance that is to be part of a composite one, and returns its
// order. The composite declares itself symmetric, so no solver would test the part later.
func sizeOfPart(part operators.Structured, what string) (int, error) {
	if part == nil {
		return 0, fmt.Errorf("%s is missing", what)
	}
	rows, cols := part.Dims()
	if rows != cols || rows < 1 {
		return 0, fmt.Errorf("%w: %s is %d×%d, but must be square and not empty", operators.ErrSize, what, rows, cols)
	}
	if _, marked := part.(interface{ SymmetricDim() int }); !marked {
		if err := operators.CheckCovariance(context.Background(), part); err != nil {
			return 0, fmt.Errorf("%s: %w", what, err)
		}
	}
	return rows, nil
}

// applyPart applies a part at full accuracy. The composite's product counts as one, and
// reports the largest ω of its parts.
func applyPart(ctx context.Context, part operators.Operator, dst, x []float64, whole *operators.Report) error {
	report, err := part.Apply(ctx, dst, x, operators.Accuracy{})
	whole.Omega = max(whole.Omega, report.Omega)
	whole.Estimated = whole.Estimated || report.Estimated || report.Omega > 0
	return err
}

// variancesOf returns the variances with this diagonal and floor. It keeps both slices.
func variancesOf(diagonal, floor []float64) variances {
	sigma := make([]float64, len(diagonal))
	for i, v := range diagonal {
		sigma[i] = math.Sqrt(v)
	}
	return variances{sigma: sigma, diagonal: diagonal, floor: floor}
}

// usableFloor returns the diagonal of a part, and a floor with no negative entry. If an
// entry is negative it returns zeros, which are a floor of any semidefinite matrix.
// Raising only the negative entries could make the part minus diag(floor) indefinite.
func usableFloor(part operators.Structured) (diagonal, floor []float64) {
	if diagonal, floor = part.Diagonal(); slices.Min(floor) < 0 {
		floor = make([]float64, len(floor))
	}
	return diagonal, floor
}
