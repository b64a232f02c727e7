package main

import (
	"fmt"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/internal/testkit/testproblems"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

func TestNIST(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	var digits []float64
	leastInErrors, mean := math.Inf(1), 0.0
	for _, p := range testkit.Must(testproblems.ReadNIST(testenv.Shared(t, "nist"))) {
		for start := range p.Starts {
			path := testkit.Must(p.WriteRun(t.TempDir(), start))
			f := fit(t, path)
			values, errors := f.in(p.Parameters...)
			worst, inErrors := testproblems.WorstDigits(values, p.Certified), testproblems.WorstDigits(errors, p.Deviations)
			if p.Name != "Lanczos1" { // whose residuals are at rounding level
				leastInErrors = min(leastInErrors, inErrors)
			}
			if f.code != 0 || worst < 6 || inErrors < 4 && p.Name != "Lanczos1" || len(f.Warnings) > 0 ||
				!f.Scaled || f.DegreesOfFreedom != len(p.Y)-len(values) {
				t.Errorf("%s from start %d: %s with %.1f digits, and %.1f in the errors; warnings %q", p.Name, start+1, f.Status, worst, inErrors, f.Warnings)
			}
			if out, err := exec.Command("trustvar", "check", path).CombinedOutput(); err != nil {
				t.Errorf("%s from start %d: check: %v\n%s", p.Name, start+1, err, out)
			}
			digits, mean = append(digits, worst), mean+worst/54
		}
	}
	t.Logf("digits in the worst parameter: at least %.1f, mean %.2f; in the errors at least %.1f", slices.Min(digits), mean, leastInErrors)
	if len(digits) != 54 || mean < 10 {
		t.Errorf("%d cases, with a mean of %.2f digits", len(digits), mean)
	}
}

// serveDecay serves a·exp(−b·t) at t = 0, 1, …, with no derivatives. It fails if b
// is outside [0, 2], and rounds to single precision if its options say so.
func serveDecay() {
	plugins.ServeMap(func(setup plugins.Setup) (operators.Map, error) {
		var options struct{ Single bool }
		err := setup.Options(&options)
		return plugins.Functions{Inputs: 2, Outputs: setup.Outputs, Apply: func(dst, x []float64) error {
			if x[1] < 0 || x[1] > 2 {
				return fmt.Errorf("b = %v is out of bounds", x[1])
			}
			for t := range dst {
				if dst[t] = x[0] * math.Exp(-x[1]*float64(t)); options.Single {
					dst[t] = float64(float32(dst[t]))
				}
			}
			return nil
		}}, err
	})
}

func TestHardFits(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	over := func(formula, rest string) string {
		return fmt.Sprintf("observations: [{operator: {formula: %q}, %s}]\n", formula, rest)
	}
	// By the normal equations the best line is 1.1 + 1.1x, and the best slope through (0, 2) is 10/14.
	line := over("a + b*x", "values: [1, 3, 2, 5], columns: {x: [0, 1, 2, 3]}")
	decay := func(options string) string {
		return "parameters: {a: 1, b: -3}\nbounds: {lower: {b: 0}, upper: {b: 2}}\n" +
			"observations: [{values: [8, 4, 2, 1, 0.5], operator: {plugin: [test-decay], options: {" + options + "}}}]"
	}
	for _, c := range []struct {
		name, text string
		want       []float64 // a, then b
		digits     float64
		warning    string
	}{
		{"NaN at a trial point", "parameters: {a: 25}\n" + over("sqrt(a)", "values: 0.01"), []float64{1e-4}, 11, "no degrees of freedom"},
		{"infinite at a trial point", "parameters: {a: -30}\n" + over("exp(a)", "values: [2, 2]"), []float64{math.Ln2}, 11, ""},
		{"infinite derivative at the start", "parameters: {a: 0}\n" + over("sqrt(a)", "values: [1, 3]"), []float64{4}, 11, ""},
		{"tiny start", "parameters: {a: 1e-9}\n" + over("a", "values: [3, 3]"), []float64{3}, 11, ""},
		{"start at the solution", "parameters: {a: 1.1, b: 1.1}\n" + line, []float64{1.1, 1.1}, 11, ""},
		{"zero residual, with no values", "parameters: {a: -1.2, b: 1}\n" +
			`observations: [{operator: {formula: "10*(b - a^2)"}}, {values: 0, operator: {formula: "1 - a"}}]`, []float64{1, 1}, 11, "no degrees of freedom"},
		{"zero column at the start", "parameters: {a: 0, b: 1}\n" + over("a*exp(-b*x)", "values: [8, 4, 2], columns: {x: [0, 1, 2]}"), []float64{8, math.Ln2}, 11, ""},
		{"deficient in rank", "parameters: {a: 0, b: 1, c: 2}\n" + over("a + b*c*x", "values: [1, 3, 2, 5], columns: {x: [0, 1, 2, 3]}"),
			[]float64{1.1}, 11, `cannot determine "b", "c":`},
		{"fewer observations than parameters", "parameters: {a: 0, b: 1, c: 2}\n" + over("a + x*b*c", "values: [3, 7], columns: {x: [0, 1]}"),
			[]float64{3}, 11, `cannot determine "b", "c":`},
		{"unused parameter", "parameters: {a: 0, b: 0, c: 2}\n" + line, []float64{1.1, 1.1}, 11, "parameters.c: no formula uses this parameter"},
		{"start on a bound", "parameters: {a: 0, b: 0}\nbounds: {lower: 0}\n" + line, []float64{1.1, 1.1}, 11, ""},
		{"answer on a bound", "parameters: {a: 5, b: 0}\nbounds: {lower: {a: 2}}\n" + line, []float64{2, 10.0 / 14}, 11, `ends with "a" on a bound`},
		{"answer beside a bound", "parameters: {a: 1}\nbounds: {lower: 0}\n" + over("a", "values: [1e-12, 1e-12]"), []float64{1e-12}, 11, ""},
		{"equal bounds", "parameters: {a: 2, b: 0}\nbounds: {lower: [2, -.inf], upper: [2, null]}\n" + line, []float64{2, 10.0 / 14}, 11, ""},
		{"start outside the bounds", "parameters: {a: -4}\nbounds: {lower: 1, upper: inf}\n" + over("log(a)", "values: [1, 3]"),
			[]float64{math.Exp(2)}, 11, `it has "a" outside them`},
		{"15 orders of magnitude", "parameters: {a: 1000000002, b: 3e-6, c: 3}\n" +
			over("b/(1 + ((f - a)/c)^2) - 1e-6/(1 + ((f - 1e9)/1.5)^2)", "columns: {f: {from: 999999994, to: 1000000006}}"), []float64{1e9, 1e-6}, 11, ""},
		{"a plugin with no derivatives", decay(""), []float64{8, math.Ln2}, 11, `it has "b" outside them`},
		{"the same in single precision", decay("single: true"), []float64{8, math.Ln2}, 6, `it has "b" outside them`},
		{"a matrix", "parameters: {a: 0, b: 0}\nobservations: [{values: [1, 3, 2, 5], operator: {matrix: [[1, 0], [1, 1], [1, 2], [1, 3]]}}]", []float64{1.1, 1.1}, 11, ""},
		// The three departures within the scale balance the outlier's pull of 1.
		{"huber", "parameters: {a: 0}\n" + over("a", "values: [1, 1, 1, 50], loss: {huber: 1}"), []float64{4.0 / 3}, 11, ""},
		// The pull of each row is z/√(1 + z²/k²): three times 0.28, against 0.84.
		{"soft_l1", "parameters: {a: 9}\n" + over("a - x/sqrt(1 - x^2)", "columns: {x: [-0.28, -0.28, -0.28, 0.84]}, loss: {soft_l1: 1}"), []float64{0}, 11, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			path := writeRunFile(t, c.text)
			f := fit(t, path)
			values, _ := f.in([]string{"a", "b"}[:len(c.want)]...)
			if f.code != 0 || testproblems.WorstDigits(values, c.want) < c.digits {
				t.Errorf("%s at %v, want %v\n%s", f.Status, values, c.want, f.stderr)
			}
			if all := strings.Join(f.Warnings, "\n"); !strings.Contains(all, c.warning) || c.warning == "" && all != "" || !strings.Contains(f.stderr, c.warning) {
				t.Errorf("the warnings are %q, want %q", f.Warnings, c.warning)
			}
			if out, err := exec.Command("trustvar", "check", path).CombinedOutput(); err != nil {
				t.Errorf("check: %v\n%s", err, out)
			}
		})
	}
}

func TestStandardErrors(t *testing.T) {
	t.Parallel()
	const line = "parameters: {a: 0, b: 0}\nobservations: [{values: [1, 3, 2, 5], columns: {x: [0, 1, 2, 3]}, operator: {formula: a + b*x}}]"
	// XᵀX is [4 6; 6 14], Xᵀy is (11, 22), and the sum of squares is 2.7.
	for _, c := range []struct {
		name           string
		set            []string
		values, errors []float64
		correlation    float64
		scaled         bool
	}{
		{"scaled", nil, []float64{1.1, 1.1}, []float64{math.Sqrt(1.35 * 0.7), math.Sqrt(1.35 * 0.2)}, -6 / math.Sqrt(56), true},
		{"sigma of 1", []string{"observations.0.covariance.sigma=1"}, []float64{1.1, 1.1}, []float64{math.Sqrt(0.7), math.Sqrt(0.2)}, -6 / math.Sqrt(56), false},
		// The prior makes that [5 6; 6 18], and (11, 26).
		{"prior", []string{"background={state: {b: 1, a: 0}, covariance: {sigma: {b: 0.5, a: 1}}}"},
			[]float64{42.0 / 54, 64.0 / 54}, []float64{math.Sqrt(18.0 / 54), math.Sqrt(5.0 / 54)}, -6 / math.Sqrt(90), false},
	} {
		f := fit(t, writeRunFile(t, line), c.set...)
		values, errors := f.in("a", "b")
		got, want := slices.Concat(values, errors, []float64{*f.Correlation[0][1]}), slices.Concat(c.values, c.errors, []float64{c.correlation})
		if f.code != 0 || f.Scaled != c.scaled || testproblems.WorstDigits(got, want) < 11 {
			t.Errorf("%s: %s, scaled %v, with %v, want %v", c.name, f.Status, f.Scaled, got, want)
		}
	}
}

// The figures are those of SciPy's least_squares, with its tolerances at 1e-15.
func TestBundledFits(t *testing.T) {
	t.Parallel()
	values, errors := fit(t, bundled(t, "fit")).in("amplitude", "rate", "offset")
	robust, _ := fit(t, bundled(t, "fit-robust")).in("height", "centre", "width", "baseline")
	got, want := slices.Concat(values, errors, robust), []float64{
		5.02783882434, 0.397656774616, 0.988438758504, 0.0323540172942, 0.00597545196953, 0.0168485547946,
		4.01049897325, 5.00444107471, 0.794951507284, 0.308156121767,
	}
	if testproblems.WorstDigits(got, want) < 8 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEverySolverKeyTakesEffect(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	plain := bundled(t, "fit")
	// Finite-precision CG needs far more than 30 iterations on this, unless it reorthogonalises.
	var sigmas []string
	for i := range 30 {
		sigmas = append(sigmas, fmt.Sprint(math.Pow(10, -float64(i)/8)))
	}
	stiff := writeRunFile(t, "background: {state: 0}\nobservations: [{values: 1, covariance: {sigma: ["+strings.Join(sigmas, ", ")+"]}}]")
	correlated := writeRunFile(t, "background: {state: 0}\nobservations: [{values: {from: 1, to: 60},"+
		" covariance: {sigma: 1, correlation: soar, length: 3, nugget: 0.05, inverse: cg, preconditioner: none}}]")
	moreCG := func(f, base fitted) bool { return f.code == 0 && f.Counts.CG > base.Counts.CG }
	moreProducts := func(f, base fitted) bool { return f.code == 0 && f.Counts.Products > base.Counts.Products }
	for _, c := range []struct {
		set, runFile string
		shows        func(f, base fitted) bool
	}{
		{"tolerance=1e-3", plain, func(f, base fitted) bool {
			return f.code == 0 && f.Counts.Iterations < base.Counts.Iterations && f.Cost <= base.Cost*1.001
		}},
		{"epsilon=0.5", stiff, func(f, base fitted) bool { return f.code == 0 && f.Counts.Iterations > base.Counts.Iterations }},
		{"max_iterations=3", plain, func(f, _ fitted) bool { return f.Status == "iteration_limit" && f.Counts.Iterations == 3 }},
		{"max_cg_iterations=1", plain, func(f, base fitted) bool { return f.Counts.Iterations > 2*base.Counts.Iterations }},
		{"max_time=1ns", plain, func(f, _ fitted) bool { return f.Status == "time_limit" && f.code == 1 }},
		{"reorthogonalize=false", stiff, moreCG},
		{"memory=1KB", stiff, moreCG},
		{"accuracy=full", correlated, moreProducts},
		{"accuracy=paper", correlated, moreProducts},
		{"accuracy.fixed=1e-12", correlated, moreProducts},
	} {
		if f, base := fit(t, c.runFile, "solver."+c.set), fit(t, c.runFile); base.code != 0 || !c.shows(f, base) {
			t.Errorf("%s: %s with %+v, against %s with %+v", c.set, f.Status, f.Counts, base.Status, base.Counts)
		}
	}
}
