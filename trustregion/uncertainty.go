package trustregion

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Uncertainty is that of the solution, from the covariance A⁻¹ of the linearised
// problem. A robust loss counts each row with its weight at the solution.
type Uncertainty struct {
	// StandardErrors is +Inf for a variable in Undetermined, and NaN for one in
	// OnBounds, or for all if Scaled leaves no degrees of freedom.
	StandardErrors []float64

	// Correlation is NaN in the rows and columns of those same variables.
	Correlation *mat.SymDense

	// Undetermined lists the variables that can change, alone or together,
	// without changing the cost.
	Undetermined []int

	// OnBounds lists the variables that end on a bound. The errors of the others
	// are given that these are fixed.
	OnBounds []int

	// DegreesOfFreedom is the number of values less the rank of the Jacobian.
	DegreesOfFreedom int

	// Scaled is set when no covariance was given. The errors are then scaled by
	// the residual variance, 2·Cost/DegreesOfFreedom, or with a loss by Huber's
	// estimate of it.
	Scaled bool
}

// newUncertainty works on the weighted Jacobian itself, since A would have the square
// of its condition number.
func newUncertainty(ctx context.Context, at *iterate, strategy strategy) (*Uncertainty, error) {
	pt, n := at.current, at.n
	spread := 0.0
	if at.robust {
		at.dropQuadratic()
		for k := range pt.cautions {
			pt.cautions[k] = 1
		}
		if at.unweighted {
			spread = pt.spread()
		} else if at.problem.Background == nil {
			spread = 1
		}
		if err := pt.weighWidely(spread, !at.unweighted); err != nil {
			return nil, err
		}
	}
	if err := strategy.linearize(ctx); err != nil {
		return nil, err
	}
	u := &Uncertainty{StandardErrors: make([]float64, n), Correlation: mat.NewSymDense(n, nil), Scaled: at.unweighted}
	held := make([]bool, n)
	for j, x := range pt.x {
		if held[j] = at.box.Touches(j, x); held[j] {
			u.OnBounds = append(u.OnBounds, j)
		}
	}
	s, err := strategy.spectrum(ctx, held)
	if err != nil {
		return nil, err
	}

	// The rows of root·rootᵀ are the covariance, from the directions that are sure.
	u.DegreesOfFreedom = at.problem.rows()
	root, doubts := mat.NewDense(n, n, nil), make([]float64, n)
	for k, value := range s.values {
		if !s.definite {
			if doubt := s.doubt(k, at.quadratic.columnErrors); value <= doubt {
				doubts[k] = max(doubt, tiny)
				continue
			}
			u.DegreesOfFreedom--
		}
		for j := range n {
			root.Set(j, k, s.directions.At(j, k)/value)
		}
	}
	for j := range n {
		if !held[j] && s.undetermined(j, doubts) {
			u.Undetermined = append(u.Undetermined, j)
		}
	}
	variance := 1.0
	if u.Scaled {
		variance = pt.residualVariance(u.DegreesOfFreedom, spread)
	}
	u.fill(root.RawRowView, variance)
	return u, nil
}

// undetermined reports whether variable j takes part in a direction that is in
// doubt, by more than the Jacobian's error alone would make it seem to.
func (s spectrum) undetermined(j int, doubts []float64) bool {
	var sure, doubtful float64
	for k, doubt := range doubts {
		if doubt > 0 {
			doubtful = math.Hypot(doubtful, s.v.At(j, k)/doubt)
		} else {
			sure = math.Hypot(sure, s.v.At(j, k)/s.values[k])
		}
	}
	return doubtful > sure
}

// fill sets the errors from the rows of a square root of the covariance.
func (u *Uncertainty) fill(row func(int) []float64, variance float64) {
	norms := make([]float64, len(u.StandardErrors))
	for j := range norms {
		norms[j] = floats.Norm(row(j), 2)
		floats.Scale(1/norms[j], row(j))
	}
	floats.ScaleTo(u.StandardErrors, math.Sqrt(variance), norms)
	for _, j := range u.OnBounds {
		u.StandardErrors[j], norms[j] = math.NaN(), math.NaN()
	}
	for _, j := range u.Undetermined {
		u.StandardErrors[j], norms[j] = math.Inf(1), math.NaN()
	}
	for i := range norms {
		for j := range i + 1 {
			correlation := min(max(floats.Dot(row(i), row(j)), -1), 1)
			if math.IsNaN(norms[i] + norms[j]) {
				correlation = math.NaN()
			} else if i == j {
				correlation = 1
			}
			u.Correlation.SetSym(i, j, correlation)
		}
	}
}
