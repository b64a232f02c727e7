package trustregion_test

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

func stored(m mat.Matrix) operators.Matrix { return dt.Must(operators.FromMatrix(m)) }

// function is a Map with a dense Jacobian. It records where it was linearised.
type function struct {
	m, n     int
	value    func(x []float64) []float64
	jacobian func(x []float64) *mat.Dense
	points   [][]float64
	contexts []context.Context
}

func (f *function) Dims() (outputs, inputs int) { return f.m, f.n }

func (f *function) Evaluate(_ context.Context, dst, x []float64) error {
	copy(dst, f.value(x))
	return nil
}

func (f *function) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	f.points, f.contexts = append(f.points, slices.Clone(x)), append(f.contexts, ctx)
	return operators.FromMatrix(f.jacobian(x))
}

func scalar(value, derivative func(float64) float64) *function {
	return &function{
		m: 1, n: 1,
		value:    func(x []float64) []float64 { return []float64{value(x[0])} },
		jacobian: func(x []float64) *mat.Dense { return mat.NewDense(1, 1, []float64{derivative(x[0])}) },
	}
}

func rosenbrock() *function {
	return &function{
		m: 2, n: 2,
		value:    func(x []float64) []float64 { return []float64{10 * (x[1] - x[0]*x[0]), 1 - x[0]} },
		jacobian: func(x []float64) *mat.Dense { return mat.NewDense(2, 2, []float64{-20 * x[0], 10, -1, 0}) },
	}
}

func alone(f operators.Map, values ...float64) trustregion.Problem {
	return trustregion.Problem{Terms: []trustregion.Term{{Name: "data", Operator: f, Values: values}}}
}

// analysis is a problem with a background and one correlated term, observing
// Hx + bend·sin(Hx), and its dense form.
type analysis struct {
	trustregion.Problem
	b, r *dt.Definite
	h    *function
	y    []float64
}

func newAnalysis(ctx context.Context, seed int, bend, misfit float64) analysis {
	const n, m = 30, 45
	rng := dt.NewRand(seed)
	b, r, h := rng.SPD(n, 100), rng.SPD(m, 300), rng.Matrix(m, n)
	b.ScaleSym(0.01, b)
	r.ScaleSym(1e-3, r)
	a := analysis{b: dt.Factor(b), r: dt.Factor(r)}
	a.h = &function{
		m: m, n: n,
		value: func(x []float64) []float64 {
			v := dt.Mul(h, x)
			for i := range v {
				v[i] += bend * math.Sin(v[i])
			}
			return v
		},
		jacobian: func(x []float64) *mat.Dense {
			v, j := dt.Mul(h, x), mat.NewDense(m, n, nil)
			j.Apply(func(i, _ int, hij float64) float64 { return hij * (1 + bend*math.Cos(v[i])) }, h)
			return j
		},
	}
	background := rng.Vector(n)
	truth := floats.AddScaledTo(make([]float64, n), background, misfit, rng.Vector(n))
	a.y = floats.AddScaledTo(make([]float64, m), a.h.value(truth), 0.1, rng.Vector(m))

	var operator operators.Map = a.h
	if bend == 0 {
		operator = stored(h)
	}
	weight := dt.Must(operators.NewInverse(ctx, stored(r), operators.InverseSettings{Method: operators.CG, SmallestEigenvalue: 1e-3}))
	a.Problem = trustregion.Problem{
		Background: &trustregion.Background{State: background, Covariance: stored(b)},
		Terms:      []trustregion.Term{{Name: "data", Operator: operator, Values: a.y, Weight: weight}},
	}
	return a
}

func (a analysis) cost(x []float64) float64 {
	jb, jo := a.b.DualNorm(dt.Sub(x, a.Background.State)), a.r.DualNorm(dt.Sub(a.y, a.h.value(x)))
	return (jb*jb + jo*jo) / 2
}

// model returns the Gauss–Newton matrix and minus the gradient at x.
func (a analysis) model(x []float64) (*dt.Definite, []float64) {
	j := a.h.jacobian(x)
	hessian := a.r.Normal(j)
	hessian.AddSym(hessian, a.b.Inverse())
	descent := dt.Sub(dt.Mul(j.T(), a.r.Solve(dt.Sub(a.y, a.h.value(x)))), a.b.Solve(dt.Sub(x, a.Background.State)))
	return dt.Factor(hessian), descent
}

// obtainable returns the decrease of a full Gauss–Newton step from x.
func (a analysis) obtainable(x []float64) float64 {
	hessian, descent := a.model(x)
	return math.Pow(hessian.DualNorm(descent), 2) / 2
}

// hessian returns that of the cost at x, by central differences of the dense gradient.
func (a analysis) hessian(x []float64) *mat.Dense {
	h := mat.NewDense(len(x), len(x), nil)
	fd.Jacobian(h, func(gradient, x []float64) {
		_, descent := a.model(x)
		floats.ScaleTo(gradient, -1, descent)
	}, x, &fd.JacobianSettings{Formula: fd.Central})
	return h
}

var inf = math.Inf(1)

func filled(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

func span(n int, from, to float64) []float64 { return floats.Span(make([]float64, n), from, to) }

// valuesOnly is a Map without derivatives.
type valuesOnly struct{ *function }

func (valuesOnly) Linearize(context.Context, []float64) (operators.Linear, error) {
	return nil, errors.ErrUnsupported
}

// linearMap hides a matrix's entries.
type linearMap interface {
	operators.Linear
	operators.Map
}

func independentErrors(ctx context.Context, sigma ...float64) *operators.Inverse {
	return dt.Must(operators.NewInverse(ctx, independentIn(sigma), operators.InverseSettings{}))
}

func productsOf(ctx context.Context, c operators.Operator) *mat.SymDense {
	n, _ := c.Dims()
	m, identity := mat.NewDense(n, n, nil), operators.Identity(n)
	for j := range n {
		dt.Must(c.Apply(ctx, m.RawRowView(j), mat.Col(nil, j, identity), operators.Accuracy{}))
	}
	return dt.Symmetrized(m)
}
