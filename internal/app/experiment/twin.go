package experiment

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/operators"
)

// Twin makes an experiment's data from a known truth.
type Twin struct {
	assimilation.Twin // whose Model must be safe for concurrent use

	Start      []float64 // the truth at the start of the first window
	ModelPlace Place

	source *Experiment // that draws the values, if not the twin's own
}

// SpinUp sets the truth at the start of the first window.
func (t *Twin) SpinUp(ctx context.Context, from []float64, perturbation float64, steps int) (err error) {
	if t.Start, err = t.Truth(ctx, from, perturbation, steps); err != nil {
		return t.ModelPlace.Errorf("spinning up the truth: %w", err)
	}
	return nil
}

// DrawBackground gives the background of a twin a state, about the truth.
func (e *Experiment) DrawBackground(ctx context.Context) (err error) {
	if e.Background.State, err = e.Twin.Background(ctx, e.Twin.Start, e.Background.Covariance); err != nil {
		return e.Places.Background.Errorf("drawing its errors: %w", err)
	}
	return nil
}

// draw gives values to the groups that have none: what their operators make of
// the truth, plus errors of the stated covariance.
func (w *Window) draw(ctx context.Context, cycle int) error {
	if !slices.ContainsFunc(w.Groups, func(s *Share) bool { return s.Group.Drawn }) {
		return nil
	}
	twin := w.Experiment.Twin
	if twin.source != nil {
		return w.borrow(ctx, cycle)
	}
	p, err := w.assemble(ctx, assimilation.Window{Model: w.nature()}, candidateTerms)
	if err != nil {
		return err
	}
	truth, err := assimilation.Simulate(ctx, p, w.Truth)
	if err != nil {
		return twin.ModelPlace.Errorf("running the truth: %w", err)
	}
	for _, s := range w.Groups {
		if !s.Group.Drawn {
			continue
		}
		if s.workspace.noise == nil {
			s.workspace.noise = twin.Noise(s.Group.Name)
		}
		s.workspace.noise.StartCycle(cycle)
		if err := s.draw(ctx, truth); err != nil {
			return err
		}
	}
	return nil
}

func (s *Share) draw(ctx context.Context, truth *assimilation.Simulation) error {
	g := s.Group
	for _, t := range s.candidates {
		r, err := t.errorCovariance(g)
		if err != nil {
			return err
		}
		values, err := truth.Values(ctx, t.index)
		if err != nil {
			return g.Origin.Operator.Errorf("observing the truth: %w", err)
		}
		if err := s.workspace.noise.Add(ctx, values, r); err != nil {
			return g.Origin.Group.Errorf("drawing its errors: %w", err)
		}
		for k, i := range t.rows {
			s.Rows[i].Value = values[k]
		}
	}
	return nil
}

// Errors are root mean squares against the truth.
type Errors struct{ Background, Analysis float64 }

// RMSE returns the root mean square of x − truth. Whatever follows the state in x is left out.
func RMSE(x, truth []float64) float64 {
	return floats.Distance(x[:len(truth)], truth, 2) / math.Sqrt(float64(len(truth)))
}

// stateAt runs a model from the unknowns of a window.
func stateAt(ctx context.Context, model operators.Map, x []float64, step int) ([]float64, error) {
	if _, n := model.Dims(); step == 0 {
		return x[:n], nil
	}
	states, err := assimilation.Window{Model: model}.States(ctx, x, step)
	if err != nil {
		return nil, err
	}
	return states[0], nil
}

// endErrors returns those of the solution x at the last step observed. It is nil unless
// the window has a truth, a background and steps.
func (w *Window) endErrors(ctx context.Context, x []float64) (*Errors, error) {
	e, last := w.Experiment, 0
	for _, s := range w.Groups {
		for _, t := range s.candidates {
			for _, i := range t.rows {
				last = max(last, s.step(i))
			}
		}
	}
	if w.Truth == nil || e.Background == nil || last == 0 {
		return nil, nil
	}
	truth, err := stateAt(ctx, w.nature(), w.Truth, last)
	if err != nil {
		return nil, err
	}
	background, err := stateAt(ctx, w.Model(), w.Problem.Background.State[:e.Width()], last)
	if err != nil {
		return nil, err
	}
	analysis, err := stateAt(ctx, w.Model(), x, last)
	if err != nil {
		return nil, err
	}
	return &Errors{RMSE(background, truth), RMSE(analysis, truth)}, nil
}

// ShareData makes a twin take the background and the values that another draws, which differs
// from it only in its covariances.
func (e *Experiment) ShareData(source *Experiment) {
	if e.Twin != nil {
		e.Background.State, e.Twin.Start, e.Twin.source = source.Background.State, source.Twin.Start, source
	}
}

// borrow is draw for a twin that shares the data of another.
func (w *Window) borrow(ctx context.Context, cycle int) error {
	lender, err := w.Experiment.Twin.source.newWindow(w.Truth, func(*Group) int { return cycle })
	if err != nil {
		return err
	}
	defer lender.Release()
	lender.first = w.first
	err = lender.draw(ctx, cycle)
	for k, s := range w.Groups {
		for i := range s.Rows {
			s.Rows[i].Value = lender.Groups[k].Rows[i].Value
		}
	}
	return err
}
