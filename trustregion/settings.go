package trustregion

import (
	"cmp"
	"time"

	"github.com/trustvar/trustvar/subproblem"
)

// RoundingLevel is the Tolerance that goes on until the steps are only noise. The
// run has then converged if no decrease is left that the cost could show.
const RoundingLevel = 1e-30

const (
	// defaultTolerance leaves an error in x of about 1e-4 of the increment.
	defaultTolerance = 1e-8

	// A narrow loss takes more steps, since it must find which rows are outliers. A fit may
	// take more still: its steps are cheap, and its valleys long.
	defaultAnalysisSteps, defaultRobustSteps, defaultFitSteps = 200, 1000, 5000
)

// Settings adjusts [Minimize]. The zero value gives the defaults.
type Settings struct {
	// Tolerance ends the run when the decrease still obtainable in the
	// Gauss–Newton model is at most this fraction of the cost, or is lost in
	// the rounding of the residuals. The default is 1e-8.
	Tolerance float64

	// Epsilon is the fraction of its decrease that each subproblem may forgo.
	// By default it starts at 0.01 and falls as fast as the steps do, and in a large nonlinear
	// analysis CG also ends once its gains dwindle. A linear problem is solved to
	// Tolerance at once.
	Epsilon float64

	// Accuracy decides how inexact the inner solves may be.
	Accuracy subproblem.Rule

	// Space chooses the linear system of a step.
	Space Space

	// DoublePrecision keeps every product in double precision, as a constant
	// Accuracy does. Otherwise see [operators.Normal.AllowRounding].
	DoublePrecision bool

	// NoReorthogonalize and Memory are as in [subproblem.Settings]. A large nonlinear analysis
	// also keeps as many L-BFGS pairs, from 4 to 20, as fit in a 64th of Memory.
	NoReorthogonalize bool
	Memory            int64

	// MaxIterations limits the steps tried. It defaults to 200 with a background,
	// or 1000 if a term also has a loss, and to 5000 without a background.
	MaxIterations int

	// MaxCGIterations limits each subproblem or, with a background and bounds, each
	// solve of its active-set method.
	MaxCGIterations int

	// MaxTime, if positive, limits the time spent on steps.
	MaxTime time.Duration

	// Uncertainty asks for Result.Uncertainty, which takes a product with the
	// Jacobian for each of at most 1000 variables.
	Uncertainty bool

	// SignalSamples, if positive, asks for Result.Signal of a problem with a
	// background, from at most that many loosely solved subproblems.
	SignalSamples int

	// Resume, if not nil, is a checkpoint of the same problem to go on from.
	// MaxIterations includes its steps.
	Resume *Checkpoint

	Observer Observer
}

// Observer follows a run. Any of its functions may be nil.
type Observer struct {
	// Start is given the cost at the start, or at the checkpoint resumed.
	Start func(cost float64)

	// Product is called after each CG iteration of a subproblem. In observation space, its
	// Value is that of the dual quadratic.
	Product func(subproblem.Iteration)

	// Step is called after each step has been judged.
	Step func(Iteration)

	// Checkpoint is given the state at the start and after each accepted step,
	// and may keep it. A large nonlinear analysis that converges gives its last state
	// again, in a smaller form. An error from it ends the run.
	Checkpoint func(*Checkpoint) error
}

func (s Settings) completed(p *Problem) (Settings, error) {
	switch {
	case !(s.Tolerance >= 0 && s.Tolerance < 1):
		return s, invalid("the tolerance must lie between 0 and 1, but is %v", s.Tolerance)
	case s.MaxIterations < 0 || s.MaxTime < 0:
		return s, invalid("the limits on iterations and time must not be negative, but are %d and %v", s.MaxIterations, s.MaxTime)
	}
	s.Tolerance = cmp.Or(s.Tolerance, defaultTolerance)
	if p.Background != nil && p.robust() {
		s.MaxIterations = cmp.Or(s.MaxIterations, defaultRobustSteps)
	} else if p.Background != nil {
		s.MaxIterations = cmp.Or(s.MaxIterations, defaultAnalysisSteps)
	}
	s.MaxIterations = cmp.Or(s.MaxIterations, defaultFitSteps)
	if err := s.subproblem().Validate(); err != nil {
		return s, inputError{err}
	}
	return s, nil
}

// subproblem returns the settings that pass straight through.
func (s Settings) subproblem() subproblem.Settings {
	return subproblem.Settings{
		Epsilon: s.Epsilon, Accuracy: s.Accuracy, NoReorthogonalize: s.NoReorthogonalize,
		Memory: s.Memory, MaxIterations: s.MaxCGIterations, Observer: s.Observer.Product,
	}
}
