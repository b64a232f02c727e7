package trustregion

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// scaling is the metric of a fit. The trust region is ‖Ds‖ ≤ Δ, where D holds the largest
// norm that each column of the weighted Jacobian has had, as in MINPACK. That makes
// the steps independent of the variables' units.
type scaling struct {
	d        []float64 // nil until there is a Jacobian
	singular bool      // the last Jacobian was not finite, and had to be differenced
	sizes    []float64 // the largest that each variable has been, or the range over which it is linear
	start    []float64
	metric   []float64 // D⁻², less any caps; the stepper reads it

	// These are of the current point.
	norms  []float64
	held   []bool  // see holdSingular
	capped bool    // see capMoves
	widest float64 // the largest radius so far
}

const (
	// tinyNorm is a norm whose square is about to underflow, and which counts as zero.
	tinyNorm = 1e-150

	// maxMove is the fraction of its own size by which a variable may move in one step.
	maxMove = 0.5

	// staleShrinkage is the factor by which a column may fall below its scale. The
	// subproblem sees its square, and may overlook the variable beyond that.
	staleShrinkage = 100
)

// reset forgets the earlier Jacobians.
func (s *scaling) reset() {
	s.d = make([]float64, len(s.norms))
	s.apply()
}

// apply takes in the current norms, and sets the metric to D⁻².
func (s *scaling) apply() {
	for j, norm := range s.norms {
		s.d[j] = max(s.d[j], norm)
		// A variable that has never had an effect stays where it is.
		if s.metric[j] = 0; s.d[j] > tinyNorm {
			s.metric[j] = 1 / (s.d[j] * s.d[j])
		}
	}
	for j, held := range s.held {
		if held {
			s.metric[j] = 0
		}
	}
}

// norm returns ‖Dv‖.
func (s *scaling) norm(v []float64) float64 {
	return floats.Norm(floats.MulTo(make([]float64, len(v)), s.d, v), 2)
}

// firstRadius lets each variable change the residuals by their own norm or, on a restart, move
// as far as x already has. Neither depends on the variables' origins, as ‖Dx‖ would.
func (s *scaling) firstRadius(x []float64, cost float64) float64 {
	return max(math.Sqrt(2*cost), s.norm(floats.SubTo(make([]float64, len(x)), x, s.start)))
}

// capMoves narrows the trust region for the coming step, so that no variable can move by more
// than maxMove times its size. A variable of little effect would else move
// very far, and land on a plateau or in another valley.
func (s *scaling) capMoves(x []float64, radius float64) {
	s.capped, s.widest = false, max(s.widest, radius) // so that a smaller radius means a smaller move
	for j, x := range x {
		s.sizes[j] = max(s.sizes[j], math.Abs(x))
		if reach := maxMove * s.sizes[j] / s.widest; reach > 0 && reach*reach < s.metric[j] {
			s.metric[j], s.capped = reach*reach, true
		}
	}
}

// stale reports whether some column has shrunk far below its scale.
func (s *scaling) stale() bool {
	for j, norm := range s.norms {
		if norm > tinyNorm && norm < s.d[j]/staleShrinkage {
			return true
		}
	}
	return false
}
