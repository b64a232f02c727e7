package trustregion

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// Gauss–Newton leaves out of the Hessian the term S = −Σ Yᵢ∇²hᵢ. Where the residuals
// stay large, it then converges slowly; where the Jacobian is singular at the
// minimum, as for (x² + 1)², it predicts a decrease for ever. S comes from
// differences of the Jacobian, and is used for as long as it
// predicts better, much as in NL2SOL.

// newtonSwitch chooses between the quadratics of Gauss–Newton and of Newton.
type newtonSwitch struct {
	on   bool
	poor int // poor predictions in a row without S; negative after S has failed
}

const (
	// patience is the number of poor predictions in a row that bring S in.
	patience = 3

	// Quick steps have second derivatives in their pairs, which cost no product, so they get longer.
	quickPatience = 8

	// S is given up if the error of the prediction would have been betterMiss times as large without it.
	// The margin keeps the choice from changing at every step.
	betterMiss = 0.5

	// A prediction is poor if the ratio misses 1 by poorMiss, although the step is near
	// a minimum, predicting under nearMinimum of the cost. Further away, S is no help.
	poorMiss, nearMinimum = 0.3, 1e-2
)

// giveUp returns to Gauss–Newton, and doubles the patience for the next time.
func (w *newtonSwitch) giveUp() { w.on, w.poor = false, -patience }

// choose follows a step that was large enough to judge.
func (w *newtonSwitch) choose(ctx context.Context, q *quadratic, s step, v verdict, affordable bool) error {
	if q.second != nil {
		product := make([]float64, len(s.X))
		report, err := q.second.Apply(ctx, product, s.X, operators.Accuracy{})
		q.f.account(report)
		// Without S, the prediction would have been larger by ½sᵀSs.
		if miss := v.decrease.low - s.predicted(); math.Abs(miss-floats.Dot(s.X, product)/2) < betterMiss*math.Abs(miss) {
			w.giveUp()
			q.second = nil
		}
		return err
	}
	if math.Abs(v.ratio-1) < poorMiss || s.predicted() > nearMinimum*q.cost {
		w.poor = min(w.poor, 0)
	} else if w.poor++; w.poor >= patience && (!s.quick || w.poor >= quickPatience) && affordable {
		w.on = true
	}
	return nil
}

// formSecondOrder gives the quadratic its S, or gives up on that if the operators are
// not defined nearby.
func (f *fitting) formSecondOrder(ctx context.Context) (err error) {
	q := f.at.quadratic
	if q.second, err = q.secondOrder(ctx, &f.scaling); err == nil && q.second == nil {
		f.newton.giveUp()
	}
	return err
}

// newtonMatrix is JᵀW⁻¹J + S.
type newtonMatrix struct {
	operators.Operator
	second operators.Operator
	work   []float64
}

func (h *newtonMatrix) Apply(ctx context.Context, dst, p []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := h.Operator.Apply(ctx, dst, p, acc)
	if err != nil {
		return report, err
	}
	second, err := h.second.Apply(ctx, h.work, p, operators.Accuracy{})
	floats.Add(dst, h.work)
	report.Cost = report.Cost.Add(second.Cost)
	return report, err
}
