package trustregion

import (
	"context"
	"math"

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
	accuracy := math.Sqrt(max(q.err, report.Omega, 100*epsilon))
	for j, scale := range m.Scale {
		// S matters if the Jacobian changes over the distance ‖d‖/D.
		down, up := m.box.Room(j, pt.x[j])
		t := min(max(accuracy*math.Sqrt(2*q.cost)/scale, 1e3*epsilon*math.Abs(pt.x[j])), max(down, up))
		if m.inverseScale[j] == 0 || t == 0 {
			continue
		}
		x := append([]float64(nil), pt.x...)
		if t <= up {
			x[j] += t
		} else {
			x[j] -= t
		}
		m.box.Clip(x)
		row := s[j*n : (j+1)*n]
		if err := m.gradientAt(ctx, row, x); undefined(err) {
			m.Newton, m.Poor = false, -patience
			return nil
		} else if err != nil {
			return err
		}
		floats.Sub(row, base)
		floats.Scale(-1/(x[j]-pt.x[j]), row)
	}
	m.symmetrize(s)
	q.second, err = operators.NewDense(n, n, s)
	return err
}

// symmetrize averages s with its transpose. Their difference shows its error, which
// is added to the diagonal lest it pass for negative curvature.
func (m *minimizer) symmetrize(s []float64) {
	n := len(m.Scale)
	for i := range n {
		for j := range i {
			a, b := s[i*n+j], s[j*n+i]
			if a == 0 && m.box.Touches(i, m.current.x[i]) || b == 0 && m.box.Touches(j, m.current.x[j]) {
				continue // one of them could not move, and is held
			}
			s[i*n+j], s[j*n+i] = (a+b)/2, (a+b)/2
			s[i*n+i] += math.Abs(a-b) * m.Scale[i] * math.Sqrt(m.inverseScale[j])
			s[j*n+j] += math.Abs(a-b) * m.Scale[j] * math.Sqrt(m.inverseScale[i])
		}
	}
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
		if data, err = m.function().Repeat(ctx, x, append([]float64(nil), m.trial.stacked...), m.Differences); err == nil {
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
	*operators.Normal
	second *operators.Dense
	work   []float64
}

func (h *newtonMatrix) Apply(ctx context.Context, dst, p []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := h.Normal.Apply(ctx, dst, p, acc)
	if err == nil {
		_, err = h.second.Apply(ctx, h.work, p, operators.Accuracy{})
		floats.Add(dst, h.work)
	}
	return report, err
}
