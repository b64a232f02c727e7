package assimilation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

// Window is what one analysis is made from.
type Window struct {
	// Background is for the state at the start of the window. It may be nil
	// for a strong constraint, if the observations determine the state.
	Background *trustregion.Background

	// Model advances a state by one step. It may be nil for 3D-Var.
	Model operators.Map

	// ModelError makes the constraint weak. It is the covariance Q of an error
	// that each step adds, independently, and is never inverted. The unknowns
	// are then the first state and each step's error, up to the last observation.
	ModelError operators.Operator

	// FGAT compares each observation with the background's forecast for its
	// step, but takes the increment to be the same at every step. The model
	// then runs once, and needs no derivatives.
	FGAT bool

	Observations []Observations

	// Lower and Upper bound the state at the start of the window, as in
	// [trustregion.Problem]. A weak constraint's errors have no bounds.
	Lower, Upper []float64
}

// Problem returns the problem whose minimiser is the analysis: that of 3D-Var
// or, if any observation is after step 0, that of 4D-Var or FGAT.
//
// Term i of the problem is Observations[i], with its values in the same order. In
// 4D-Var the problem's Model gives the state at every step that is observed, so
// the model runs once for a product however many groups there are. An Operator
// that is not an [operators.Matrix] is applied once at each step of its group.
func (w Window) Problem(ctx context.Context) (trustregion.Problem, error) {
	if w.ModelError != nil || w.FGAT {
		if w.Background == nil || w.Model == nil {
			return trustregion.Problem{}, errors.New("a weak constraint and FGAT each need a background and a model")
		}
		if w.ModelError != nil && w.FGAT {
			return trustregion.Problem{}, errors.New("FGAT has no place for a model error")
		}
	}
	p, err := newProblem(w.Background, w.Model, w.Observations...)
	if err != nil {
		return p, err
	}
	if p.Lower, p.Upper = w.Lower, w.Upper; p.Model == nil {
		return p, nil
	}
	switch {
	case w.FGAT:
		p.Model, err = newPersistence(ctx, p.Model, w.Background.State)
	case w.ModelError != nil:
		steps := observedSteps(w.Observations)
		free := steps[len(steps)-1] * len(w.Background.State)
		p.Lower, p.Upper = extend(w.Lower, free, math.Inf(-1)), extend(w.Upper, free, math.Inf(1))
		if p.Background, err = w.withErrors(ctx, steps[len(steps)-1]); err == nil {
			p.Model, err = operators.ForcedTrajectory(w.Model, steps)
		}
	}
	if err != nil {
		return p, fmt.Errorf("model: %w", err)
	}
	return p, nil
}

// extend adds n copies of none to a bound, if there is one.
func extend(bound []float64, n int, none float64) []float64 {
	if bound == nil {
		return nil
	}
	return slices.Concat(bound, slices.Repeat([]float64{none}, n))
}

// withErrors extends the background to the errors of some steps, whose mean is zero.
func (w Window) withErrors(ctx context.Context, steps int) (*trustregion.Background, error) {
	n, b := len(w.Background.State), w.Background.Covariance
	if rows, cols := w.ModelError.Dims(); rows != n || cols != n {
		return nil, fmt.Errorf("%w: the covariance of its error is %d×%d, but the state has %d values", operators.ErrSize, rows, cols, n)
	}
	if err := operators.CheckCovariance(ctx, w.ModelError); err != nil {
		return nil, fmt.Errorf("its error: %w", err)
	}
	if b == nil {
		b = operators.Identity(n)
	}
	return &trustregion.Background{
		State:      append(slices.Clone(w.Background.State), make([]float64, steps*n)...),
		Covariance: windowCovariance{b, w.ModelError, n, steps},
	}, nil
}

// windowCovariance is diag(B, Q, …, Q), for a B and a Q of any kind.
type windowCovariance struct {
	b, q     operators.Operator
	n, steps int
}

func (c windowCovariance) Dims() (rows, cols int) { return (c.steps + 1) * c.n, (c.steps + 1) * c.n }

func (c windowCovariance) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	total, err := c.b.Apply(ctx, dst[:c.n], x[:c.n], acc)
	for at := c.n; at < len(x) && err == nil; at += c.n {
		var report operators.Report
		report, err = c.q.Apply(ctx, dst[at:at+c.n], x[at:at+c.n], acc)
		total = total.Then(report)
	}
	return total, err
}

// Blocks implements [posterior.Repeating].
func (c windowCovariance) Blocks() (first, later operators.Operator, count int) {
	return c.b, c.q, c.steps
}

// Sample implements [covariance.Sampler].
func (c windowCovariance) Sample(ctx context.Context, dst []float64, source covariance.Source) error {
	err := source.Draw(ctx, dst[:c.n], c.b)
	for at := c.n; at < len(dst) && err == nil; at += c.n {
		err = source.Draw(ctx, dst[at:at+c.n], c.q)
	}
	return err
}

// States returns the states at some increasing steps, given the unknowns x of the
// window's Problem. Beyond the last observation they are a forecast, which is how
// one window gives the next its background.
func (w Window) States(ctx context.Context, x []float64, steps ...int) ([][]float64, error) {
	if w.Model == nil {
		if !slices.Equal(steps, []int{0}) {
			return nil, errors.New("there is no model to reach a later step")
		}
		return [][]float64{x}, nil
	}
	build := operators.Trajectory
	if _, n := w.Model.Dims(); len(x) < n || n > 0 && len(x)%n != 0 {
		return nil, fmt.Errorf("%w: there are %d unknowns, but the model's state has %d values", operators.ErrSize, len(x), n)
	} else if len(x) > n {
		build = operators.ForcedTrajectory
	}
	trajectory, err := build(w.Model, steps)
	if err != nil {
		return nil, err
	}
	outputs, inputs := trajectory.Dims()
	input, states := make([]float64, inputs), make([]float64, outputs)
	copy(input, x)
	if err := trajectory.Evaluate(ctx, states, input); err != nil {
		return nil, fmt.Errorf("model: %w", err)
	}
	return slices.Collect(slices.Chunk(states, outputs/len(steps))), nil
}
