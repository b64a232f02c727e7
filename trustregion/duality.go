package trustregion

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// dualSolve minimises the quadratic of a point with departures d and dual w, through its dual.
// Multipliers z give the step s = B(Jᵀz − w), and leave the residual ρ = d − Js − Wz. The least
// value of the quadratic is at least the dual value
//
//	D(z) = f − ½‖d − Wz‖²_{W⁻¹} − ½‖s‖²_{B⁻¹},
//
// and its value at s is D(z) + ½‖ρ‖²_{W⁻¹}. That last term is the duality gap. CG on S raises D.
type dualSolve struct {
	*observationStepper
	from *point
	w    []float64 // nil for zero

	// allowed returns the gap that will do, given about the decrease and the cost after it.
	allowed func(decrease, cost float64) float64

	z, dual, s   []float64 // dual is Jᵀz − w
	js, wz, rho  []float64
	gap          enclosure // of ½‖ρ‖²_{W⁻¹}
	omega        float64   // of the products that gave ρ
	cost, behind float64   // f, and its background term
	iterations   int       // of all passes
}

// maxPasses limits the runs of CG. Each starts from the true residual, which inexact products
// or rounding may have left above the one that the last run carried.
const maxPasses = 3

// run improves z, and reports whether the gap is as small as is allowed.
func (d *dualSolve) run(ctx context.Context, settings subproblem.Settings) (met bool, err error) {
	for pass, ended := 0, false; ; pass++ {
		if err := d.residual(ctx); err != nil {
			return false, err
		}
		value := d.value()
		wanted := d.wanted(value, 0)
		if err := d.measure(ctx, d.rho, wanted, pass > 0); err != nil {
			return false, err
		}
		if met = d.gap.high <= wanted; met || ended || pass == maxPasses {
			return met, nil
		}
		r, err := d.iterate(ctx, settings, value)
		if err != nil {
			return false, err
		}
		d.z = floats.AddTo(r.X, r.X, d.z)
		ended = r.Status == subproblem.IterationLimit || r.Status == subproblem.NonPositiveCurvature
	}
}

// residual computes the step and the true residual of z.
func (d *dualSolve) residual(ctx context.Context) error {
	if d.omega = 0; d.s == nil {
		n, m := d.at.n, len(d.z)
		d.dual, d.s, d.js, d.wz, d.rho = make([]float64, n), make([]float64, n), make([]float64, m), make([]float64, m), make([]float64, m)
	}
	note := func(r operators.Report, err error) error {
		d.at.account(r)
		d.omega += r.Omega
		d.at.estimated = d.at.estimated || r.Omega > 0
		return err
	}
	nonzero := func(v []float64) bool { return slices.ContainsFunc(v, func(x float64) bool { return x != 0 }) }
	if nonzero(d.z) || nonzero(d.w) {
		if err := note(d.matrix.adjoint(ctx, d.dual, d.z, operators.Accuracy{})); err != nil {
			return err
		}
		if d.w != nil {
			floats.Sub(d.dual, d.w)
		}
		if err := note(d.matrix.observeIncrement(ctx, d.js, d.s, d.dual, operators.Accuracy{})); err != nil {
			return err
		}
		if err := note(d.matrix.errors(ctx, d.wz, d.z, operators.Accuracy{})); err != nil {
			return err
		}
	}
	floats.Sub(floats.SubTo(d.rho, d.from.stacked, d.js), d.wz)
	return nil
}

// value returns D(z), with the rounding error of the cost.
func (d *dualSolve) value() float64 {
	return d.behind + kernels.Dot(d.z, d.from.stacked) - kernels.Dot(d.z, d.wz)/2 - kernels.Dot(d.s, d.dual)/2
}

// wanted returns the gap allowed at a dual value, lowered by the fraction spare.
func (d *dualSolve) wanted(value, spare float64) float64 {
	return (1 - spare) * d.allowed(max(0, d.cost-value), max(0, value))
}

// gapAccuracy is the ω that gives the gap to within a third.
const gapAccuracy = 0.5

// measure encloses ½‖ρ‖²_{W⁻¹}. If sharp is set, and the bound that takes no product is above
// wanted, an inner solve narrows it.
func (d *dualSolve) measure(ctx context.Context, rho []float64, wanted float64, sharp bool) error {
	for i, part := range d.from.problem.split(rho, 1) {
		if err := d.weighted.Reset(i, part); err != nil {
			return err
		}
	}
	enclose := func() {
		d.gap = enclosure{}
		for i := range d.from.departures {
			s := d.weighted.Solution(i)
			d.gap.low, d.gap.high = d.gap.low+max(0, s.Value-s.Slack)/2, d.gap.high+(s.Value+s.Error*s.Error+s.Slack)/2
		}
	}
	if enclose(); d.gap.high <= wanted || !sharp {
		return nil
	}
	report, err := d.weighted.Refine(ctx, relative(gapAccuracy))
	d.at.account(report)
	enclose()
	return err
}

const (
	// CG aims this share below the gap allowed, so that its true residual passes too.
	gapToSpare = 0.1

	// The errors of the products are held to 1/productShare of the gap allowed. The margin is there
	// because they are measured in the S⁻¹-norm, which is smaller than the W⁻¹-norm of the gap.
	productShare = 100

	// The gap is roughly proportional to rᵀPr. It is measured only once that predicts it to be within the
	// factor gapForesight of what is wanted.
	gapForesight = 2

	// A CG step length under 1/poorFactor shows an eigenvalue above poorFactor, which a good factor does
	// not leave. B then has long-range correlations that a few neighbours cannot explain, as an ensemble
	// has. Those span few directions, so state space needs few iterations.
	poorFactor = 4
)

// iterate runs CG on S for a correction to z, from the dual value given.
func (d *dualSolve) iterate(ctx context.Context, settings subproblem.Settings, value float64) (subproblem.Result, error) {
	var failure error
	perBeta, first := 0.0, true // the gap over rᵀPr, when it was last measured
	observer := settings.Observer
	settings.Observer = func(it subproblem.Iteration) {
		if observer != nil {
			observer(it)
		}
		d.iterations++
		poor := d.factor.spatial && it.Alpha*poorFactor < 1
		if d.thrifty && (poor || d.iterations == d.factor.patience && d.matrix.overdetermined()) {
			failure = errLeftToStateSpace
		}
	}
	settings.Stop = subproblem.Until(func(rho []float64, q, beta float64) bool {
		if failure != nil {
			return true
		}
		wanted := d.wanted(value-q, gapToSpare)
		if first {
			first, perBeta = false, min(d.gap.high/beta, 1)/2 // the bound so far may be loose
			return false
		} else if perBeta*beta > gapForesight*wanted {
			return false
		}
		failure = d.measure(ctx, rho, wanted, true)
		perBeta = d.gap.high / beta
		return failure != nil || d.gap.high <= wanted
	})
	settings.Epsilon = min(max(d.wanted(d.cost, 0), d.wanted(value, 0))/min(d.gap.high, d.cost+math.Abs(value)), 1) / productShare
	if !(settings.Epsilon > tightestForcing) {
		settings.Epsilon = tightestForcing
	}
	settings.Preconditioner, settings.NoReorthogonalize = d.factor, settings.NoReorthogonalize || d.sparse
	r, err := subproblem.Solve(ctx, d.matrix, d.rho, settings)
	d.at.accountSolve(subproblem.Result{Iterations: r.Iterations, Cost: r.Cost}) // the true residual replaces its estimates
	if err == nil {
		err = failure
	}
	return r, err
}
