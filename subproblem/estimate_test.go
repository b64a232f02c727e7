package subproblem_test

import (
	"fmt"
	"testing"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/systemtest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

func jacobi(a operators.Matrix) operators.Operator {
	n, _ := a.Dims()
	d := make([]float64, n)
	for i := range d {
		d[i] = 1 / a.At(i, i)
	}
	return diagonal(d...)
}

func checkEstimatedStop(t *testing.T, systems []*systemtest.System) {
	for _, s := range systems {
		t.Run(s.Name, func(t *testing.T) {
			t.Parallel()
			for name, b := range s.RightHandSides() {
				for _, p := range []operators.Operator{nil, jacobi(s.A)} {
					for _, eps := range []float64{1e-2, 1e-5, 1e-8} {
						r := dt.Must(subproblem.Solve(t.Context(), s.A, b, subproblem.Settings{Epsilon: eps, Preconditioner: p}))
						if err := s.Error(r.X, b); r.Status != subproblem.Converged || !r.Estimated || !(err <= eps) {
							t.Errorf("b %s, Jacobi %v, ε = %g: %v with error %.2g", name, p != nil, eps, r.Status, err)
						}
					}
				}
			}
		})
	}
}

func TestEstimatedStopOnThePapersMatrices(t *testing.T) {
	testenv.Slow(t)
	checkEstimatedStop(t, systemtest.Published(t))
}

func TestEstimatedStopOnRandomMatrices(t *testing.T) {
	systems := systemtest.Random(120, 10, 1e4, 1e6, 1e8)
	checkEstimatedStop(t, append(systems, systems[2].Scaled(1e12), systems[2].Scaled(1e-12)))
}

func TestDefaultStopsAreNotLateOnEasyProblems(t *testing.T) {
	for _, kappa := range []float64{2, 10, 100, 1000} {
		q := plainQuadratic(dt.NewRand(5), 200, kappa)
		iterations := func(s subproblem.Settings) int {
			return dt.Must(subproblem.Solve(t.Context(), stored(q.whole.SymDense), q.b, s)).Iterations
		}
		exact := iterations(subproblem.Settings{Stop: subproblem.Exact(q.whole)})
		for name, s := range map[string]subproblem.Settings{"estimated": {}, "Gauss–Radau": q.settings} {
			if got := iterations(s); got > exact+exact/10+1 {
				t.Errorf("κ = %g: the %s stop takes %d iterations, and the exact test %d", kappa, name, got, exact)
			}
		}
	}
}

func TestDelayMissesEpsilonOnNos7AndClaimsNothing(t *testing.T) {
	s := systemtest.Published(t)[7]
	b := s.RightHandSides()["ones"]
	r := dt.Must(subproblem.Solve(t.Context(), s.A, b, subproblem.Settings{Stop: subproblem.Delay(10), NoReorthogonalize: true}))
	if got := fmt.Sprint(r.Status, r.Estimated, r.Remaining); got != "small_decrease true +Inf" || s.Error(r.X, b) < 1e-4 {
		t.Errorf("got %s with an error of %g", got, s.Error(r.X, b))
	}
}
