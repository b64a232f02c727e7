package assimilation

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/operators"
)

// Twin is an experiment in which a known truth yields its own background and
// observations, so that an analysis can be scored. To observe the truth, [Simulate] a
// problem from it, and add [Noise] to the [Simulation.Values] of each term.
type Twin struct {
	// Seed decides every draw.
	Seed uint64

	// Model advances the truth by one step. Only a spin-up needs it.
	Model operators.Map
}

// Truth adds independent normal errors, whose standard deviation is perturbation, to a
// copy of start, and then spins it up for some steps.
func (t Twin) Truth(ctx context.Context, start []float64, perturbation float64, spinUp int) ([]float64, error) {
	truth := slices.Clone(start)
	floats.AddScaled(truth, perturbation, sample.NewStream(t.Seed, "model").Normal(len(truth)))
	if spinUp == 0 {
		return truth, nil
	}
	if t.Model == nil {
		return nil, errors.New("there is no model to spin the truth up")
	}
	trajectory, err := operators.Trajectory(clock.From(t.Model, -spinUp), []int{spinUp})
	if err != nil {
		return nil, err
	}
	return evaluate(ctx, trajectory, truth)
}

// Background returns the truth plus a normal error whose covariance is b.
func (t Twin) Background(ctx context.Context, truth []float64, b operators.Operator) ([]float64, error) {
	state := slices.Clone(truth)
	if err := t.Noise("background").Add(ctx, state, b); err != nil {
		return nil, err
	}
	return state, nil
}

// Noise returns the source of a group's errors. Each name has its own, so that adding a
// group leaves the errors of the others as they were. The names "model" and "background"
// are those of [Twin.Truth] and [Twin.Background].
func (t Twin) Noise(group string) *Noise { return &Noise{sample.NewStream(t.Seed, group)} }

// Noise draws the errors of one group, and comes from [Twin.Noise]. It keeps the factors
// of covariances for later draws, and must not be used by two goroutines at once.
type Noise struct{ stream *sample.Stream }

// StartCycle goes to the errors of a cycle, which do not depend on what was drawn before.
// A new Noise is at those of cycle 0.
func (n *Noise) StartCycle(cycle int) { n.stream.Restart(uint64(cycle)) }

// Add adds to values a normal error of the given covariance. Nil means the identity.
func (n *Noise) Add(ctx context.Context, values []float64, covariance operators.Operator) error {
	if covariance == nil {
		covariance = operators.Identity(len(values))
	}
	return n.stream.Perturb(ctx, values, covariance)
}
