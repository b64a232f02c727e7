package trustregion

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// FitSettings adjusts [Fit].
type FitSettings struct {
	// Jacobian returns the derivatives of the residuals, with a row for each.
	// Without it they are taken by finite differences.
	Jacobian func(x []float64) (mat.Matrix, error)

	// Lower and Upper are as in [Problem], and Weight and Loss as in [Term].
	Lower, Upper []float64
	Weight       *operators.Inverse
	Loss         Loss

	// Settings are those of Minimize, but that Tolerance defaults to
	// [RoundingLevel], and Uncertainty is set for up to 1000 variables.
	Settings
}

// Fit minimises half the sum of the squares of residuals(x), from start. settings
// may be nil.
//
// The functions may keep or change x, and may return the same storage every time.
// Where the residuals are not defined they should be NaN; an error ends the fit.
func Fit(ctx context.Context, residuals func(x []float64) ([]float64, error), start []float64, settings *FitSettings) (Result, error) {
	s := *cmp.Or(settings, &FitSettings{})
	s.Tolerance, s.Uncertainty = cmp.Or(s.Tolerance, RoundingLevel), len(start) <= numeric.MostUncertain
	p := Problem{Lower: s.Lower, Upper: s.Upper}
	f, err := newCallback(p, residuals, start)
	if err != nil {
		return Result{Remaining: math.Inf(1)}, err
	}
	f.jacobian = s.Jacobian
	p.Terms = []Term{{Name: "residuals", Operator: f, Weight: s.Weight, Loss: s.Loss}}
	return Minimize(ctx, p, start, s.Settings)
}
