package subproblem

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

var errNotFinite = fmt.Errorf("a product gave %w", operators.ErrNotFinite)

// Solve minimises ½xᵀAx − bᵀx from x = 0, for a symmetric positive definite A.
// With an error it returns the work done and the last iterate, if there is one.
func Solve(ctx context.Context, a operators.Operator, b []float64, settings Settings) (Result, error) {
	return new(Workspace).Solve(ctx, a, b, settings)
}

// solver is the state of the iteration, in the paper's symbols, but that r is
// b − Ax. A bar marks the product of a vector with P⁻¹, which is carried by recurrence.
type solver struct {
	Settings
	work *Workspace
	a    operators.Operator
	b    []float64

	k       int
	x, xBar []float64
	p, pBar []float64
	c       []float64 // ≈ Ap
	r, z    []float64 // the residual that steers the iteration, and Pr
	plain   []float64 // b − Σαc, which is r but for reorthogonalisation
	beta    float64   // rᵀz
	gain    float64   // the largest ‖Pr‖/‖r‖ seen
	lost    bool      // β is only a bound on the rounding error in rᵀz
	spare   []float64

	// With Ritz pairs, z and β are those of the whole preconditioner.
	zBar      []float64 // P⁻¹z, which is else r
	plainBeta float64   // rᵀPr
	amounts   []float64
	learnt    RitzPairs

	xx, xb, xr float64 // x with xBar, b and plain

	gap       residualGap
	remaining float64
	estimated bool
	cost      operators.Cost

	ritz  linalg.Tridiagonal
	radau radau
	basis *basis // nil when not reorthogonalising
	rule  rule
	stop  stopper
}

func (w *Workspace) newSolver(a operators.Operator, b []float64, settings Settings) (*solver, error) {
	n := len(b)
	if a == nil {
		return nil, errors.New("there is no matrix")
	}
	if rows, cols := a.Dims(); rows != n || cols != n {
		return nil, fmt.Errorf("%w: A is %d×%d, but b has %d values", operators.ErrSize, rows, cols, n)
	}
	if i := slices.IndexFunc(b, func(v float64) bool { return !numeric.Finite(v) }); i >= 0 {
		return nil, fmt.Errorf("b[%d] is %v", i, b[i])
	}
	settings, err := settings.completed(n)
	if err != nil {
		return nil, err
	}
	w.begin(n)
	s := &w.solver
	s.Settings, s.a, s.b, s.remaining = settings, a, b, math.Inf(1)
	// x, xBar and r end up in the result.
	s.x, s.r, s.p, s.c = make([]float64, n), slices.Clone(b), w.zeros(), w.zeros()
	s.xBar, s.pBar, s.z, s.plain = s.x, s.p, s.r, s.r
	if s.preconditioned() {
		s.xBar, s.pBar, s.z = make([]float64, n), w.zeros(), w.zeros()
	}
	if s.zBar, s.learnt = s.r, s.Pairs; s.recycling() {
		s.zBar = w.zeros()
	}
	// Adding to what is learnt must leave the caller's pairs as they are.
	s.learnt.Vectors, s.learnt.Duals, s.learnt.Weights = slices.Clip(s.Pairs.Vectors), slices.Clip(s.Pairs.Duals), slices.Clip(s.Pairs.Weights)
	if !s.NoReorthogonalize {
		s.basis, s.plain = w.basis.reset(), w.clone(b)
	}
	s.gap, s.radau = newResidualGap(a), newRadau(s)
	s.rule, s.stop = s.Accuracy.start(s), s.Stop.start(s)
	return s, nil
}

func (s *solver) iterate(ctx context.Context) (Status, error) {
	if err := s.precondition(ctx); err != nil {
		return Failed, err
	}
	s.turn(0)
	for {
		if status, done := s.stop.finished(); done {
			return status, nil
		}
		s.remember()

		product, err := s.multiply(ctx) // c = (A + E)p
		if err != nil {
			return Failed, err
		}
		beta := s.beta
		alpha := beta / product.curvature
		if toBoundary := s.distanceToBoundary(); product.curvature <= 0 || alpha >= toBoundary {
			return s.stopShort(toBoundary, product), nil
		}
		s.advance(alpha, product) // x += αp, r −= αc

		if err := s.nextResidual(ctx, alpha, product); err != nil { // z = Pr, β = rᵀz
			return Failed, err
		}
		s.observe(alpha, product)
		s.ritz.Append(alpha, s.beta/beta)
		if err := s.radau.step(s, alpha, s.beta/beta); err != nil {
			return Failed, err
		}
		s.turn(s.beta / beta) // p = z + (β₊/β)p
	}
}

// product is what is known of c ≈ Ap.
type product struct {
	operators.Report
	requested float64
	curvature float64 // pᵀc
	err       float64 // ≥ ‖c − Ap‖_{A⁻¹}
}

func (s *solver) multiply(ctx context.Context) (product, error) {
	if err := ctx.Err(); err != nil {
		return product{}, err
	}
	acc, err := s.rule.request(ctx)
	if err != nil {
		return product{}, err
	}
	report, err := s.a.Apply(ctx, s.c, s.p, acc)
	s.cost = s.cost.Add(report.Cost)
	if err != nil {
		return product{}, err
	}
	p := product{Report: report, curvature: dot(s.p, s.c)}
	switch {
	case !numeric.Finite(p.curvature):
		return p, errNotFinite
	case !(p.Omega >= 0):
		return p, fmt.Errorf("a product reported an accuracy of %v", p.Omega)
	case p.Omega >= 1:
		p.err = math.Inf(1)
	default: // pᵀc ≥ (1 − ω)‖p‖²_A
		p.err = p.Omega * math.Sqrt(math.Abs(p.curvature)/(1-p.Omega))
	}
	p.requested = s.rule.record(report.Omega)
	s.estimated = s.estimated || report.Estimated
	if s.Shift > 0 {
		axpy(s.Shift, s.pBar, s.c)
		p.curvature = dot(s.p, s.c)
	}
	s.k++
	return p, nil
}

func (s *solver) advance(alpha float64, p product) {
	step(alpha, s.p, s.c, s.x, s.r)
	if s.preconditioned() {
		axpy(alpha, s.pBar, s.xBar)
	}
	if s.basis != nil {
		axpy(-alpha, s.c, s.plain)
	}
	s.gap.add(alpha, p.err)
	s.measure()
}

// measure takes the inner products with x, after any change to it or to plain.
func (s *solver) measure() {
	s.xx, s.xb, s.xr = dot(s.x, s.xBar), dot(s.x, s.b), dot(s.x, s.plain)
}

func (s *solver) observe(alpha float64, p product) {
	if s.Observer != nil {
		s.Observer(Iteration{
			Index: s.k, Value: s.value().q, Alpha: alpha, Beta: s.beta, Requested: p.requested, Product: p.Report,
		})
	}
}

func (s *solver) turn(ratio float64) {
	direction(s.z, ratio, s.p)
	if s.preconditioned() {
		direction(s.zBar, ratio, s.pBar)
	}
}

func (s *solver) result(status Status) Result {
	v := s.value()
	dual := s.xBar
	if !s.preconditioned() {
		dual = slices.Clone(s.x)
	}
	floats.ScaleTo(s.r, -1, s.plain)
	return Result{
		Status: status, X: s.x, Dual: dual, Norm: s.norm(),
		Value: v.q, ValueError: v.err, Residual: s.r, Gap: s.gap.bound + s.GradientError + s.rounding(s.stop.smallest()),
		Remaining: s.remaining, Estimated: s.estimated || s.stop.estimated(),
		Iterations: s.k, Cost: s.cost, Pairs: s.learnt,
	}
}
