package stored

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// typicalRounding is the usual size of a rounding error, as a fraction of its bound.
const typicalRounding = 0.4

// breakEvenSteps is the number of CG steps from which a rounded copy saves more time than
// it takes to build.
const breakEvenSteps = 20

var roundoff = [...]float64{operators.Single: 0x1p-24, operators.Half: 0x1p-11}

// level is the matrix in one precision.
type level struct {
	precision operators.Precision
	op        operators.Operator // scaled; nil until it is built

	// omega bounds the relative distance of op from A, or after a factorisation estimates
	// it. attainable is the expected attainable accuracy: the relative error that a pass
	// leaves however long it runs. It is usually far below omega.
	omega, attainable float64
}

// newLevels returns the levels worth considering, the cheapest first and double last.
func (s *solver) newLevels() []*level {
	double := &level{precision: operators.Double, op: s.scaling.of(s.a)}
	switch {
	case s.Double || s.bounds.kind == None:
		return []*level{double}
	// With few entries in a row, reading them is the smallest part of a product's time,
	// and copying a large matrix would cost more than it saves.
	case s.bounds.kind != Probe && s.a.entries > 2e5 && s.a.entries < 10*float64(len(s.b)):
		return []*level{double}
	// Rounding a large matrix takes as much time as a few dozen cheaper products save.
	case s.bounds.kind != Probe && s.a.entries > 1e7 && s.steps(math.Sqrt(s.Epsilon)) < breakEvenSteps:
		return []*level{double}
	// The probe has already built the single-precision copy, and half precision would
	// suffice for too few iterations to pay for a second copy. In a large sparse matrix
	// the indices and the vectors dominate the time, and half precision is no faster than
	// single.
	case s.bounds.kind == Probe, !s.a.dense && s.a.entries > 1e5:
		return []*level{{precision: operators.Single}, double}
	}
	return []*level{{precision: operators.Half}, {precision: operators.Single}, double}
}

// choose returns the cheapest level that can reduce the error by the factor needed.
func (s *solver) choose(ctx context.Context, needed float64) (*level, error) {
	for _, l := range s.levels[:len(s.levels)-1] {
		if l.op == nil {
			if s.predictErrors(l, s.a.Forecast(l.precision), typicalRounding); s.bounds.kind != Cholesky && !s.sufficient(l, needed) {
				continue
			}
			if err := s.build(ctx, l); err != nil {
				return nil, err
			}
		}
		if s.sufficient(l, needed) {
			return l, nil
		}
	}
	return s.levels[len(s.levels)-1], nil
}

// sufficient reports whether a level's attainable accuracy is good enough, given the cost
// of restarting CG. Half precision must finish in one pass. Single precision may take
// two, unless CG is expected to need n/2 steps or more, in which case a second pass would
// take as many again.
func (s *solver) sufficient(l *level, needed float64) bool {
	if !(l.omega <= 0.25) {
		return false
	}
	if l.precision == operators.Single && s.steps(needed) < float64(len(s.b))/2 {
		return l.attainable <= math.Sqrt(needed)/4
	}
	return l.attainable <= needed/2
}

// steps estimates, from the condition number, how many iterations CG takes to reduce the
// error by the factor needed.
func (s *solver) steps(needed float64) float64 {
	return math.Sqrt(slices.Max(s.diagonal)/s.bounds.smallest) * math.Log(2/needed) / 2
}

func (s *solver) build(ctx context.Context, l *level) error {
	op, rounding := s.a.Rounded(l.precision)
	l.op = s.scaling.of(op)
	if s.predictErrors(l, rounding, 1); s.bounds.kind != Cholesky || l.omega == 0 {
		return nil
	}
	// With a Cholesky factor, one product measures the rounding error along the lowest
	// eigenvector, where it matters most.
	k, e := &s.bounds, make([]float64, len(s.b))
	report, err := l.op.Apply(ctx, e, k.lowestVector, operators.Accuracy{})
	s.result.Cost = s.result.Cost.Add(report.Cost)
	floats.Sub(e, k.lowestImage)
	l.attainable = k.dual(e) / math.Sqrt(kernels.Dot(k.lowestVector, k.lowestImage))
	l.omega = min(l.omega, 4*l.attainable)
	return err
}

// predictErrors sets the ω and the attainable accuracy of a level, taking its rounding
// error as the fraction share of the bounds e.
func (s *solver) predictErrors(l *level, e operators.Rounding, share float64) {
	l.omega = share * min(s.errorNorm(e)/s.bounds.smallest, e.Scaled/s.bounds.relative)
	// The bounds add the magnitudes of the errors along a row, but their signs are random,
	// so the expected error is smaller by the square root of the row's length. The error
	// of the diagonal entry counts in full, so nothing is gained when the diagonal is
	// dominant.
	if l.attainable = l.omega; s.bounds.kind != Gershgorin {
		diagonal := typicalRounding * roundoff[l.precision] / s.bounds.relative
		l.attainable = min(l.omega, diagonal+l.omega/math.Sqrt(s.a.entries/float64(len(s.b))))
	}
}

// errorNorm bounds ‖SES‖₂, the norm of the rounding error E in the scaled matrix.
func (s *solver) errorNorm(e operators.Rounding) float64 {
	largest := slices.Max(s.scaling.s)
	return min(e.Norm*largest*largest, e.Scaled*slices.Max(s.diagonal))
}

// drop discards a level that has failed, and those of lower precision.
func (s *solver) drop(l *level) { s.levels = s.levels[slices.Index(s.levels, l)+1:] }
