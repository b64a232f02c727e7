package assimilation_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/vary"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// leakyTank is xᵢ ← exp(−leak/unit)·xᵢ + inflow·(1 + step).
type leakyTank struct {
	n         int
	unit      float64
	options   vary.Options
	applyOnly bool
}

func (m leakyTank) Dims() (outputs, inputs int) { return m.n, m.n }

func (m leakyTank) kept() float64 { return math.Exp(-m.options["leak"] / m.unit) }

func (m leakyTank) Evaluate(ctx context.Context, dst, x []float64) error {
	floats.AddConst(m.options["inflow"]*float64(1+clock.Step(ctx)), floats.ScaleTo(dst, m.kept(), x))
	return nil
}

func (m leakyTank) Linearize(context.Context, []float64) (operators.Linear, error) {
	if m.applyOnly {
		return nil, errors.ErrUnsupported
	}
	return scaledIdentity(m.n, m.kept()), nil
}

func (m leakyTank) WithOptions(options vary.Options) (operators.Map, error) {
	m.options = maps.Clone(options)
	return m, nil
}

func scaledIdentity(n int, v float64) *operators.Diagonal {
	return dt.Must(operators.NewDiagonal(slices.Repeat([]float64{v}, n)))
}

func estimateIn(t *testing.T, e assimilation.Estimation, w assimilation.Window) (assimilation.Estimation, []float64) {
	t.Helper()
	p := dt.Must(dt.Must(e.Window(t.Context(), w)).Problem(t.Context()))
	r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{Tolerance: 1e-12}))
	if r.Status != trustregion.Converged {
		t.Fatalf("the status is %v", r.Status)
	}
	return dt.Must(e.Posterior(t.Context(), p, r.X, len(w.Background.State))), r.X
}

// The standard deviations of the tank's background, model errors and observations.
const tankB, tankQ, tankO = 0.5, 0.1, 0.2

// tankResiduals fills r with the weighted residuals of the whole cost.
func tankResiduals(r, z, start, values []float64) {
	n, steps, weak := len(start), len(values)/len(start), len(z) > 2+len(start)
	r = append(r[:0], (z[0]-0.1)/0.2, z[1])
	for i := range n {
		state := z[2+i]
		r = append(r, (state-start[i])/tankB)
		for k := range steps {
			if state = math.Exp(-z[0])*state + z[1]*float64(1+k); weak {
				eta := z[2+(k+1)*n+i]
				state, r = state+eta, append(r, eta/tankQ)
			}
			r = append(r, (state-values[k*n+i])/tankO)
		}
	}
}

func TestOptionsAndTheirErrorsAgreeWithDenseAlgebra(t *testing.T) {
	const n, steps = 3, 4
	start, values := []float64{5, 1, -3}, []float64{4.1, 1.2, -1.7, 3.9, 1.8, -0.4, 4.2, 2.7, 1.0, 4.9, 3.8, 2.6}
	for _, c := range []struct {
		weak, applyOnly, opaque bool
		unit                    float64
	}{{unit: 1}, {unit: 1e-9}, {unit: 1e9, weak: true}, {unit: 1, applyOnly: true}, {unit: 1, weak: true, applyOnly: true}, {unit: 1, weak: true, opaque: true}} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			w := assimilation.Window{
				Background: &trustregion.Background{State: start, Covariance: scaledIdentity(n, tankB*tankB)},
				Model:      leakyTank{n: n, unit: c.unit, applyOnly: c.applyOnly},
			}
			var h operators.Map = operators.Identity(n)
			if c.opaque {
				w.Background.Covariance, h = struct{ operators.Operator }{w.Background.Covariance}, struct{ operators.Map }{h}
			}
			for k := range steps {
				w.Observations = append(w.Observations, assimilation.Observations{
					Operator: h, Values: values[k*n : (k+1)*n], Steps: slices.Repeat([]int{k + 1}, n),
					Weight: dt.Must(operators.NewInverse(t.Context(), scaledIdentity(n, tankO*tankO), operators.InverseSettings{})),
				})
			}
			if c.weak {
				w.ModelError = scaledIdentity(n, tankQ*tankQ)
			}
			got, x := estimateIn(t, assimilation.Estimation{
				Names: []string{"leak", "inflow"}, Mean: []float64{0.1 * c.unit, 0}, Covariance: mat.NewSymDense(2, []float64{0.04 * c.unit * c.unit, 0, 0, 1}),
			}, w)

			// The unknowns z are the leak, the inflow, the state and any model errors.
			z := slices.Concat([]float64{got.Mean[0] / c.unit, got.Mean[1]}, x[:n])
			for block := range slices.Chunk(x[n+2:], n+2) {
				z = append(z, block[:n]...)
			}
			residuals := func(r, z []float64) { tankResiduals(r, z, start, values) }
			r := make([]float64, len(z)+len(values))
			residuals(r, z)
			jacobian := mat.NewDense(len(r), len(z), nil)
			fd.Jacobian(jacobian, residuals, z, &fd.JacobianSettings{Formula: fd.Central})
			var hessian, want mat.Dense
			hessian.Mul(jacobian.T(), jacobian)
			dt.Must(0, want.Inverse(&hessian))
			newton, units := dt.Mul(&want, dt.Mul(jacobian.T(), r)), []float64{c.unit, 1}
			for i := range 2 {
				if !(math.Abs(newton[i]) <= 1e-4*math.Sqrt(want.At(i, i))) {
					t.Errorf("%s is %g from the minimum", got.Names[i], newton[i])
				}
				for j := range 2 {
					if v := got.Covariance.At(i, j) / units[i] / units[j]; !(math.Abs(v/want.At(i, j)-1) <= 1e-6) {
						t.Errorf("covariance %d, %d is %v, not %v", i, j, v, want.At(i, j))
					}
				}
			}
		})
	}
}

// With no leak and one step, each observation measures the inflow with a variance of σb² + σo².
func TestAnOptionOfALargeStateHasItsErrorHoweverWideItsPrior(t *testing.T) {
	const n = 20_000
	values := dt.NewRand(1).Vector(n)
	for _, variance := range []float64{1e-4, 1e12} {
		got, _ := estimateIn(t, assimilation.Estimation{Names: []string{"inflow"}, Mean: []float64{3}, Covariance: mat.NewSymDense(1, []float64{variance})},
			assimilation.Window{
				Background: &trustregion.Background{State: slices.Repeat([]float64{-2}, n)}, Model: leakyTank{n: n, unit: 1},
				Observations: []assimilation.Observations{{Operator: operators.Identity(n), Values: values, Steps: slices.Repeat([]int{1}, n)}},
			})
		want := 1 / (1/variance + n/2)
		mean := want * (3/variance + (floats.Sum(values)+2*n)/2)
		if !(math.Abs(got.Covariance.At(0, 0)/want-1) <= 1e-8) || !(math.Abs(got.Mean[0]-mean) <= 1e-3*math.Sqrt(want)) {
			t.Errorf("prior variance %g: %v with a variance of %v, not %v and %v", variance, got.Mean[0], got.Covariance.At(0, 0), mean, want)
		}
	}
}

func TestABadEstimationIsRefused(t *testing.T) {
	one, names := mat.NewSymDense(1, []float64{1}), []string{"leak"}
	for want, e := range map[string]assimilation.Estimation{
		"needs some options":  {},
		"0 means":             {Names: names, Covariance: one},
		"positive definite":   {Names: names, Mean: []float64{0}, Covariance: mat.NewSymDense(1, nil)},
		"1 lower and 0 upper": {Names: names, Mean: []float64{0}, Covariance: one, Lower: []float64{0}},
	} {
		if _, err := e.Model(leakyTank{n: 1}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
