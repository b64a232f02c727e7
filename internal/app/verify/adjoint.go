package verify

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// newRandom is seeded, so that a test's verdict repeats.
func newRandom() *rand.Rand { return rand.New(rand.NewPCG(5, 6)) }

// direction returns a random vector whose components are of the sizes of x's.
func direction(rng *rand.Rand, x []float64) []float64 {
	d := make([]float64, len(x))
	for i := range d {
		d[i] = sizeOf(x[i]) * rng.NormFloat64()
	}
	return d
}

func sizeOf(component float64) float64 {
	if component == 0 {
		return 1
	}
	return math.Abs(component)
}

// pair is a tangent product at x, and the latest adjoint product to compare with it.
type pair struct {
	j        operators.Linear
	x        []float64
	dx, jdx  []float64
	omega    float64 // as reported for jdx
	dy, jtdy []float64
}

func newPair(ctx context.Context, j operators.Linear, x, dx []float64) (*pair, error) {
	rows, cols := j.Dims()
	p := &pair{j: j, x: x, dx: dx, jdx: make([]float64, rows), dy: make([]float64, rows), jtdy: make([]float64, cols)}
	report, err := j.Apply(ctx, p.jdx, p.dx, operators.Accuracy{})
	p.omega = report.Omega
	return p, err
}

// adjoint compares dyᵀ(J·dx) with dxᵀ(Jᵀ·dy) for a new random dy. It returns their
// relative mismatch, and how much of one the products' reported ω explains.
//
// The usual choice dy = J·dx is avoided, because it cannot tell J from Jᵀ to first
// order in a short time step.
func (p *pair) adjoint(ctx context.Context, rng *rand.Rand) (mismatch, inexact float64, err error) {
	for i := range p.dy {
		p.dy[i] = rng.NormFloat64()
	}
	report, err := p.j.ApplyTranspose(ctx, p.jtdy, p.dy, operators.Accuracy{})
	if err != nil {
		return 0, 0, err
	}

	// Whatever they come to this time, the two sides are normal deviates of these
	// sizes. A chaotic window stretches few directions, so that either may be
	// small by chance while the rounding errors are not: hence the larger.
	forward, backward, largest := floats.Norm(p.jdx, 2), 0.0, 0.0
	for i, v := range p.jtdy {
		size := sizeOf(p.x[i])
		backward, largest = math.Hypot(backward, size*v), max(largest, size)
	}
	size := max(forward, backward)

	// Each product's error is independent of the random vector that multiplies it.
	const deviations = 5
	explained := errorShare(p.omega)*forward + errorShare(report.Omega)*largest*floats.Norm(p.jtdy, 2)
	difference := math.Abs(floats.Dot(p.dy, p.jdx) - floats.Dot(p.dx, p.jtdy))
	return relative(difference, size), relative(deviations*explained, size), nil
}

// errorShare bounds ‖c − Jx‖/‖c‖ for a product c of accuracy ω. It stays finite, so
// that a product of zero explains nothing.
func errorShare(omega float64) float64 { return omega / max(1-omega, 1e-16) }

// repeats returns the two products, for the determinism test.
func (p *pair) repeats(ctx context.Context) []repeated {
	return []repeated{productOf(ctx, p.j.Apply, p.jdx, p.dx), productOf(ctx, p.j.ApplyTranspose, p.jtdy, p.dy)}
}
