package assimilation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/transform"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// memberRuns compares states with the observations of a problem, and weighs the differences.
// Its vectors have the rows of all the terms, one after another.
type memberRuns struct {
	problem    trustregion.Problem
	starts     []int // the first row of each term, and then the number of rows
	rows       int
	correlated bool

	// accuracy is what the inner solves may add to a step, in standard deviations of the
	// analysis, and to the Gauss–Newton matrix, as a fraction of it.
	accuracy float64

	counts    trustregion.Counts
	estimated bool // an inner solve's error bound was an estimate
}

func newMemberRuns(p trustregion.Problem, tolerance float64) *memberRuns {
	const share = 0.1 // of the step that the tolerance allows at a cost of ½
	r := &memberRuns{problem: p, starts: []int{0}, accuracy: share * math.Sqrt(tolerance)}
	for _, t := range p.Terms {
		outputs, _ := t.Operator.Dims()
		r.rows += outputs
		r.starts = append(r.starts, r.rows)
		if t.Weight != nil {
			_, independent := t.Weight.Variances()
			r.correlated = r.correlated || !independent
		}
	}
	return r
}

func (r *memberRuns) of(term int, v []float64) []float64 { return v[r.starts[term]:r.starts[term+1]] }

// linear reports whether the observations are stated to be linear in the state, with no model.
func (r *memberRuns) linear() bool {
	return r.problem.Model == nil && !slices.ContainsFunc(r.problem.Terms, func(t trustregion.Term) bool {
		_, ok := t.Operator.(operators.Linear)
		return !ok
	})
}

// undefinedError says that an operator gave NaN or infinity.
type undefinedError struct {
	operator string
	state    int // 0 for the mean, and then the members
	row      int
	value    float64
}

func (e *undefinedError) Error() string {
	whose := "the mean of the members"
	if e.state > 0 {
		whose = fmt.Sprintf("member %d (counting from 0)", e.state-1)
	}
	return fmt.Sprintf("%s gives %v as value %d (counting from 0) for %s", e.operator, e.value, e.row, whose)
}

func (e *undefinedError) Unwrap() error { return operators.ErrNotFinite }

// evaluateAll fills dst with the values of m at some states, all in one batch.
func evaluateAll(ctx context.Context, name string, m operators.Map, dst, states [][]float64) error {
	if err := batch.Evaluate(ctx, m, batch.Points(dst, states)); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	for k, y := range dst {
		if i := kernels.FirstNotFinite(y); i >= 0 {
			return &undefinedError{name, k, i, y[i]}
		}
	}
	return nil
}

// simulate returns the observations minus those simulated from the mean, and each member's simulated observations.
func (r *memberRuns) simulate(ctx context.Context, mean []float64, members [][]float64) (departures []float64, simulated [][]float64, err error) {
	states := append([][]float64{mean}, members...)
	r.counts.Evaluations += len(states)
	if model := r.problem.Model; model != nil {
		outputs, _ := model.Dims()
		trajectories := transform.Matrix(len(states), outputs)
		if err := evaluateAll(ctx, "the model", model, trajectories, states); err != nil {
			return nil, nil, err
		}
		states = trajectories
	}
	simulated, parts := transform.Matrix(len(states), r.rows), make([][]float64, len(states))
	departures = make([]float64, r.rows)
	for i, t := range r.problem.Terms {
		for k := range parts {
			parts[k] = r.of(i, simulated[k])
		}
		if err := evaluateAll(ctx, fmt.Sprintf("the operator of term %d (%q)", i, t.Name), t.Operator, parts, states); err != nil {
			return nil, nil, err
		}
		copy(r.of(i, departures), t.Values)
	}
	floats.Sub(departures, simulated[0])
	return departures, simulated[1:], nil
}

// solve overwrites dst with R⁻¹v. Each inner solve stops once its error in the R-norm is within a
// share of the one allowed. It returns a bound on that error.
func (r *memberRuns) solve(ctx context.Context, dst, v []float64, allowed float64) (reached float64, err error) {
	const loosest = 0.1 // so that the computed solution has about the norm of the exact one
	allowed /= math.Sqrt(float64(len(r.problem.Terms)))
	accuracy := operators.Accuracy{Given: func(norm float64) float64 { return min(allowed/norm, loosest) }}
	for i, t := range r.problem.Terms {
		y, b := r.of(i, dst), r.of(i, v)
		if t.Weight == nil {
			copy(y, b)
			continue
		}
		report, err := t.Weight.Apply(ctx, y, b, accuracy)
		if r.counts.Cost = r.counts.Cost.Add(report.Cost); err != nil {
			return 0, Observations{Name: t.Name}.blame(i, err)
		}
		r.estimated = r.estimated || report.Estimated
		if report.Omega >= 1 {
			reached = math.Inf(1)
		} else { // ‖y*‖² ≤ bᵀy/(1 − ω)
			reached = math.Hypot(reached, report.Omega*math.Sqrt(max(kernels.Dot(b, y), 0)/(1-report.Omega)))
		}
	}
	return reached, nil
}

// misfit is the observations' part of the cost at a point.
type misfit struct {
	departures []float64
	weighted   []float64 // R⁻¹ times those
	costs      []float64 // of each term
	solveError float64   // of weighted, in the R-norm
}

func (r *memberRuns) misfit(ctx context.Context, departures []float64) (m misfit, err error) {
	m = misfit{departures: departures, weighted: make([]float64, r.rows)}
	m.solveError, err = r.solve(ctx, m.weighted, departures, r.accuracy)
	for i := range r.problem.Terms {
		m.costs = append(m.costs, kernels.Dot(r.of(i, departures), r.of(i, m.weighted))/2)
	}
	return m, err
}

// weigh brings R into a linearisation. It returns a bound on the error that this leaves in
// the Gauss–Newton matrix, as a fraction of it.
func (r *memberRuns) weigh(ctx context.Context, l *transform.Linearisation, m misfit, localised bool) (reached float64, err error) {
	if !r.correlated {
		r.standardise(l.Columns)
		return 0, nil
	}
	solves := len(l.Columns)
	l.Weighted = transform.Matrix(solves, r.rows)
	if !localised { // the last column is the misfit's own
		solves--
		l.Weighted[solves] = m.weighted
	}
	for k := range solves {
		columnError, err := r.solve(ctx, l.Weighted[k], l.Columns[k], r.accuracy/math.Sqrt(float64(solves)))
		if err != nil {
			return 0, err
		}
		reached = math.Hypot(reached, columnError)
	}
	// The exact solutions sum to zero, as the anomalies do, and so the transform keeps the mean.
	transform.Centre(l.Weighted[:len(l.Columns)-1])
	return reached, nil
}

// standardise divides each row by the standard deviation of its error.
func (r *memberRuns) standardise(columns [][]float64) {
	for i, t := range r.problem.Terms {
		if t.Weight == nil {
			continue
		}
		variances, _ := t.Weight.Variances()
		sigma := numeric.Map(variances, math.Sqrt)
		for _, column := range columns {
			floats.Div(r.of(i, column), sigma)
		}
	}
}
