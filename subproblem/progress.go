package subproblem

import (
	"math"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// goal is the part of the [Settings] that the accuracy and stopping rules read.
type goal struct {
	epsilon, cost, costTolerance, gradientError float64
	maxIterations                               int

	shift           float64
	mu              float64 // a lower bound on the eigenvalues of PA, shift included, or 0
	recycledLargest float64 // the largest eigenvalue of PA that earlier solves found, or 0
}

func newGoal(s *Settings) goal {
	return goal{
		epsilon: s.Epsilon, cost: s.Cost, costTolerance: s.CostTolerance, gradientError: s.GradientError,
		maxIterations: s.MaxIterations,
		shift:         s.Shift, mu: s.Shift + s.SmallestEigenvalue, recycledLargest: s.Pairs.Largest,
	}
}

// target returns the largest acceptable q(x) − q*, once q has fallen by decrease.
func (g *goal) target(decrease float64) float64 {
	return max(g.epsilon*decrease, g.costTolerance*(g.cost-decrease), 0)
}

// progress holds the scalars that describe the current iterate. The solver updates it,
// and the rules read it.
type progress struct {
	goal

	k           int     // the number of products so far
	beta        float64 // rᵀz
	baseBeta    float64 // rᵀPr, which differs from β only when Ritz pairs modify P
	betaIsNoise bool    // rᵀz is lost in its rounding error, so CG cannot go on
	xx, xb, xr  float64 // xᵀP⁻¹x, xᵀb, and xᵀ times the recurred residual

	gap       residualGap
	estimated bool // the accuracy of a product with A or P was an estimate
	ritz      linalg.Tridiagonal
	radau     radau
}

// appendCoefficients extends the Lanczos matrix and the Gauss–Radau bound by one step,
// given its α and β₊/β.
func (now *progress) appendCoefficients(alpha, ratio float64) error {
	now.ritz.Append(alpha, ratio)
	if now.gap.triangle > 0 || now.estimated || now.betaIsNoise { // these are no longer the coefficients of exact CG
		now.radau = radau{}
	}
	return now.radau.step(&now.ritz, now.shift, alpha, ratio)
}

// norm returns ‖x‖ in the norm of the trust region.
func (now *progress) norm() float64 { return math.Sqrt(max(0, now.xx)) }

// value is q(x) by recurrence, with a bound on its error.
type value struct{ q, err float64 }

// decrease returns a lower bound on |q*|.
func (v value) decrease() float64 { return max(0, -v.q-v.err) }

// value evaluates q = ½xᵀ(Ax − b) − ½bᵀx. The first term vanishes only when the products
// are exact and x is inside the trust region.
func (now *progress) value() value {
	xr, xb := -now.xr, now.xb
	if xr == 0 && xb == 0 {
		return value{}
	}
	// With r the recurred residual, ‖x‖²_A ≤ xᵀ(b − r) + ‖x‖_A·gap. Solve that for ‖x‖_A.
	gap := now.gap.bound
	norm := gap/2 + math.Sqrt(gap*gap/4+max(0, xr+xb))
	rounding := now.residualRounding() * now.norm()
	return value{q: (xr - xb) / 2, err: norm*(gap/2+now.gradientError) + rounding}
}

// residualRounding estimates the rounding error in the recurred residual, as a multiple
// of the machine epsilon times ‖A‖‖x‖.
func (now *progress) residualRounding() float64 {
	return 2 * numeric.Epsilon * max(now.ritz.Largest(), now.recycledLargest) * now.norm()
}

// roundingGap converts that rounding error to the A⁻¹-norm of the residual gap, given
// the smallest eigenvalue.
func (now *progress) roundingGap(smallest float64) float64 {
	if now.ritz.Len() == 0 {
		return 0
	}
	return now.residualRounding() / math.Sqrt(smallest)
}

// vanished reports whether the residual is no more than the rounding error of P, of the
// recurrence or of b. Further steps would follow that error. For the last two this does
// harm only if A may be singular, so they are not tested when μ is known.
func (now *progress) vanished() bool {
	return now.betaIsNoise || now.mu == 0 && now.atRoundingLevel()
}

// atRoundingLevel compares the residual with the rounding errors of the recurrence and
// of b, where b is the gradient of a sum of squares.
func (now *progress) atRoundingLevel() bool {
	noise := now.residualRounding() + 2*numeric.Epsilon*math.Sqrt(2*now.cost*now.ritz.Largest())
	return math.Sqrt(now.beta) <= 4*noise
}
