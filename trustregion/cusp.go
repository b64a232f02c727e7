package trustregion

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// An analysis often starts from a background of zeros, where an operator may have no slope: the
// speed of a calm wind has a cusp there, and its square a turning point. The gradient then
// vanishes although the cost falls nearby.

const (
	// probeDistance is the length of a probe, in the B⁻¹-norm, as a fraction of that of the
	// weighted residuals. It costs a millionth of the cost, and gains a thousandth at a cusp.
	probeDistance = 1e-3

	// powerSteps is the number of power iterations that look for negative curvature. Each
	// about doubles the share of the lowest eigenvector, which is 1/√n at first.
	powerSteps = 12
)

// probeAround tries a short step in a random direction, and in the opposite one. Either gains at a cusp.
func (a *nonlinearAnalysis) probeAround(ctx context.Context) (*probe, error) {
	sigma, err := a.at.deviations(ctx)
	if err != nil {
		return nil, err
	}
	direction := numeric.Normals(a.at.n, 17, 18)
	for j := range direction {
		if direction[j] /= sigma[j]; sigma[j] == 0 {
			direction[j] = 0
		}
	}
	s, better, err := a.probeAlong(ctx, direction, sigma)
	if better == nil && err == nil {
		better, err = a.followCurvature(ctx, s, sigma)
	}
	if better != nil || err != nil {
		return better, err
	}
	if s, better, err = a.probeOpposite(ctx, s, direction, sigma); better != nil || err != nil {
		return better, err
	}
	return a.followCurvature(ctx, s, sigma)
}

// probeOpposite follows the probe s along direction. Without bounds, its step needs no product.
func (a *nonlinearAnalysis) probeOpposite(ctx context.Context, s step, direction, sigma []float64) (step, *probe, error) {
	if a.at.box.Bounded() || s.to == nil {
		floats.Scale(-1, direction)
		return a.probeAlong(ctx, direction, sigma)
	}
	for j, x := range a.at.current.x {
		s.to[j], s.Dual[j] = x-(s.to[j]-x), -s.Dual[j]
	}
	better, err := prober{at: a.at}.try(ctx, s)
	return s, better, err
}

// probeAlong tries the short step, within the bounds, that a gradient of −direction would give.
func (a *nonlinearAnalysis) probeAlong(ctx context.Context, direction, sigma []float64) (step, *probe, error) {
	size := math.Sqrt(2 * a.at.quadratic.cost)
	b := floats.ScaleTo(make([]float64, len(direction)), size*math.Sqrt(float64(len(direction)))/scaledNorm(direction, sigma), direction)
	if kernels.FirstNotFinite(b) >= 0 { // no variable can move
		return step{}, nil, nil
	}
	s, err := a.stepper.solveWith(ctx, b, aim{radius: probeDistance * size, forcing: loosestForcing})
	if err != nil {
		return s, nil, err
	}
	s.X, s.Value = nil, 0 // what was predicted is not of the true gradient
	better, err := prober{at: a.at}.try(ctx, s)
	return s, better, err
}

func scaledNorm(v, sigma []float64) float64 {
	return floats.Norm(floats.MulTo(make([]float64, len(v)), v, sigma), 2)
}

// followCurvature looks for negative curvature among the variables on which the observations
// exert no gradient at all, but do at the end of s. That gradient is −S·s, for the Hessian's
// second-order term S, so stepping along it again and again is the power method. Adding the last
// direction shifts the eigenvalues, so that the most negative wins rather than the largest.
func (a *nonlinearAnalysis) followCurvature(ctx context.Context, s step, sigma []float64) (better *probe, err error) {
	at, q := a.at, a.at.quadratic
	own := floats.AddTo(make([]float64, at.n), q.b, at.current.dual)
	if s.to == nil || at.secant != nil || !slices.Contains(own, 0) {
		return nil, nil
	}
	direction, descent := make([]float64, at.n), make([]float64, at.n)
	for k := 0; k < powerSteps && better == nil && err == nil; k++ {
		if err := q.gradientAt(ctx, descent, s.to); undefined(err) || errors.Is(err, operators.ErrNotFinite) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		for j := range descent {
			if own[j] != 0 {
				descent[j] = 0
			}
		}
		size := scaledNorm(descent, sigma)
		if size == 0 {
			return nil, nil
		}
		floats.AddScaled(direction, 1/size, descent)
		floats.Scale(1/scaledNorm(direction, sigma), direction)
		if s, better, err = a.probeAlong(ctx, direction, sigma); s.to == nil {
			break
		}
	}
	return better, err
}
