package trustregion

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
)

// maxUncertain is the most variables for which an Uncertainty is computed.
const maxUncertain = 1000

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
	// the residual variance, 2·Cost/DegreesOfFreedom.
	Scaled bool
}

// uncertainty works on the weighted Jacobian itself, since A would have the square
// of its condition number.
func (m *minimizer) uncertainty(ctx context.Context) (*Uncertainty, error) {
	pt, n := m.current, len(m.current.x)
	cost := m.cost().high
	if m.robust {
		m.dropModel()
		if err := pt.weigh(1); err != nil {
			return nil, err
		}
	}
	if err := m.linearize(ctx); err != nil {
		return nil, err
	}
	u := &Uncertainty{StandardErrors: make([]float64, n), Correlation: mat.NewSymDense(n, nil), Scaled: m.unweighted}
	held := make([]bool, n)
	for j, x := range pt.x {
		if held[j] = m.box.Touches(j, x); held[j] {
			u.OnBounds = append(u.OnBounds, j)
		}
	}
	whitened, err := m.whitenedJacobian(ctx)
	if err != nil {
		return nil, err
	}
	basis, err := m.basis(ctx, whitened, held)
	if err != nil {
		return nil, err
	}

	// With x = basis·v, the cost is ½‖Kv‖² near the solution.
	var k mat.Dense
	k.Mul(whitened, basis)
	if m.problem.Background != nil {
		var stacked mat.Dense
		stacked.Stack(&k, operators.Identity(n))
		k = stacked
	}
	var svd mat.SVD
	if !svd.Factorize(&k, mat.SVDFullV) {
		return nil, errors.New("the singular values of the Jacobian could not be found")
	}
	var v, directions mat.Dense
	svd.VTo(&v)
	directions.Mul(basis, &v)
	singular, rank := svd.Values(nil), 0
	accuracy := max(1e3*epsilon, 10*m.model.err)
	for rank < len(singular) && (singular[rank] > accuracy*singular[0] || m.problem.Background != nil) {
		rank++
	}

	variance := 1.0
	if u.DegreesOfFreedom = m.problem.rows(); m.problem.Background == nil {
		u.DegreesOfFreedom -= rank
	}
	if u.Scaled {
		if variance = 2 * cost / float64(u.DegreesOfFreedom); u.DegreesOfFreedom == 0 {
			variance = math.NaN()
		}
	}
	for j := range n {
		if !held[j] && floats.Norm(v.RawRowView(j)[rank:], 2) > math.Sqrt(accuracy) {
			u.Undetermined = append(u.Undetermined, j)
		}
		floats.Div(directions.RawRowView(j)[:rank], singular[:rank])
	}
	u.fill(func(j int) []float64 { return directions.RawRowView(j)[:rank] }, variance)
	return u, nil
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

// basis returns a square root of the trust region's metric, given the held
// variables: of B, or of the scaling that gives the columns unit length.
func (m *minimizer) basis(ctx context.Context, whitened *mat.Dense, held []bool) (*mat.Dense, error) {
	n := len(held)
	root := mat.NewDense(n, n, nil)
	if m.problem.Background == nil {
		for j := range n {
			if norm := mat.Norm(whitened.ColView(j), 2); norm > 1e-150 && !held[j] {
				root.Set(j, j, 1/norm)
			}
		}
		return root, nil
	}
	if err := m.metric.Hold(ctx, held); err != nil {
		return nil, err
	}
	b, err := m.columnsOf(ctx, m.metric, operators.Identity(n))
	if err != nil {
		return nil, err
	}
	return scaledRoot(b)
}
