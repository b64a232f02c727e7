package verify

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/operators"
)

// repeated is a result, and the call that should give it again.
type repeated struct {
	first []float64
	again func(dst []float64) error
}

func (r *response) repeated(ctx context.Context) repeated {
	return repeated{r.out[0], func(dst []float64) error {
		_, err := r.multiply(ctx, dst, r.in[0], operators.Accuracy{})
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

// distance is relative to the whole vector, since a sum that cancels may differ in every digit.
func distance(a, b []float64) float64 {
	return relative(floats.Distance(a, b, 2), max(floats.Norm(a, 2), floats.Norm(b, 2)))
}

// Product returns the determinism test of w, with another product in between.
func Product(ctx context.Context, w operators.Operator) (Test, error) {
	rows, cols := w.Dims()
	r, err := respond(ctx, newRandom(), w.Apply, slices.Repeat([]float64{1}, cols), rows, 2)
	if err != nil {
		return Test{}, err
	}
	return repeat(r.repeated(ctx))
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
	for k := range steps {
		if err := model.Evaluate(clock.At(ctx, k), next, state); err != nil {
			return Test{}, err
		}
		state, next = next, state
	}
	return graded("stepping", distance(whole, state), 1e-13, 1e-5), nil
}
