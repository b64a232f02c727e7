package operators

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/private"
)

// Solve holds yᵢ ≈ Wᵢ⁻¹vᵢ for several terms, and improves them on demand, continuing from
// where it stopped. The terms' errors add in squares, so they share one request for
// accuracy, and each CG step goes to the term with the largest error.
type Solve struct {
	solvePart

	names  []string
	blocks []*innerSolve
	norm   float64 // after Refine, a lower bound on √(Σ‖yᵢ*‖²_W)
}

// Solution is the state of one term of a [Solve].
type Solution struct {
	// Y approximates y* = W⁻¹v. It belongs to the Solve and changes with it.
	Y []float64

	// Error bounds ‖Y − y*‖_W.
	Error float64

	// vᵀW⁻¹v lies between Value − Slack and Value + Error² + Slack. Slack is
	// due to rounding, and refining does not reduce it.
	Value, Slack float64
}

// NewSolve returns a Solve for the weights of the terms, with every vᵢ zero.
func NewSolve(terms ...Term) (*Solve, error) {
	if err := checkWeights(terms); err != nil {
		return nil, err
	}
	return newSolve(terms), nil
}

func checkWeights(terms []Term) error {
	for _, t := range terms {
		if t.Weight == nil {
			return inTerm(t.Name, errors.New("the term has no weight"))
		}
	}
	return nil
}

func newSolve(terms []Term) *Solve {
	s := &Solve{}
	private.Of(&s.solvePart).ResetNear = s.resetNear
	for _, t := range terms {
		s.names, s.blocks = append(s.names, t.Name), append(s.blocks, newInnerSolve(t.Weight))
	}
	return s
}

// prepareForMany readies the solves for the products of a [Normal].
func (s *Solve) prepareForMany(ctx context.Context) error {
	for i, b := range s.blocks {
		b.ofNormal = true
		if err := b.inv.tryUpgrade(ctx); err != nil {
			return inTerm(s.names[i], err)
		}
	}
	return nil
}

// Reset starts term i afresh on the right-hand side v, which it does not keep.
func (s *Solve) Reset(i int, v []float64) error { return s.reset(i, v, 0) }

// reset may choose a rounded copy of W, if that adds at most roundingOmega to ω.
func (s *Solve) reset(i int, v []float64, roundingOmega float64) error {
	b := s.blocks[i]
	if len(v) != b.inv.n {
		return inTerm(s.names[i], fmt.Errorf("%w: %d values for a covariance of order %d", ErrSize, len(v), b.inv.n))
	}
	vv := kernels.Dot(v, v)
	if !numeric.Finite(vv) {
		return inTerm(s.names[i], errProductNotFinite)
	}
	b.reset(v, vv, roundingOmega)
	return nil
}

// Solution returns the state of term i.
func (s *Solve) Solution(i int) Solution {
	b := s.blocks[i]
	b.computeNorm()
	return Solution{Y: b.y, Error: b.truncation + b.attainable, Value: b.energy, Slack: b.slack}
}

// Refine iterates until the relative error over all terms is as acc asks, or as
// small as it can be made. The norm passed to acc.Given is that of all the yᵢ.
func (s *Solve) Refine(ctx context.Context, acc Accuracy) (Report, error) {
	var report Report
	for _, b := range s.blocks {
		report.Cost, b.inv.unreported = report.Cost.Add(b.inv.unreported), Cost{}
	}
	for {
		report.Omega, s.norm, report.Estimated = s.accuracy()
		if acc.Residual <= 0 && report.Omega <= acc.allowed(s.norm) && report.Omega < 1 {
			return report, nil
		}
		i := s.worst(acc.Residual)
		if i < 0 {
			return report, nil
		}
		cost, err := s.blocks[i].step(ctx)
		report.Cost = report.Cost.Add(cost)
		if err != nil {
			return report, inTerm(s.names[i], err)
		}
	}
}

// accuracy bounds ω from above and ‖y*‖_W from below.
func (s *Solve) accuracy() (omega, norm float64, estimated bool) {
	var squared, lower float64
	for _, b := range s.blocks {
		squared += (b.truncation + b.attainable) * (b.truncation + b.attainable)
		lower += max(0, b.energy-b.slack)
		estimated = estimated || b.estimated || b.inv.estimated || b.m != nil && b.m.estimated
	}
	if squared > 0 {
		// ‖y*‖² = (2vᵀy − yᵀWy) + ‖y − y*‖², and e²/(lower + e²) grows with e.
		omega = 1 / math.Sqrt(1+lower/squared)
	}
	return omega, math.Sqrt(lower), estimated
}

// roundingError bounds the error that rounded copies of the covariances cause.
func (s *Solve) roundingError() (bound float64) {
	for _, b := range s.blocks {
		bound = math.Hypot(bound, b.roundingNorm*b.yNorm/math.Sqrt(b.inv.mu))
	}
	return bound
}

// worst returns the unfinished term with the largest error, or -1.
func (s *Solve) worst(residual float64) int {
	worst, largest := -1, 0.0
	for i, b := range s.blocks {
		if e := b.truncation; e > largest && !b.finished(residual) {
			worst, largest = i, e
		}
	}
	return worst
}
