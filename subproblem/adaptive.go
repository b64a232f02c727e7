package subproblem

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/operators"
)

// maxOmega caps the ω of a product, however much budget is left, so that CG converges
// at its usual rate.
const maxOmega = 0.3

// costSplit is the fraction of the error allowed by CostTolerance that goes to the
// residual gap; the rest goes to the recurred residual. The paper gives the gap half, as
// is done here for ε. Giving it more makes every product cheaper, for a few more
// iterations at the end, where products cost least.
const costSplit = 0.85

// adaptiveRule keeps the residual gap within the budget of Theorem 2.3,
//
//	Σ αⱼ‖Eⱼpⱼ‖_{A⁻¹} ≤ (√ε/2)·‖b‖_{A⁻¹},
//
// by giving each product an equal share of the unspent budget. As α = β/‖p‖²_A, the ω
// that a share allows grows with ‖p‖_A, which an inner solve bounds as it runs.
type adaptiveRule struct {
	given func(float64) float64 // the method omega, bound once to save an allocation a product

	decreases []float64 // a lower bound on |q*| from each iterate
	betas     []float64 // the least β up to each iterate

	// These describe the current product.
	now        *progress
	costBudget float64 // the budget that CostTolerance allows
	shares     float64 // the number of shares into which the unspent budget is divided
	shifted    float64 // the shift's term in ‖p‖²_A
	allowed    float64 // the last ω returned
}

// reset empties r and keeps its storage.
func (r *adaptiveRule) reset() *adaptiveRule {
	*r = adaptiveRule{decreases: r.decreases[:0], betas: r.betas[:0]}
	r.given = r.omega
	return r
}

func (r *adaptiveRule) request(_ context.Context, now *progress, p primalDual) (operators.Accuracy, error) {
	r.now = now
	r.decreases, r.betas = append(r.decreases, now.value().decrease()), append(r.betas, now.beta)
	r.betas[now.k] = min(now.beta, r.betas[max(0, now.k-1)])
	r.costBudget = costSplit * math.Sqrt(2*now.costTolerance*r.finalCost())
	r.shares = min(r.productsToCome(), float64(now.maxIterations-now.k))
	// If the products' errors have been cancelling, much of the next one will too, so
	// its share is enlarged. The share still fits the budget if none of it cancels.
	r.shares = max(r.shares/math.Pow(now.gap.cancellation(), 1.5), min(r.shares, 3))
	if now.shift > 0 {
		r.shifted = now.shift * max(0, p.squaredNorm())
	}

	// An operator that cannot bound ‖p‖²_A = β/α as it works reads only Omega. That comes
	// from a cautious estimate of ‖p‖_A by the Ritz values. Either way, the gap grows by
	// the error that the operator reports.
	guess := max(0, now.beta*now.ritz.AtMost()/2-r.shifted)
	return operators.Accuracy{Omega: r.omega(math.Sqrt(guess)), Given: r.given}, nil
}

// finalCost predicts the cost f + q* at the solution. It errs low, since budget that was
// spent against too high a prediction cannot be recovered. It supposes that the cost
// will fall three more times by the factor of the latter half of the iterations.
func (r *adaptiveRule) finalCost() float64 {
	now := r.now
	cost, earlier := now.cost-r.decreases[now.k], now.cost-r.decreases[now.k/2]
	if cost <= 0 {
		return 0
	}
	fall := cost / max(earlier, cost)
	if now.k == 0 {
		fall = 0
	}
	return cost * max(fall*fall*fall, 0.01)
}

// productsToCome predicts the remaining iterations from the recent convergence rate of β.
// The work in a product is proportional to log(1/ω), so equal shares minimise the total.
// Too high a prediction wastes a little of the budget. Too low a one forces the later
// products to be very accurate, but never invalidates the error bound.
func (r *adaptiveRule) productsToCome() float64 {
	now := r.now
	most, recent := float64(max(25, now.k)), 1+now.k/4
	if now.mu == 0 || now.k < 10 {
		return most
	}
	rate := math.Log(r.betas[now.k-recent]/r.betas[now.k]) / float64(recent)
	wanted := (1 - costSplit) * (1 - costSplit) * 2 * now.target(r.decreases[now.k])
	if toCome := math.Log(r.betas[now.k]/now.mu/wanted) / rate; toCome < most {
		return max(toCome, 5)
	}
	return most
}

// omega returns the ω allowed when ‖p‖_A, without the shift, is at least norm.
func (r *adaptiveRule) omega(norm float64) float64 {
	now := r.now
	whole := math.Sqrt(r.shifted + norm*norm)

	// t = ω/(1 − ω), as in the theorem. This step alone lowers q by β²/(2‖p‖²_A), so
	// ‖b‖_{A⁻¹} ≥ β/‖p‖_A. For the first product ‖p‖_A then cancels from t.
	t := math.Sqrt(now.epsilon) / 2 / r.shares
	if whole > 0 {
		stepNorm := now.beta / whole // ‖αp‖_A
		budget := max(math.Sqrt(now.epsilon*(2*r.decreases[now.k]+stepNorm*stepNorm))/2, r.costBudget)
		// If the budget is used up, 1% of it is still shared out. The tolerance can then
		// no longer be proved, but the steps stay accurate enough to be useful.
		left := max(budget-now.gap.bound-now.gradientError, budget/100)
		t = left / r.shares / stepNorm
	}
	r.allowed = t / (1 + t)
	if norm > 0 { // the shift is applied exactly, so the operator may have all of the error
		r.allowed *= whole / norm
	}
	r.allowed = min(r.allowed, maxOmega)
	return r.allowed
}

func (r *adaptiveRule) record(float64) float64 { return r.allowed }
