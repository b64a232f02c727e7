package trustregion

import (
	"github.com/trustvar/trustvar/internal/numerics/private"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// Space says which linear system CG solves for a step.
type Space int

const (
	// AutoSpace takes observation space for a large linear analysis in which that has a sparse
	// preconditioner. It keeps to state space if a setting asks for a way of making inner solves:
	// Accuracy, Epsilon, MaxCGIterations, or a Weight with the method CG or with no preconditioner.
	AutoSpace Space = iota

	// StateSpace solves with B⁻¹ + JᵀW⁻¹J, with an inner solve in every product.
	StateSpace

	// ObservationSpace solves with JBJᵀ + W. It needs a background, and allows no bounds and no
	// loss. A step that the trust region cuts short, or that needs more accuracy than this
	// space can show, is found in state space.
	ObservationSpace
)

// String returns the name used in run files and result files.
func (s Space) String() string { return name("Space", int(s), "auto", "state", "observation") }

// fewestObservations is the least number for which AutoSpace considers observation space. With
// fewer, a run takes milliseconds in either.
const fewestObservations = 200

// chooseSpace returns the stepper of observation space, or nil for state space.
func chooseSpace(at *iterate, s Settings) (*observationStepper, error) {
	p := at.problem
	_, constant := s.Accuracy.Constant()
	adaptive := s.Accuracy == subproblem.Adaptive()
	obstacle := ""
	switch {
	case p.Background == nil:
		obstacle = "needs a background"
	case at.box.Bounded():
		obstacle = "allows no bounds"
	case at.robust:
		obstacle = "allows no robust loss"
	case !adaptive && !constant:
		obstacle = "allows only the accuracies adaptive, full and fixed"
	}
	switch s.Space {
	case StateSpace:
		return nil, nil
	case ObservationSpace:
		if obstacle != "" {
			return nil, invalid("observation space %s: choose the space auto or state", obstacle)
		}
		return newObservationStepper(at, s), nil
	case AutoSpace:
	default:
		return nil, invalid("there is no space %d", s.Space)
	}
	if obstacle != "" || !at.linear || p.Model != nil || !adaptive || s.Epsilon > 0 || s.MaxCGIterations > 0 || p.rows() < fewestObservations {
		return nil, nil
	}
	for _, t := range p.Terms {
		if asked := private.Of(t.Weight).Settings; asked.Method == operators.CG || asked.NoPreconditioner {
			return nil, nil
		}
	}
	return newObservationStepper(at, s), nil
}
