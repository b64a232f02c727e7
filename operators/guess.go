package operators

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/private"
)

type solvePart = private.Part[solveAccess]

// solveAccess is what our other packages need of a Solve.
type solveAccess struct {
	ResetNear func(ctx context.Context, i int, v, guess []float64) (Report, error)
}

// resetNear is like [Solve.Reset], but starts CG from a guess at W⁻¹v, for one product with W.
// The guess is ignored if its error, in the W-norm, is larger than that of zero.
func (s *Solve) resetNear(ctx context.Context, i int, v, guess []float64) (Report, error) {
	b := s.blocks[i]
	if err := s.Reset(i, v); err != nil || b.inv.direct != nil {
		return Report{}, err
	}
	if err := checkLengths(b.inv.n, b.inv.n, b.wp, guess); err != nil {
		return Report{}, inTerm(s.names[i], err)
	}
	report, err := b.inv.w.Apply(ctx, b.wp, guess, Accuracy{})
	if report.Cost.Inner++; err == nil {
		b.adopt(guess, report)
	}
	return report, inTerm(s.names[i], err)
}

// adopt moves a solve that has not begun to a guess, whose product with W is in wp.
func (s *innerSolve) adopt(guess []float64, product Report) {
	curvature := kernels.Dot(guess, s.wp)
	energy := 2*kernels.Dot(guess, s.r) - curvature
	if !(energy > 0 && curvature > 0 && numeric.Finite(energy) && product.Omega < 1) {
		return
	}
	copy(s.y, guess)
	floats.Sub(s.r, s.wp)
	s.rr, s.energy = kernels.Dot(s.r, s.r), energy
	s.productError, s.estimated = product.Omega*math.Sqrt(curvature/(1-product.Omega)), product.Estimated
	s.guessNorm = math.Sqrt(squaredNorm(guess, s.inv.units, kernels.Dot(guess, guess)))
	s.precondition()
	s.updateBounds()
}
