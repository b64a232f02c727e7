package assimilation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation/internal/posterior"
	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Posterior returns e with the mean and covariance that the options have after an analysis, which
// are the prior of the next cycle. p is the problem of a window from [Estimation.Window], x its
// solution, and n the number of the state's own values.
//
// The covariance is that of the problem linearised about x, and allows for the uncertainty of the
// state. It takes one linear solve for each option. Losses and bounds count as in [AnalysisError].
func (e Estimation) Posterior(ctx context.Context, p trustregion.Problem, x []float64, n int) (Estimation, error) {
	if err := e.validate(); err != nil {
		return e, err
	}
	if n < 0 || n+len(e.Names) > len(x) {
		return e, fmt.Errorf("%w: %d unknowns cannot hold a state of %d values and %d options", operators.ErrSize, len(x), n, len(e.Names))
	}
	if e.Mean = slices.Clone(x[n : n+len(e.Names)]); len(p.Terms) == 0 {
		return e, nil
	}
	ctx, release := context.WithCancel(ctx)
	defer release()
	l, err := posterior.Linearize(ctx, p, x)
	if err != nil {
		return e, err
	}
	// The options' block of the posterior covariance is (P⁻¹ + GᵀS⁻¹G)⁻¹, where P is their prior
	// covariance, G their columns of the Jacobian, and S the covariance of the innovations given
	// the options. Unlike P less a reduction, this keeps its digits however wide P is.
	precision, err := invertCovariance(e.Covariance)
	if err != nil {
		return e, err
	}
	given := &innovation.System{J: l.J, B: givenOptions{l.B, n, n + len(e.Names)}, R: l.R}
	if err := addInformation(ctx, precision, given, n); err != nil {
		return e, err
	}
	e.Covariance, err = invertCovariance(precision)
	return e, err
}

// informationError is the relative error that the solves leave in GᵀS⁻¹G.
const informationError = 1e-12

// addInformation adds GᵀS⁻¹G to a precision, for the columns of the Jacobian from first on.
func addInformation(ctx context.Context, precision *mat.SymDense, s *innovation.System, first int) error {
	m, unknowns := s.J.Dims()
	var columns, solutions [][]float64
	for k := range precision.SymmetricDim() {
		unit, g, residual := make([]float64, unknowns), make([]float64, m), make([]float64, m)
		unit[first+k] = 1
		if _, err := s.J.Apply(ctx, g, unit, operators.Accuracy{}); err != nil {
			return err
		}
		z, err := s.Solve(ctx, g, nil, func(energy float64) float64 { return informationError * energy })
		if err != nil {
			return err
		}
		if _, err := s.Apply(ctx, residual, z, operators.Accuracy{}); err != nil {
			return err
		}
		floats.SubTo(residual, g, residual)
		columns, solutions = append(columns, g), append(solutions, z)
		for j := range k + 1 { // with the residual's term, the error is the product of those of the two solves
			precision.SetSym(j, k, precision.At(j, k)+floats.Dot(columns[j], z)+floats.Dot(solutions[j], residual))
		}
	}
	return nil
}

// givenOptions is a block-diagonal covariance with zeros for the options' block.
type givenOptions struct {
	operators.Operator
	from, to int
}

func (g givenOptions) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := g.Operator.Apply(ctx, dst, x, acc)
	clear(dst[g.from:g.to])
	return report, err
}

// invertCovariance works on the correlations, so that the options may have any units.
func invertCovariance(a *mat.SymDense) (*mat.SymDense, error) {
	p := a.SymmetricDim()
	scaled := func(b *mat.SymDense) *mat.SymDense {
		c := mat.NewSymDense(p, nil)
		for i := range p {
			for j := range i + 1 {
				c.SetSym(j, i, b.At(j, i)/math.Sqrt(a.At(i, i))/math.Sqrt(a.At(j, j)))
			}
		}
		return c
	}
	var factor mat.Cholesky
	var inverse mat.SymDense
	if c := scaled(a); floats.HasNaN(c.RawSymmetric().Data) || !factor.Factorize(c) || factor.InverseTo(&inverse) != nil {
		return nil, fmt.Errorf("the covariance of the options is %w, to working precision", operators.ErrNotPositiveDefinite)
	}
	return scaled(&inverse), nil
}
