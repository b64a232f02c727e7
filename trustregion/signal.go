package trustregion

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// Signal is the degrees of freedom for signal, Tr(J·A⁻¹·JᵀW⁻¹): how many independent
// things the observations have told the solution, beyond the background. It is the
// trace of the derivative of the simulated observations by the real ones. So a variable
// that ends on a bound is fixed, and a row with a robust loss counts with the loss's
// curvature, or not at all where that is negative.
type Signal struct {
	// Total is the sum of Terms.
	Total float64
	Terms []float64

	// Error is the standard error of Total, which is a mean over random samples. It is
	// widened for their number by Student's t, so that the true value is within twice
	// Error about 95 times in 100. It is 0 if there were as many samples as values, and
	// +Inf from a single one.
	Error float64

	// Counts is the work that this took, which is not in the run's own.
	Counts Counts
}

const (
	// With independent errors, the variance of a sample is at most twice the total. Sampling
	// ends once that puts the standard error under 1/signalShare of the total, and there are
	// fewestSamples. To stop on the samples' own variance would favour those that understate it.
	signalShare, fewestSamples = 20, 5

	// The subproblems are solved to sampleEpsilon, which bounds their bias, or to
	// exactEpsilon when there is no sampling error.
	sampleEpsilon, exactEpsilon = 1e-3, 1e-10

	// Their right-hand sides have 1/rightHandShare of the error that they may leave.
	rightHandShare = 10
)

// newSignal estimates the trace by Hutchinson's method. Each sample is one low-accuracy
// solve. With no more rows than samples, unit vectors give the trace exactly.
func newSignal(ctx context.Context, st *stepper, samples int) (*Signal, error) {
	at := st.at
	defer func(run ledger) { at.ledger = run }(at.ledger)
	at.counts = Counts{}
	solve, err := newResponse(ctx, st)
	if err != nil {
		return nil, err
	}

	rng := rand.New(rand.NewPCG(13, 14))
	u := make([]float64, at.problem.rows())
	exact, eps := len(u) <= samples, sampleEpsilon
	if exact {
		eps = exactEpsilon
	}
	s := &Signal{Terms: make([]float64, len(at.problem.Terms))}
	var totals []float64
	for k := range min(samples, len(u)) {
		for j := range u {
			u[j] = float64(2*rng.IntN(2) - 1)
		}
		if exact {
			clear(u)
			u[k] = math.Sqrt(float64(len(u)))
		}
		returned, err := respond(ctx, st, solve, at.problem.split(u, 1), eps)
		if err != nil {
			return nil, err
		}
		floats.Add(s.Terms, returned)
		totals = append(totals, floats.Sum(returned))
		if !exact && len(totals) >= fewestSamples && floats.Sum(totals) > 2*signalShare*signalShare {
			break
		}
	}
	if kernels.FirstNotFinite(totals) >= 0 {
		return nil, fmt.Errorf("a sample gave %w", operators.ErrNotFinite)
	}
	floats.Scale(1/float64(len(totals)), s.Terms)
	if s.Total, s.Counts = floats.Sum(s.Terms), at.counts; !exact {
		s.Error = widenedError(totals) + eps*math.Abs(s.Total)
	}
	return s, nil
}

// widenedError returns half the distance from the mean of the samples that has the
// probability of two standard deviations.
func widenedError(samples []float64) float64 {
	k := float64(len(samples))
	if k < 2 {
		return math.Inf(1)
	}
	t := distuv.StudentsT{Sigma: 1, Nu: k - 1}.Quantile(distuv.UnitNormal.CDF(2))
	return t / 2 * stat.StdErr(stat.StdDev(samples, nil), k)
}

// response returns A⁻¹b, with the fraction eps of bᵀA⁻¹b to spare.
type response func(b []float64, eps float64) ([]float64, error)

// newResponse linearises at the solution, and holds the variables that are on a bound.
func newResponse(ctx context.Context, st *stepper) (response, error) {
	at := st.at
	if at.robust {
		at.dropQuadratic()
		clear(at.current.cautions)
		if err := at.current.weigh(); err != nil {
			return nil, err
		}
	}
	if err := at.linearize(ctx); err != nil {
		return nil, err
	}
	normal := at.quadratic.normal
	if held := at.onBounds(); slices.Contains(held, true) {
		q, err := st.box.newQuadratic(ctx, normal, nil)
		if err != nil {
			return nil, err
		}
		face, err := q.Hold(ctx, held)
		return func(b []float64, eps float64) ([]float64, error) { return face.Solve(ctx, b, eps) }, err
	}
	return func(b []float64, eps float64) ([]float64, error) {
		r, err := subproblem.Solve(ctx, normal, b, subproblem.Settings{Epsilon: eps, Preconditioner: st.background, Shift: 1, Memory: st.settings.Memory})
		if at.accountSolve(r); err == nil && r.Status != subproblem.Converged && r.Status != subproblem.AccuracyLimit {
			err = errors.New("CG ended with " + r.Status.String())
		}
		return r.X, err
	}, nil
}

// respond returns, for each term, uᵀ·J·A⁻¹·JᵀW⁻¹·u, where u is in standard deviations.
func respond(ctx context.Context, st *stepper, solve response, u [][]float64, eps float64) ([]float64, error) {
	at, q := st.at, st.at.quadratic
	scratch, err := at.scratch()
	if err != nil {
		return nil, err
	}
	for i, t := range at.problem.Terms {
		copy(scratch.departures[i], u[i])
		variances, _ := t.Weight.Variances()
		for j, variance := range variances {
			scratch.departures[i][j] *= math.Sqrt(variance)
			u[i][j] /= math.Sqrt(variance)
		}
	}
	b := make([]float64, len(q.b))
	if err := q.gradientOf(ctx, b, scratch, math.Sqrt(eps)/rightHandShare); err != nil {
		return nil, err
	}
	x, err := st.observation.respond(ctx, scratch, eps)
	if x == nil && err == nil {
		x, err = solve(b, eps)
	}
	if err != nil {
		return nil, err
	}

	state, returned := x, make([]float64, len(u))
	if q.model != nil {
		state = scratch.state
		if _, err := q.model.Apply(ctx, state, x, operators.Accuracy{}); err != nil {
			return nil, fmt.Errorf("model: %w", err)
		}
	}
	for i, t := range q.weighted(at.current) {
		if _, err := t.Jacobian.Apply(ctx, scratch.departures[i], state, operators.Accuracy{}); err != nil {
			return nil, fmt.Errorf("%s: %w", t.Name, err)
		}
		returned[i] = floats.Dot(u[i], scratch.departures[i])
	}
	return returned, nil
}
