package assimilation_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

func TestSelect(t *testing.T) {
	h := testkit.Must(assimilation.Select(4, []int{3, 0, 3}))
	if got := evaluate(t, h, []float64{10, math.NaN(), 12, 13}); !slices.Equal(got, []float64{13, 10, 13}) {
		t.Errorf("got %v", got)
	}
	wantError(t, failure(assimilation.Select(4, []int{0, 4})), "index 1 of the selection is 4", true)
	wantError(t, failure(assimilation.Select(4, nil)), "nothing is selected", true)
	wantError(t, failure(assimilation.Rows(h, []int{-1})), "index 0 of the selection is -1", true)
	wantError(t, failure(assimilation.Rows(h, []int{3})), "there are 3 values", true)
	wantError(t, failure(assimilation.Rows(nil, []int{0})), "no operator", false)
}

func TestRows(t *testing.T) {
	x := []float64{0.3, -1, 2, 0.5}
	for name, m := range kinds(rand.New(rand.NewPCG(2, 2)), 4) {
		t.Run(name, func(t *testing.T) {
			all, allRows := evaluate(t, m, x), form(t, testkit.Must(m.Linearize(t.Context(), x)))
			for _, keep := range [][]int{{2}, {0, 1}, {0, 1, 2, 3}, {3, 2, 1, 0}, {1, 3, 1, 1, 0}} {
				kept := testkit.Must(assimilation.Rows(m, keep))
				checkSameKind(t, kept, m)
				jacobian := testkit.Must(kept.Linearize(t.Context(), x))
				values, rows := evaluate(t, kept, x), form(t, jacobian)
				for to, from := range keep {
					if len(values) != len(keep) || !(math.Abs(values[to]-all[from]) <= 1e-15) || !mat.Equal(rows.RowView(to), allRows.RowView(from)) {
						t.Errorf("keeping %v: output %d is not the original's %d", keep, to, from)
					}
				}
				checkAdjoint(t, jacobian)
				wantError(t, failure(jacobian.Apply(t.Context(), values, x[1:], operators.Accuracy{})), "size mismatch", true)
			}
		})
	}
}

// sloppy is the identity, with all the error it is allowed in the first output.
// It can do no better than best.
type sloppy struct {
	matrixFree
	best float64
}

func (s sloppy) Apply(_ context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	omega := max(acc.Omega, s.best)
	copy(dst, x)
	dst[0] += omega * floats.Norm(x, 2)
	return operators.Report{Omega: omega, Cost: operators.Cost{Products: 1}}, nil
}

func (s sloppy) ApplyTranspose(ctx context.Context, dst, y []float64, acc operators.Accuracy) (operators.Report, error) {
	return s.Apply(ctx, dst, y, acc)
}

func TestRowsReportsAccuracy(t *testing.T) {
	for _, c := range []struct {
		name               string
		x                  []float64
		keep               []int
		asked, best, reach float64
		products           int
	}{
		{"exact", []float64{1, 5}, []int{0}, 0, 0, 0, 1},
		{"small row", []float64{1, 5}, []int{0}, 0.01, 0, 0.01, 2},
		{"small row repeated", []float64{1, 5}, []int{0, 0, 0}, 0.01, 0, 0.01, 2},
		{"row lost in the error", []float64{1e-9, 5}, []int{0}, 0.01, 0, 0, 2},
		{"operator at its limit", []float64{1, 5}, []int{0}, 1e-9, 1e-4, 6e-4, 1},
		{"zero", []float64{0, 0}, []int{0}, 0.01, 0, 0, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			l := testkit.Must(assimilation.Rows(sloppy{hide(operators.Identity(2)), c.best}, c.keep)).(operators.Linear)
			dst, acc := unset(len(c.keep)), operators.Accuracy{Omega: c.asked}
			report := testkit.Must(l.Apply(t.Context(), dst, c.x, acc))
			if !(math.Abs(dst[0]-c.x[0]) <= report.Omega*c.x[0]) || report.Omega > c.reach || report.Estimated || report.Cost.Products != c.products {
				t.Errorf("got %v for %v, reported as %+v", dst[0], c.x[0], report)
			}
			if again := testkit.Must(l.Apply(t.Context(), dst, c.x, acc)); again.Omega > c.reach || c.reach > 0 && again.Cost.Products != 1 {
				t.Errorf("a second product, which could learn from the first, reported %+v", again)
			}
			if report := testkit.Must(l.ApplyTranspose(t.Context(), unset(2), dst, acc)); report.Omega != max(c.asked, c.best) {
				t.Errorf("the transpose reported %+v", report)
			}
		})
	}
}
