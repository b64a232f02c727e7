package operators

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/private"
)

// Method is a way to solve with a covariance.
type Method int

const (
	// Auto is Cholesky for a small matrix whose entries are known, unless CG is sure
	// to be fast and to have proved bounds, and for a narrow band; else it is CG.
	Auto Method = iota
	// CG is the conjugate-gradient method, stopped at the accuracy requested.
	CG
	// Cholesky factorises the matrix once, in n² memory and n³/3 operations, or
	// far less if it is stored sparse and is banded.
	Cholesky
)

// Auto factorises up to the order alwaysCholesky, which takes milliseconds. It does
// so up to autoCholesky, about half a second's work, unless a floor proves that the
// condition number is below wellConditioned.
const (
	alwaysCholesky, autoCholesky = 500, 2000
	wellConditioned              = 1e4
)

// mixedUnits is the ratio of two variances above which W is scaled whatever the settings.
// Its condition number would otherwise be that of its units, and CG could fail on a
// well-conditioned correlation matrix.
const mixedUnits = 1e4

// negligibleBound is the least useful lower bound on the eigenvalues of a correlation matrix.
const negligibleBound = 1e-12

// margin multiplies a lower bound on the eigenvalues, so that rounding cannot refute a
// bound that is attained. A nugget's bound is attained when two stations coincide.
const margin = 0.99

// InverseSettings adjusts an [Inverse]. The zero value suits most covariances.
type InverseSettings struct {
	Method Method

	// SmallestEigenvalue is a positive lower bound on the eigenvalues of W,
	// which the error bounds of CG rest on. By default it comes from the floor
	// of a [Structured] W; failing that it is estimated by one solve with a
	// random vector, and every Report says so.
	SmallestEigenvalue float64

	// NoPreconditioner turns off preconditioning, except that variances which differ by
	// more than a factor of 10⁴, as those in different units do, are still scaled out.
	// Otherwise W is scaled by its diagonal, which is estimated if W is not Structured.
	// Where it saves work, a stored W also gets an incomplete Cholesky or
	// a factorised sparse approximate inverse (FSAI) preconditioner, and any other W is
	// deflated with Ritz vectors from earlier solves, in at most 512 MiB. Both are skipped
	// when memory is short.
	NoPreconditioner bool
}

// Inverse is the operator W⁻¹ of a symmetric positive definite W. The accuracy
// ω of its product y is the relative error ‖y − y*‖_W / ‖y*‖_W, which is the
// norm that CG minimises, and not a relative residual.
//
// One Inverse may serve several terms.
type Inverse struct {
	inversePart

	n int
	w Operator

	variances   []float64 // the diagonal of W, if it is known
	independent bool      // W is diagonal

	// Euclidean norms are taken in the scaled variables, in which the matrix is
	// D^(-1/2)·W·D^(-1/2). D is the diagonal of W, an estimate of that, or I. The embedded spectrum is that of
	// this scaled matrix.
	units, scale []float64 // D and D⁻¹; nil for I
	spectrum
	muIsRough  bool    // spectrum.mu only scales the rounding terms; the truncation error is bounded by m.mu
	unscaledMu float64 // a lower bound on the eigenvalues of the unscaled W, or 0
	leastScale float64 // the least entry of D

	m        *preconditioner // for the solves to come
	size     float64         // about the largest eigenvalue of M⁻¹W: see [Inverse.measureSize]
	deflator *deflator       // nil unless deflation may still replace m
	upgrade  upgrade         // what replaces m in the solves of a Normal, if anything
	copies   *copies         // nil if no lower-precision copy of W would save time

	direct     func(y, v []float64) // nil for CG
	unreported Cost                 // set-up work that the next Report will include
	own        *Solve               // Apply's workspace
}

// NewInverse returns the inverse of w. It fails with [ErrNotSymmetric] or
// [ErrNotPositiveDefinite] when w is not symmetric positive definite.
func NewInverse(ctx context.Context, w Operator, s InverseSettings) (*Inverse, error) {
	if s.Method < Auto || s.Method > Cholesky {
		return nil, fmt.Errorf("unknown method %d for an inverse", s.Method)
	}
	if s.SmallestEigenvalue < 0 || !numeric.Finite(s.SmallestEigenvalue) {
		return nil, fmt.Errorf("the smallest eigenvalue must be positive, not %v", s.SmallestEigenvalue)
	}
	scaled, err := checkSymmetric(ctx, w)
	if err != nil {
		return nil, err
	}
	inv := &Inverse{w: w}
	*private.Of(&inv.inversePart) = inverseAccess{s, inv.approximation}
	inv.n, _ = w.Dims()

	var diagonal, floor []float64
	if w, ok := w.(Structured); ok {
		diagonal, floor = w.Diagonal()
		if i := slices.IndexFunc(diagonal, func(d float64) bool { return !(d > 0) || !numeric.Finite(1/d) }); i >= 0 {
			return nil, errVariance(i, diagonal[i])
		}
	}

	inv.variances, inv.independent = diagonal, diagonal != nil && slices.Equal(diagonal, floor)

	if floor != nil && floats.Min(floor) > 1e-12*floats.Max(floor) {
		inv.unscaledMu = margin * floats.Min(floor)
	}

	_, stored := w.(entries)
	band, width := inv.band()
	switch mayFactorize := s.Method == Auto && stored && inv.n <= autoCholesky; {
	case inv.independent:
		inv.mu, inv.largest = 1, 1
		inv.direct = func(y, v []float64) { floats.DivTo(y, v, diagonal) }
	case band != nil:
		err = inv.factorizeBand(band, width, floor)
	case s.Method == Cholesky, mayFactorize && (inv.n <= alwaysCholesky || s.NoPreconditioner):
		err = inv.factorize(ctx)
	default:
		if err = inv.prepareCG(ctx, scaled, floor, s, mayFactorize); err == nil && inv.direct == nil {
			inv.measureSize()
		}
	}
	if err != nil {
		return nil, err
	}
	return inv, nil
}

// chooseScaling chooses D. It returns two lower bounds on the eigenvalues of the scaled
// W: the one that the floor proves and the one that the settings state. Either may be 0.
func (inv *Inverse) chooseScaling(variances, floor []float64, s InverseSettings) (known, stated float64) {
	inv.leastScale, stated = 1, s.SmallestEigenvalue
	if low, most := floats.Min(variances), floats.Max(variances); !s.NoPreconditioner && low < most || most > mixedUnits*low {
		inv.units, inv.scale, inv.leastScale = variances, numeric.Reciprocals(variances), low
		if floor != nil {
			floor = floats.MulTo(make([]float64, inv.n), floor, inv.scale)
		}
		if stated /= most; stated < negligibleBound { // it reflects only the variables with the smallest units
			stated = 0
		}
	}
	if floor == nil {
		return 0, stated
	}
	if known = floats.Min(floor); known < 1e-12*floats.Max(floor) { // a Gershgorin disc reaches zero, up to rounding
		known = 0
	}
	return known, stated
}

// prepareCG chooses the preconditioner, and finds a lower bound on the spectrum.
func (inv *Inverse) prepareCG(ctx context.Context, scaled *standardized, floor []float64, s InverseSettings, mayFactorize bool) (err error) {
	variances := inv.variances
	if scaled == nil && variances == nil {
		if scaled, err = standardize(ctx, inv.w); err != nil {
			return err
		}
	}
	if scaled != nil {
		variances, inv.unreported = scaled.variances, scaled.cost
	}
	known, stated := inv.chooseScaling(variances, floor, s)
	var c *factorSource
	var largest float64
	if !s.NoPreconditioner {
		c, known, largest = inv.surveyEntries(known)
	}
	if mayFactorize && (c == nil || largest > wellConditioned*known) {
		return inv.factorize(ctx)
	}
	if inv.variances != nil && s.SmallestEigenvalue > floats.Min(inv.variances) {
		return fmt.Errorf("%w: %g, though one variance is only %g", ErrEigenvalueBound, s.SmallestEigenvalue, floats.Min(inv.variances))
	}
	inv.given = margin * max(known, stated)
	inv.mu, inv.m = inv.given, inv.scaling()
	if w, stored := inv.w.(storedMatrix); stored && w.stored().matrix.Symmetric() {
		inv.copies = newCopies(inv.w, inv.scaledSize)
	} else if !stored && !s.NoPreconditioner {
		inv.deflator = newDeflator(inv)
	}

	plain, tested := inv.newTrial(inv.m), stated <= known
	if !tested { // test the stated bound briefly; a longer test waits until the preconditioner is chosen
		if tested, err = plain.run(ctx, probeResidual, 200); err != nil {
			return err
		}
		plain = inv.newTrial(inv.m)
	}
	if c != nil && largest > factorAbove*inv.mu {
		won, err := inv.chooseFactor(ctx, c, plain, largest)
		if won && !tested {
			_, err = inv.newTrial(inv.m).run(ctx, probeResidual, math.MaxInt)
		}
		if won || err != nil {
			return err
		}
	}
	if inv.mu > 0 && tested {
		return nil
	}
	if _, err := plain.run(ctx, probeResidual, math.MaxInt); err != nil || stated > 0 {
		return err
	}
	inv.mu, inv.estimated = plain.ritz.Smallest()/2, true
	return nil
}

// scaledSize bounds a rounding error in the scaled variables.
func (inv *Inverse) scaledSize(e Rounding) float64 {
	if inv.scale == nil {
		return e.Norm
	}
	return min(e.Scaled, e.Norm*floats.Max(inv.scale))
}

// smallest returns a lower bound on the eigenvalues of the unscaled W, or 0. It is an
// estimate only if the error bounds of the inner solves are.
func (inv *Inverse) smallest() float64 {
	if inv.direct != nil || inv.muIsRough && !inv.m.estimated {
		return inv.unscaledMu
	}
	return max(inv.unscaledMu, inv.mu*inv.leastScale)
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

var errProductNotFinite = fmt.Errorf("a product gave %w", ErrNotFinite)
