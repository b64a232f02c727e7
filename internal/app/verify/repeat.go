package verify

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/operators"
)

// These are the mismatches that rounding explains, in double and in single precision.
const doubleRepeat, singleRepeat = 1e-13, 1e-5

// repeated is a result, and the call that should give it again.
type repeated struct {
	first []float64
	sizes []float64 // of other results, since an output may be small by chance; may be nil
	again func(dst []float64) error
}

func (r *response) repeated(ctx context.Context) repeated {
	return repeated{r.out[0], r.sizes, func(dst []float64) error {
		_, err := r.multiply(ctx, dst, r.in[0], operators.Accuracy{})
		return err
	}}
}

// repeat is the determinism test. Sums whose order varies, as they may among
// threads, differ by rounding: that passes in double precision.
func repeat(name string, calls ...repeated) (Test, error) {
	worst := 0.0
	for _, call := range calls {
		mismatch, err := call.mismatch()
		if err != nil {
			return Test{}, err
		}
		worst = max(worst, mismatch)
	}
	return graded(name, worst, doubleRepeat, singleRepeat), nil
}

// mismatch is the root mean square of the differences, each relative to its own output's size.
func (r repeated) mismatch() (float64, error) {
	second, sizes := make([]float64, len(r.first)), make([]float64, len(r.first))
	if err := r.again(second); err != nil {
		return 0, err
	}
	copy(sizes, r.sizes)
	for i, v := range second {
		sizes[i] = max(sizes[i], math.Abs(v), math.Abs(r.first[i]))
	}
	if err := r.discountNoise(sizes, second); err != nil {
		return 0, err
	}
	var differences, outputs float64
	for i, size := range sizes {
		if size != 0 {
			differences, outputs = math.Hypot(differences, (second[i]-r.first[i])/size), outputs+1
		}
	}
	return relative(differences, math.Sqrt(outputs)), nil
}

// discountNoise finds the outputs that are nothing but rounding error, as the change in a conserved total is.
// Their leading digit varies from call to call. They have no size of their own, and get the largest of any.
func (r repeated) discountNoise(sizes, second []float64) error {
	const (
		repeats = 18   // a sum that cancels often rounds to the same value again
		noisy   = 0.25 // a relative difference that leaves no digit
	)
	differs := func(i int, v, by float64) bool { return math.Abs(v-second[i]) > by*sizes[i] }
	var suspects []int
	for i, v := range r.first {
		if differs(i, v, doubleRepeat) {
			suspects = append(suspects, i)
		}
	}
	largest, out := slices.Max(sizes), make([]float64, len(sizes))
	for k := 0; k < repeats && suspects != nil; k++ {
		if err := r.again(out); err != nil {
			return err
		}
		for _, i := range suspects {
			if differs(i, out[i], noisy) {
				sizes[i] = largest
			}
		}
	}
	return nil
}

// Product returns the determinism test of w, with another product in between.
func Product(ctx context.Context, w operators.Operator) (Test, error) {
	rows, cols := w.Dims()
	r, err := respond(ctx, newRandom(), w.Apply, slices.Repeat([]float64{1}, cols), rows, sizeSamples)
	if err != nil {
		return Test{}, err
	}
	return repeat("determinism", r.repeated(ctx))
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
	// The two ways may round differently however often they are repeated. So each further call
	// starts a few units in the last place away, which shows the outputs that are only rounding.
	calls := 0.0
	return repeat("stepping", repeated{state, magnitudes(x), func(dst []float64) error {
		if calls++; calls == 1 {
			copy(dst, whole)
			return nil
		}
		return evaluate(ctx, window, dst, floats.ScaleTo(next, 1+calls*0x1p-52, x))
	}})
}

func magnitudes(x []float64) []float64 {
	sizes := make([]float64, len(x))
	for i, v := range x {
		sizes[i] = math.Abs(v)
	}
	return sizes
}
