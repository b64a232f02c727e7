package assimilation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/internal/numerics/likelihood"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Tuning is a family of covariances, with positive parameters such as standard deviations
// and lengths.
type Tuning struct {
	// Start has a value for each parameter. Upper is nil, or has a bound for each.
	Start, Upper []float64

	// Covariances returns those of every window, in the order in which they were added. An error
	// at any values but the start only turns the search away from them.
	Covariances func(ctx context.Context, values []float64) ([]Covariances, error)

	// Step, if not nil, is told of each step, and of the negative log likelihood for each
	// observation. Early steps use an approximation of that.
	Step func(values []float64, meanCost float64)
}

// Tuned is the maximum of the likelihood.
type Tuned struct {
	// A standard error is +Inf if the value can change without changing the likelihood.
	Values, StandardErrors []float64

	// Converged is set if less than about 0.01 of the log likelihood is left to gain.
	Converged bool

	// Undetermined lists the sets of parameters that the data cannot tell apart to within a
	// factor of about 1.6. A set of one is a parameter that they say little about.
	Undetermined [][]int

	// Cost and InitialCost are the negative log likelihood ½dᵀS⁻¹d + ½·log det S, for the
	// innovations d and S = J·B·Jᵀ + R.
	Cost, InitialCost float64

	// Approximate is set if some window has Vecchia's approximation of that, or the Matérn
	// function in place of a diffusion.
	Approximate bool

	// Used counts the observations in the likelihood. If a large window is known only by its
	// products, it has only a stretch of each term.
	Used int
}

// stage is how closely the likelihood is computed.
type stage struct {
	dense      int     // a window of more observations has Vecchia's approximation,
	neighbours int     // on so many neighbours,
	terms      int     // with about so many terms over all such windows
	tolerance  float64 // of the log likelihood
}

// The search begins on a likelihood whose cost does not grow with the observations, and from
// its maximum needs few steps on the full one.
var (
	roughStage = stage{dense: 200, neighbours: 20, terms: 3000, tolerance: 0.1}
	finalStage = stage{dense: mostDense, neighbours: 30, terms: math.MaxInt, tolerance: 0.001}
)

// Tune returns the parameters under which the innovations are most likely. Its time grows
// about linearly with the number of observations.
//
// The innovations are held fixed. If they depend on the covariances, through cycling, quality
// control or a nonlinear operator, gather them anew with the tuned values and tune again.
func (e *Evidence) Tune(ctx context.Context, t Tuning) (Tuned, error) {
	if err := t.complete(); err != nil {
		return Tuned{}, err
	}
	s := &search{Tuning: t, evidence: e}
	for _, w := range e.windows {
		s.windows = append(s.windows, planned{evidence: w})
	}
	if !slices.ContainsFunc(s.windows, func(w planned) bool { return w.j != nil }) {
		return Tuned{}, errors.New("there are no observations to tune by")
	}
	err := s.plan(ctx, t.Start, roughStage)
	if err != nil {
		return Tuned{}, err
	}
	r, finish := likelihood.Result{Values: t.Start}, s.problem(finalStage).Search
	if slices.ContainsFunc(s.windows, func(w planned) bool { return w.pattern != nil }) {
		if r, err = s.problem(roughStage).Search(ctx, r.Values); err == nil {
			err = s.plan(ctx, r.Values, finalStage)
		}
		finish = s.problem(finalStage).Maximize
		if err != nil {
			return Tuned{}, err
		}
	}
	initial, err := s.predict(ctx, t.Start)
	if err != nil {
		return Tuned{}, err
	}
	if r, err = finish(ctx, r.Values); err != nil {
		return Tuned{}, err
	}
	return Tuned{
		Values: slices.Clone(r.Values), StandardErrors: r.StandardErrors(), Converged: r.Converged, Undetermined: r.Undetermined(),
		Cost: r.Cost, InitialCost: likelihood.Cost(initial), Approximate: s.approximate, Used: s.terms,
	}, nil
}

func (t *Tuning) complete() error {
	if t.Upper == nil {
		t.Upper = slices.Repeat([]float64{math.Inf(1)}, len(t.Start))
	}
	switch {
	case len(t.Start) == 0 || t.Covariances == nil:
		return errors.New("tuning needs a start and a function for the covariances")
	case len(t.Upper) != len(t.Start):
		return fmt.Errorf("%w: %d bounds for %d parameters", operators.ErrSize, len(t.Upper), len(t.Start))
	}
	for k, v := range t.Start {
		if !(v > 0 && v <= t.Upper[k]) || !numeric.Finite(v) {
			return fmt.Errorf("parameter %d (counting from 0) starts at %v, but must be positive, finite and at most %v", k, v, t.Upper[k])
		}
	}
	return nil
}

// search is the state of one call to Tune.
type search struct {
	Tuning
	evidence *Evidence
	windows  []planned

	// Of the last evaluation.
	terms       int
	approximate bool
}

type planned struct {
	*evidence
	pattern innovation.Pattern // nil if the likelihood is dense
}

// each calls do with the system of every window that has observations.
func (s *search) each(ctx context.Context, values []float64, do func(*planned, *innovation.System) error) error {
	covariances, err := s.Covariances(ctx, slices.Clone(values))
	if err != nil {
		return err
	}
	return s.evidence.each(ctx, covariances, func(k int, system *innovation.System) error { return do(&s.windows[k], system) })
}

// plan chooses the neighbours, which stay the same through a stage so that its likelihood is smooth.
func (s *search) plan(ctx context.Context, values []float64, stage stage) error {
	total := 0
	err := s.each(ctx, values, func(w *planned, system *innovation.System) (err error) {
		w.pattern = nil
		if m, local := len(w.innovations), system.Local(); m > stage.dense && local != nil {
			w.pattern, err = local.Pattern(ctx, stage.neighbours)
			total += m
		}
		return err
	})
	for k, every := 0, 1+total/stage.terms; k < len(s.windows); k++ {
		s.windows[k].pattern = s.windows[k].pattern.Thin(every)
	}
	return err
}

func (s *search) predict(ctx context.Context, values []float64) (all innovation.Predictions, err error) {
	s.approximate = false
	err = s.each(ctx, values, func(w *planned, system *innovation.System) error {
		var p innovation.Predictions
		if local := system.Local(); w.pattern != nil && local != nil {
			f, err := local.Factor(ctx, w.pattern)
			if err != nil {
				return err
			}
			p, s.approximate = f.Predict(w.innovations), true
		} else {
			c, err := system.Factorise(ctx)
			if err != nil {
				return err
			}
			p, s.approximate = c.Predict(w.innovations), s.approximate || c.Approximate
		}
		all.Errors, all.Sigmas = append(all.Errors, p.Errors...), append(all.Sigmas, p.Sigmas...)
		return nil
	})
	if err == nil {
		s.terms = len(all.Errors)
	}
	return all, err
}

func (s *search) problem(stage stage) likelihood.Problem {
	observe := func(values []float64, cost float64) {
		if s.Step != nil {
			s.Step(slices.Clone(values), cost/float64(s.terms))
		}
	}
	return likelihood.Problem{Predict: s.predict, Upper: s.Upper, Tolerance: stage.tolerance, Observe: observe}
}
