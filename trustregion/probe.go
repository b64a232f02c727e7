package trustregion

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/subproblem"
)

// A vanishing gradient does not tell a minimum from a saddle or a plateau, and fits
// are often started on those: from zeros, or from equal values. Each probe moves to
// a better point if it finds one, and reports whether it did.

// probeFlat tries the variables that have no effect to first order, such as
// a = b = 0 in a·b·t, or the rate of an exponential that has died.
func (m *minimizer) probeFlat(ctx context.Context) (bool, error) {
	return m.probeColumns(ctx, m.model.norms)
}

// probeUnderPrior is probeFlat for a fit with an independent prior on each variable.
func (m *minimizer) probeUnderPrior(ctx context.Context) (bool, error) {
	if m.linear || m.correlated() || len(m.current.x) > newtonWhenSlow {
		return false, nil
	}
	norms, err := m.columnNorms(ctx)
	if err != nil {
		return false, err
	}
	for j, variance := range m.problem.Background.independent() {
		if variance == 0 {
			norms[j] = math.Inf(1)
		}
	}
	return m.probeColumns(ctx, norms)
}

func (m *minimizer) probeColumns(ctx context.Context, norms []float64) (bool, error) {
	q, pt := m.model, m.current
	var flat []int
	for j, x := range pt.x {
		if norms[j]*max(math.Abs(x), 1) < 1e-12*math.Sqrt(q.cost) {
			flat = append(flat, j)
		}
	}
	if flat == nil {
		return false, nil
	}
	rng := rand.New(rand.NewPCG(11, 12))
	for _, size := range []float64{1e-3, 0.1, 0.9} {
		for pattern := range min(6, 1<<min(len(flat), 3)) {
			s := step{to: slices.Clone(pt.x)}
			for k, j := range flat {
				// All up, all down, alternately both ways, and then at random.
				down := [...]bool{false, true, k%2 == 0, k%2 == 1, rng.IntN(2) == 0, rng.IntN(2) == 0}[pattern]
				move := size * math.Abs(pt.x[j])
				if move == 0 {
					move = size
				}
				if down {
					move = -move
				}
				s.to[j] += move
			}
			m.box.Clip(s.to)
			if moved, err := m.tryProbe(ctx, s); moved || err != nil {
				return moved, err
			}
		}
	}
	return false, nil
}

// probeGaussNewton tries what Newton's model denies and Gauss–Newton's promises. A
// curvature that is huge but very local, as that of √a near 0, misleads the former.
func (m *minimizer) probeGaussNewton(ctx context.Context) (bool, error) {
	q, second := m.model, m.model.second
	if second == nil {
		return false, nil
	}
	q.second = nil
	full, err := m.solveWithinBounds(ctx, aim{math.Inf(1), true})
	q.second = second
	for t := 1.0; t > 1e-7 && err == nil && t*full.predicted() > m.cost().noise; t /= 30 {
		s := step{to: floats.AddScaledTo(make([]float64, len(full.X)), m.current.x, t, full.X)}
		m.box.Clip(s.to)
		var moved bool
		if moved, err = m.tryProbe(ctx, s); moved {
			return true, err
		}
	}
	return false, err
}

// probeCurvature follows negative curvature in the full Hessian. That is costly to
// form, so it is done only with cause: the start was already stationary, or the
// Jacobian is singular, as when two terms of a sum are alike.
func (m *minimizer) probeCurvature(ctx context.Context) (bool, error) {
	q, n, cost := m.model, len(m.current.x), m.cost()
	if !m.canUseNewton(newtonWhenSlow) || cost.high < 1e4*(cost.noise+cost.floor) {
		return false, nil
	}
	if q.second == nil {
		if !q.rankDeficient() && cost.high < m.Result.InitialCost-cost.noise {
			return false, nil
		}
		if err := m.formSecondOrder(ctx); err != nil || q.second == nil {
			return false, err
		}
	}
	lowest, direction, err := m.lowestCurvature(ctx)
	if err != nil || lowest > -1e-9 {
		return false, err
	}
	for _, gain := range []float64{1e-1, 1e-3, 1e-5} {
		for _, sign := range []float64{1, -1} {
			s := step{to: floats.AddScaledTo(make([]float64, n), m.current.x, sign*math.Sqrt(2*gain*cost.high/-lowest), direction)}
			m.box.Clip(s.to)
			if moved, err := m.tryProbe(ctx, s); moved || err != nil {
				return moved, err
			}
		}
	}
	return false, nil
}

// rankDeficient consults the spectrum of the thorough solve, which has zeros for
// the variables that it held.
func (q *quadratic) rankDeficient() bool {
	free := 0
	for _, weight := range q.spectrumWeights {
		if weight > 0 {
			free++
		}
	}
	return free > 0 && q.spectrum.values[free-1] < 1e-6*q.spectrum.values[0]
}

// lowestCurvature returns the least eigenvalue of the model's matrix, in the scaled
// variables that are free to move, with its direction in x. It is at most 1.
func (m *minimizer) lowestCurvature(ctx context.Context) (float64, []float64, error) {
	n := len(m.current.x)
	unit := make([]float64, n)
	for j, x := range m.current.x {
		if !m.box.Touches(j, x) {
			unit[j] = math.Sqrt(m.inverseScale[j])
		}
	}
	a, err := m.columnsOf(ctx, m.model.hessian(), mat.NewDiagDense(n, unit))
	if err != nil {
		return 0, nil, err
	}
	for j, u := range unit {
		if floats.Scale(u, a.RawRowView(j)); u == 0 {
			a.Set(j, j, 1)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(n, a.RawMatrix().Data), true) {
		return 1, nil, nil
	}
	eigen.VectorsTo(a)
	return min(eigen.Values(nil)[0], 1), floats.MulTo(unit, unit, mat.Col(nil, 0, a)), nil
}

func (m *minimizer) tryProbe(ctx context.Context, s step) (bool, error) {
	if b := m.problem.Background; b != nil {
		s.Dual = floats.SubTo(make([]float64, len(s.to)), s.to, m.current.x)
		for j, variance := range b.independent() {
			s.Dual[j] /= max(variance, math.SmallestNonzeroFloat64)
		}
	}
	v, err := m.judge(ctx, s)
	if err != nil || v.outcome == Invalid || v.decrease.low <= 100*v.rounding()+m.negligible(m.cost()) {
		return false, err
	}
	if m.Result.Counts.Iterations >= m.MaxIterations {
		m.Result.Remaining = math.Inf(1)
		return false, errIterationLimit
	}
	if s.X == nil { // the model foresaw none of this, so the record has the decrease found
		s.Status, s.Value, v.ratio = subproblem.NonPositiveCurvature, -v.decrease.low, 1
	}
	v.outcome = Accepted
	m.record(s, v)
	m.Scale, m.Newton, m.Blind, m.Noise = nil, false, 0, 0
	m.moveOn()
	return true, m.checkpoint()
}

func afterProbe(err error) (Status, error) {
	if errors.Is(err, errIterationLimit) {
		return IterationLimit, nil
	}
	return again, err
}

// errIterationLimit says that a probe found a better point, with no step left to take.
var errIterationLimit = errors.New("no step is left")
