package innovation

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

func TestTreeFindsTheNearestBelowARank(t *testing.T) {
	rng, points := rand.New(rand.NewPCG(1, 1)), make([]entrywise.Point, 400)
	for i := range points { // the last hundred coincide
		points[i] = entrywise.Point{rng.Float64(), rng.Float64(), 0, float64(rng.IntN(2))}
		points[i] = points[min(i, 300)]
	}
	ranks := numeric.UpTo[int32](len(points))
	tree := newTree(points, ranks)
	for i, p := range points {
		squares := func(set []int32) (all []float64) {
			for _, j := range set {
				all = append(all, squaredDistance(&p, &points[j]))
			}
			return all
		}
		want := squares(ranks[:i])
		slices.SortFunc(want, cmp.Compare)
		if got, _ := tree.nearest(p, 10, int32(i)); !slices.Equal(squares(got), want[:min(i, 10)]) {
			t.Fatalf("point %d: got %v, want %v", i, squares(got), want[:min(i, 10)])
		}
	}
}

// counted counts the products of a covariance.
type counted struct {
	operators.Operator
	products int
}

func (c *counted) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	c.products++
	return c.Operator.Apply(ctx, dst, x, acc)
}

// scattered observes m random points of a square, with errors of a tenth.
func scattered(m int) *System {
	b := testkit.Must(covariance.OnPoints(covariance.Model{Length: 0.5}, []float64{10}, numeric.Normals(m, 1, 1), numeric.Normals(m, 1, 2)))
	return &System{J: Stack(m, operators.Identity(m)), B: b, R: NewErrors(operators.Identity(m/2), operators.Identity(m-m/2))}
}

func TestFactorOnAllNeighboursIsExact(t *testing.T) {
	const m = 50
	s, d := scattered(m), numeric.Normals(m, 2, 2)
	want, got := slices.Clone(d), make([]float64, m)
	testkit.Must(s.factoriseByProducts(t.Context())).Solve(want)
	if s.Preconditioner(t.Context(), m).Apply(got, d); !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFactorPreconditions(t *testing.T) {
	const m, tolerance = 400, 1e-8
	s, d := scattered(m), numeric.Normals(m, 2, 2)
	want, f, b := slices.Clone(d), s.Preconditioner(t.Context(), 30), &counted{Operator: s.B}
	testkit.Must(s.Factorise(t.Context())).Solve(want)
	s.B = b
	var products []int
	for _, f := range []*Factor{nil, f} {
		b.products = 0
		z := testkit.Must(s.Solve(t.Context(), d, f, func(float64) float64 { return tolerance }))
		if products = append(products, b.products); !(floats.Distance(z, want, 2) <= math.Sqrt(tolerance)) {
			t.Errorf("the solution errs by %v", floats.Distance(z, want, 2))
		}
	}
	if products[1] > 15 || products[0] < 100 {
		t.Errorf("%d products with the factor, and %d without", products[1], products[0])
	}
}

func TestStoredRowsGiveTheSameProducts(t *testing.T) {
	const n = 200
	data := numeric.Normals(3*n, 1, 1)
	for k := range data { // a run with gaps, a long sparse row and a short one
		if column := k % n; column < 7 || column%[]int{2, 5, 50}[k/n] != 0 {
			data[k] = 0
		}
	}
	dense := testkit.Must(operators.NewDense(3, n, data))
	stored := testkit.Must(Store(t.Context(), dense, []int{0, 1, 2}))
	x, results := numeric.Normals(n, 2, 2), [2][]float64{make([]float64, 3+n), make([]float64, 3+n)}
	for k, j := range []operators.Linear{dense, stored} {
		testkit.Must(j.Apply(t.Context(), results[k][:3], x, operators.Accuracy{}))
		testkit.Must(j.ApplyTranspose(t.Context(), results[k][3:], x[:3], operators.Accuracy{}))
	}
	if !floats.EqualApprox(results[0], results[1], 1e-13) || !stored.rows[0].run || stored.rows[1].run {
		t.Errorf("got %v, want %v", results[1], results[0])
	}
}

func TestSectionsCoverEveryObservationOnce(t *testing.T) {
	r := NewErrors(slices.Repeat([]operators.Operator{operators.Identity(1), operators.Identity(1), operators.Identity(11)}, 8)...)
	for parts := 1; parts < 6; parts++ {
		var all []int
		for k := range parts {
			rows := r.Section(k, parts)
			if all = append(all, rows...); len(rows) > r.total()/parts+4 {
				t.Errorf("part %d of %d has %d rows", k, parts, len(rows))
			}
		}
		if slices.Sort(all); len(all) != r.total() || len(slices.Compact(all)) != r.total() {
			t.Errorf("%d parts have %v", parts, all)
		}
	}
}
