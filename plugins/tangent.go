package plugins

import (
	"context"
	"errors"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/directional"
	"github.com/trustvar/trustvar/operators"
)

// differenced is the Jacobian at x of a map that has an adjoint but no tangent.
type differenced struct {
	jacobian
	x []float64
}

func (d differenced) Apply(ctx context.Context, dst, dx []float64, acc operators.Accuracy) (operators.Report, error) {
	outputs, inputs := d.Dims()
	if err := checkLengths(outputs, inputs, dst, dx); err != nil {
		return operators.Report{}, err
	}
	at := directional.Point{Map: remoteMap{d.remote}, X: d.x, Adjoint: d.ApplyTranspose}
	report, err := at.Derivative(clock.At(ctx, d.first), dst, dx, acc.Omega)
	if errors.Is(err, operators.ErrNotFinite) {
		err = d.client.errorf(ErrFailed, "has no tangent, and finite differences cannot stand in for one here: %v", err)
	}
	return report, err
}
