package trustregion

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/operators"
)

// analysis is the strategy with a background. B is the metric, and makes every
// subproblem well posed, so steps need no corrections. But the dual B⁻¹(x − xb) is carried
// by recurrence and can drift away from x, which dual.go checks.
type analysis struct {
	at         *iterate
	stepper    *stepper
	region     *region
	background *Background
	variances  []float64 // nil unless B is diagonal

	realigned int  // how often x has been reset to xb + Bw
	rebuilt   bool // w has been found afresh from x
}

func newAnalysis(st *stepper, r *region) *analysis {
	at := st.at
	a := &analysis{at: at, stepper: st, region: r, background: at.problem.Background}
	a.variances = a.background.independent()
	st.background, st.box = namedCovariance{a.background.Covariance}, boxStepper{at: at, settings: st.settings}
	st.cg.recycle = !at.linear && !at.box.Bounded() && st.settings.MaxIterations == 0
	return a
}

// outsideRange is the relative distance beyond which a start is taken to have had a part
// outside the range of B.
const outsideRange = 1e-6

// place moves the start into the range of B, and then within the bounds.
func (a *analysis) place(ctx context.Context, start []float64) (moved float64, err error) {
	pt := a.at.current
	if copy(pt.x, start); !slices.Equal(start, a.background.State) {
		if moved, err = a.placeInRange(ctx, start); err != nil {
			return 0, err
		}
	}
	err = a.stepper.box.project(ctx, a.at.box, pt.x, pt.dual, 0)
	if errors.Is(err, bounds.ErrOutOfReach) && !slices.Equal(start, a.background.State) {
		// The bounds may leave so little of the range of B that rounding in the start misses it.
		clear(pt.dual)
		return a.place(ctx, a.background.State)
	}
	if errors.Is(err, bounds.ErrOutOfReach) {
		err = invalid("background: %w", err)
	}
	return moved, err
}

// placeInRange returns the share of the start's distance from the background by which it was
// moved, in standard deviations. A variable that has none counts as one if it was moved.
func (a *analysis) placeInRange(ctx context.Context, start []float64) (moved float64, err error) {
	pt, b := a.at.current, a.background
	sigma, err := a.stepper.box.sigma(ctx)
	if err != nil {
		return 0, err
	}
	distance := func(x []float64) (d float64) {
		for j := range x {
			if x[j] != start[j] {
				d = math.Hypot(d, (x[j]-start[j])/cmp.Or(sigma[j], x[j]-start[j]))
			}
		}
		return d
	}
	// A part outside the range leaves a large dual, which a second pass is rid of.
	for pass := 0; pass == 0 || pass == 1 && moved > outsideRange; pass++ {
		if pt.dual, err = b.enterRange(ctx, pt.x, sigma); err != nil {
			return 0, err
		}
		moved = distance(pt.x) / distance(b.State)
	}
	return moved, nil
}

func (a *analysis) linearize(ctx context.Context) error { return a.at.linearize(ctx) }

func (a *analysis) prepare(context.Context) error { return nil }

func (a *analysis) aim(radius float64) aim { return aim{radius: radius, forcing: a.region.forcing} }

func (a *analysis) improve(_ context.Context, _ step, v verdict) (verdict, error) { return v, nil }

func (a *analysis) review(context.Context, step, verdict) error { return nil }

func (a *analysis) recover(ctx context.Context, status Status) (sequel, error) {
	if status != AccuracyLimit {
		return end(status), nil
	}
	return a.rebuildDual(ctx)
}

func (a *analysis) confirm(ctx context.Context) (sequel, error) {
	if better, err := a.probeFlat(ctx); better != nil || err != nil {
		return sequel{better: better}, err
	}
	return a.confirmDual(ctx)
}

// probeFlat serves a small fit with an independent prior on each variable.
func (a *analysis) probeFlat(ctx context.Context) (*probe, error) {
	if a.at.linear || a.variances == nil || a.at.n > maxProbed {
		return nil, nil
	}
	norms, err := a.at.quadratic.columnNorms(ctx)
	if err != nil {
		return nil, err
	}
	for j, variance := range a.variances {
		if variance == 0 {
			norms[j] = math.Inf(1)
		}
	}
	return prober{a.at, a.variances}.flat(ctx, norms)
}

func (a *analysis) jumped() {}

// spectrum is taken in the basis of a square root of B.
func (a *analysis) spectrum(ctx context.Context, held []bool) (spectrum, error) {
	whitened, err := a.at.quadratic.whitenedJacobian(ctx)
	if err != nil {
		return spectrum{}, err
	}
	identity := operators.Identity(len(held))
	b, err := a.at.columnsOf(ctx, a.stepper.background, identity)
	if err != nil {
		return spectrum{}, err
	}
	basis, err := scaledRoot(b)
	if err == nil {
		err = holdRows(basis, held)
	}
	if err != nil {
		return spectrum{}, err
	}
	var k, stacked mat.Dense
	k.Mul(whitened, basis)
	stacked.Stack(&k, identity)
	s, err := newSpectrum(&stacked, basis)
	s.definite = true
	return s, err
}

// dependent is the singular value, among unit rows of a square root of B, that rounding in B
// accounts for.
const dependent = 3e-7

// holdRows turns a square root of B into one of B given that some variables do not move. It
// removes the directions that their rows span.
func holdRows(root *mat.Dense, held []bool) error {
	var rows []float64
	for j := range held {
		if row := root.RawRowView(j); held[j] && floats.Norm(row, 2) > 0 {
			rows = append(rows, floats.ScaleTo(make([]float64, len(row)), 1/floats.Norm(row, 2), row)...)
		}
	}
	if rows == nil {
		return nil
	}
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(len(rows)/len(held), len(held), rows), mat.SVDFullV) {
		return errSingularValues
	}
	var v mat.Dense
	svd.VTo(&v)
	for k, value := range svd.Values(nil) {
		if value > dependent {
			v.SetCol(k, make([]float64, len(held)))
		}
	}
	root.Mul(mat.DenseCopyOf(root), &v)
	return nil
}

func (a *analysis) save(p *progress) { p.Realigned, p.Rebuilt = a.realigned, a.rebuilt }

func (a *analysis) restore(p progress) { a.realigned, a.rebuilt = p.Realigned, p.Rebuilt }
