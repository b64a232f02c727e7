// Package precision lets each product with a stored matrix read the cheapest rounded copy that its
// accuracy allows.
package precision

import (
	"context"
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Ladder returns the ladder of a positive definite matrix in half, single
// and double precision. A level whose rounding error is E has ω = ‖E‖₂/smallest. As
// smallest stands for the smallest eigenvalue and may exceed it, the reports say that ω
// is an estimate.
func Ladder(a operators.Roundable, smallest float64) (*operators.Ladder, error) {
	if !(smallest > 0) || !numeric.Finite(smallest) {
		return nil, fmt.Errorf("the smallest eigenvalue must be positive, not %v", smallest)
	}
	// The actual rounding error is usually a few times below its a priori bound, so a
	// copy is built and measured once that bound is within this factor of the request.
	const optimism = 8
	var levels []operators.Level
	for _, p := range []operators.Precision{operators.Half, operators.Single, operators.Double} {
		levels = append(levels, operators.Level{
			Omega:     a.Forecast(p).Norm / smallest / optimism,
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
