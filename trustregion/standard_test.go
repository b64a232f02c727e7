package trustregion_test

import (
	"context"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/formula"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/internal/testkit/testproblems"
	"github.com/trustvar/trustvar/trustregion"
)

// fitInPlace fits functions that write to their first argument. jacobian may be nil.
func fitInPlace(ctx context.Context, m int, residuals, jacobian func(dst, x []float64), start []float64) (trustregion.Result, error) {
	r, j := make([]float64, m), mat.NewDense(m, len(start), nil)
	var settings trustregion.FitSettings
	if jacobian != nil {
		settings.Jacobian = func(x []float64) (mat.Matrix, error) {
			jacobian(j.RawMatrix().Data, x)
			return j, nil
		}
	}
	return trustregion.Fit(ctx, func(x []float64) ([]float64, error) {
		residuals(r, x)
		return r, nil
	}, start, &settings)
}

func TestNISTWithAndWithoutDerivatives(t *testing.T) {
	problems := dt.Must(testproblems.ReadNIST(testenv.Shared(t, "nist")))
	for name, wanted := range map[string]float64{"exact": 10, "differences": 9} {
		mean := 0.0
		for _, p := range problems {
			program := dt.Must(dt.Must(formula.Parse(p.Formula)).Bind(p.Parameters, p.Columns, len(p.Y)))
			residuals, jacobian := func(dst, x []float64) { program.Evaluate(dst, x); floats.Sub(dst, p.Y) }, program.Jacobian
			if name == "differences" {
				jacobian = nil
			}
			for k, start := range p.Starts {
				r := dt.Must(fitInPlace(t.Context(), len(p.Y), residuals, jacobian, start))
				digits := testproblems.WorstDigits(r.X, p.Certified)
				errorDigits := testproblems.WorstDigits(r.Uncertainty.StandardErrors, p.Deviations)
				// Lanczos1's residuals, which scale its errors, are only rounding.
				if r.Status != trustregion.Converged || digits < 6 || errorDigits < 4 && p.RSS > 1e-20 {
					t.Errorf("%s, start %d, %s: %v with %.1f digits, and %.1f in the errors", p.Name, k+1, name, r.Status, digits, errorDigits)
				}
				mean += digits / float64(2*len(problems))
			}
		}
		if t.Logf("%s: %.1f digits on average", name, mean); mean < wanted {
			t.Errorf("%s: that is below %v", name, wanted)
		}
	}
}

func TestMoreGarbowHillstrom(t *testing.T) {
	testenv.Slow(t)
	// The counts are those of docs/reference/scores.md. From the far starts, rounding can change one by two.
	for _, want := range []struct {
		factor                float64
		reached, least, slack int
	}{{1, 45, 42, 0}, {10, 42, 39, 2}, {100, 41, 38, 2}} {
		factor, reached, least := want.factor, 0, 0
		for _, p := range testproblems.MGHProblems() {
			r, err := fitInPlace(t.Context(), p.M, p.Residuals, p.Jacobian, p.ScaledStart(factor))
			known, best := false, false
			if err == nil {
				known, best = p.Reached(r.X)
			}
			if known {
				reached++
			}
			if best {
				least++
			}
			if factor == 1 && (!known || r.Status != trustregion.Converged) {
				t.Errorf("%s: %v, %v at a sum of squares of %g; the minima are %v", p.Name, err, r.Status, 2*r.Cost, p.Minima)
			}
		}
		t.Logf("from %v times the start: %d reach a known minimum, and %d the least", factor, reached, least)
		if reached < want.reached-want.slack || least < want.least-want.slack {
			t.Errorf("want %d and %d", want.reached, want.least)
		}
	}
}

func BenchmarkNIST(b *testing.B) {
	problems := dt.Must(testproblems.ReadNIST(testenv.Shared(b, "nist")))
	programs := make([]*formula.Program, len(problems))
	for i, p := range problems {
		programs[i] = dt.Must(dt.Must(formula.Parse(p.Formula)).Bind(p.Parameters, p.Columns, len(p.Y)))
	}
	b.ReportAllocs()
	for b.Loop() {
		for i, p := range problems {
			residuals := func(dst, x []float64) { programs[i].Evaluate(dst, x); floats.Sub(dst, p.Y) }
			for _, start := range p.Starts {
				dt.Must(fitInPlace(b.Context(), len(p.Y), residuals, programs[i].Jacobian, start))
			}
		}
	}
}
