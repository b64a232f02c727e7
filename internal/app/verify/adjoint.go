package verify

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// These are the mismatches that rounding explains, in double and in single precision.
const doubleAdjoint, singleAdjoint = 1e-10, 1e-5

// adjointTest compares dyᵀ(J·dx) with dxᵀ(Jᵀ·dy) for random vectors. Each component of dx
// has the size of that variable's spread, and each of dy is divided by the size of that
// output, so every variable counts alike whatever its units.
//
// The usual choice dy = J·dx is avoided, because it cannot tell J from Jᵀ to first
// order in a short time step.
type adjointTest struct {
	forward, backward *response

	// mismatch is the worst relative one, and inexact how much of it the products' reported ω explains.
	mismatch, inexact float64
}

// testAdjoint first ignores the rounding errors in the outputs, since measuring them takes many
// products. If the mismatch is then above the tolerance, it measures them and tests again.
func testAdjoint(ctx context.Context, rng *rand.Rand, j operators.Linear, at Place, tolerance float64) (t *adjointTest, err error) {
	for _, careful := range []bool{false, true} {
		if t, err = newAdjointTest(ctx, rng, j, at, careful); err != nil || t.mismatch <= tolerance+t.inexact {
			break
		}
	}
	return t, err
}

func newAdjointTest(ctx context.Context, rng *rand.Rand, j operators.Linear, at Place, careful bool) (*adjointTest, error) {
	rows, cols := j.Dims()
	measure := func(multiply multiplier, scales []float64, outputs int) (*response, error) {
		r, err := respond(ctx, rng, multiply, scales, outputs, sizeSamples)
		if err == nil && careful {
			err = r.discountRounding(ctx)
		}
		return r, err
	}
	forward, err := measure(j.Apply, at.scales(), rows)
	if err != nil {
		return nil, err
	}
	if at.Spread == nil { // then each variable moves by as much as gives it the same effect
		columns, err := measure(j.ApplyTranspose, forward.weights(), cols)
		if err != nil {
			return nil, err
		}
		if forward, err = measure(j.Apply, columns.weights(), rows); err != nil {
			return nil, err
		}
	}
	// One variable's share of Jᵀ·dy may be small by chance, but seldom twice.
	const samples = 2
	backward, err := respond(ctx, rng, j.ApplyTranspose, forward.weights(), cols, samples)
	if err != nil {
		return nil, err
	}
	t := &adjointTest{forward: forward, backward: backward}
	t.compare()
	return t, nil
}

func (t *adjointTest) compare() {
	f, b := t.forward, t.backward
	var difference float64
	for k, dx := range f.in {
		for l, dy := range b.in {
			difference = max(difference, math.Abs(floats.Dot(dy, f.out[k])-floats.Dot(dx, b.out[l])))
		}
	}
	// The two sides are random deviates of these sizes. A chaotic window stretches few
	// directions, so that either may be small by chance while the rounding errors are
	// not: hence the larger.
	forwardSize, forwardError := f.seenBy(b.scales)
	backwardSize, backwardError := b.seenBy(f.scales)
	size := max(forwardSize, backwardSize)

	// Each product's error is independent of the random vector that multiplies it.
	const deviations = 5
	t.mismatch, t.inexact = relative(difference, size), relative(deviations*(forwardError+backwardError), size)
}

// seenBy returns the size of a product's dot product with a random vector of the given scales, and
// the most that the product's reported ω can add to that.
func (r *response) seenBy(scales []float64) (size, inexact float64) {
	for _, out := range r.out {
		size = max(size, weightedNorm(scales, out))
		reach := floats.Max(scales) * floats.Norm(out, 2) // the whole error may lie in one output
		if r.rounded {
			reach = weightedNorm(scales, out) // but rounding leaves each output an error of its own size
		}
		inexact = max(inexact, errorShare(r.omega)*reach)
	}
	return size, inexact
}

// errorShare bounds ‖c − Jx‖/‖c‖ for a product c of accuracy ω. It stays finite, so
// that a product of zero explains nothing.
func errorShare(omega float64) float64 { return omega / max(1-omega, 1e-16) }
