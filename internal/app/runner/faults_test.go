package runner_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/operators"
)

// fragile indexes out of range in its third linearisation.
type fragile struct {
	operators.Map
	points *[][]float64
}

func (f fragile) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	*f.points = append(*f.points, slices.Clone(x))
	_ = make([]int, 3)[len(*f.points)]
	return f.Map.Linearize(ctx, x)
}

func TestAPanicLeavesTheBestPointAndACheckpoint(t *testing.T) {
	const text = `
background: {state: [1], covariance: {sigma: 10}}
parameters: {a: 1}
observations: [{values: [8], operator: {formula: "a^3"}}]`
	var points [][]float64
	j := job(t, t.TempDir(), text)
	j.SkipAdjointCheck = true
	term := &j.Window.Problem.Terms[0]
	term.Operator = fragile{term.Operator, &points}
	r, err := attempt(t.Context(), j)
	if !runner.Panicked(err) || runner.BadInput(err) || !strings.Contains(err.Error(), "best-point.npy") || !strings.Contains(err.Error(), "faults_test.go") {
		t.Fatalf("got %v", err)
	}
	if best := r.array("best-point.npy"); !slices.Equal(best, points[2]) || best[0] == 1 {
		t.Errorf("saved %v, after linearising at %v", best, points)
	}
	again := job(t, j.Dir, text)
	again.Resume = true
	if r := finish(t, again); r.ResumedAt == 0 || math.Abs(r.array("solution.npy")[0]-2) > 1e-3 {
		t.Errorf("resumed at %d, and found %v", r.ResumedAt, r.array("solution.npy"))
	}
}

func TestAStallNamesItsCause(t *testing.T) {
	for want, c := range map[string]struct{ noise, tangent, adjoint float64 }{
		"model: at the final point, it is not deterministic":           {0.3, 1, 1},
		"model: at the final point, its tangent is not the derivative": {0, -1, -1},
		"model: at the final point, its adjoint is not the transpose":  {0, 1, -1},
	} {
		j := job(t, t.TempDir(), `
background: {state: [1, 2]}
model: {matrix: [[1, 0], [0, 1]]}
observations: [{values: [3, 5], step: 1}]`)
		rng := rand.New(rand.NewPCG(1, 2))
		times := func(factor float64) func(dst, _, v []float64) error {
			return func(dst, _, v []float64) error {
				dst[0], dst[1] = factor*v[0], factor*v[1]
				return nil
			}
		}
		model := operators.Functions{Inputs: 2, Outputs: 2, Tangent: times(c.tangent), Adjoint: times(c.adjoint), Apply: func(dst, x []float64) error {
			return times(1+c.noise*rng.Float64())(dst, nil, x)
		}}
		j.Experiment.Model, j.Window.Problem.Model, j.SkipAdjointCheck = model, model, true
		report, err := j.Do(t.Context())
		if err != nil {
			t.Fatalf("%s: %v", want, err)
		}
		if warnings := strings.Join(report.Warnings(), "\n"); !strings.Contains(warnings, want) {
			t.Errorf("%s: the run ended as %v, with the warnings %q", want, report.Status(), warnings)
		}
	}
}
