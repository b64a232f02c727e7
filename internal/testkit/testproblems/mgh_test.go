package testproblems

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestJacobians(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	numbers := map[int]bool{}
	for _, p := range MGHProblems() {
		numbers[p.Number] = true
		x := p.ScaledStart(1)
		for j := range x {
			x[j] += 0.01 * rng.Float64()
		}
		got, want, r := make([]float64, p.M*len(x)), mat.NewDense(p.M, len(x), nil), make([]float64, p.M)
		p.Jacobian(got, x)
		p.Residuals(r, x)
		fd.Jacobian(want, p.Residuals, x, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-6})
		for k, w := range want.RawMatrix().Data {
			// The second term is the rounding error of the difference.
			if !(math.Abs(got[k]-w) <= 1e-6*math.Abs(w)+1e-8*(1+math.Abs(r[k/len(x)]))) {
				t.Errorf("%s: entry %d is %v, by differences %v", p.Name, k, got[k], w)
			}
		}
	}
	if len(numbers) != 35 {
		t.Errorf("%d problems, want 35", len(numbers))
	}
}

func TestReached(t *testing.T) {
	p := MGHProblems()[1]
	for _, c := range []struct {
		x            []float64
		known, least bool
	}{
		{vector(5, 4), true, true},
		{vector(11.4128, -0.896805), true, false},
		{vector(5, 4.000001), false, false},
		{vector(math.NaN(), 4), false, false},
	} {
		if known, least := p.Reached(c.x); known != c.known || least != c.least {
			t.Errorf("%v: known %v, least %v", c.x, known, least)
		}
	}
}

func TestScaledStart(t *testing.T) {
	for _, c := range [][2][]float64{{{0, -2}, {0, -20}}, {{0, 0}, {10, 10}}} {
		if got := (MGH{Start: c[0]}).ScaledStart(10); !floats.Equal(got, c[1]) {
			t.Errorf("%v scales to %v, want %v", c[0], got, c[1])
		}
	}
}

// A slip in a definition or a table would move its minimum from the published one.
func TestMINPACKFindsTheMinima(t *testing.T) {
	testenv.Slow(t)
	script := filepath.Join(testenv.Root(t), "bench", "mgh_minpack.py")
	out, err := exec.CommandContext(t.Context(), testenv.Python(t, "numpy", "scipy"), script, "--factor=1").CombinedOutput()
	// The one miss starts at a stationary point.
	n := len(MGHProblems())
	want := fmt.Sprintf("Chebyquad (n=1, m=8): sum of squares 3.55789368\nx1: %d of %d ", n-1, n)
	if err != nil || !strings.Contains(string(out), want) {
		t.Errorf("want %q, got %v\n%s", want, err, out)
	}
}
