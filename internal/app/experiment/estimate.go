package experiment

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/operators"
)

// The options that are estimated follow the state in every background and in the unknowns of
// every window. A truth, and the analysis at a window's end, are states alone.

// Estimates are those of the model's options after an analysis. Checkpoints store them by the
// names of these fields.
type Estimates struct {
	Values     []float64
	Covariance []float64 // row by row; nil if it is not known
}

// Width returns the number of the state's values and the options together.
func (e *Experiment) Width() int { return e.Size + len(e.Estimation.Names) }

// Dynamics returns the model of the state and the options together.
func (e *Experiment) Dynamics() operators.Map {
	if e.augmented != nil {
		return e.augmented
	}
	return e.Model
}

func (e *Experiment) planEstimation() (err error) {
	if e.Estimation.Names != nil {
		e.augmented, err = e.Estimation.Model(e.Model)
	}
	return err
}

// WithoutOptions returns the unknowns of a window, or its states, as they would be if no
// option were estimated.
func (e *Experiment) WithoutOptions(x []float64) (states []float64) {
	if e.Estimation.Names == nil {
		return x
	}
	for block := range slices.Chunk(x, e.Width()) {
		states = append(states, block[:e.Size]...)
	}
	return states
}

// prior returns the estimation of a window, given its background and any earlier estimates.
func (e *Experiment) prior(background []float64, earlier *Estimates) assimilation.Estimation {
	prior := e.Estimation
	if len(background) > e.Size {
		prior.Mean = background[e.Size:]
	}
	if earlier != nil && earlier.Covariance != nil && !e.Smoothed() { // members carry their own
		prior.Covariance = mat.NewSymDense(len(prior.Names), earlier.Covariance)
	}
	return prior
}

// estimates returns the options among a window's unknowns, or nil if there are none.
func (e *Experiment) estimates(x []float64) *Estimates {
	if e.Estimation.Names == nil {
		return nil
	}
	return &Estimates{Values: slices.Clone(x[e.Size:e.Width()])}
}

// FindErrors gives the estimates at the window's solution x their covariance. They may be nil.
func (w *Window) FindErrors(ctx context.Context, x []float64, estimates *Estimates) error {
	if estimates == nil {
		return nil
	}
	if w.Experiment.Smoothed() {
		estimates.Covariance = w.Members.optionCovariance(w.Experiment.Size)
		return nil
	}
	posterior, err := w.options.Posterior(ctx, w.Problem, x, w.Experiment.Size)
	if err != nil {
		return fmt.Errorf("the standard errors of the options could not be found: %w", err)
	}
	estimates.Covariance = mat.DenseCopyOf(posterior.Covariance).RawMatrix().Data
	return nil
}

// fit reports whether estimates that were made elsewhere are of p options.
func (s *Estimates) fit(p int) bool {
	if s == nil {
		return p == 0
	}
	return len(s.Values) == p && (s.Covariance == nil || len(s.Covariance) == p*p)
}
