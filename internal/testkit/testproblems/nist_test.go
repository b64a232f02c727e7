package testproblems

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/formula"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func readAll(t testing.TB) ([]NIST, []*formula.Program) {
	t.Helper()
	problems, err := ReadNIST(testenv.Shared(t, "nist"))
	if err != nil || len(problems) != 27 {
		t.Fatalf("%d problems, error %v", len(problems), err)
	}
	programs := make([]*formula.Program, len(problems))
	for k, p := range problems {
		e, err := formula.Parse(p.Formula)
		if err == nil {
			programs[k], err = e.Bind(p.Parameters, p.Columns, len(p.Y))
		}
		if err != nil {
			t.Fatalf("%s: %v", p.Name, err)
		}
	}
	return problems, programs
}

// The certified deviations depend on the Jacobian, so they check the derivatives too.
func TestCertifiedValues(t *testing.T) {
	problems, programs := readAll(t)
	for k, p := range problems {
		m, n := len(p.Y), len(p.Parameters)
		r := make([]float64, m)
		programs[k].Evaluate(r, p.Certified)
		// Rounding the parameters to 11 digits adds a sum of squares of about this size.
		floor := 1e-21 * floats.Dot(p.Y, p.Y)
		floats.Sub(r, p.Y)
		if rss := floats.Dot(r, r); !(math.Abs(rss-p.RSS) <= 1e-10*p.RSS+floor) {
			t.Errorf("%s: sum of squares %v, certified %v", p.Name, rss, p.RSS)
		}
		jacobian := mat.NewDense(m, n, nil)
		programs[k].Jacobian(jacobian.RawMatrix().Data, p.Certified)
		var inverse mat.Dense
		if err := inverse.Solve(jacobian, mat.NewDiagDense(m, repeat(m, 1))); err != nil {
			t.Fatal(err)
		}
		for j, want := range p.Deviations {
			if got := floats.Norm(inverse.RawRowView(j), 2) * math.Sqrt(p.RSS/float64(m-n)); Digits(got, want) < 8 {
				t.Errorf("%s: deviation of %s is %v, certified %v", p.Name, p.Parameters[j], got, want)
			}
		}
	}
}

func TestReadAndWrite(t *testing.T) {
	const file = "Model: Made up\n  log[y] = b1 *\n x + e\n b1 = 1 2E-9 3 4\n" +
		"Residual Sum of Squares: 5\nNumber of Observations: 2\nData: y x\n 1 0.5\n 1 7\n"
	dir := t.TempDir()
	read := func(text string) ([]NIST, error) {
		if err := os.WriteFile(filepath.Join(dir, "a.dat"), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		return ReadNIST(dir)
	}
	for _, bad := range []string{"", strings.TrimSuffix(file, " 1 7\n"), strings.Replace(file, "2E-9", "?", 1)} {
		if _, err := read(bad); err == nil || !strings.Contains(err.Error(), "a.dat") {
			t.Errorf("%q: %v", bad, err)
		}
	}
	problems, err := read(file)
	if err != nil {
		t.Fatal(err)
	}
	run, err := problems[0].WriteRun(dir, 1)
	if err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{
		run:                            "parameters:\n  b1: 2e-09\nobservations:\n  - {file: data.csv, values: y, operator: {formula: \"b1 * x\"}}\n",
		filepath.Join(dir, "data.csv"): "y,x\n0,0.5\n0,7\n",
	} {
		if got, err := os.ReadFile(path); string(got) != want {
			t.Errorf("%s: %q, %v", path, got, err)
		}
	}
}

func TestDigits(t *testing.T) {
	for _, c := range [][3]float64{{2, 2, 11}, {-100.1, -100, 3}, {1e-4, 0, 4}, {50, 1, 0}, {math.NaN(), 1, 0}} {
		if got := WorstDigits(vector(1, c[0]), vector(1, c[1])); !(math.Abs(got-c[2]) < 1e-9) {
			t.Errorf("%v against %v: %v digits, want %v", c[0], c[1], got, c[2])
		}
	}
}

// BenchmarkNIST times one value and one Jacobian of each of the 27 formulas.
func BenchmarkNIST(b *testing.B) {
	problems, programs := readAll(b)
	dst := make([]float64, 4096)
	for b.Loop() {
		for k, p := range problems {
			programs[k].Evaluate(dst[:len(p.Y)], p.Certified)
			programs[k].Jacobian(dst[:len(p.Y)*len(p.Certified)], p.Certified)
		}
	}
}
