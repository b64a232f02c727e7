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

// signal analyses random departures, and measures how much of each comes back.
// It stops early once the total is known to 5%.
func (m *minimizer) signal(ctx context.Context) (*Signal, error) {
	run := m.Result
	m.Result.Counts = Counts{}
	defer func() { m.Result = run }()
	if err := m.linearize(ctx); err != nil {
		return nil, err
	}

	rng := rand.New(rand.NewPCG(13, 14))
	u := make([]float64, m.problem.rows())
	exact := len(u) <= m.SignalSamples
	s := &Signal{Terms: make([]float64, len(m.problem.Terms)), Error: math.Inf(1)}
	var totals []float64
	for k := range min(m.SignalSamples, len(u)) {
		for j := range u {
			u[j] = float64(2*rng.IntN(2) - 1)
		}
		if exact {
			clear(u)
			u[k] = math.Sqrt(float64(len(u)))
		}
		returned, err := m.respond(ctx, m.problem.split(u, 1), exact)
		if err != nil {
			return nil, err
		}
		floats.Add(s.Terms, returned)
		if totals = append(totals, floats.Sum(returned)); k > 0 && !exact {
			mean, deviation := stat.MeanStdDev(totals, nil)
			if s.Error = stat.StdErr(deviation, float64(len(totals))); k > 1 && s.Error < mean/20 {
				break
			}
		}
	}
	if exact {
		s.Error = 0
	}
	floats.Scale(1/float64(len(totals)), s.Terms)
	s.Total, s.Counts = floats.Sum(s.Terms), m.Result.Counts
	return s, nil
}

// respond returns, for each term, uᵀ·J·A⁻¹·JᵀW⁻¹·u, where u is in standard deviations.
func (m *minimizer) respond(ctx context.Context, u [][]float64, accurate bool) ([]float64, error) {
	q, scratch, eps := m.model, m.trial, 1e-3
	if accurate {
		eps = 1e-10
	}
	for i, t := range m.problem.Terms {
		copy(scratch.departures[i], u[i])
		variances, _ := t.Weight.Variances()
		for j, variance := range variances {
			scratch.departures[i][j] *= math.Sqrt(variance)
			u[i][j] /= math.Sqrt(variance)
		}
	}
	b := make([]float64, len(q.b))
	if err := m.scratchGradient(ctx, b, math.Sqrt(eps)/10); err != nil {
		return nil, err
	}
	r, err := subproblem.Solve(ctx, q.normal, b, subproblem.Settings{Epsilon: eps, Preconditioner: m.metric, Shift: 1, Memory: m.Memory})
	m.Result.Counts.CGIterations += r.Iterations
	if m.account(operators.Report{Cost: r.Cost}); err != nil {
		return nil, err
	}

	state, returned := r.X, make([]float64, len(u))
	if q.model != nil {
		state = scratch.state
		if _, err := q.model.Apply(ctx, state, r.X, operators.Accuracy{}); err != nil {
			return nil, fmt.Errorf("model: %w", err)
		}
	}
	for i, t := range q.weighted(m.current) {
		if _, err := t.Jacobian.Apply(ctx, scratch.departures[i], state, operators.Accuracy{}); err != nil {
			return nil, fmt.Errorf("%s: %w", t.Name, err)
		}
		returned[i] = floats.Dot(u[i], scratch.departures[i])
	}
	return returned, nil
}
