package reproduce

import (
	"bytes"
	"image/png"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
)

// checkSynthetic holds a row to the published one.
func checkSynthetic(t *testing.T, table Table, row Row) {
	got, want := row.Measured, row.Published
	slack := 0.15 * float64(want.Iterations)
	if row.Method == cgr || row.Method == icgr {
		slack = max(1, 0.03*float64(want.Iterations))
	}
	if math.Abs(float64(got.Iterations-want.Iterations)) > slack {
		t.Errorf("table %d, %s, %s: %d iterations, and the paper has %d", table.Number, row.Problem, row.Method, got.Iterations, want.Iterations)
	}
	if table.Model != discrete && row.Method.inexact() && !(got.Cost <= 1.1*want.Cost) {
		t.Errorf("table %d, %s, %s: the cost is %g, and the paper has %g", table.Number, row.Problem, row.Method, got.Cost, want.Cost)
	}
	if table.Model == exact && (!(got.ResidualGap <= epsilon/4) || got.Iterations < 3000 && !(got.SolutionError <= epsilon)) {
		t.Errorf("%s, %s: Theorem 2.3 fails: %+v", row.Problem, row.Method, got)
	}
}

func checkAuto(t *testing.T, r *Results) {
	rows := 0
	for _, table := range r.Tables {
		for _, row := range table.Rows {
			a := row.Auto
			if row.Published.Iterations == 0 {
				t.Errorf("table %d has nothing published for %s, %s", table.Number, row.Problem, row.Method)
			}
			if a == nil {
				continue
			}
			rows++
			if converged := a.Status == "converged"; converged != (a.SolutionError <= epsilon) || !converged && row.Method == icgr {
				t.Errorf("%s, %s: %+v", row.Problem, row.Method, a)
			}
			if p := a.Products; p.Single+p.Half < 3*p.Double {
				t.Errorf("%s, %s: the products are %+v", row.Problem, row.Method, p)
			}
		}
	}
	if rows != 16 {
		t.Errorf("%d rows have the cost of auto", rows)
	}
}

func TestSyntheticTablesMatchThePaper(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	r := dt.Must(Run(t.Context(), nil, func(string) {}))
	if len(r.Tables) != 3 {
		t.Fatalf("there are %d tables", len(r.Tables))
	}
	for _, table := range r.Tables {
		for _, row := range table.Rows {
			checkSynthetic(t, table, row)
		}
	}
	checkAuto(t, r)
	for _, h := range r.histories[0] {
		if last := h.excess[len(h.excess)-1]; !(last <= numeric.Epsilon) {
			t.Errorf("%s ends with an error of %g", h.title, last)
		}
	}
	for _, f := range r.files() {
		var content bytes.Buffer
		err := f.Write(&content)
		if err == nil && strings.HasSuffix(f.Name, ".png") {
			_, err = png.Decode(&content)
		}
		if err != nil {
			t.Errorf("%s: %v", f.Name, err)
		}
	}
}

func TestMatrixMarketTables(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	matrices := dt.Must(ReadMatrices(t.Context(), testenv.Shared(t, "matrices")))
	// The paper's table 4, to two digits, some of them truncated.
	for i, kappa := range []float64{8.8, 1.5e3, 9.5e3, 1.4e4, 2.4e4, 4.2e5, 2.0e7, 2.4e9} {
		if m := matrices[i]; !(math.Abs(m.largest/m.smallest/kappa-1) <= 0.06) {
			t.Errorf("%s has κ = %g, not %g", m.name, m.largest/m.smallest, kappa)
		}
	}
	r := &Results{}
	if err := r.addTables(t.Context(), matrices, func(string) {}, Table{Model: continuous}, Table{Model: discrete}); err != nil {
		t.Fatal(err)
	}
	checkAuto(t, r)
}

func TestOracleAgreesWithDenseAlgebra(t *testing.T) {
	rng := dt.NewRand(1)
	ragged := mat.NewSymDense(40, nil) // rows of every width
	for i := range 40 {
		ragged.SetSym(i, rng.IntN(i+1), 1+rng.Float64()*4)
		ragged.SetSym(i, i, 30+float64(i))
	}
	for _, a := range []*mat.SymDense{rng.SPD(40, 1e4), ragged} {
		m, want, v := dt.Must(newMatrix(t.Context(), "", dt.Must(operators.FromMatrix(a)))), dt.Factor(a), rng.Vector(40)
		if got := []float64{m.Norm(v), m.DualNorm(v)}; !floats.EqualApprox(got, []float64{want.Norm(v), want.DualNorm(v)}, 1e-11) {
			t.Errorf("the norms are %v, not %v and %v", got, want.Norm(v), want.DualNorm(v))
		}
	}
}
