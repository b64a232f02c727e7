package trustregion_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

// separable observes each variable through g·(x + sin(x)/2), under B = I. Its Gauss–Newton
// matrix is diagonal, so the decrease that remains at x has a closed form.
func separable(seed int, largestGain, origin float64) (p trustregion.Problem, remaining func(x []float64) float64) {
	const n = 1200
	rng, gains := dt.NewRand(seed), floats.LogSpan(make([]float64, n), 0.1, largestGain)
	value := func(j int, x float64) float64 { return gains[j] * (x - origin + math.Sin(x-origin)/2) }
	slope := func(j int, x float64) float64 { return gains[j] * (1 + math.Cos(x-origin)/2) }
	tangent := func(dst, x, dx []float64) error {
		for j := range dst {
			dst[j] = slope(j, x[j]) * dx[j]
		}
		return nil
	}
	h := operators.Functions{Inputs: n, Outputs: n, Tangent: tangent, Adjoint: tangent, Apply: func(dst, x []float64) error {
		for j := range dst {
			dst[j] = value(j, x[j])
		}
		return nil
	}}
	y := rng.Vector(n)
	for j, truth := range rng.Vector(n) {
		y[j] += value(j, origin+truth)
	}
	p = alone(h, y...)
	p.Background = &trustregion.Background{State: slices.Repeat([]float64{origin}, n)}
	return p, func(x []float64) (sum float64) {
		for j, x := range x {
			sum += math.Pow(slope(j, x)*(y[j]-value(j, x))-(x-origin), 2) / (1 + slope(j, x)*slope(j, x)) / 2
		}
		return sum
	}
}

func TestTruncatedSubproblemsSaveSweepsAndKeepTheProof(t *testing.T) {
	sweeps := map[float64]int{}
	for seed := range 3 {
		for _, epsilon := range []float64{0, 0.01} { // a given ε turns truncation off
			p, remaining := separable(seed, 10, 0)
			r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{Epsilon: epsilon}))
			truncated := slices.ContainsFunc(r.History, func(it trustregion.Iteration) bool { return it.Subproblem == subproblem.SmallDecrease })
			if r.Status != trustregion.Converged || r.Estimated || remaining(r.X) > r.Remaining || r.Remaining > 1.001e-8*r.Cost || truncated != (epsilon == 0) {
				t.Errorf("seed %d, ε = %v: %v with %g to gain, said to be %g of %g", seed, epsilon, r.Status, remaining(r.X), r.Remaining, r.Cost)
			}
			sweeps[epsilon] += r.Counts.CGIterations + r.Counts.Evaluations
		}
	}
	if t.Log(sweeps); sweeps[0] > sweeps[0.01]*2/3 {
		t.Error("truncation saves under a third of the sweeps")
	}
}

func TestTruncationGivesWayOnAnIllConditionedProblem(t *testing.T) {
	p, remaining := separable(1, 1000, 0)
	r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}))
	if r.Status != trustregion.Converged || remaining(r.X) > r.Remaining || r.Counts.Iterations > 36 {
		t.Errorf("%v after %d steps, with %g to gain", r.Status, r.Counts.Iterations, remaining(r.X))
	}
}

func TestATruncatedRunConvergesFarFromTheOrigin(t *testing.T) {
	for _, origin := range []float64{1e9, 1e12} {
		p, _ := separable(1, 30, origin)
		if r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{})); r.Status != trustregion.Converged {
			t.Errorf("origin %g: %v with %g of %g to gain", origin, r.Status, r.Remaining, r.Cost)
		}
	}
}

func TestATruncatedRunResumesExactly(t *testing.T) {
	p, _ := separable(1, 10, 0)
	var stored [][]byte
	var settings trustregion.Settings
	settings.Observer.Checkpoint = func(c *trustregion.Checkpoint) error {
		stored = append(stored, dt.Must(c.MarshalBinary()))
		return nil
	}
	want := dt.Must(trustregion.Minimize(t.Context(), p, nil, settings))
	last := len(stored) - 1
	for _, k := range []int{0, 1, last / 2, last - 1, last} {
		from := &trustregion.Checkpoint{}
		if err := from.UnmarshalBinary(stored[k]); err != nil {
			t.Fatal(err)
		}
		if got := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{Resume: from})); !slices.Equal(got.X, want.X) {
			t.Errorf("from checkpoint %d, it ends at a cost of %v, not %v", k, got.Cost, want.Cost)
		}
	}
	if len(stored[last]) > 2*len(stored[0]) {
		t.Errorf("the last checkpoint has %d bytes, and the first %d", len(stored[last]), len(stored[0]))
	}
}

func TestQuickStepsAllowForSinglePrecision(t *testing.T) {
	for seed := range 3 {
		p, remaining := separable(seed, 10, 0)
		h := p.Terms[0].Operator.(operators.Functions)
		exact := h.Apply
		h.Apply = func(dst, x []float64) error {
			err := exact(dst, x)
			for i, v := range dst {
				dst[i] = float64(float32(v+100)) - 100
			}
			return err
		}
		p.Terms[0].Operator = h
		r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}))
		// The run ends at the least cost that it saw, and the noise has a part in which point that is.
		if r.Status != trustregion.Converged || remaining(r.X) > 1e-8*r.Cost+r.CostError || r.CostError > 1e-5*r.Cost {
			t.Errorf("seed %d: %v with %g of %g to gain", seed, r.Status, remaining(r.X), r.Cost)
		}
	}
}

// Each step tried takes an evaluation, and so do the start and the two probes at the end.
func TestCurvatureThatSpoilsAQuickStepIsNotTakenForNoise(t *testing.T) {
	spoiled := 0
	testenv.Slow(t)
	for seed := range 4 {
		p, _ := separable(seed, 20, 0)
		r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}))
		for _, it := range r.History {
			if it.Outcome == trustregion.Rejected && it.Predicted < 1e-5*r.Cost {
				spoiled++
			}
		}
		if r.Status != trustregion.Converged || r.Counts.Evaluations != r.Counts.Iterations+3 {
			t.Errorf("seed %d: %v after %+v", seed, r.Status, r.Counts)
		}
	}
	if spoiled == 0 {
		t.Error("no small step was rejected")
	}
}

// A step that fails in a few of very many rows predicts a tiny share of the cost, but far more than noise could.
func TestAFailedStepAmongManyRowsIsNotTakenForNoise(t *testing.T) {
	const n = 200_000
	p := alone(scalar(math.Atan, func(x float64) float64 { return 1 / (1 + x*x) }), 0)
	p.Terms = append(p.Terms, trustregion.Term{Operator: dt.Must(operators.NewSparse(n, 1, nil, nil, nil)), Values: slices.Repeat([]float64{0.4}, n)})
	p.Background = &trustregion.Background{State: []float64{3}, Covariance: dt.Must(operators.NewDiagonal([]float64{1e6}))}
	r := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{MaxIterations: 1}))
	if r.History[0].Outcome != trustregion.Rejected || r.History[0].Predicted > 1e-4*r.Cost || r.Counts.Evaluations != 2 {
		t.Errorf("%d evaluations for %+v", r.Counts.Evaluations, r.History)
	}
}
