package trustregion

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// The background term is ½wᵀ(x − xb), where the dual w is such that x = xb + Bw.

// covariance returns B, or nil if there is no background.
func (b *Background) covariance() operators.Operator {
	if b == nil {
		return nil
	}
	return b.Covariance
}

// independent returns the diagonal of B if B is diagonal, and else nil.
func (b *Background) independent() []float64 {
	if structured, ok := b.Covariance.(operators.Structured); ok {
		if diagonal, floor := structured.Diagonal(); slices.Equal(diagonal, floor) {
			return diagonal
		}
	}
	return nil
}

// namedCovariance names the background in the errors of B.
type namedCovariance struct{ operators.Operator }

func (b namedCovariance) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := b.Operator.Apply(ctx, dst, x, acc)
	if err != nil {
		err = fmt.Errorf("background: %w", err)
	}
	return report, err
}

// implied returns xb + B(cw)/c. Only its rounding depends on c.
func (b *Background) implied(ctx context.Context, w []float64, c float64) ([]float64, error) {
	x := make([]float64, len(w))
	_, err := namedCovariance{b.Covariance}.Apply(ctx, x, floats.ScaleTo(make([]float64, len(w)), c, w), operators.Accuracy{})
	return floats.AddScaledTo(x, b.State, 1/c, x), err
}

// B may be singular, so the dual of a given x is found by iterated Tikhonov regularisation.
const (
	// rangeShift is δ in (B + δD)w = x − xb, with D the diagonal of B. It keeps w small
	// enough for Bw to be accurate.
	rangeShift = 1e-6

	// Each of rangePasses solves for what the last left, which removes the bias of δ
	// wherever B's eigenvalues are well above it.
	rangePasses = 3

	// Each solve aims at six digits, in a number of iterations that a start is worth.
	rangeEpsilon, rangeIterations = 1e-12, 300
)

// enterRange returns a dual w for x, and moves x to xb + Bw. sigma holds the standard deviations.
func (b *Background) enterRange(ctx context.Context, x, sigma []float64) ([]float64, error) {
	wanted, dual := slices.Clone(x), make([]float64, len(x))
	left := floats.SubTo(make([]float64, len(x)), wanted, b.State)
	scaling, err := operators.NewDiagonal(numeric.Map(sigma, func(s float64) float64 {
		if s == 0 {
			return 0
		}
		return 1 / (s * s)
	}))
	if err != nil {
		return nil, fmt.Errorf("background: %w", err)
	}
	settings := subproblem.Settings{
		Epsilon: rangeEpsilon, Accuracy: subproblem.Full(), Preconditioner: scaling, Shift: rangeShift, MaxIterations: rangeIterations,
	}
	for range rangePasses {
		w, err := subproblem.Solve(ctx, b.Covariance, left, settings)
		if err != nil {
			return nil, fmt.Errorf("background: %w", err)
		}
		floats.Add(dual, w.X)
		reached, err := b.implied(ctx, dual, 1)
		if err != nil {
			return nil, err
		}
		copy(x, reached)
		floats.SubTo(left, wanted, reached)
	}
	return dual, nil
}
