package trustregion

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// Gauss–Newton leaves out of the Hessian the term S = −Σ Yᵢ∇²hᵢ. Where the residuals
// stay large, it then converges slowly; where the Jacobian is singular at the
// minimum, as for (x² + 1)², it promises a decrease for ever. In a few variables,
// S is affordable by differences of the Jacobian, and is used for as long as it
// predicts better, much as in NL2SOL.

const (
	// newtonWhenSlow and newtonWhenStuck are the most variables for which S is
	// formed to gain speed, and as a last resort.
	newtonWhenSlow, newtonWhenStuck = 20, 100

	// patience is the number of poor predictions in a row that bring S in.
	patience = 3
)

func (m *minimizer) canUseNewton(most int) bool {
	return m.problem.Background == nil && !m.linear && len(m.current.x) <= most
}

// chooseModel follows a step that was large enough to judge.
func (m *minimizer) chooseModel(s step, v verdict) {
	if second := m.model.second; second != nil {
		curvature := 0.0
		second.DoNonZero(func(i, j int, v float64) { curvature += s.X[i] * v * s.X[j] })
		miss := v.decrease.low - s.predicted()
		if math.Abs(miss-curvature/2) < math.Abs(miss)/2 {
			m.Newton, m.Poor, m.model.second = false, -patience, nil
		}
		return
	}
	if math.Abs(v.ratio-1) < 0.3 || s.predicted() > 1e-2*m.model.cost {
		m.Poor = min(m.Poor, 0)
	} else if m.Poor++; m.Poor >= patience && m.canUseNewton(newtonWhenSlow) {
		m.Newton = true
	}
}

// formSecondOrder gives the model its S, or gives up on that if the operators are
// not defined nearby.
func (m *minimizer) formSecondOrder(ctx context.Context) error {
	q, pt, n := m.model, m.current, len(m.current.x)
	base, s := make([]float64, n), make([]float64, n*n)
	report, err := q.normal.Gradient(ctx, base, pt.solve, operators.Accuracy{})
	if m.account(report); err != nil {
		return err
	}
	accuracy, usable := math.Sqrt(max(q.err, report.Omega, 100*epsilon)), true
	for j := 0; j < n && usable; j++ {
		if usable, err = m.secondOrderRow(ctx, s[j*n:(j+1)*n], j, base, accuracy); err != nil {
			return err
		}
	}
	if !usable || !m.symmetrize(s) {
		m.Newton, m.Poor = false, -patience
		return nil
	}
	q.second, err = operators.NewDense(n, n, s)
	return err
}

// secondOrderRow differences the gradient in variable j. It looks for a step over
// which the Jacobian changes by about the given fraction, and reports whether it
// found one. The first guess is right when S is about as large as JᵀW⁻¹J.
func (m *minimizer) secondOrderRow(ctx context.Context, row []float64, j int, base []float64, fraction float64) (bool, error) {
	pt, norm := m.current, math.Sqrt(2*m.model.cost)
	down, up := m.box.Room(j, pt.x[j])
	if m.inverseScale[j] == 0 || max(down, up) == 0 {
		return true, nil
	}
	least := 1e3 * epsilon * math.Abs(pt.x[j])
	t, x := fraction*norm/m.Scale[j], slices.Clone(pt.x)
	for range 8 {
		if t = min(max(t, least), max(down, up)); t <= up {
			x[j] = pt.x[j] + t
		} else {
			x[j] = pt.x[j] - t
		}
		m.box.Clip(x)
		change := math.Inf(1)
		if err := m.gradientAt(ctx, row, x); err == nil {
			floats.Sub(row, base)
			change = math.Abs(row[j]) / m.Scale[j] / norm
			floats.Scale(-1/(x[j]-pt.x[j]), row)
		} else if !undefined(err) && !errors.Is(err, operators.ErrNotFinite) {
			return false, err
		}
		if change < min(1000*fraction, 0.1) {
			return firstNotFinite(row) < 0, nil
		}
		t /= 1000
	}
	return false, nil
}

// symmetrize averages s with its transpose. Their difference shows its error, which
// is added to the diagonal lest it pass for negative curvature. It reports whether
// that error is small.
func (m *minimizer) symmetrize(s []float64) bool {
	n := len(m.Scale)
	size, doubt := make([]float64, n), make([]float64, n) // of each row's curvature
	for i := range n {
		size[i] = math.Sqrt(m.Scale[i]*m.Scale[i] + math.Abs(s[i*n+i]))
	}
	for i := range n {
		for j := range i {
			a, b := s[i*n+j], s[j*n+i]
			if a == 0 || b == 0 { // a variable that cannot move has no row
				s[i*n+j], s[j*n+i] = 0, 0
				continue
			}
			s[i*n+j], s[j*n+i] = (a+b)/2, (a+b)/2
			relative := math.Abs(a-b) / size[i] / size[j]
			doubt[i], doubt[j] = doubt[i]+relative, doubt[j]+relative
		}
	}
	for i := range n {
		s[i*n+i] += doubt[i] * size[i] * size[i]
	}
	return floats.Max(doubt) < 0.1
}

// gradientAt sets dst to J(x)ᵀY, for the Y of the current point.
func (m *minimizer) gradientAt(ctx context.Context, dst, x []float64) error {
	ctx, release := context.WithCancel(ctx)
	defer release()
	copy(m.trial.x, x)
	if err := m.evaluate(ctx, m.trial); err != nil {
		return err
	}
	var j jacobian
	var err error
	if m.model.differenced {
		var data []float64
		if data, err = m.function().Repeat(ctx, x, slices.Clone(m.trial.stacked), m.Differences); err == nil {
			j, err = m.problem.fromDifferences(data)
		}
	} else {
		j, err = m.problem.linearize(ctx, m.trial)
	}
	if err != nil {
		return err
	}
	normal, err := operators.NewNormal(j.model, j.weighted(m.current)...)
	if err != nil {
		return err
	}
	report, err := normal.Gradient(ctx, dst, m.current.solve, operators.Accuracy{})
	m.account(report)
	return err
}

// newtonMatrix is JᵀW⁻¹J + S.
type newtonMatrix struct {
	operators.Operator
	second *operators.Dense
	work   []float64
}

func (h *newtonMatrix) Apply(ctx context.Context, dst, p []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := h.Operator.Apply(ctx, dst, p, acc)
	if err == nil {
		_, err = h.second.Apply(ctx, h.work, p, operators.Accuracy{})
		floats.Add(dst, h.work)
	}
	return report, err
}
