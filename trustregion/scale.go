package trustregion

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// Without a background, the trust region is ‖Ds‖ ≤ Δ, where D holds the largest
// norm that each column of the weighted Jacobian has had, as in MINPACK. That makes
// the steps independent of the variables' units.

// updateScale takes in the Jacobian of a new model.
func (m *minimizer) updateScale(ctx context.Context) (err error) {
	q := m.model
	if q.norms, err = m.columnNorms(ctx); err != nil {
		return err
	}
	// A derivative that was infinite is no guide to the next.
	// Nor is a scale that has left the subproblem too ill-conditioned to solve.
	if m.Scale == nil || m.ScaleIsSingular || m.lastSubproblem() == subproblem.AccuracyLimit && m.staleScale() {
		m.resetScale()
	}
	m.ScaleIsSingular = q.singular
	m.applyScale()
	return nil
}

func (m *minimizer) lastSubproblem() subproblem.Status {
	if history := m.Result.History; len(history) > 0 {
		return history[len(history)-1].Subproblem
	}
	return subproblem.Converged
}

// resetScale forgets the earlier Jacobians, and starts the radius afresh.
func (m *minimizer) resetScale() {
	m.Scale = make([]float64, len(m.model.norms))
	m.applyScale()
	if !m.linear {
		// About the size of x, unless x is too small to tell.
		size := floats.Norm(floats.MulTo(make([]float64, len(m.Scale)), m.Scale, m.current.x), 2)
		m.Radius = max(size, math.Sqrt(2*m.model.cost)/1000)
	}
}

func (m *minimizer) applyScale() {
	for j, norm := range m.model.norms {
		m.Scale[j] = max(m.Scale[j], norm)
		// A variable that has never had an effect stays where it is.
		if m.inverseScale[j] = 0; m.Scale[j] > 1e-150 {
			m.inverseScale[j] = 1 / (m.Scale[j] * m.Scale[j])
		}
	}
}

// capMoves narrows the trust region for the coming step, so that no variable can
// move by more than ten times its size, or than ten if that is more. One whose
// effect is small only because another starts near zero would else be flung away.
func (m *minimizer) capMoves() {
	q := m.model
	if q.norms == nil || m.linear {
		return
	}
	m.applyScale()
	if q.capped = false; q.tried&(uncappedMoves|thoroughSolve) != 0 {
		return
	}
	q.widest = max(q.widest, m.Radius) // so that a smaller radius means a smaller move
	for j, x := range m.current.x {
		if reach := 10 * max(math.Abs(x), 1) / q.widest; reach*reach < m.inverseScale[j] {
			m.inverseScale[j], q.capped = reach*reach, true
		}
	}
}

// staleScale reports whether some column has shrunk so far below its scale that
// the subproblem may overlook it.
func (m *minimizer) staleScale() bool {
	for j, norm := range m.model.norms {
		if norm > 1e-150 && norm < m.Scale[j]/100 {
			return true
		}
	}
	return false
}

func (m *minimizer) columnNorms(ctx context.Context) ([]float64, error) {
	norms, err := m.squaredNorms(ctx)
	for j, squared := range norms {
		if norms[j] = math.Sqrt(squared); err == nil && !(norms[j] < math.Inf(1)) {
			err = invalid("the derivative by variable %d (counting from 0) is too large to square: rescale it", j)
		}
	}
	return norms, err
}

// restrainCulprit follows a step to where the cost is not defined. If undoing one
// variable's move is enough, it restrains that variable alone: the edge
// of its domain then acts as a bound, and the others are free to go on.
func (m *minimizer) restrainCulprit(ctx context.Context, s step) error {
	// A step that is merely far too long is cured once; an edge is met again.
	history := m.Result.History
	recent := history[max(0, len(history)-8):]
	met := slices.IndexFunc(recent, func(it Iteration) bool { return it.Outcome == Invalid })
	again := slices.ContainsFunc(recent[met:], func(it Iteration) bool { return it.Outcome == Accepted })
	if !again || !m.canUseNewton(newtonWhenSlow) || len(s.X) == 1 {
		return nil
	}
	for j, x := range m.current.x {
		copy(m.trial.x, s.to)
		if m.trial.x[j] = x; s.X[j] == 0 || firstNotFinite(m.trial.x) >= 0 {
			continue
		}
		if err := m.evaluate(ctx, m.trial); err == nil {
			m.Radius, m.Scale[j] = s.Norm, max(m.Scale[j], 4*s.Norm/math.Abs(s.X[j]))
			m.applyScale()
			return nil
		} else if !undefined(err) {
			return err
		}
	}
	return nil
}

// squaredNorms returns the diagonal of A: from the entries if they are at hand,
// else by a product for each variable, or for many variables by sampling.
func (m *minimizer) squaredNorms(ctx context.Context) ([]float64, error) {
	squares := make([]float64, len(m.current.x))
	if m.storedSquares(squares) {
		return squares, nil
	}
	if clear(squares); len(squares) > 30 {
		return squares, m.sampleSquares(ctx, squares)
	}
	unit := make([]float64, len(squares))
	for j := range squares {
		clear(unit)
		unit[j] = 1
		var err error
		if squares[j], err = m.energy(ctx, unit); err != nil {
			return nil, err
		}
	}
	return squares, nil
}

// storedSquares adds up the entries of stored Jacobians, weighted by the variances
// alone. It reports whether all were known.
func (m *minimizer) storedSquares(squares []float64) bool {
	if t := m.model.triangle; t != nil {
		t.addSquares(squares)
		return true
	}
	for i, t := range m.model.terms {
		variances, _ := t.Weight.Variances()
		stored, ok := t.Jacobian.(operators.Matrix)
		if !ok || variances == nil || m.model.model != nil {
			return false
		}
		factor := make([]float64, len(variances))
		for row, variance := range variances {
			factor[row] = 1 / math.Sqrt(variance)
		}
		if roots := m.current.roots[i]; roots != nil {
			floats.Mul(factor, roots)
		}
		operators.AddColumnSquares(squares, stored, factor)
	}
	return true
}

// sampleSquares uses gradients for random departures. The square of each entry is
// in proportion to that of the column's norm, whatever the variable's units.
func (m *minimizer) sampleSquares(ctx context.Context, squares []float64) error {
	const samples = 8
	rng := rand.New(rand.NewPCG(9, 10))
	scratch, gradient := m.trial, make([]float64, len(squares))
	for range samples {
		for i, t := range m.problem.Terms {
			variances, _ := t.Weight.Variances()
			d := scratch.departures[i]
			for j := range d {
				if d[j] = rng.NormFloat64(); variances != nil {
					d[j] *= math.Sqrt(variances[j])
				}
			}
		}
		if err := m.scratchGradient(ctx, gradient, 0.5); err != nil {
			return err
		}
		for j, g := range gradient {
			squares[j] += g * g / samples
		}
	}
	return nil
}
