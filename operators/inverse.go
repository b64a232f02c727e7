package operators

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Method is a way to solve with a covariance.
type Method int

const (
	// Auto is Cholesky for a small matrix whose entries are known, else CG.
	Auto Method = iota
	// CG is the conjugate-gradient method, stopped at the accuracy requested.
	CG
	// Cholesky factorises the matrix once, in n² memory and n³/3 operations.
	Cholesky
)

// autoCholesky is the largest order at which Auto factorises: about half a
// second's work.
const autoCholesky = 2000

// InverseSettings adjusts an [Inverse]. The zero value suits most covariances.
type InverseSettings struct {
	Method Method

	// SmallestEigenvalue is a positive lower bound on the eigenvalues of W,
	// which the error bounds of CG rest on. By default it comes from the floor
	// of a [Structured] W; failing that it is estimated by one solve with a
	// random vector, and every Report says so.
	SmallestEigenvalue float64

	// NoPreconditioner turns off the scaling of a Structured W by its diagonal.
	NoPreconditioner bool
}

// Inverse is the operator W⁻¹ of a symmetric positive definite W. The accuracy
// ω of its product y is the relative error ‖y − y*‖_W / ‖y*‖_W, which is the
// norm that CG minimises, and not a relative residual.
//
// One Inverse may serve several terms.
type Inverse struct {
	n int
	w Operator

	variances     []float64 // the diagonal of W, if it is known
	leastVariance float64   // set if scale is
	independent   bool      // there is nothing off it

	// The solves work on D^(-1/2)·W·D^(-1/2), where D = diag(1/scale).
	scale     []float64 // nil for D = I
	mu        float64   // at most its smallest eigenvalue
	given     float64   // mu as it was stated or proved, or 0
	estimated bool      // mu is an estimate
	largest   float64   // about its largest eigenvalue

	least  float64 // at most the smallest eigenvalue of W itself, or 0
	copies *copies // nil if W has none worth having

	direct func(y []float64) // solves in place; nil for CG
	unpaid Cost              // set-up work that no Report has carried yet
	own    *Solve            // Apply's workspace
}

// NewInverse returns the inverse of w. It fails with [ErrNotSymmetric] or
// [ErrNotPositiveDefinite] when w is no covariance.
func NewInverse(ctx context.Context, w Operator, s InverseSettings) (*Inverse, error) {
	if s.Method < Auto || s.Method > Cholesky {
		return nil, fmt.Errorf("unknown method %d for an inverse", s.Method)
	}
	if s.SmallestEigenvalue < 0 || !finite(s.SmallestEigenvalue) {
		return nil, fmt.Errorf("the smallest eigenvalue must be positive, not %v", s.SmallestEigenvalue)
	}
	if err := checkSymmetric(ctx, w); err != nil {
		return nil, err
	}
	inv := &Inverse{w: w}
	inv.n, _ = w.Dims()

	var diagonal, floor []float64
	if w, ok := w.(Structured); ok {
		diagonal, floor = w.Diagonal()
		if i := slices.IndexFunc(diagonal, func(d float64) bool { return !(d > 0) || !finite(1/d) }); i >= 0 {
			return nil, errVariance(i, diagonal[i])
		}
	}

	inv.variances, inv.independent = diagonal, diagonal != nil && slices.Equal(diagonal, floor)

	if floor != nil && floats.Min(floor) > 1e-12*floats.Max(floor) {
		inv.least = 0.99 * floats.Min(floor)
	}

	_, stored := w.(entries)
	var err error
	switch {
	case inv.independent:
		inv.scale, inv.mu, inv.largest = reciprocals(diagonal), 1, 1
		inv.direct = func(y []float64) { floats.Div(y, diagonal) }
	case s.Method == Cholesky, s.Method == Auto && stored && inv.n <= autoCholesky:
		err = inv.factorize(ctx)
	default:
		err = inv.prepareCG(ctx, diagonal, floor, s)
	}
	if err != nil {
		return nil, err
	}
	return inv, nil
}

// prepareCG chooses the scaling, and finds the lower bound on the spectrum.
func (inv *Inverse) prepareCG(ctx context.Context, diagonal, floor []float64, s InverseSettings) error {
	var known float64
	stated := s.SmallestEigenvalue
	if diagonal != nil {
		if stated > floats.Min(diagonal) {
			return fmt.Errorf("%w: %g, though one variance is only %g", ErrEigenvalueBound, stated, floats.Min(diagonal))
		}
		if !s.NoPreconditioner && floats.Min(diagonal) < floats.Max(diagonal) {
			inv.scale, inv.leastVariance = reciprocals(diagonal), floats.Min(diagonal)
			floor = floats.MulTo(make([]float64, inv.n), floor, inv.scale)
			stated /= floats.Max(diagonal)
		}
		known = floats.Min(floor)
		if known < 1e-12*floats.Max(floor) { // a disc that touches zero, but for rounding
			known = 0
		}
	}
	// The margin keeps rounding from refuting a bound that is attained, as a
	// nugget's is when two stations coincide.
	inv.given = 0.99 * max(known, stated)
	inv.mu = inv.given
	if w, ok := inv.w.(storedMatrix); ok && w.stored().matrix.Symmetric() {
		inv.copies = newCopies(inv.w, inv.scaledSize)
	}
	if known > 0 && stated <= known {
		return nil
	}
	// Nothing shows yet that W is definite, or that the stated bound holds.
	return inv.probe(ctx)
}

// scaledSize bounds a rounding error in the scaled variables.
func (inv *Inverse) scaledSize(e Rounding) float64 {
	if inv.scale == nil {
		return e.Norm
	}
	return min(e.Scaled, e.Norm*floats.Max(inv.scale))
}

// smallest returns a lower bound on the eigenvalues of W itself, which is as well
// founded as the error bounds are, or 0.
func (inv *Inverse) smallest() float64 {
	switch {
	case inv.direct != nil:
		return inv.least
	case inv.scale == nil:
		return inv.mu
	}
	return max(inv.least, inv.mu*inv.leastVariance)
}

// probe solves accurately with a random vector. CG cannot damp an eigenvector
// whose eigenvalue is not positive, so success shows that W is definite, and the
// smallest Ritz value is then close to the smallest eigenvalue.
func (inv *Inverse) probe(ctx context.Context) error {
	const residual = 1e-9
	inv.estimated = inv.given == 0
	cg := newInnerSolve(inv)
	v := randomVector(inv.n, 1)
	for i, s := range inv.scale {
		v[i] /= math.Sqrt(s)
	}
	cg.reset(v, 0)
	start := cg.beta
	for cg.beta > residual*residual*start {
		if cg.exhausted() {
			return fmt.Errorf("the covariance is %w, or too ill-conditioned for CG: a trial solve took over %d iterations; %s",
				ErrNotPositiveDefinite, cg.ritz.Len(), adviceSingular)
		}
		cost, err := cg.step(ctx)
		inv.unpaid = inv.unpaid.Add(cost)
		if err != nil {
			return err
		}
	}
	if inv.given == 0 {
		inv.mu = cg.ritz.Smallest() / 2
	}
	return nil
}

const adviceSingular = "if observations coincide or the correlation is very smooth, give it a nugget"

// Dims returns the order of W twice.
func (inv *Inverse) Dims() (rows, cols int) { return inv.n, inv.n }

// Variances returns the diagonal of W, or nil if that is not known, and whether
// W is diagonal. The caller must not change it.
func (inv *Inverse) Variances() (variances []float64, independent bool) {
	return inv.variances, inv.independent
}

// Apply implements [Operator].
func (inv *Inverse) Apply(ctx context.Context, dst, v []float64, acc Accuracy) (Report, error) {
	if err := checkLengths(inv.n, inv.n, dst, v); err != nil {
		return Report{}, err
	}
	if inv.own == nil {
		inv.own = &Solve{names: []string{""}, blocks: []*innerSolve{newInnerSolve(inv)}}
	}
	if err := inv.own.Reset(0, v); err != nil {
		return Report{}, err
	}
	report, err := inv.own.Refine(ctx, acc)
	copy(dst, inv.own.blocks[0].y)
	return report, err
}

// ErrNotFinite is wrapped by the error for a product or a derivative that is NaN
// or infinite.
var ErrNotFinite = errors.New("NaN or infinity")

var errProductNotFinite = fmt.Errorf("a product gave %w", ErrNotFinite)

func reciprocals(x []float64) []float64 {
	r := make([]float64, len(x))
	for i, v := range x {
		r[i] = 1 / v
	}
	return r
}
