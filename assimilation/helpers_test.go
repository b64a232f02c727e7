package assimilation_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// failure keeps only the error of a call.
func failure[T any](_ T, err error) error { return err }

func wantError(t *testing.T, err error, text string, size bool) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) || errors.Is(err, operators.ErrSize) != size {
		t.Errorf("got %v, want an error with %q (ErrSize: %v)", err, text, size)
	}
}

func uniform(rng *rand.Rand, n int, from, to float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = from + (to-from)*rng.Float64()
	}
	return x
}

func spaced(from, to float64, n int) []float64 { return floats.Span(make([]float64, n), from, to) }

func vector(x []float64) *mat.VecDense { return mat.NewVecDense(len(x), x) }

func unset(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

func evaluate(t *testing.T, m operators.Map, x []float64) []float64 {
	t.Helper()
	outputs, _ := m.Dims()
	dst := unset(outputs)
	if err := m.Evaluate(t.Context(), dst, x); err != nil {
		t.Fatal(err)
	}
	return dst
}

// form returns the matrix of a, column by column.
func form(t *testing.T, a operators.Operator) *mat.Dense {
	t.Helper()
	rows, cols := a.Dims()
	m := mat.NewDense(rows, cols, nil)
	for j := range cols {
		column, unit := unset(rows), make([]float64, cols)
		unit[j] = 1
		testkit.Must(a.Apply(t.Context(), column, unit, operators.Accuracy{}))
		m.SetCol(j, column)
	}
	return m
}

// checkAdjoint is the dot-product test.
func checkAdjoint(t *testing.T, a operators.Linear) {
	t.Helper()
	rng := rand.New(rand.NewPCG(9, 9))
	rows, cols := a.Dims()
	x, y, ax, aty := uniform(rng, cols, -1, 1), uniform(rng, rows, -1, 1), unset(rows), unset(cols)
	testkit.Must(a.Apply(t.Context(), ax, x, operators.Accuracy{}))
	testkit.Must(a.ApplyTranspose(t.Context(), aty, y, operators.Accuracy{}))
	if left, right := floats.Dot(y, ax), floats.Dot(aty, x); !(math.Abs(left-right) <= 1e-14*floats.Norm(ax, 2)*floats.Norm(y, 2)) {
		t.Errorf("yᵀ(Ax) = %v but (Aᵀy)ᵀx = %v", left, right)
	}
}

// matrixFree hides that a matrix is stored.
type matrixFree struct {
	operators.Linear
	m operators.Map
}

func hide(m operators.Matrix) matrixFree { return matrixFree{m, m} }

func (f matrixFree) Evaluate(ctx context.Context, dst, x []float64) error {
	return f.m.Evaluate(ctx, dst, x)
}

func (f matrixFree) Linearize(context.Context, []float64) (operators.Linear, error) { return f, nil }

// bent is the nonlinear map x → z + sin(z)/2, where z = Ax.
type bent struct {
	a           *mat.Dense
	evaluations int
}

func newBent(rng *rand.Rand, outputs, inputs int) *bent {
	size := 1.3 / math.Sqrt(float64(inputs))
	return &bent{a: mat.NewDense(outputs, inputs, uniform(rng, outputs*inputs, -size, size))}
}

func (b *bent) Dims() (outputs, inputs int) { return b.a.Dims() }

func (b *bent) at(x []float64) (value []float64, jacobian *mat.Dense) {
	outputs, _ := b.Dims()
	value, jacobian = make([]float64, outputs), mat.DenseCopyOf(b.a)
	for i := range value {
		z := floats.Dot(b.a.RawRowView(i), x)
		value[i] = z + math.Sin(z)/2
		floats.Scale(1+math.Cos(z)/2, jacobian.RawRowView(i))
	}
	return value, jacobian
}

func (b *bent) Evaluate(_ context.Context, dst, x []float64) error {
	b.evaluations++
	if floats.HasNaN(x) {
		return errors.New("bent was given NaN")
	}
	value, _ := b.at(x)
	copy(dst, value)
	return nil
}

func (b *bent) Linearize(_ context.Context, x []float64) (operators.Linear, error) {
	_, jacobian := b.at(x)
	return operators.FromMatrix(jacobian)
}

// predict runs the model afresh for each row, and returns what h should give
// for a window that starts at x, with its Jacobian.
func predict(t *testing.T, model, h operators.Map, steps []int, x []float64) ([]float64, *mat.Dense) {
	t.Helper()
	values, jacobian := make([]float64, len(steps)), mat.NewDense(len(steps), len(x), nil)
	for row, step := range steps {
		state, chain := x, mat.DenseCopyOf(operators.Identity(len(x)))
		for _, m := range append(slices.Repeat([]operators.Map{model}, step), h) {
			next := new(mat.Dense)
			next.Mul(form(t, testkit.Must(m.Linearize(t.Context(), state))), chain)
			state, chain = evaluate(t, m, state), next
		}
		values[row] = state[row]
		jacobian.SetRow(row, chain.RawRowView(row))
	}
	return values, jacobian
}

// productsOnly hides all but the products of a covariance.
type productsOnly struct{ operators.Operator }

// valuesOnly hides the derivatives of a map.
func valuesOnly(m operators.Map) operators.Map {
	outputs, inputs := m.Dims()
	return operators.Functions{Inputs: inputs, Outputs: outputs, Apply: func(dst, x []float64) error { return m.Evaluate(context.Background(), dst, x) }}
}

func inverse(w operators.Operator) *operators.Inverse {
	return testkit.Must(operators.NewInverse(context.Background(), w, operators.InverseSettings{}))
}

func strong(t testing.TB, b *trustregion.Background, model operators.Map, groups ...assimilation.Observations) (trustregion.Problem, error) {
	return assimilation.Window{Background: b, Model: model, Observations: groups}.Problem(t.Context())
}

// kinds returns an operator of each kind on n values, with n outputs.
func kinds(rng *rand.Rand, n int) map[string]operators.Map {
	dense := testkit.Must(operators.NewDense(n, n, uniform(rng, n*n, -1, 1)))
	return map[string]operators.Map{
		"dense":       dense,
		"sparse":      testkit.Must(assimilation.Select(n, rng.Perm(n))),
		"diagonal":    testkit.Must(operators.NewDiagonal(uniform(rng, n, 1, 2))),
		"matrix-free": hide(dense),
		"nonlinear":   newBent(rng, n, n),
	}
}

func checkSameKind(t *testing.T, got, original operators.Map) {
	t.Helper()
	kind := func(m operators.Map) (is [2]bool) {
		_, is[0] = m.(operators.Linear)
		_, is[1] = m.(operators.Matrix)
		return is
	}
	if kind(got) != kind(original) {
		t.Errorf("a %T became a %T", original, got)
	}
}
