package stored

import (
	"context"

	"github.com/trustvar/trustvar/operators"
)

// SolveLarge treats any matrix as one that is too large to factorise.
func SolveLarge(ctx context.Context, a operators.Matrix, b []float64, settings Settings) (Result, error) {
	return solve(ctx, a, b, settings, 0)
}
