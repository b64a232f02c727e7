package trustregion

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// The background term is ½wᵀ(x − xb), where the dual w is such that x = xb + Bw.

// metric returns B as the metric of the trust region.
func (b *Background) metric() bounds.Metric {
	if variances := b.independent(); variances != nil {
		return bounds.Diagonal(variances)
	}
	return bounds.Correlated(namedCovariance{b.Covariance})
}

// correlated reports whether there is a background whose B is not diagonal.
func (m *minimizer) correlated() bool {
	return m.problem.Background != nil && m.problem.Background.independent() == nil
}

// independent returns the diagonal of B if there is nothing else.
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
func (pt *point) implied(ctx context.Context, c float64) ([]float64, error) {
	b, n := pt.problem.Background, len(pt.x)
	x := make([]float64, n)
	_, err := namedCovariance{b.Covariance}.Apply(ctx, x, floats.ScaleTo(make([]float64, n), c, pt.dual), operators.Accuracy{})
	return floats.AddScaledTo(x, b.State, 1/c, x), err
}

// confirmDual charges the bounds with the drift e = x − (xb + Bw). Rounding makes it
// matter when B is nearly singular and w has been large in its null space. If it
// does, x is put back in step with w.
func (m *minimizer) confirmDual(ctx context.Context) (Status, error) {
	pt, b := m.current, m.problem.Background
	implied, err := pt.implied(ctx, 3)
	if err != nil {
		return Failed, err
	}
	drift, felt := make([]float64, len(pt.x)), false
	m.Drift = 0
	for j, x := range pt.x {
		if e := x - implied[j]; math.Abs(e) > 4*epsilon*(math.Abs(x)+math.Abs(b.State[j])) {
			drift[j], felt = e, true
			m.Drift += math.Abs(e * pt.dual[j])
		}
	}
	if !felt {
		return Converged, nil
	}
	if err := m.linearize(ctx); err != nil {
		return Failed, err
	}
	energy, err := m.energy(ctx, drift)
	if err != nil {
		return Failed, err
	}
	before, negligible := m.Result.Remaining, m.negligible(m.cost())
	m.Drift += energy
	m.Result.Remaining = math.Pow(math.Sqrt(before)+math.Sqrt(energy), 2)

	if before > negligible { // it was accepted as being at rounding level
		negligible = 2 * before
	}
	met := m.Result.Remaining <= negligible
	switch {
	case met && (m.Drift <= negligible/10 || m.Realigned > 0):
		return Converged, nil
	case m.Realigned == 2:
		return AccuracyLimit, nil
	}
	m.Realigned++
	if implied, err = pt.implied(ctx, 1); err != nil {
		return Failed, err
	}
	m.box.Clip(implied)
	return again, m.restartAt(ctx, implied, pt.dual)
}

// rebuildDual is the last resort before AccuracyLimit. A long step can leave w so
// large in the null space of B that its rounding hides the gradient, and a w that is
// found afresh from x has none of that.
func (m *minimizer) rebuildDual(ctx context.Context) (Status, error) {
	pt := m.current
	if !m.correlated() || m.box.Bounded() || m.Rebuilt || floats.Norm(m.model.b, 2) < floats.Norm(pt.dual, 2)/2 {
		return AccuracyLimit, nil
	}
	m.Rebuilt = true
	fresh := &point{problem: pt.problem, x: slices.Clone(pt.x), dual: make([]float64, len(pt.x))}
	if err := fresh.enterRange(ctx); err != nil {
		return Failed, err
	}
	if floats.Norm(fresh.dual, 2) > floats.Norm(pt.dual, 2)/100 {
		return AccuracyLimit, nil
	}
	return again, m.restartAt(ctx, fresh.x, fresh.dual)
}

// enterRange finds a dual for a start that is not the background, and moves the
// start to xb + Bw.
//
// B may be singular, so w solves (B + δD)w = x − xb with D its diagonal, which
// keeps w small enough for Bw to be accurate. Repeating that on what is left
// removes the bias of δ wherever B has variance to speak of.
func (pt *point) enterRange(ctx context.Context) error {
	const delta, passes = 1e-6, 3
	b, n := pt.problem.Background, len(pt.x)
	wanted := slices.Clone(pt.x)
	clear(pt.dual)
	left := floats.SubTo(make([]float64, n), wanted, b.State)
	scaling, err := inverseVariances(ctx, b.Covariance, left)
	if err != nil {
		return fmt.Errorf("background: %w", err)
	}
	settings := subproblem.Settings{
		Epsilon: 1e-12, Accuracy: subproblem.Full(), Preconditioner: scaling, Shift: delta, MaxIterations: 300,
	}
	for range passes {
		w, err := subproblem.Solve(ctx, b.Covariance, left, settings)
		if err != nil {
			return fmt.Errorf("background: %w", err)
		}
		floats.Add(pt.dual, w.X)
		reached, err := pt.implied(ctx, 1)
		if err != nil {
			return err
		}
		copy(pt.x, reached)
		floats.SubTo(left, wanted, reached)
	}
	return nil
}

// inverseVariances returns the inverse of b's diagonal where that is known, and
// otherwise of its size along v.
func inverseVariances(ctx context.Context, b operators.Operator, v []float64) (*operators.Diagonal, error) {
	d := make([]float64, len(v))
	if structured, ok := b.(operators.Structured); ok {
		diagonal, _ := structured.Diagonal()
		copy(d, diagonal)
	} else {
		if _, err := b.Apply(ctx, d, v, operators.Accuracy{}); err != nil {
			return nil, err
		}
		size := floats.Norm(d, 2) / floats.Norm(v, 2)
		for i := range d {
			d[i] = size
		}
	}
	for i, variance := range d {
		if variance > 0 {
			d[i] = 1 / variance
		}
	}
	return operators.NewDiagonal(d)
}
