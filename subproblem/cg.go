package subproblem

import (
	"context"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/lbfgs"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

var errNotFinite = fmt.Errorf("a product gave %w", operators.ErrNotFinite)

// Solve minimises ½xᵀAx − bᵀx from x = 0, for a symmetric positive definite A.
// With an error it returns the work done and the last iterate, if there is one.
func Solve(ctx context.Context, a operators.Operator, b []float64, settings Settings) (Result, error) {
	return new(Workspace).Solve(ctx, a, b, settings)
}

// iterate is the preconditioned conjugate-gradient method with inexact products. The
// symbols are the paper's, except that r is b − Ax.
func (s *solver) iterate(ctx context.Context) (Status, error) {
	now := &s.now
	if err := s.precondition(ctx); err != nil { // z = Pr, β = rᵀz
		return Failed, err
	}
	s.p.redirect(s.res.preconditioned(), 0) // p = z
	for alpha := 0.0; ; {
		if v := s.stop.test(now); v.done {
			return s.finish(v, alpha), nil
		}
		s.extendBasis()

		c, err := s.multiply(ctx) // c = (A + E)p
		if err != nil {
			return Failed, err
		}
		beta := now.beta
		alpha = beta / c.curvature // α = β/pᵀc
		if tau := s.distanceToBoundary(); c.curvature <= 0 || alpha >= tau {
			return s.stepToBoundary(tau, c), nil
		}
		s.advance(alpha, c) // x += αp, r −= αc

		if err := s.nextResidual(ctx, alpha, c); err != nil { // z = Pr, β₊ = rᵀz
			return Failed, err
		}
		s.observe(alpha, c)
		if err := now.appendCoefficients(alpha, now.beta/beta); err != nil {
			return Failed, err
		}
		s.p.redirect(s.res.preconditioned(), now.beta/beta) // p = z + (β₊/β)p
	}
}

// product describes the computed c ≈ Ap, whose values are in solver.c.
type product struct {
	operators.Report
	requested float64 // the ω that the accuracy rule allowed
	curvature float64 // pᵀc
	err       float64 // an upper bound on ‖c − Ap‖_{A⁻¹}
}

// multiply sets c ≈ Ap, shift included, to the accuracy that the rule asks for.
func (s *solver) multiply(ctx context.Context) (product, error) {
	if err := ctx.Err(); err != nil {
		return product{}, err
	}
	acc, err := s.rule.request(ctx, &s.now, s.p)
	if err != nil {
		return product{}, err
	}
	report, err := s.a.Apply(ctx, s.c, s.p.v, acc)
	s.cost = s.cost.Add(report.Cost)
	if err != nil {
		return product{}, err
	}
	c := product{Report: report, curvature: dot(s.p.v, s.c)}
	switch {
	case !numeric.Finite(c.curvature):
		return c, errNotFinite
	case !(c.Omega >= 0):
		return c, fmt.Errorf("a product reported an accuracy of %v", c.Omega)
	case c.Omega >= 1:
		c.err = math.Inf(1)
	default: // pᵀc ≥ (1 − ω)‖p‖²_A
		c.err = c.Omega * math.Sqrt(math.Abs(c.curvature)/(1-c.Omega))
	}
	c.requested = s.rule.record(report.Omega)
	s.now.estimated = s.now.estimated || report.Estimated
	if shift := s.settings.Shift; shift > 0 {
		axpy(shift, s.p.dual(), s.c)
		c.curvature = dot(s.p.v, s.c)
	}
	if s.update != nil {
		s.update.Learn(lbfgs.Pair{Step: s.p.v, Dual: s.p.bar, Change: s.c, Curvature: c.curvature})
	}
	s.now.k++
	return c, nil
}

// advance takes the step αp, and adds the product's error to the residual gap.
func (s *solver) advance(alpha float64, c product) {
	step(alpha, s.p.v, s.c, s.x.v, s.res.r)
	if s.preconditioned() {
		axpy(alpha, s.p.bar, s.x.bar)
	}
	if s.basis.active {
		axpy(-alpha, s.c, s.res.unprojected)
	}
	s.now.gap.add(alpha, c.err)
	s.updateInnerProducts()
}

// updateInnerProducts must follow every change to x or to its recurred residual.
func (s *solver) updateInnerProducts() {
	s.now.xx, s.now.xb, s.now.xr = s.x.squaredNorm(), dot(s.x.v, s.b), dot(s.x.v, s.res.recurred())
}

func (s *solver) observe(alpha float64, c product) {
	if observer := s.settings.Observer; observer != nil {
		observer(Iteration{
			Index: s.now.k, Value: s.now.value().q, Alpha: alpha, Beta: s.now.beta, Requested: c.requested, Product: c.Report,
		})
	}
}

// finish moves x to the point that the stopping test judged, and returns the status. alpha is
// that of the last step, or 0.
func (s *solver) finish(v verdict, alpha float64) Status {
	if s.update != nil {
		s.extrapolate(alpha)
	}
	if v.atFOMIterate {
		s.moveToFOMIterate()
		if norm := s.now.norm(); norm > s.settings.Radius { // that small move can leave the trust region
			s.shrink(s.settings.Radius / norm)
			return Boundary
		}
	}
	s.remaining = v.remaining
	return v.status
}
