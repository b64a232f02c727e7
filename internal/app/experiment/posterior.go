package experiment

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/panics"
	"github.com/trustvar/trustvar/trustregion"
)

// Diagnostics says what is to be found of the posterior.
type Diagnostics struct {
	AnalysisError, AveragingKernel bool
	Samples                        int
	Seed                           uint64
}

// Posterior is what was found of it, for the state at the start of the window. What was not
// asked for, or could not be found, is nil.
type Posterior struct {
	Error              *assimilation.ErrorField
	Samples            []assimilation.Sample
	Kernel, Covariance mat.Matrix
}

// Diagnose adds to the window's outcome what the experiment asks to know of the posterior, and
// tells of each part as it begins. None is worth losing the solution for, so what fails only
// adds a warning.
func (w *Window) Diagnose(ctx context.Context, o *Outcome, tell func(doing string)) {
	d, n, p := w.Experiment.Diagnostics, w.Experiment.Size, &o.Posterior
	find := func(wanted bool, key, doing string, do func() error) {
		if !wanted {
			return
		}
		err := errors.New("the time ran out")
		if o.Status != trustregion.TimeLimit {
			tell(doing)
			err = panics.Catch(do)
		}
		if err != nil {
			o.Warnings = append(o.Warnings, fmt.Sprintf("diagnostics.%s could not be found: %v", key, err))
		}
	}
	find(d.AnalysisError, "analysis_error", "finding the analysis error", func() error {
		if w.Experiment.Smoothed() {
			p.Error = w.Members.analysisError(n)
			return nil
		}
		field, err := assimilation.AnalysisError(ctx, w.Problem, o.X)
		if err == nil {
			field.Sigma, p.Error = field.Sigma[:n], &field
		}
		return err
	})
	find(d.AveragingKernel, "averaging_kernel", "finding the averaging kernel", func() error {
		kernel, covariance, err := assimilation.AveragingKernel(ctx, w.Problem, o.X)
		if err == nil {
			p.Kernel, p.Covariance = kernel.Slice(0, n, 0, n), covariance.SliceSym(0, n)
		}
		return err
	})
	find(d.Samples > 0, "samples", fmt.Sprintf("drawing %d samples", d.Samples), func() (err error) {
		p.Samples, err = assimilation.Sampling{Count: d.Samples, Seed: d.Seed, Settings: w.Settings, Copy: w.copyProblem}.Draw(ctx, w.Problem, o.X)
		for k := range p.Samples {
			p.Samples[k].X = p.Samples[k].X[:n]
		}
		return err
	})
}

// copyProblem returns the window's problem with operators of its own. They come from no other
// window, whose past would show in the last digits.
func (w *Window) copyProblem(ctx context.Context) (trustregion.Problem, error) {
	own := *w
	own.Groups, own.workspaces = nil, make([]workspace, len(w.Groups))
	for k, s := range w.Groups {
		share := *s
		share.candidates, share.workspace = nil, &own.workspaces[k]
		own.Groups = append(own.Groups, &share)
	}
	var background []float64
	if b := w.Problem.Background; b != nil {
		background = b.State[:w.Experiment.Size]
	}
	err := own.complete(ctx, background)
	return own.Problem, err
}
