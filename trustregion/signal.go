package trustregion

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// Signal is the degrees of freedom for signal, Tr(J·A⁻¹·JᵀW⁻¹): how many independent
// things the observations have told the solution, beyond the background.
type Signal struct {
	// Total is the sum of Terms.
	Total float64
	Terms []float64

	// Error is the standard error of Total, which is a mean over random
	// samples. It is 0 if there were as many samples as values, and +Inf from a
	// single one.
	Error float64

	// Counts is the work that this took, which is not in the run's own.
	Counts Counts
}

const (
	// Sampling ends once the standard error is under 1/signalShare of the total.
	signalShare = 20

	// The subproblems are solved to sampleEpsilon, whose bias is far below that error, or
	// to exactEpsilon when there is no sampling error.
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
	if err := at.linearize(ctx); err != nil {
		return nil, err
	}

	rng := rand.New(rand.NewPCG(13, 14))
	u := make([]float64, at.problem.rows())
	exact := len(u) <= samples
	s := &Signal{Terms: make([]float64, len(at.problem.Terms)), Error: math.Inf(1)}
	var totals []float64
	for k := range min(samples, len(u)) {
		for j := range u {
			u[j] = float64(2*rng.IntN(2) - 1)
		}
		if exact {
			clear(u)
			u[k] = math.Sqrt(float64(len(u)))
		}
		returned, err := respond(ctx, st, at.problem.split(u, 1), exact)
		if err != nil {
			return nil, err
		}
		floats.Add(s.Terms, returned)
		if totals = append(totals, floats.Sum(returned)); k > 0 && !exact {
			mean, deviation := stat.MeanStdDev(totals, nil)
			if s.Error = stat.StdErr(deviation, float64(len(totals))); k > 1 && s.Error < mean/signalShare {
				break
			}
		}
	}
	if exact {
		s.Error = 0
	}
	floats.Scale(1/float64(len(totals)), s.Terms)
	s.Total, s.Counts = floats.Sum(s.Terms), at.counts
	return s, nil
}

// respond returns, for each term, uᵀ·J·A⁻¹·JᵀW⁻¹·u, where u is in standard deviations.
func respond(ctx context.Context, st *stepper, u [][]float64, accurate bool) ([]float64, error) {
	at, q, eps := st.at, st.at.quadratic, sampleEpsilon
	scratch, err := at.scratch()
	if err != nil {
		return nil, err
	}
	if accurate {
		eps = exactEpsilon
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
	r, err := subproblem.Solve(ctx, q.normal, b, subproblem.Settings{Epsilon: eps, Preconditioner: st.metric, Shift: 1, Memory: st.settings.Memory})
	if at.accountSolve(r); err != nil {
		return nil, err
	}

	state, returned := r.X, make([]float64, len(u))
	if q.model != nil {
		state = scratch.state
		if _, err := q.model.Apply(ctx, state, r.X, operators.Accuracy{}); err != nil {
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
