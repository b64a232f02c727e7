package trustregion

import (
	"cmp"
	"time"

	"github.com/trustvar/trustvar/subproblem"
)

// Settings adjusts [Minimize]. The zero value gives the defaults.
type Settings struct {
	// Tolerance ends the run when the decrease still obtainable in the
	// Gauss–Newton model is at most this fraction of the cost, or is lost in
	// the rounding of the residuals. The default is 1e-8.
	Tolerance float64

	// Epsilon is the fraction of its decrease that each subproblem may forgo.
	// By default it starts at 0.01 and falls as fast as the steps do; a linear
	// problem is solved to Tolerance at once.
	Epsilon float64

	// Accuracy decides how inexact the inner solves may be.
	Accuracy subproblem.Rule

	// NoReorthogonalize and Memory are as in [subproblem.Settings].
	NoReorthogonalize bool
	Memory            int64

	// MaxIterations limits the steps tried, and defaults to 200.
	MaxIterations int

	// MaxCGIterations limits each subproblem.
	MaxCGIterations int

	// MaxTime, if positive, limits the time spent on steps.
	MaxTime time.Duration

	Observer Observer
}

// Observer follows a run. Any of its functions may be nil.
type Observer struct {
	// Start is given the initial cost.
	Start func(cost float64)

	// Product is called after each CG iteration of a subproblem.
	Product func(subproblem.Iteration)

	// Step is called after each step has been judged.
	Step func(Iteration)
}

func (s Settings) completed() (Settings, error) {
	switch {
	case !(s.Tolerance >= 0 && s.Tolerance < 1):
		return s, invalid("the tolerance must lie between 0 and 1, but is %v", s.Tolerance)
	case s.MaxIterations < 0 || s.MaxTime < 0:
		return s, invalid("the limits on iterations and time must not be negative, but are %d and %v", s.MaxIterations, s.MaxTime)
	}
	s.Tolerance = cmp.Or(s.Tolerance, 1e-8)
	s.MaxIterations = cmp.Or(s.MaxIterations, 200)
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
