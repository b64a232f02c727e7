package assimilation_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// linearWindow observes a whole state of 5, with R = I, at steps 1 to 3.
func linearWindow(rng dt.Rand) (w assimilation.Window, m *mat.Dense, b *mat.SymDense) {
	const n = 5
	m, b = rng.Matrix(n, n), rng.SPD(n, 10)
	m.Scale(0.5, m)
	w.Model, w.Background = testkit.Must(operators.FromMatrix(m)), &trustregion.Background{State: rng.Vector(n), Covariance: testkit.Must(operators.FromMatrix(b))}
	for step := 1; step <= 3; step++ {
		w.Observations = append(w.Observations, assimilation.Observations{
			Operator: operators.Identity(n), Values: rng.Vector(n), Steps: slices.Repeat([]int{step}, n),
		})
	}
	return w, m, b
}

func analyse(t *testing.T, w assimilation.Window) trustregion.Result {
	t.Helper()
	r := testkit.Must(trustregion.Minimize(t.Context(), testkit.Must(w.Problem(t.Context())), nil, trustregion.Settings{Tolerance: 1e-16}))
	if r.Status != trustregion.Converged || r.Counts.Iterations != 1 {
		t.Errorf("%v after %d steps", r.Status, r.Counts.Iterations)
	}
	return r
}

// With a linear model, the weak constraint ends its window where the Kalman filter does.
func TestWeakConstraintAgreesWithTheKalmanFilter(t *testing.T) {
	rng := dt.NewRand(1)
	w, m, b := linearWindow(rng)
	q := rng.SPD(5, 3)
	w.ModelError = testkit.Must(operators.FromMatrix(q))

	x, p, cost := w.Background.State, mat.DenseCopyOf(b), 0.0
	for _, g := range w.Observations {
		var s, reduction mat.Dense
		x = dt.Mul(m, x)
		p.Product(m, mat.DenseCopyOf(p), m.T())
		p.Add(p, q)
		s.Add(p, operators.Identity(5))
		innovation, d := dt.Factor(&s), dt.Sub(g.Values, x)
		floats.Add(x, dt.Mul(p, innovation.Solve(d)))
		reduction.Product(p, innovation.Inverse(), p)
		p.Sub(p, &reduction)
		cost += math.Pow(innovation.DualNorm(d), 2) / 2
	}

	r := analyse(t, w)
	states := testkit.Must(w.States(t.Context(), r.X, 3, 4))
	if !floats.EqualApprox(states[0], x, 1e-7) || !floats.EqualApprox(states[1], dt.Mul(m, x), 1e-7) || math.Abs(r.Cost-cost) > 1e-12*cost {
		t.Errorf("got %v at a cost of %v, want %v at %v", states, r.Cost, x, cost)
	}
}

// FGAT is 3D-Var on the departures from the background's forecasts.
func TestFGAT(t *testing.T) {
	w, m, b := linearWindow(dt.NewRand(2))
	w.FGAT = true
	forecast, sum := w.Background.State, make([]float64, 5)
	for _, g := range w.Observations {
		forecast = dt.Mul(m, forecast)
		floats.Add(sum, dt.Sub(g.Values, forecast))
	}
	hessian := dt.Factor(b).Inverse()
	hessian.AddSym(hessian, mat.NewDiagDense(5, slices.Repeat([]float64{3}, 5)))
	if got, want := dt.Sub(analyse(t, w).X, w.Background.State), dt.Factor(hessian).Solve(sum); !floats.EqualApprox(got, want, 1e-7) {
		t.Errorf("the increment is %v, not %v", got, want)
	}

	w.ModelError = operators.Identity(5)
	if _, err := w.Problem(t.Context()); err == nil {
		t.Error("FGAT took a model error")
	}
}

func TestModelErrorCost(t *testing.T) {
	x := []float64{7, 7, 1, 1, 0, 0, 2, 2} // a state, and the errors of three steps
	for name, c := range map[string]struct {
		q    operators.Operator
		want float64
	}{
		"strong":     {nil, 0},
		"diagonal":   {testkit.Must(operators.NewDiagonal([]float64{1, 4})), 5 * (1 + 0.25) / 2},
		"correlated": {testkit.Must(operators.NewDense(2, 2, []float64{2, 1, 1, 2})), 5 * (2.0 / 3) / 2},
		"singular":   {testkit.Must(operators.NewDense(2, 2, []float64{1, 1, 1, 1})), 5.0 / 2},
	} {
		if got, err := (assimilation.Window{ModelError: c.q}).ModelErrorCost(t.Context(), x); err != nil || !(math.Abs(got-c.want) <= 1e-12) {
			t.Errorf("%s: Jq is %v, want %v; the error is %v", name, got, c.want, err)
		}
	}
}

func TestWindowBoundsOnlyItsFirstState(t *testing.T) {
	one := operators.Identity(1)
	p := testkit.Must(assimilation.Window{
		Background: &trustregion.Background{State: []float64{0}}, Model: one, ModelError: one, Lower: []float64{-1},
		Observations: []assimilation.Observations{{Operator: one, Values: []float64{1}, Steps: []int{2}}},
	}.Problem(t.Context()))
	if got := fmt.Sprint(p.Lower, p.Upper); got != "[-1 -Inf -Inf] []" {
		t.Errorf("the bounds are %s", got)
	}
}

func TestStatesRefusesPartOfAState(t *testing.T) {
	for _, n := range []int{0, 2, 4} {
		states, err := assimilation.Window{Model: operators.Identity(3)}.States(t.Context(), make([]float64, n), 1)
		if !errors.Is(err, operators.ErrSize) {
			t.Errorf("%d unknowns for a state of 3 gave %v and %v", n, states, err)
		}
	}
}
