// Package verify tests that the tangent and the adjoint of a map belong to it, and
// that an operator gives the same answer twice.
package verify

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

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

// Varies reports whether this is a determinism test that found more than double precision's rounding.
func (t Test) Varies() bool { return t.Name == "determinism" && t.Verdict != Passed }

// graded judges a mismatch by the most that double precision explains, and single.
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

// Map returns the adjoint test, the tangent test and the determinism test of m. A map with
// no derivatives gets only the last.
func Map(ctx context.Context, m operators.Map, at Place) ([]Test, error) {
	ctx, release := context.WithCancel(ctx)
	defer release()
	outputs, _ := m.Dims()
	t := tester{m: m, Place: at, rng: newRandom(), value: make([]float64, outputs)}
	if err := t.choosePoint(ctx); err != nil {
		return nil, err
	}
	first := []repeated{{t.value, nil, func(dst []float64) error { return m.Evaluate(ctx, dst, t.X) }}}

	tests := []Test{{Name: "adjoint", Verdict: Skipped}, {Name: "tangent", Verdict: Skipped}}
	switch jacobian, err := m.Linearize(ctx, t.X); {
	case noDerivative(err):
	case err != nil:
		return nil, err
	default:
		adjoint, err := testAdjoint(ctx, t.rng, jacobian, t.Place, doubleAdjoint)
		if err != nil {
			return nil, err
		}
		tests[0] = graded("adjoint", adjoint.mismatch, doubleAdjoint+adjoint.inexact, singleAdjoint+adjoint.inexact)
		if tests[1], err = t.testTangent(ctx, jacobian, adjoint); err != nil {
			return nil, err
		}
		first[0].sizes = adjoint.forward.sizes
		first = append([]repeated{adjoint.forward.repeated(ctx), adjoint.backward.repeated(ctx)}, first...)
	}

	// A map that keeps a trajectory from its last call is found out only if that
	// call was made somewhere else.
	if err := t.wander(ctx, at.X); err != nil {
		return nil, err
	}
	determinism, err := repeat("determinism", first...)
	return append(tests, determinism), err
}

// wander evaluates and linearises the map at x, where it is known to be defined.
func (t *tester) wander(ctx context.Context, x []float64) error {
	if err := t.m.Evaluate(ctx, make([]float64, len(t.value)), x); err != nil {
		return err
	}
	if _, err := t.m.Linearize(ctx, x); !noDerivative(err) {
		return err
	}
	return nil
}

type tester struct {
	Place
	m     operators.Map
	rng   *rand.Rand
	value []float64 // at X
}

// The point of the tests is moved by these shares of the spread, or of the variables' own sizes.
const shareOfSpread, shareOfSize = 0.1, 0.01

// choosePoint moves a little way off X if the map allows: a uniform start, which
// is common, would hide mistakes in indices. No variable changes its sign.
func (t *tester) choosePoint(ctx context.Context) error {
	x := t.X
	if err := evaluate(ctx, t.m, t.value, x); err != nil || t.Exact {
		return err
	}
	share := shareOfSpread
	if t.Spread == nil {
		share = shareOfSize
	}
	t.X = direction(t.rng, t.scales())
	for j, d := range t.X {
		d *= share
		down, up := t.Bounds.Room(j, x[j])
		if d < 0 && down == 0 || d > 0 && up == 0 || x[j]*(x[j]+2*d) < 0 {
			d = -d
		}
		t.X[j] = x[j] + min(max(d, -down/2), up/2)
	}
	if err := t.m.Evaluate(ctx, t.value, t.X); err != nil {
		return err
	}
	if slices.ContainsFunc(t.value, notFinite) {
		t.X = x
		return t.m.Evaluate(ctx, t.value, x)
	}
	return nil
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
