package runner_test

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
)

// meanRMSE averages a bundled twin's score over the seeds from 1.
func meanRMSE(t *testing.T, name string, seeds int, set ...string) (mean float64) {
	t.Helper()
	for seed := range seeds {
		mean += solve(t, bundled(name), append(set, fmt.Sprint("twin.seed=", seed+1))...).Twin.RMSE / float64(seeds)
	}
	t.Logf("%s %v: %.4f", name, set, mean)
	return mean
}

func TestCyclesScoreAsDAPPERRecords(t *testing.T) {
	testenv.Slow(t)
	for _, c := range []struct {
		name     string
		set      []string
		seeds    int
		recorded float64
	}{
		{"lorenz96-cycled-3dvar", nil, 3, 0.41},
		{"lorenz96-cycled-4dvar", []string{"cycle.window=4", "background.covariance.weight=0.2"}, 2, 0.46},
		{"lorenz96-cycled-4dvar", nil, 2, 0.37},
		{"lorenz63-cycled-3dvar", nil, 3, 1.04},
	} {
		// A score far below the record would mean that the truth had leaked into the analysis.
		if got := meanRMSE(t, c.name, c.seeds, c.set...); got > 1.05*c.recorded || got < 0.9*c.recorded {
			t.Errorf("%s %v: the RMSE is %.3f, and DAPPER's %v", c.name, c.set, got, c.recorded)
		}
	}
}

func TestWeakConstraintBeatsStrongWithABiasedModel(t *testing.T) {
	testenv.Slow(t)
	weak := meanRMSE(t, "lorenz96-weak", 2)
	for _, sigma := range []string{"0.4", "1"} { // a looser background does not make up for it
		if strong := meanRMSE(t, "lorenz96-weak", 2, "model.error=null", "background.covariance.sigma="+sigma); weak > 0.8*strong {
			t.Errorf("the RMSE is %.3f with a weak constraint, and %.3f with a strong one", weak, strong)
		}
	}
}

func TestCostFallsWhereUndampedGaussNewtonRaisesIt(t *testing.T) {
	j := job(t, t.TempDir(), bundled("lorenz96-long-window"), "diagnostics.signal_samples=0")
	p := j.Window.Problem
	var y []float64
	for _, term := range p.Terms {
		y = append(y, term.Values...)
	}
	// B, R and H are identities, so the residuals are xb − x and y − M(x).
	xb, n := p.Background.State, len(p.Background.State)
	x, undamped := slices.Clone(xb), []float64{}
	for range 10 {
		r := make([]float64, n+len(y))
		testkit.Must(0, p.Model.Evaluate(t.Context(), r[n:], x))
		floats.SubTo(r[n:], y, r[n:])
		floats.SubTo(r[:n], xb, x)
		undamped = append(undamped, floats.Dot(r, r)/2)
		tangent, transposed := testkit.Must(p.Model.Linearize(t.Context(), x)), mat.NewDense(n, len(r), nil)
		for i := range n {
			column := transposed.RawRowView(i)
			column[i] = 1
			testkit.Must(tangent.Apply(t.Context(), column[n:], column[:n], operators.Accuracy{}))
		}
		var step mat.VecDense
		testkit.Must(0, step.SolveVec(transposed.T(), mat.NewVecDense(len(r), r)))
		floats.Add(x, step.RawVector().Data)
	}

	r := finish(t, j)
	t.Logf("undamped: %.0f; ours: %.0f after %d steps", undamped, r.Cost, len(r.History))
	expect(t, "the first cost", []float64{r.InitialCost}, undamped[:1])
	rises := floats.DivTo(make([]float64, len(undamped)-1), undamped[1:], undamped[:len(undamped)-1])
	if slices.Max(rises) < 1.05 {
		t.Errorf("no undamped step clearly raises the cost: %.0f", undamped)
	}
	cost := r.InitialCost
	for k, step := range r.History {
		if step.Cost > cost || step.Outcome == "accepted" && step.Cost == cost {
			t.Errorf("step %d, %s, takes the cost from %v to %v", k+1, step.Outcome, cost, step.Cost)
		}
		cost = step.Cost
	}
}
