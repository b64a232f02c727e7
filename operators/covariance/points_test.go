package covariance_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

type entries interface{ At(i, j int) float64 }

// compareEntries also checks that the floor is one: C − diag(floor) has no negative eigenvalue.
func compareEntries(t *testing.T, c operators.Structured, want *mat.SymDense) {
	t.Helper()
	n := want.SymmetricDim()
	_, floor := c.Diagonal()
	rest := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range n {
			got := c.(entries).At(i, j)
			if !(math.Abs(got-want.At(i, j)) <= 1e-12) {
				t.Fatalf("entry (%d, %d) is %g, want %g", i, j, got, want.At(i, j))
			}
			rest.SetSym(i, j, got)
		}
		rest.SetSym(i, i, rest.At(i, i)-floor[i]+1e-12)
	}
	if !new(mat.Cholesky).Factorize(rest) {
		t.Error("the covariance less its floor is indefinite")
	}

	half, bounds := c.(operators.Roundable).Rounded(operators.Half)
	x, gap := mat.NewVecDense(n, uniform(rand.New(rand.NewPCG(3, 3)), n, -1, 1)), mat.NewVecDense(n, nil)
	report, err := half.Apply(t.Context(), gap.RawVector().Data, x.RawVector().Data, operators.Accuracy{})
	if err != nil || report.Cost.Half != 1 {
		t.Fatalf("a product in half precision gives %+v and %v", report, err)
	}
	var exact mat.VecDense
	exact.MulVec(want, x)
	gap.SubVec(gap, &exact)
	if size := mat.Norm(want, 1); !(gap.Norm(2) <= (bounds.Norm+1e-12)*x.Norm(2)) || bounds.Norm > 1e-3*size {
		t.Errorf("half precision is off by %g, with a bound of %g on a norm of %g", gap.Norm(2)/x.Norm(2), bounds.Norm, size)
	}
}

func TestOnSphere(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		name     string
		lat, lon []float64
		length   float64
	}{
		{"one point", []float64{10}, []float64{20}, 100},
		{"region", uniform(rng, 150, 24, 50), uniform(rng, 150, -125, -66), 150},
		{"globe", uniform(rng, 151, -90, 90), uniform(rng, 151, -360, 360), 900},
		{"all within reach", uniform(rng, 42, -90, 90), uniform(rng, 42, 0, 360), 9000},
		{"pole", uniform(rng, 81, 85, 90), uniform(rng, 81, -180, 180), 100},
		{"repeated", []float64{5, 90, 5, 90, 0, 0, -40}, []float64{7, 0, 7, 123, 180, -180, 7}, 300},
	} {
		for correlation := range textbook {
			t.Run(fmt.Sprint(c.name, "/", correlation), func(t *testing.T) {
				m := covariance.Model{Correlation: correlation, Length: c.length, Nugget: 0.3}
				sigma := uniform(rand.New(rand.NewPCG(2, 2)), len(c.lat), 0.5, 2)
				got, err := covariance.OnSphere(m, sigma, c.lat, c.lon)
				if err != nil {
					t.Fatal(err)
				}
				want := reference(m, sigma, cartesian(c.lat, c.lon)...)
				clear(sigma)
				compare(t, got, want, m.Nugget, 1e-13)
				compareEntries(t, got, want)
			})
		}
	}
}

func TestOnPoints(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	cloud := func(n int) []float64 { return uniform(rng, n, -5, 5) }
	for _, c := range []struct {
		name        string
		coordinates [][]float64
		sigma       []float64
		nugget      float64
	}{
		{"line", [][]float64{cloud(100)}, []float64{1.5}, 0},
		{"lattice on the cell edges", [][]float64{axis(0, 0.7, 60)}, []float64{1}, 0.1},
		{"plane", [][]float64{cloud(130), cloud(130)}, uniform(rng, 130, 0, 2), 0.5},
		{"space", [][]float64{cloud(303), cloud(303), cloud(303)}, []float64{1}, 0.01},
		{"all nugget", [][]float64{cloud(9)}, []float64{2}, 1},
		{"outliers", [][]float64{{0, 1e30, 0.5, -1e30, 1}}, []float64{1, 1, 0, 1, 2}, 0},
	} {
		for correlation := range textbook {
			t.Run(fmt.Sprint(c.name, "/", correlation), func(t *testing.T) {
				m := covariance.Model{Correlation: correlation, Length: 0.7, Nugget: c.nugget}
				got, err := covariance.OnPoints(m, c.sigma, c.coordinates...)
				if err != nil {
					t.Fatal(err)
				}
				want := reference(m, c.sigma, c.coordinates...)
				compare(t, got, want, m.Nugget, 1e-14)
				compareEntries(t, got, want)
			})
		}
	}
}

// Over so small an angle the chord is the arc. Cartesian coordinates would give
// only four digits of it.
func TestClosePoints(t *testing.T) {
	const angle = 0x1p-33
	arc := 6371 * angle * math.Pi / 180
	m := covariance.Model{Correlation: covariance.Exponential, Length: arc}
	c, err := covariance.OnSphere(m, []float64{1}, []float64{60, 60 + angle, 60}, []float64{180, 180, -180 + angle})
	if err != nil {
		t.Fatal(err)
	}
	for j, s := range []float64{0, 1, 0.5} {
		if got := c.(entries).At(0, j); !(math.Abs(got-math.Exp(-s)) <= 1e-15) {
			t.Errorf("the correlation with point %d is %v, want %v", j, got, math.Exp(-s))
		}
	}
}

func TestSmallEntries(t *testing.T) {
	x := axis(0, 0.25, 400)
	for correlation, exact := range textbook {
		for _, sigma := range []float64{1, 1e-150} {
			c, err := covariance.OnPoints(covariance.Model{Correlation: correlation, Length: 1}, []float64{sigma}, x)
			if err != nil {
				t.Fatal(err)
			}
			for j, s := range x {
				got := c.(entries).At(0, j)
				if got != 0 && got < 0x1p-1022 {
					t.Fatalf("%v: the entry at s = %v is the subnormal %g", correlation, s, got)
				}
				if got == 0 && sigma == 1 && exact(s) > 1e-20 {
					t.Fatalf("%v: a correlation of %g was dropped", correlation, exact(s))
				}
			}
		}
	}
}

// Stored dense, these points would take 37 GiB.
func TestManyPointsStoredSparse(t *testing.T) {
	const n = 100_000
	m := covariance.Model{Correlation: covariance.GaspariCohn, Length: 1}
	c, err := covariance.OnPoints(m, []float64{1}, make([]float64, n), axis(0, 1, n))
	if err != nil {
		t.Fatal(err)
	}
	for i, sum := range product(t, c, slices.Repeat([]float64{1}, n))[1 : n-1] {
		if want := 1 + 2*5.0/24; !(math.Abs(sum-want) <= 1e-15) {
			t.Fatalf("row %d sums to %v, want %v", i+1, sum, want)
		}
	}
}
