// Package precision offers a stored matrix in the paper's three precisions.
package precision

import (
	"context"
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Ladder returns a positive definite matrix as its half, single and double precision
// copies, with ω = ‖E‖₂/smallest. As smallest stands for the smallest eigenvalue and
// may exceed it, the reports say that ω is an estimate.
func Ladder(a operators.Roundable, smallest float64) (*operators.Ladder, error) {
	if !(smallest > 0) || !numeric.Finite(smallest) {
		return nil, fmt.Errorf("the smallest eigenvalue must be positive, not %v", smallest)
	}
	// The errors that are made are mostly a few times less than forecast, so a
	// copy is worth building and measuring somewhat before it is sure to serve.
	const hope = 8
	var levels []operators.Level
	for _, p := range []operators.Precision{operators.Half, operators.Single, operators.Double} {
		levels = append(levels, operators.Level{
			Omega:     a.Forecast(p).Norm / smallest / hope,
			Estimated: true,
			Build: func(context.Context) (operators.Operator, float64, error) {
				rounded, e := a.Rounded(p)
				return rounded, e.Norm / smallest, nil
			},
		})
	}
	rows, cols := a.Dims()
	return operators.NewLadder(rows, cols, levels...)
}
