package verify

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// repeated is a result, and the call that should give it again.
type repeated struct {
	first []float64
	again func(dst []float64) error
}

type multiplier func(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error)

func productOf(ctx context.Context, multiply multiplier, first, x []float64) repeated {
	return repeated{first, func(dst []float64) error {
		_, err := multiply(ctx, dst, x, operators.Accuracy{})
		return err
	}}
}

// repeat is the determinism test. Sums whose order varies, as they may among
// threads, differ by rounding: that passes in double precision.
func repeat(calls ...repeated) (Test, error) {
	worst := 0.0
	for _, call := range calls {
		second := make([]float64, len(call.first))
		if err := call.again(second); err != nil {
			return Test{}, err
		}
		worst = max(worst, distance(call.first, second))
	}
	return graded("determinism", worst, 1e-13, 1e-5), nil
}

func distance(a, b []float64) float64 {
	return relative(floats.Distance(a, b, 2), max(floats.Norm(a, 2), floats.Norm(b, 2)))
}

// Product returns the determinism test of w, with another product in between.
func Product(ctx context.Context, w operators.Operator) (Test, error) {
	rows, cols := w.Dims()
	rng, zeros := newRandom(), make([]float64, cols)
	call := productOf(ctx, w.Apply, make([]float64, rows), direction(rng, zeros))
	if err := call.again(call.first); err != nil {
		return Test{}, err
	}
	if _, err := w.Apply(ctx, make([]float64, rows), direction(rng, zeros), operators.Accuracy{}); err != nil {
		return Test{}, err
	}
	return repeat(call)
}

// Window compares the state that a model reaches from x in one call for several
// steps with the state that it reaches in one call for each.
func Window(ctx context.Context, model operators.Map, x []float64, steps int) (Test, error) {
	window, err := operators.Trajectory(model, []int{steps})
	if err != nil {
		return Test{}, err
	}
	whole, state, next := make([]float64, len(x)), slices.Clone(x), make([]float64, len(x))
	if err := evaluate(ctx, window, whole, x); err != nil {
		return Test{}, err
	}
	for range steps {
		if err := model.Evaluate(ctx, next, state); err != nil {
			return Test{}, err
		}
		state, next = next, state
	}
	return graded("stepping", distance(whole, state), 1e-13, 1e-5), nil
}
