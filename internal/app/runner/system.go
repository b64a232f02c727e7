package runner

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/trustvar/trustvar/internal/app/verify"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/subproblem"
)

// SystemTests returns the tests of a run whose state stays on its ranks.
func (r *Run) SystemTests() verify.System {
	tests := verify.System{Path: r.Experiment.System}
	for _, g := range r.Window.Groups {
		for _, row := range g.Rows {
			weight := 1 / row.SigmaO
			if row.LeftOut != "" {
				weight = 0
			} else if !numeric.Finite(weight) { // a plugin does not give its variances
				weight = 1
			}
			tests.Weights = append(tests.Weights, weight)
		}
	}
	return tests
}

// writeSystem has the ranks save the analysis, if the run has a system that can.
func (j Job) writeSystem(ctx context.Context) error {
	path := j.Experiment.System
	if path == nil || !path.Describe().Writes {
		return nil
	}
	if j.Deliver != nil {
		j.Warn("system: the analysis itself is not saved, since the run has no output folder")
		return nil
	}
	folder, err := filepath.Abs(j.Dir)
	if err == nil {
		j.tell("writing the analysis")
		err = path.Write(ctx, folder)
	}
	if err != nil {
		return Blame(fmt.Errorf("system: the analysis was found, but not saved: %w", err))
	}
	return nil
}

// explainSystem puts what the solver says of a system's products in the user's terms.
func explainSystem(failure error) error {
	if errors.Is(failure, subproblem.ErrPreconditioner) {
		return negativeCurvatureError{failure}
	}
	return failure
}

type negativeCurvatureError struct{ error }

func (e negativeCurvatureError) Unwrap() error { return e.error }

func (negativeCurvatureError) Error() string {
	return "system: its covariance has a negative eigenvalue, or its adjoint does not belong to its tangent; `trustvar check` tests the second"
}
