package trustregion_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// linearAnalyses visits the first count random problems that are linear and convex, and that suits accepts.
func linearAnalyses(t *testing.T, count int, suits func(*drawnAnalysis) bool, visit func(*drawnAnalysis, trustregion.Problem)) {
	for seed := 0; count > 0; seed++ {
		if a := drawAnalysis(t.Context(), seed); a.convex() && len(a.xb) < 100 && suits(a) {
			plain := func(n int) frame { return frame{filled(n, 1), make([]float64, n)} }
			visit(a, dt.Must(a.posed(t.Context(), plain(len(a.xb)), plain(len(a.y)), nil)))
			count--
		}
	}
}

// The degrees of freedom for signal are Σ∂hᵢ/∂yᵢ. Here each derivative is a central difference
// of two analyses, in which observation i is raised and lowered.
func TestSignalIsTheSensitivityOfTheAnalysis(t *testing.T) {
	const change = 1e-4
	settings, robustAndBounded := trustregion.Settings{Tolerance: 1e-15}, 0
	linearAnalyses(t, 40, func(a *drawnAnalysis) bool { return len(a.y) < 12 && a.sigmaO >= 0.1 }, func(a *drawnAnalysis, p trustregion.Problem) {
		want, y := 0.0, p.Terms[0].Values
		for i := range y {
			for _, sign := range []float64{-1, 1} {
				y[i] = a.y[i] + sign*change
				want += sign * a.observe(dt.Must(trustregion.Minimize(t.Context(), p, nil, settings)).X)[i] / (2 * change)
			}
			y[i] = a.y[i]
		}
		asked := settings
		asked.SignalSamples, asked.Uncertainty = len(y), true
		r := dt.Must(trustregion.Minimize(t.Context(), p, nil, asked))
		if r.Signal == nil || !(math.Abs(r.Signal.Total-want) <= 1e-3) {
			t.Errorf("%s: got %+v (%v), want %v", a.name, r.Signal, r.DiagnosticError, want)
		}
		if a.loss.name != "squares" && r.Uncertainty.OnBounds != nil {
			robustAndBounded++
		}
	})
	if robustAndBounded == 0 {
		t.Error("no problem had both a loss and an active bound")
	}
}

func TestTheErrorOfTheSignalIsHonest(t *testing.T) {
	testenv.Slow(t)
	const runs = 240
	for _, samples := range []int{3, 20} {
		beyond := 0
		linearAnalyses(t, runs, func(a *drawnAnalysis) bool { return len(a.y) > 20 && a.loss.name == "squares" }, func(a *drawnAnalysis, p trustregion.Problem) {
			exact := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{SignalSamples: len(a.y)})).Signal
			s := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{SignalSamples: samples})).Signal
			if !(math.Abs(s.Total-exact.Total) <= 2*s.Error+1e-6) {
				beyond++
			}
		})
		// One in 22 is expected, and this is three standard deviations more.
		if beyond > 21 {
			t.Errorf("with %d samples, %d of %d runs are beyond two standard errors", samples, beyond, runs)
		}
	}
}

// failingAfter is a matrix whose products call fail once they have been used up.
type failingAfter struct {
	linearMap
	left *int
	fail func() error
}

func (f failingAfter) Linearize(context.Context, []float64) (operators.Linear, error) { return f, nil }

func (f failingAfter) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	if *f.left--; *f.left < 0 {
		return operators.Report{}, f.fail()
	}
	return f.linearMap.Apply(ctx, dst, x, acc)
}

func TestADiagnosticDoesNotFailASolvedRun(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	solve := func(products int, fail func() error, settings trustregion.Settings) (r trustregion.Result, used int, err error) {
		left := products
		p := alone(failingAfter{stored(mat.NewDense(2, 2, []float64{1, 2, 3, 4})), &left, fail}, 1, -1)
		p.Background = &trustregion.Background{State: make([]float64, 2)}
		r, err = trustregion.Minimize(ctx, p, nil, settings)
		return r, products - left, err
	}
	plain, needed, _ := solve(1000, nil, trustregion.Settings{})
	both := trustregion.Settings{Uncertainty: true, SignalSamples: 2}
	for _, fail := range []func() error{func() error { return errors.New("out of order") }, func() error { panic("out of order") }} {
		r, _, err := solve(needed, fail, both)
		if err != nil || r.Status != trustregion.Converged || !slices.Equal(r.X, plain.X) || r.Signal != nil || r.Uncertainty != nil {
			t.Fatalf("%v at %v (%v)", r.Status, r.X, err)
		}
		for _, word := range []string{"uncertainty", "signal", "out of order"} {
			if !strings.Contains(r.DiagnosticError.Error(), word) {
				t.Errorf("%q does not mention %s", r.DiagnosticError, word)
			}
		}
	}
	if r, _, err := solve(needed, func() error { cancel(); return ctx.Err() }, both); r.Status != trustregion.Interrupted || !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v (%v)", r.Status, err)
	}
}
