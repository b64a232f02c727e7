// Package verify tests that the tangent and the adjoint of a map belong to it.
package verify

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// Verdict grades a test.
type Verdict int

// The verdicts. Marginal is what a correct operator gives in single precision,
// and what one with a small mistake gives in double.
const (
	Passed Verdict = iota
	Marginal
	Failed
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

// Map returns the adjoint test and the tangent test of m near x.
func Map(ctx context.Context, m operators.Map, x []float64) ([]Test, error) {
	ctx, release := context.WithCancel(ctx)
	defer release()
	outputs, _ := m.Dims()
	t := tester{m: m, rng: rand.New(rand.NewPCG(5, 6)), value: make([]float64, outputs)}
	if err := t.choosePoint(ctx, x); err != nil {
		return nil, err
	}
	jacobian, err := m.Linearize(ctx, t.x)
	if err != nil {
		return nil, err
	}
	dx, jdx := t.direction(t.x), make([]float64, outputs)
	if _, err := jacobian.Apply(ctx, jdx, dx, operators.Accuracy{}); err != nil {
		return nil, err
	}
	adjoint, err := t.adjoint(ctx, jacobian, dx, jdx)
	if err != nil {
		return nil, err
	}
	tangent, err := t.tangent(ctx, dx, jdx)
	return []Test{graded("adjoint", adjoint, 1e-10, 1e-5), graded("tangent", tangent, 1e-6, 1e-3)}, err
}

type tester struct {
	m        operators.Map
	rng      *rand.Rand
	x, value []float64
}

// choosePoint moves a little way off x if the map allows: a uniform start, which
// is common, would hide mistakes in indices.
func (t *tester) choosePoint(ctx context.Context, x []float64) error {
	if err := t.m.Evaluate(ctx, t.value, x); err != nil {
		return err
	}
	if i := slices.IndexFunc(t.value, notFinite); i >= 0 {
		return &UndefinedError{i, t.value[i]}
	}
	t.x = floats.AddScaledTo(make([]float64, len(x)), x, 0.01, t.direction(x))
	if err := t.m.Evaluate(ctx, t.value, t.x); err != nil {
		return err
	}
	if slices.ContainsFunc(t.value, notFinite) {
		t.x = x
	}
	return nil
}

// direction returns a random vector whose components are of the sizes of x's.
func (t *tester) direction(x []float64) []float64 {
	d := make([]float64, len(x))
	for i, size := range x {
		if size == 0 {
			size = 1
		}
		d[i] = size * t.rng.NormFloat64()
	}
	return d
}

// adjoint compares dyᵀ(J·dx) with dxᵀ(Jᵀ·dy), for the worst of a few dy.
func (t *tester) adjoint(ctx context.Context, j operators.Linear, dx, jdx []float64) (float64, error) {
	worst, jtdy := 0.0, make([]float64, len(dx))
	for range 3 {
		dy := t.direction(make([]float64, len(jdx)))
		if _, err := j.ApplyTranspose(ctx, jtdy, dy, operators.Accuracy{}); err != nil {
			return 0, err
		}
		// For a random dy both sides are about ‖J·dx‖, whatever they come to this time.
		worst = max(worst, relative(math.Abs(floats.Dot(dy, jdx)-floats.Dot(dx, jtdy)), floats.Norm(jdx, 2)))
	}
	return worst, nil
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

func relative(difference, size float64) float64 {
	if difference == 0 {
		return 0
	}
	return difference / size
}

func notFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }
