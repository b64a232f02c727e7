package trustregion

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// observationStepper solves subproblems by CG on S = JBJᵀ + W: see [dualSolve]. What it cannot
// solve it leaves to state space.
type observationStepper struct {
	observationProgress
	at       *iterate
	settings subproblem.Settings
	thrifty  bool // it was not asked for, and is to be used only where it wins

	quadratic *quadratic // the one for which matrix was made
	matrix    *innovationMatrix
	factor    *factor
	sparse    bool             // factor is of S, and not only of W
	weighted  *operators.Solve // for the norm of a residual
}

// observationProgress is stored in checkpoints.
type observationProgress struct {
	Used    bool // a subproblem has been solved here
	Retired bool // the rest of the run is in state space
}

func newObservationStepper(at *iterate, s Settings) *observationStepper {
	return &observationStepper{at: at, settings: s.subproblem(), thrifty: s.Space == AutoSpace}
}

// progress may be called on nil.
func (o *observationStepper) progress() observationProgress {
	if o == nil {
		return observationProgress{}
	}
	return o.observationProgress
}

// prepare forms S and its preconditioner for the current quadratic, unless it retires.
func (o *observationStepper) prepare(ctx context.Context) (err error) {
	q := o.at.quadratic
	if o.Retired || o.quadratic == q {
		return nil
	}
	if o.quadratic, o.matrix = q, newInnovationMatrix(q); o.factor != nil && o.at.linear {
		return nil
	}
	o.factor = o.matrix.sparseFactor(ctx, o.thrifty)
	if err := ctx.Err(); err != nil {
		o.quadratic = nil
		return err
	}
	if o.sparse = o.factor != nil; !o.sparse && o.thrifty {
		o.retire()
		return nil
	} else if !o.sparse {
		o.factor = o.matrix.errorFactor()
	}
	if o.weighted == nil {
		o.weighted, err = operators.NewSolve(o.at.problem.weights()...)
	}
	return err
}

func (o *observationStepper) retire() {
	o.Retired, o.quadratic, o.matrix, o.factor, o.weighted = true, nil, nil, nil, nil
}

// solve reports whether it has found the full step, and that lies within the radius. Once it
// cannot show a step to be as accurate as was asked, it retires.
func (o *observationStepper) solve(ctx context.Context, a aim) (s step, solved bool, err error) {
	if err := o.prepare(ctx); err != nil || o.Retired {
		return s, false, err
	}
	at, pt, cost := o.at, o.at.current, o.at.cost()
	d := &dualSolve{observationStepper: o, from: pt, w: pt.dual, z: pt.multipliers, cost: cost.high, behind: pt.backgroundCost().high}
	if d.z == nil {
		d.z = make([]float64, len(pt.stacked))
	}
	d.allowed = func(decrease, after float64) float64 {
		return max(a.forcing*decrease, toleranceShare*at.negligible(enclosure{low: after, floor: cost.floor}))
	}
	met, err := d.run(ctx, o.settings)
	if err == nil {
		s, err = d.step(ctx)
	}
	if errors.Is(err, errLeftToStateSpace) {
		o.retire()
		return s, false, nil
	} else if err != nil {
		return s, false, err
	}
	// A step is useful if it is proved to gain a quarter of the obtainable decrease, and so a fixed share
	// of the Cauchy decrease.
	useful := s.obtainable <= at.negligible(cost) || s.predicted()-s.ValueError > s.obtainable/4
	if !met || !useful {
		s.Status = subproblem.AccuracyLimit
		o.retire()
	}
	solved = useful && (s.Norm <= a.radius || s.obtainable <= at.negligible(cost))
	o.Used = o.Used || solved
	return s, solved, nil
}

// step bounds the decrease that z gives. The term ½‖d − Wz‖²_{W⁻¹} of f − D(z) comes from the
// inner solves at the point: with their y, and t = y − z, its double is 2tᵀ(d − Wz) − tᵀWt plus
// the square of their error. No two costs are subtracted, so a small decrease keeps its digits.
func (d *dualSolve) step(ctx context.Context) (s step, err error) {
	at, q, pt := d.at, d.at.quadratic, d.from
	negligible := at.negligible(at.cost())
	size := math.Sqrt(2 * max(d.cost-d.value(), negligible) / enclosureShare)
	var misfit, slope, solveError float64
	t := make([]float64, len(d.z))
	for again := true; again; {
		if _, err := q.refineGradient(ctx, size); err != nil {
			return s, err
		}
		for i, part := range pt.problem.split(t, 1) {
			copy(part, pt.solve.Solution(i).Y)
		}
		slope, solveError = kernels.Dot(t, d.js)-kernels.Dot(d.w, d.s), pt.solveError()
		floats.Sub(t, d.z)
		report, err := d.matrix.errors(ctx, d.matrix.noise, t, operators.Accuracy{})
		if at.account(report); err != nil {
			return s, err
		}
		misfit = max(0, kernels.Dot(t, d.js)+kernels.Dot(t, d.rho)-kernels.Dot(t, d.matrix.noise)/2)
		// The cost that gave the first size may have been too rough.
		needed := math.Sqrt(2 * max(misfit+kernels.Dot(d.s, d.dual)/2, negligible) / enclosureShare)
		again, size = solveError > needed && needed < size/2, needed
	}

	squared := kernels.Dot(d.s, d.dual)
	low := misfit + squared/2
	high := low + solveError*solveError/2
	// Inexact products and finite differences add up to this much error to each norm.
	blur := (d.omega + q.err) * math.Sqrt(2*d.cost)
	at.estimated = at.estimated || q.differenced
	widen := func(half float64) float64 { return math.Pow(math.Sqrt(half)+blur/math.Sqrt2, 2) }
	if high <= negligible { // the verdict rests on sᵀB⁻¹s, which a singular B leaves noisy
		noise, err := d.roundingOfNorm(ctx)
		if high += noise; err != nil {
			return s, err
		}
	}
	s = step{
		to: floats.AddTo(make([]float64, at.n), pt.x, d.s), slope: slope, obtainable: widen(high), multipliers: d.z,
		Result: subproblem.Result{Status: subproblem.Converged, X: d.s, Dual: d.dual, Norm: math.Sqrt(squared), Remaining: widen(d.gap.high)},
	}
	s.Value, s.ValueError = d.gap.high-low, s.obtainable-low+s.Remaining-d.gap.low
	return s, nil
}

// roundingOfNorm measures the rounding error in sᵀB⁻¹s, by a product that rounds differently.
func (d *dualSolve) roundingOfNorm(ctx context.Context) (noise float64, err error) {
	scaled, product := floats.ScaleTo(d.matrix.dual, otherRounding, d.dual), d.matrix.increment
	_, err = d.matrix.background.Apply(ctx, product, scaled, operators.Accuracy{})
	for j, w := range d.dual {
		noise += math.Abs(w * (product[j]/otherRounding - d.s[j]))
	}
	return noise, err
}

// respond returns A⁻¹JᵀW⁻¹d for a scratch point whose inner solves have been made, to within the
// fraction eps of the decrease. It returns nil unless observation space is the faster, and succeeds.
// It may be called on nil.
func (o *observationStepper) respond(ctx context.Context, scratch *point, eps float64) ([]float64, error) {
	if o == nil {
		return nil, nil
	}
	if err := o.prepare(ctx); err != nil || o.Retired || !o.sparse {
		return nil, err
	}
	d := &dualSolve{observationStepper: o, from: scratch, z: make([]float64, len(scratch.stacked))}
	for i := range scratch.departures {
		d.cost += scratch.solve.Solution(i).Value / 2
	}
	d.allowed = func(decrease, _ float64) float64 { return eps * decrease }
	met, err := d.run(ctx, subproblem.Settings{})
	if errors.Is(err, errLeftToStateSpace) || err == nil && !met {
		return nil, nil
	}
	return d.s, err
}
