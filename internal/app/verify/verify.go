// Package verify tests that the tangent and the adjoint of a map belong to it, and
// that an operator gives the same answer twice.
package verify

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Verdict grades a test.
type Verdict int

// The verdicts. Marginal is what a correct operator gives in single precision,
// and what one with a small mistake gives in double. Skipped is for want of
// derivatives.
const (
	Passed Verdict = iota
	Marginal
	Failed
	Skipped
)

// Test is the outcome of one comparison.
type Test struct {
	Name     string
	Mismatch float64 // relative
	Verdict  Verdict
}

func graded(name string, mismatch, double, single float64) Test {
	t := Test{name, mismatch, Failed}
	if mismatch <= double {
		t.Verdict = Passed
	} else if mismatch <= single {
		t.Verdict = Marginal
	}
	return t
}

// UndefinedError says that a map has no finite value at the point given.
type UndefinedError struct {
	Output int
	Value  float64
}

func (e *UndefinedError) Error() string {
	return fmt.Sprintf("output %d (counting from 0) is %v at the start", e.Output, e.Value)
}

// Map returns the adjoint test, the tangent test and the determinism test of m
// near x, without leaving bounds. A map with no derivatives gets only the last.
func Map(ctx context.Context, m operators.Map, x []float64, bounds bounds.Box) ([]Test, error) {
	ctx, release := context.WithCancel(ctx)
	defer release()
	outputs, _ := m.Dims()
	t := tester{m: m, bounds: bounds, rng: newRandom(), value: make([]float64, outputs)}
	if err := t.choosePoint(ctx, x); err != nil {
		return nil, err
	}
	value := func(dst []float64) error { return m.Evaluate(ctx, dst, t.x) }
	first := []repeated{{t.value, value}}
	t.value = make([]float64, outputs)

	var tests []Test
	switch jacobian, err := m.Linearize(ctx, t.x); {
	case noDerivative(err):
		tests = []Test{{Name: "adjoint", Verdict: Skipped}, {Name: "tangent", Verdict: Skipped}}
	case err != nil:
		return nil, err
	default:
		p, err := newPair(ctx, jacobian, t.x, t.freeDirection())
		if err != nil {
			return nil, err
		}
		if tests, err = t.derivatives(ctx, p); err != nil {
			return nil, err
		}
		first = append(p.repeats(ctx), first...)
	}

	// A map that keeps a trajectory from its last call is found out only if that
	// call was made somewhere else.
	if err := t.wander(ctx, x); err != nil {
		return nil, err
	}
	determinism, err := repeat(first...)
	return append(tests, determinism), err
}

func (t *tester) derivatives(ctx context.Context, p *pair) ([]Test, error) {
	var worst Test
	for range 3 {
		mismatch, inexact, err := p.adjoint(ctx, t.rng)
		if err != nil {
			return nil, err
		}
		test := graded("adjoint", mismatch, 1e-10+inexact, 1e-5+inexact)
		if test.Verdict > worst.Verdict || test.Verdict == worst.Verdict && test.Mismatch >= worst.Mismatch {
			worst = test
		}
	}
	mismatch, err := t.tangent(ctx, p.dx, p.jdx)
	return []Test{worst, graded("tangent", mismatch, 1e-6+errorShare(p.omega), 1e-3+errorShare(p.omega))}, err
}

// wander evaluates and linearises the map at x, where it is known to be defined.
func (t *tester) wander(ctx context.Context, x []float64) error {
	if err := t.m.Evaluate(ctx, t.value, x); err != nil {
		return err
	}
	if _, err := t.m.Linearize(ctx, x); !noDerivative(err) {
		return err
	}
	return nil
}

type tester struct {
	m        operators.Map
	bounds   bounds.Box
	rng      *rand.Rand
	x, value []float64
}

// choosePoint moves a little way off x if the map allows: a uniform start, which
// is common, would hide mistakes in indices.
func (t *tester) choosePoint(ctx context.Context, x []float64) error {
	if err := evaluate(ctx, t.m, t.value, x); err != nil {
		return err
	}
	t.x = direction(t.rng, x)
	for j, d := range t.x {
		down, up := t.bounds.Room(j, x[j])
		if d < 0 && down == 0 || d > 0 && up == 0 {
			d = -d
		}
		t.x[j] = x[j] + min(max(0.01*d, -down/2), up/2)
	}
	if err := t.m.Evaluate(ctx, t.value, t.x); err != nil {
		return err
	}
	if slices.ContainsFunc(t.value, notFinite) {
		t.x = x
		return t.m.Evaluate(ctx, t.value, x)
	}
	return nil
}

// freeDirection is a random direction that leaves alone what is on a bound, and
// that can be followed a tenth of the way, to either side, within the bounds.
func (t *tester) freeDirection() []float64 {
	dx := direction(t.rng, t.x)
	for j, d := range dx {
		down, up := t.bounds.Room(j, t.x[j])
		dx[j] = math.Copysign(min(math.Abs(d), 9*down, 9*up), d)
	}
	return dx
}

// tangent returns the best agreement of J·dx with central differences. Long steps
// suffer from curvature and short ones from rounding, but only a wrong tangent
// disagrees at every length.
func (t *tester) tangent(ctx context.Context, dx, jdx []float64) (float64, error) {
	best, at, behind := math.Inf(1), make([]float64, len(dx)), make([]float64, len(jdx))
	for h := 1e-1; h > 1e-11 && best > 1e-9; h /= 10 {
		if err := t.m.Evaluate(ctx, t.value, floats.AddScaledTo(at, t.x, h, dx)); err != nil {
			return 0, err
		}
		if err := t.m.Evaluate(ctx, behind, floats.AddScaledTo(at, t.x, -h, dx)); err != nil {
			return 0, err
		}
		floats.Sub(t.value, behind)
		floats.Scale(1/(2*h), t.value)
		size := max(floats.Norm(jdx, 2), floats.Norm(t.value, 2))
		if size == 0 && best < math.Inf(1) { // the step is now too short to be felt
			break
		}
		if mismatch := relative(floats.Distance(t.value, jdx, 2), size); mismatch < best {
			best = mismatch
		}
	}
	return best, nil
}

// noDerivative reports whether Linearize has said that there is none, or none that
// is finite at its point. A solver then takes differences.
func noDerivative(err error) bool {
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, operators.ErrNotFinite)
}

// evaluate is m.Evaluate for a point where m has to be defined.
func evaluate(ctx context.Context, m operators.Map, dst, x []float64) error {
	if err := m.Evaluate(ctx, dst, x); err != nil {
		return err
	}
	if i := slices.IndexFunc(dst, notFinite); i >= 0 {
		return &UndefinedError{i, dst[i]}
	}
	return nil
}

func relative(difference, size float64) float64 {
	if difference == 0 {
		return 0
	}
	return difference / size
}

func notFinite(v float64) bool { return !numeric.Finite(v) }
