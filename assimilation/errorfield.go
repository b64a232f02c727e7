package assimilation

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation/internal/posterior"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/trustregion"
)

// ErrorField is the standard deviation of an analysis's error, and how it was found.
type ErrorField struct {
	// Sigma has a value for each unknown.
	Sigma []float64

	// Method is "exact", "kriging" from the nearest observations, or "perturbed" analyses.
	Method string

	// Accuracy is the root mean square of the relative error in Sigma. For kriging it is measured
	// against exact values at Count unknowns. For Count perturbed analyses it is their standard error.
	Accuracy float64
	Count    int
}

// AnalysisError returns the posterior standard deviation of p, linearised about its analysis x,
// by the cheapest method that is accurate. It is never above that of the background.
//
// A robust loss counts each row with its weight at x. Bounds are not counted, so near one the
// true error is smaller.
//
// Without a background, the result is as in [trustregion.Uncertainty], or for more unknowns than
// that allows it is the spread of perturbed analyses.
func AnalysisError(ctx context.Context, p trustregion.Problem, x []float64) (ErrorField, error) {
	if p.Background == nil {
		return errorOfFit(ctx, p, x)
	}
	ctx, release := context.WithCancel(ctx)
	defer release()
	l, err := posterior.Linearize(ctx, p, x)
	if err != nil {
		return ErrorField{}, err
	}
	v, err := l.Variances(ctx, posterior.DefaultLimits)
	if err != nil {
		return ErrorField{}, err
	}
	return ErrorField{numeric.Map(v.Values, math.Sqrt), v.Method, v.Accuracy, v.Count}, nil
}

func errorOfFit(ctx context.Context, p trustregion.Problem, x []float64) (ErrorField, error) {
	if len(x) <= numeric.MostUncertain {
		u, err := uncertainty(ctx, p, x)
		if err != nil {
			return ErrorField{}, err
		}
		return ErrorField{Sigma: u.StandardErrors, Method: posterior.Exact}, nil
	}
	f := ErrorField{Sigma: make([]float64, len(x)), Method: posterior.Perturbed, Count: posterior.Draws(len(x))}
	f.Accuracy = 1 / math.Sqrt(2*float64(f.Count))
	members, err := Sampling{Count: f.Count}.Draw(ctx, p, x)
	if err != nil {
		return ErrorField{}, err
	}
	for _, member := range members {
		if member.Status != trustregion.Converged {
			return ErrorField{}, errors.New("a perturbed analysis did not converge: the observations may not determine the state")
		}
		for j, v := range member.X {
			f.Sigma[j] = math.Hypot(f.Sigma[j], v-x[j])
		}
	}
	floats.Scale(1/math.Sqrt(float64(f.Count)), f.Sigma)
	return f, nil
}

// uncertainty gets the standard errors from the solver. That costs little, since x is already the solution.
func uncertainty(ctx context.Context, p trustregion.Problem, x []float64) (*trustregion.Uncertainty, error) {
	r, err := trustregion.Minimize(ctx, p, x, trustregion.Settings{Uncertainty: true, MaxIterations: 1})
	return r.Uncertainty, errors.Join(err, r.DiagnosticError)
}

// AveragingKernel returns the response of the analysis x of p to the true state, A = P·JᵀR⁻¹J, and
// the posterior covariance P, for up to 2000 unknowns. Row i of A says which true values make
// up value i of the analysis, and its trace is the degrees of freedom for signal.
//
// Losses and bounds count as in [AnalysisError]. Without a background there may be up to 1000
// unknowns, and A is the identity. Its row is then NaN for an unknown that is on a bound or undetermined.
func AveragingKernel(ctx context.Context, p trustregion.Problem, x []float64) (kernel *mat.Dense, covariance *mat.SymDense, err error) {
	if p.Background == nil {
		return kernelOfFit(ctx, p, x)
	}
	ctx, release := context.WithCancel(ctx)
	defer release()
	l, err := posterior.Linearize(ctx, p, x)
	if err != nil {
		return nil, nil, err
	}
	d, err := l.Dense(ctx)
	if err != nil {
		return nil, nil, err
	}
	kernel, covariance = new(mat.Dense), new(mat.SymDense)
	covariance.SymOuterK(1, d.Root)
	kernel.Mul(covariance, d.Information)
	return kernel, covariance, nil
}

func kernelOfFit(ctx context.Context, p trustregion.Problem, x []float64) (*mat.Dense, *mat.SymDense, error) {
	u, err := uncertainty(ctx, p, x)
	if err != nil {
		return nil, nil, err
	}
	kernel, covariance := mat.NewDense(len(x), len(x), nil), u.Correlation
	for i, sigma := range u.StandardErrors {
		if slices.Contains(u.OnBounds, i) || slices.Contains(u.Undetermined, i) {
			kernel.SetRow(i, slices.Repeat([]float64{math.NaN()}, len(x)))
		} else {
			kernel.Set(i, i, 1)
		}
		for j, other := range u.StandardErrors[:i+1] {
			covariance.SetSym(i, j, covariance.At(i, j)*sigma*other)
		}
	}
	return kernel, covariance, nil
}
