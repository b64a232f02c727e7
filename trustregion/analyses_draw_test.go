package trustregion_test

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/trustregion"
)

// drawnAnalysis is a random problem with a background, in units in which B has about unit
// variances. It observes z + bend·sin(z), for z = Hx.
type drawnAnalysis struct {
	name string

	xb, lower, upper []float64
	start            []float64 // nil for xb
	b                covarianceIn
	root             *mat.Dense // of B

	h      *mat.Dense
	bend   float64
	y      []float64
	sigmaO float64
	r      covarianceIn // a correlation
	method operators.Method
	loss   drawnLoss
}

// covarianceIn makes a covariance with each variable multiplied by its unit.
type covarianceIn func(units []float64) operators.Structured

// drawnLoss has the loss ρ and its weight ρ′/z, at a departure of z standard deviations.
type drawnLoss struct {
	name   string
	loss   trustregion.Loss
	convex bool
	at     func(z float64) (value, weight float64)
}

var drawnLosses = []drawnLoss{
	{"squares", trustregion.Loss{}, true, func(z float64) (float64, float64) { return z * z / 2, 1 }},
	{"huber", trustregion.Huber(2), true, func(z float64) (float64, float64) {
		if math.Abs(z) <= 2 {
			return z * z / 2, 1
		}
		return 2*math.Abs(z) - 2, 2 / math.Abs(z)
	}},
	{"soft-l1", trustregion.SoftL1(1), true, func(z float64) (float64, float64) { return math.Sqrt(1+z*z) - 1, 1 / math.Sqrt(1+z*z) }},
	{"cauchy", trustregion.Cauchy(1), false, func(z float64) (float64, float64) { return math.Log1p(z*z) / 2, 1 / (1 + z*z) }},
}

func (a *drawnAnalysis) convex() bool { return a.bend == 0 && a.loss.convex }

func (a *drawnAnalysis) note(format string, args ...any) {
	a.name += fmt.Sprintf(format, args...) + " "
}

func oneOf[T any](rng dt.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func drawAnalysis(ctx context.Context, seed int) *drawnAnalysis {
	rng, a := dt.NewRand(seed), &drawnAnalysis{loss: drawnLosses[0]}
	n := 2 + rng.IntN(40)
	if seed%50 == 49 { // too many to be solved directly from the start
		n += 200
	}
	m := 1 + rng.IntN(min(2*n, 80))
	a.note("n=%d m=%d", n, m)
	a.xb, a.b = rng.Vector(n), a.drawCovariance(rng, n, true)
	eigen, _ := linalg.NewEigen(productsOf(ctx, a.b(filled(n, 1))))
	a.root = eigen.Factor(nil)
	a.drawBounds(rng)

	a.h = rng.Matrix(m, n)
	if a.h.Scale(1/math.Sqrt(float64(n)), a.h); rng.IntN(2) == 0 {
		a.h.Zero()
		for i := range m {
			j, share := rng.IntN(n-1), oneOf(rng, 1, rng.Float64())
			a.h.Set(i, j, share)
			a.h.Set(i, j+1, 1-share)
		}
		a.note("interpolated")
	}
	a.bend, a.sigmaO, a.r = oneOf(rng, 0, 0, 0.3, 0.8), oneOf(rng, 1, 0.1, 0.01, 0.001), independentIn
	switch rng.IntN(4) {
	case 0:
		a.r, a.method = correlationIn(m, covariance.Model{Length: 2, Nugget: 0.1}), oneOf(rng, operators.Auto, operators.CG)
		a.note("correlated")
	case 1:
		a.loss = oneOf(rng, drawnLosses[1:]...)
	}

	// The truth ignores the bounds, and may also be far from what B and R allow.
	misfit := oneOf(rng, a.sigmaO, a.sigmaO, 1)
	a.y = a.observe(a.reachable(rng, oneOf(rng, 1.0, 3)))
	floats.AddScaled(a.y, misfit, rng.Vector(m))
	a.note("bend=%g σo=%g misfit=%g %s", a.bend, a.sigmaO, misfit, a.loss.name)
	if rng.IntN(5) == 0 {
		a.start = a.reachable(rng, 1)
		a.note("own start")
	}
	return a
}

func independentIn(units []float64) operators.Structured {
	return dt.Must(operators.NewDiagonal(floats.MulTo(make([]float64, len(units)), units, units)))
}

func correlationIn(n int, m covariance.Model) covarianceIn {
	positions := make([]float64, n)
	for i := range positions {
		positions[i] = float64(i)
	}
	return func(units []float64) operators.Structured { return dt.Must(covariance.OnPoints(m, units, positions)) }
}

func (a *drawnAnalysis) drawCovariance(rng dt.Rand, n int, compound bool) covarianceIn {
	model := covariance.Model{Correlation: covariance.Correlation(rng.IntN(4)), Length: 1 + 5*rng.Float64()}
	members := make([][]float64, 3+rng.IntN(12))
	for k := range members {
		members[k] = rng.Vector(n)
	}
	ensemble := func(localisation operators.Structured) covarianceIn {
		return func(units []float64) operators.Structured {
			var scaled [][]float64
			for _, member := range members {
				scaled = append(scaled, floats.MulTo(make([]float64, n), member, units))
			}
			return dt.Must(covariance.Ensemble(scaled, localisation))
		}
	}
	kinds := []string{"diagonal", "correlation", "correlation", "correlation", "matern", "ensemble", "localised"}
	if compound {
		kinds = append(kinds, "hybrid", "blocks", "products")
	}
	kind := oneOf(rng, kinds...)
	switch a.note("%s", kind); kind {
	case "correlation":
		a.note("%v", model.Correlation)
		return correlationIn(n, model)
	case "matern":
		return func(units []float64) operators.Structured {
			return dt.Must(covariance.MaternOnLine(covariance.Matern{Length: model.Length}, units, n))
		}
	case "ensemble":
		return ensemble(nil)
	case "localised":
		return ensemble(correlationIn(n, model)(filled(n, 1)))
	case "hybrid":
		return func(units []float64) operators.Structured {
			return dt.Must(covariance.Sum([]float64{0.3, 0.7}, correlationIn(n, model)(units), ensemble(nil)(units)))
		}
	case "blocks":
		first, second := a.drawCovariance(rng, n/2, false), a.drawCovariance(rng, n-n/2, false)
		return func(units []float64) operators.Structured {
			return dt.Must(covariance.BlockDiagonal(first(units[:n/2]), second(units[n/2:])))
		}
	case "products":
		hidden := a.drawCovariance(rng, n, false)
		return func(units []float64) operators.Structured { return toHide{hidden(units)} }
	}
	return independentIn
}

// toHide marks a covariance of which the solver is to get only the products.
type toHide struct{ operators.Structured }

// reachable draws a state from the background, with its standard deviations multiplied by spread.
func (a *drawnAnalysis) reachable(rng dt.Rand, spread float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(a.xb)), a.xb, spread, dt.Mul(a.root, rng.Vector(len(a.xb))))
}

// drawBounds puts them round a point that B can reach, so that the problem is valid.
func (a *drawnAnalysis) drawBounds(rng dt.Rand) {
	kind := oneOf(rng, "unbounded", "lower", "both", "equal", "start-on", "start-outside")
	if a.note("%s", kind); kind == "unbounded" {
		return
	}
	n, inside := len(a.xb), a.xb
	if kind == "start-outside" {
		inside = a.reachable(rng, 1)
	}
	a.lower, a.upper = filled(n, -inf), filled(n, inf)
	for j, x := range inside {
		if a.lower[j] = x - 0.01 - rng.Float64(); kind != "lower" && rng.IntN(3) > 0 {
			a.upper[j] = x + 0.01 + rng.Float64()
		}
		switch {
		case kind == "equal" && rng.IntN(6) == 0:
			a.lower[j], a.upper[j] = x, x
		case kind == "start-on" && j%16 < 8:
			a.lower[j] = x
		}
	}
}

func (a *drawnAnalysis) observe(x []float64) []float64 {
	return numeric.Map(dt.Mul(a.h, x), func(z float64) float64 { return z + a.bend*math.Sin(z) })
}

func (a *drawnAnalysis) jacobian(x []float64) *mat.Dense {
	z, j := dt.Mul(a.h, x), &mat.Dense{}
	j.Apply(func(i, _ int, h float64) float64 { return h * (1 + a.bend*math.Cos(z[i])) }, a.h)
	return j
}

// frame holds units and origins: a value v is given to the solver as unit·(v + origin).
type frame struct{ units, origins []float64 }

// drawFrame has units within so many decades of 1, and origins up to the given size.
func drawFrame(rng dt.Rand, n int, decades, origin float64) frame {
	f := frame{make([]float64, n), make([]float64, n)}
	for j := range n {
		f.units[j], f.origins[j] = math.Pow(10, decades*(2*rng.Float64()-1)), origin*(2*rng.Float64()-1)
	}
	return f
}

func (f frame) to(v []float64) []float64 {
	if v == nil {
		return nil
	}
	w := floats.AddTo(make([]float64, len(v)), v, f.origins)
	return floats.MulTo(w, w, f.units)
}

func (f frame) from(w []float64) []float64 {
	return dt.Sub(floats.DivTo(make([]float64, len(w)), w, f.units), f.origins)
}

// posed returns the problem in the given frames of the state and the observations. A
// nonlinear operator calls outside if it is evaluated beyond the bounds.
func (a *drawnAnalysis) posed(ctx context.Context, state, obs frame, outside func()) (trustregion.Problem, error) {
	p := trustregion.Problem{
		Background: &trustregion.Background{State: state.to(a.xb), Covariance: a.b(state.units)},
		Lower:      state.to(a.lower), Upper: state.to(a.upper),
	}
	if hidden, ok := p.Background.Covariance.(toHide); ok {
		p.Background.Covariance = struct{ operators.Operator }{hidden}
	}
	h := &function{m: len(a.y), n: len(a.xb)}
	h.value = func(x []float64) []float64 {
		for j := range p.Lower {
			if x[j] < p.Lower[j] || x[j] > p.Upper[j] {
				outside()
			}
		}
		return obs.to(a.observe(state.from(x)))
	}
	h.jacobian = func(x []float64) *mat.Dense {
		j := a.jacobian(state.from(x))
		j.Apply(func(row, column int, v float64) float64 { return obs.units[row] * v / state.units[column] }, j)
		return j
	}
	weight, err := operators.NewInverse(ctx, a.r(floats.ScaleTo(make([]float64, h.m), a.sigmaO, obs.units)), operators.InverseSettings{Method: a.method})
	p.Terms = []trustregion.Term{{Operator: h, Values: obs.to(a.y), Weight: weight, Loss: a.loss.loss}}
	if a.bend == 0 { // a matrix has no origin of its own
		p.Terms[0].Operator, p.Terms[0].Values = stored(h.jacobian(p.Background.State)), frame{obs.units, dt.Mul(a.h, state.origins)}.to(a.y)
	}
	return p, err
}
