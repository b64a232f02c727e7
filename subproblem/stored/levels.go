package stored

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// typical is the usual size of a rounding error, as a part of its limit.
const typical = 0.4

// repaid is the number of steps from which a rounded copy repays its building.
const repaid = 20

var roundoff = [...]float64{operators.Single: 0x1p-24, operators.Half: 0x1p-11}

// level is the matrix in one precision.
type level struct {
	precision operators.Precision
	op        operators.Operator // scaled; nil until it is built

	// omega bounds the relative distance of op from A, or after a factorisation
	// estimates it. drift is the relative error that a pass is expected to be left
	// with however long it runs, which is mostly far less.
	omega, drift float64
}

// newLevels returns the levels worth considering, the cheapest first and double last.
func (s *solver) newLevels() []*level {
	double := &level{precision: operators.Double, op: s.scaling.of(s.a)}
	switch {
	case s.Double || s.known.kind == None:
		return []*level{double}
	// With short rows the entries are the least of a product's time, and a copy of a
	// large matrix would only add to it.
	case s.known.kind != Probe && s.a.entries > 2e5 && s.a.entries < 10*float64(len(s.b)):
		return []*level{double}
	// Rounding a large matrix takes as long as a few dozen cheaper products save.
	case s.known.kind != Probe && s.a.entries > 1e7 && s.steps(math.Sqrt(s.Epsilon)) < repaid:
		return []*level{double}
	// The probe has built the single copy, and half serves only for so few
	// iterations that a second copy would not repay its building. In a large sparse
	// matrix the indices and the vectors dominate, and half is no faster than single.
	case s.known.kind == Probe, !s.a.dense && s.a.entries > 1e5:
		return []*level{{precision: operators.Single}, double}
	}
	return []*level{{precision: operators.Half}, {precision: operators.Single}, double}
}

// choose returns the cheapest level that can reduce the error by the factor needed.
func (s *solver) choose(ctx context.Context, needed float64) (*level, error) {
	for _, l := range s.levels[:len(s.levels)-1] {
		if l.op == nil {
			if s.expect(l, s.a.Forecast(l.precision), typical); s.known.kind != Cholesky && !s.serves(l, needed) {
				continue
			}
			if err := s.build(ctx, l); err != nil {
				return nil, err
			}
		}
		if s.serves(l, needed) {
			return l, nil
		}
	}
	return s.levels[len(s.levels)-1], nil
}

// serves weighs a level's drift against the cost of restarting. Half must finish
// in one pass. Single may take two, unless CG is expected to need a good part of n
// steps, in which case a second pass would take as many again.
func (s *solver) serves(l *level, needed float64) bool {
	if !(l.omega <= 0.25) {
		return false
	}
	if l.precision == operators.Single && s.steps(needed) < float64(len(s.b))/2 {
		return l.drift <= math.Sqrt(needed)/4
	}
	return l.drift <= needed/2
}

// steps guesses how many CG takes to reduce the error by the factor needed.
func (s *solver) steps(needed float64) float64 {
	return math.Sqrt(slices.Max(s.diagonal)/s.known.smallest) * math.Log(2/needed) / 2
}

func (s *solver) build(ctx context.Context, l *level) error {
	op, rounding := s.a.Rounded(l.precision)
	l.op = s.scaling.of(op)
	if s.expect(l, rounding, 1); s.known.kind != Cholesky || l.omega == 0 {
		return nil
	}
	// With a factor, one product measures the error where it matters most.
	k, e := &s.known, make([]float64, len(s.b))
	report, err := l.op.Apply(ctx, e, k.worst, operators.Accuracy{})
	s.result.Cost = s.result.Cost.Add(report.Cost)
	floats.Sub(e, k.image)
	l.drift = k.dual(e) / math.Sqrt(kernels.Dot(k.worst, k.image))
	l.omega = min(l.omega, 4*l.drift)
	return err
}

// expect sets a level's figures from a share of the bounds on its rounding.
func (s *solver) expect(l *level, e operators.Rounding, share float64) {
	l.omega = share * min(s.errorNorm(e)/s.known.smallest, e.Scaled/s.known.relative)
	// The bounds add up the errors along a row, though their signs are random.
	// That hardly matters where the diagonal outweighs the rest, and its own
	// rounding counts in full.
	if l.drift = l.omega; s.known.kind != Gershgorin {
		diagonal := typical * roundoff[l.precision] / s.known.relative
		l.drift = min(l.omega, diagonal+l.omega/math.Sqrt(s.a.entries/float64(len(s.b))))
	}
}

// errorNorm bounds ‖SES‖₂.
func (s *solver) errorNorm(e operators.Rounding) float64 {
	largest := slices.Max(s.scaling.s)
	return min(e.Norm*largest*largest, e.Scaled*slices.Max(s.diagonal))
}

// drop gives up a level that has failed, and those below it.
func (s *solver) drop(l *level) { s.levels = s.levels[slices.Index(s.levels, l)+1:] }
