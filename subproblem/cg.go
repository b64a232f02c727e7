package subproblem

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/lanczos"
	"github.com/trustvar/trustvar/operators"
)

// epsilon is the spacing of doubles at 1.
const epsilon = 0x1p-52

var errNotFinite = fmt.Errorf("a product gave %w", operators.ErrNotFinite)

// Solve minimises ½xᵀAx − bᵀx from x = 0, for a symmetric positive definite A.
// With an error it returns the work done and the last iterate, if there is one.
func Solve(ctx context.Context, a operators.Operator, b []float64, settings Settings) (Result, error) {
	s, err := newSolver(a, b, settings)
	if err != nil {
		return Result{}, err
	}
	status, err := s.iterate(ctx)
	return s.result(status), err
}

// solver is the state of the iteration, in the paper's symbols. A bar marks the
// product of a vector with P⁻¹, which is carried by recurrence.
type solver struct {
	Settings
	a operators.Operator
	b []float64

	k       int
	x, xBar []float64
	p, pBar []float64
	c       []float64 // ≈ Ap
	r, z    []float64 // the residual that steers the iteration, and Pr
	plain   []float64 // −b + Σαc, which is r but for reorthogonalisation
	beta    float64   // rᵀz
	gain    float64   // the largest ‖Pr‖/‖r‖ seen
	lost    bool      // β is only a bound on the rounding error in rᵀz
	spare   []float64

	gap       residualGap
	remaining float64
	estimated bool
	cost      operators.Cost

	ritz  lanczos.Tridiagonal
	basis *basis // nil when not reorthogonalising
	rule  rule
	stop  residualBound
}

func newSolver(a operators.Operator, b []float64, settings Settings) (*solver, error) {
	n := len(b)
	if a == nil {
		return nil, errors.New("there is no matrix")
	}
	if rows, cols := a.Dims(); rows != n || cols != n {
		return nil, fmt.Errorf("%w: A is %d×%d, but b has %d values", operators.ErrSize, rows, cols, n)
	}
	if i := slices.IndexFunc(b, func(v float64) bool { return !finite(v) }); i >= 0 {
		return nil, fmt.Errorf("b[%d] is %v", i, b[i])
	}
	settings, err := settings.completed(n)
	if err != nil {
		return nil, err
	}
	vector := func() []float64 { return make([]float64, n) }
	s := &solver{Settings: settings, a: a, b: b, x: vector(), p: vector(), c: vector(), r: vector(), remaining: math.Inf(1)}
	floats.ScaleTo(s.r, -1, b)
	s.xBar, s.pBar, s.z, s.plain = s.x, s.p, s.r, s.r
	if s.preconditioned() {
		s.xBar, s.pBar, s.z = vector(), vector(), vector()
	}
	if !s.NoReorthogonalize {
		s.basis, s.plain = &basis{}, slices.Clone(s.r)
	}
	s.gap = newResidualGap(a)
	s.rule, s.stop = s.Accuracy.start(s), newResidualBound(s)
	return s, nil
}

func (s *solver) iterate(ctx context.Context) (Status, error) {
	if err := s.precondition(ctx); err != nil {
		return Failed, err
	}
	s.turn(0)
	for {
		if status, done := s.finished(); done {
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
		s.advance(alpha, product) // x += αp, r += αc

		if err := s.nextResidual(ctx, alpha, product); err != nil { // z = Pr, β = rᵀz
			return Failed, err
		}
		s.ritz.Append(alpha, s.beta/beta)
		s.turn(s.beta / beta) // p = −z + (β₊/β)p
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
	p := product{Report: report, curvature: floats.Dot(s.p, s.c)}
	switch {
	case !finite(p.curvature):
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
		floats.AddScaled(s.c, s.Shift, s.pBar)
		p.curvature = floats.Dot(s.p, s.c)
	}
	s.k++
	return p, nil
}

func (s *solver) advance(alpha float64, p product) {
	floats.AddScaled(s.x, alpha, s.p)
	if s.preconditioned() {
		floats.AddScaled(s.xBar, alpha, s.pBar)
	}
	floats.AddScaled(s.r, alpha, s.c)
	if s.basis != nil {
		floats.AddScaled(s.plain, alpha, s.c)
	}
	s.gap.add(alpha, p.err)
	if s.Observer != nil {
		s.Observer(Iteration{Index: s.k, Value: s.value().q, Requested: p.requested, Product: p.Report})
	}
}

func (s *solver) turn(ratio float64) {
	for i, z := range s.z {
		s.p[i] = ratio*s.p[i] - z
	}
	if s.preconditioned() {
		for i, r := range s.r {
			s.pBar[i] = ratio*s.pBar[i] - r
		}
	}
}

func (s *solver) result(status Status) Result {
	v := s.value()
	dual := s.xBar
	if !s.preconditioned() {
		dual = slices.Clone(s.x)
	}
	return Result{
		Status: status, X: s.x, Dual: dual, Norm: s.norm(),
		Value: v.q, ValueError: v.err, Residual: s.plain, Gap: s.gap.bound + s.GradientError + s.rounding(),
		Remaining: s.remaining, Estimated: s.estimated || s.stop.estimated(),
		Iterations: s.k, Cost: s.cost,
	}
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
