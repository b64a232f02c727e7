package experiment

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/internal/numerics/transform"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Ensemble makes an experiment's analyses in the span of some members.
type Ensemble struct {
	Count     int
	Inflation float64
	Seed      uint64
	First     [][]float64 // the anomalies of the first members; nil if they are drawn

	// Localisation may be nil, and lacks the observations. Sites has those of one reading of
	// each group, unless its rows are where they read the state.
	Localisation *assimilation.Localisation
	Sites        map[*Group][][3]float64

	// Hybrid, unless it is nil, makes B from the members. The analysis is then variational,
	// and the members are centred on it.
	Hybrid func(members [][]float64) (operators.Operator, error)

	Place Place
}

// Smoothed reports whether the analyses are those of an ensemble, and so need no derivatives.
func (e *Experiment) Smoothed() bool { return e.Ensemble != nil && e.Ensemble.Hybrid == nil }

// Members is what a window made of its ensemble. A spread is the root of the mean variance of the state.
type Members struct {
	Analysed transform.Ensemble // at the window's start, as are these spreads

	BackgroundSpread, AnalysisSpread float64

	// Once a cycle has been forecast: the spread at its window's end, and the next one's members.
	EndSpread float64
	Next      [][]float64

	prior  transform.Ensemble // inflated
	hybrid operators.Operator // B, if the members are part of it
	cycle  int
}

// takeMembers centres the members of cycle k on its background, and inflates them. Without
// any, it takes the experiment's first.
func (w *Window) takeMembers(ctx context.Context, k int, background []float64, members [][]float64) (err error) {
	e := w.Experiment.Ensemble
	if e == nil {
		return nil
	}
	if members == nil {
		if members, err = w.firstMembers(ctx, background); err != nil {
			return err
		}
	}
	m := &Members{prior: transform.Of(members), cycle: k}
	m.prior.Mean = background
	m.prior.Inflate(e.Inflation)
	if w.Members, m.BackgroundSpread = m, w.Experiment.spread(m.prior); e.Hybrid != nil {
		var states [][]float64
		for _, anomaly := range m.prior.Anomalies {
			states = append(states, anomaly[:w.Experiment.Size])
		}
		if m.hybrid, err = e.Hybrid(states); err != nil {
			return e.Place.Wrap(err)
		}
		m.hybrid = shared(m.hybrid)
	}
	return nil
}

// firstMembers returns some about zero. Any options that are estimated are always drawn.
func (w *Window) firstMembers(ctx context.Context, background []float64) ([][]float64, error) {
	e := w.Experiment.Ensemble
	prior, err := w.assemble(ctx, w.dynamics(background), func(*Share) []term { return nil })
	if err != nil {
		return nil, err
	}
	members, stream := transform.Matrix(e.Count, len(background)), sample.NewStream(e.Seed, "the first members")
	for k, member := range members {
		if e.First == nil || len(e.First[k]) < len(member) {
			if err := stream.Perturb(ctx, member, prior.Background.Covariance); err != nil {
				return nil, w.Experiment.Places.Background.Errorf("drawing the first members: %w", err)
			}
		}
		if e.First != nil {
			copy(member, e.First[k])
		}
	}
	return members, nil
}

// covariance returns the window's B.
func (w *Window) covariance() operators.Operator {
	if w.Members != nil && w.Members.hybrid != nil {
		return w.Members.hybrid
	}
	return w.Experiment.b
}

// spread returns the root of the mean variance of the state's values.
func (s *State) spread(e transform.Ensemble) float64 {
	n := s.Size
	return floats.Norm(e.Deviations()[:n], 2) / math.Sqrt(float64(n))
}

// analysisError returns the spread of each of the first n values, with its sampling error.
func (m *Members) analysisError(n int) *assimilation.ErrorField {
	count := len(m.Analysed.Anomalies)
	return &assimilation.ErrorField{Sigma: m.Analysed.Deviations()[:n], Method: "ensemble", Count: count, Accuracy: 1 / math.Sqrt(float64(2*(count-1)))}
}

// optionCovariance returns that of the analysed values after the first n, row by row.
func (m *Members) optionCovariance(n int) (rows []float64) {
	anomalies := m.Analysed.Anomalies
	for i := n; i < len(m.Analysed.Mean); i++ {
		row := make([]float64, len(m.Analysed.Mean)-n)
		for _, a := range anomalies {
			floats.AddScaled(row, a[i]/float64(len(anomalies)-1), a[n:])
		}
		rows = append(rows, row...)
	}
	return rows
}

// Solve makes the window's analysis, by whichever method the experiment has. It returns what
// [trustregion.Minimize] would.
func (w *Window) Solve(ctx context.Context, settings trustregion.Settings) (r trustregion.Result, err error) {
	e := w.Experiment
	switch {
	case e.Smoothed():
		return w.smooth(ctx, settings)
	case len(w.Problem.Terms) == 0:
		r = trustregion.Result{Status: trustregion.Converged, X: w.Problem.Background.State}
	default:
		r, err = trustregion.Minimize(ctx, w.Problem, w.Start, settings)
	}
	if err != nil || e.Ensemble == nil {
		return r, err
	}
	if _, err = w.smooth(ctx, trustregion.Settings{}); err != nil {
		return r, e.Ensemble.Place.Wrap(err)
	}
	w.Members.Analysed.Mean = r.X
	return r, nil
}

func (w *Window) smooth(ctx context.Context, settings trustregion.Settings) (trustregion.Result, error) {
	e, m := w.Experiment, w.Members
	localisation, err := w.localisation()
	if err != nil {
		return trustregion.Result{}, err
	}
	ensemble := assimilation.Ensemble{Members: m.prior.Members(), Localisation: localisation}
	if e.Cycles != nil {
		const cycleBits = 20 // hold the greatest number of cycles
		ensemble.Seed = e.Ensemble.Seed<<cycleBits + uint64(m.cycle) + 1
	}
	r, analysed, err := ensemble.Analyse(ctx, w.Problem, settings)
	if analysed != nil {
		m.Analysed = transform.Centre(analysed)
		m.AnalysisSpread = w.Experiment.spread(m.Analysed)
	}
	return r, err
}

// Forecast carries the analysis of a cycle to its window's end and to the start of the next, with
// any members. The forecast of an ensemble's analysis is the mean of those of its members.
func (w *Window) Forecast(ctx context.Context, x []float64) (end, next []float64, err error) {
	e, m := w.Experiment, w.Members
	if m == nil {
		return e.Cycles.Forecast(ctx, w.Model(), x)
	}
	at, err := w.forecastMembers(ctx)
	if err != nil {
		return nil, nil, err
	}
	atEnd := transform.Of(at[e.Cycles.Window])
	m.EndSpread, m.Next = w.Experiment.spread(atEnd), at[e.Cycles.Advance]
	if !e.Smoothed() {
		return e.Cycles.Forecast(ctx, w.Model(), x)
	}
	return atEnd.Mean, transform.Of(m.Next).Mean, nil
}

// forecastMembers returns the analysed members by step, for the window's end and the next one's start.
func (w *Window) forecastMembers(ctx context.Context) (map[int][][]float64, error) {
	c, members := w.Experiment.Cycles, w.Members.Analysed.Members()
	steps := slices.Compact([]int{min(c.Window, c.Advance), max(c.Window, c.Advance)})
	steps = slices.DeleteFunc(steps, func(step int) bool { return step == 0 })
	trajectory, err := operators.Trajectory(w.Model(), steps)
	if err != nil {
		return nil, err
	}
	outputs, n := trajectory.Dims()
	runs, at := transform.Matrix(len(members), outputs), map[int][][]float64{0: members}
	if err := batch.Evaluate(ctx, trajectory, batch.Points(runs, members)); err != nil {
		return nil, fmt.Errorf("model: %w", err)
	}
	for k, run := range runs {
		if i := kernels.FirstNotFinite(run); i >= 0 {
			return nil, fmt.Errorf("model: %w: the forecast of member %d has %v as value %d (both counting from 0), %d steps after the window's start",
				operators.ErrNotFinite, k, run[i], i%n, steps[i/n])
		}
		for i, step := range steps {
			at[step] = append(at[step], run[i*n:(i+1)*n])
		}
	}
	return at, nil
}

// spreadOfTerm gives the background's standard deviation at each row of a term, before quality control.
type spreadOfTerm func(background *assimilation.Simulation, term int) ([]float64, error)

// spreads takes them from the members, if the analysis is theirs.
func (w *Window) spreads(ctx context.Context) spreadOfTerm {
	var states [][]float64
	return func(background *assimilation.Simulation, term int) (_ []float64, err error) {
		if !w.Experiment.Smoothed() {
			return background.Spread(ctx, term)
		}
		if states == nil {
			if states, err = evaluateMembers(ctx, w.candidates.Model, w.Members.prior.Members()); err != nil {
				return nil, err
			}
		}
		simulated, err := evaluateMembers(ctx, w.candidates.Terms[term].Operator, states)
		if err != nil {
			return nil, err
		}
		return transform.Of(simulated).Deviations(), nil
	}
}

// evaluateMembers returns the values of m, where nil is the identity.
func evaluateMembers(ctx context.Context, m operators.Map, members [][]float64) ([][]float64, error) {
	if m == nil {
		return members, nil
	}
	outputs, _ := m.Dims()
	values := transform.Matrix(len(members), outputs)
	return values, batch.Evaluate(ctx, m, batch.Points(values, members))
}
