package verify

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

type multiplier func(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error)

// newRandom is seeded, so that a test's verdict repeats.
func newRandom() *rand.Rand { return rand.New(rand.NewPCG(5, 6)) }

// direction returns a random vector whose components are of the given sizes.
func direction(rng *rand.Rand, sizes []float64) []float64 {
	d := make([]float64, len(sizes))
	for i, size := range sizes {
		d[i] = size * numeric.SignedNearOne(rng)
	}
	return d
}

// response is some products of a matrix with random vectors. It shows the size of each
// output, in that output's own units.
type response struct {
	multiply multiplier
	scales   []float64 // of the inputs
	in, out  [][]float64
	omega    float64 // the largest reported
	rounded  bool    // ω is only that of rounding each output to single precision

	// sizes are the outputs' root mean squares. They are 0 for an output that does not respond.
	sizes []float64
}

// sizeSamples is the fewest products for which no output among very many has so small a size, by
// chance, that it outweighs all the others.
const sizeSamples = 3

// singleRounding is the most ω that rounding to single precision explains.
const singleRounding = 0x1p-22

func respond(ctx context.Context, rng *rand.Rand, multiply multiplier, scales []float64, outputs, samples int) (*response, error) {
	r := &response{multiply: multiply, scales: scales, sizes: make([]float64, outputs)}
	for range samples {
		in, out := direction(rng, scales), make([]float64, outputs)
		report, err := multiply(ctx, out, in, operators.Accuracy{})
		if err != nil {
			return nil, err
		}
		r.in, r.out, r.omega = append(r.in, in), append(r.out, out), max(r.omega, report.Omega)
		for i, v := range out {
			r.sizes[i] = math.Hypot(r.sizes[i], v/math.Sqrt(float64(samples)))
		}
	}
	r.rounded = r.omega <= singleRounding && !slices.ContainsFunc(r.out[0], func(v float64) bool { return float64(float32(v)) != v })
	// Any other ω bounds only the norm of the error, all of which may be in a small output.
	if r.omega > 0 && !r.rounded {
		least := min(1, r.omega/singleAdjoint) * floats.Norm(r.sizes, 2) / math.Sqrt(float64(outputs))
		for i, size := range r.sizes {
			r.sizes[i] = max(size, least)
		}
	}
	return r, nil
}

// discountRounding finds the outputs that are small only because their terms cancel, such as
// the change in a conserved total, and gives them sizes against which their rounding errors
// are small. It repeats the products with vectors so slightly longer that only the rounding differs.
func (r *response) discountRounding(ctx context.Context) error {
	const (
		repeats = 18   // a sum that cancels often rounds to the same value again
		nudge   = 1e-6 // some units of single precision's last place
		noisy   = 1e-2 // an output with this share of noise counts as not responding
		margin  = 1e6
	)
	noise, in, out := make([]float64, len(r.sizes)), make([]float64, len(r.scales)), make([]float64, len(r.sizes))
	for k := range repeats {
		sample, factor := k%len(r.in), 1+nudge*float64(k+1)
		if _, err := r.multiply(ctx, out, floats.ScaleTo(in, factor, r.in[sample]), operators.Accuracy{}); err != nil {
			return err
		}
		for i, v := range out {
			noise[i] = max(noise[i], math.Abs(v/factor-r.out[sample][i]))
		}
	}
	for i, size := range r.sizes {
		if r.sizes[i] = max(size, margin*noise[i]); noise[i] > noisy*size {
			r.sizes[i] = 0
		}
	}
	return nil
}

// weights returns the reciprocals of the sizes. An output that does not respond has no
// units to go by, and gets the least weight of any.
func (r *response) weights() []float64 {
	largest := slices.Max(r.sizes)
	if !numeric.Finite(1 / largest) {
		largest = 1
	}
	weights := numeric.Reciprocals(r.sizes)
	for i, w := range weights {
		if !numeric.Finite(w) {
			weights[i] = 1 / largest
		}
	}
	return weights
}

// weightedNorm returns the norm of the product of two vectors, component by component.
func weightedNorm(weights, v []float64) float64 {
	return floats.Norm(floats.MulTo(make([]float64, len(v)), weights, v), 2)
}
