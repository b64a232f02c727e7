package covariance_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// textbook has the correlations as they are usually printed, with no cut-off.
var textbook = map[covariance.Correlation]func(s float64) float64{
	covariance.SOAR:        func(s float64) float64 { return (1 + s) / math.Exp(s) },
	covariance.Gaussian:    func(s float64) float64 { return 1 / math.Sqrt(math.Exp(s*s)) },
	covariance.Exponential: func(s float64) float64 { return 1 / math.Exp(s) },
	covariance.GaspariCohn: func(s float64) float64 {
		s2, s3, s4, s5 := s*s, s*s*s, s*s*s*s, s*s*s*s*s
		switch {
		case s <= 1:
			return -s5/4 + s4/2 + 5*s3/8 - 5*s2/3 + 1
		case s < 2:
			return s5/12 - s4/2 + 5*s3/8 + 5*s2/3 - 5*s + 4 - 2/(3*s)
		}
		return 0
	},
}

// reference forms the covariance of points with the given Cartesian coordinates.
func reference(m covariance.Model, sigma []float64, coordinates ...[]float64) *mat.SymDense {
	n := len(coordinates[0])
	a := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			d := 0.0
			for _, x := range coordinates {
				d = math.Hypot(d, x[i]-x[j])
			}
			c := (1 - m.Nugget) * textbook[m.Correlation](d/m.Length)
			if i == j {
				c += m.Nugget
			}
			a.SetSym(i, j, sigma[i%len(sigma)]*sigma[j%len(sigma)]*c)
		}
	}
	return a
}

func cartesian(lat, lon []float64) [][]float64 {
	var x, y, z []float64
	for i := range lat {
		phi, lambda := lat[i]*math.Pi/180, lon[i]*math.Pi/180
		x = append(x, 6371*math.Cos(phi)*math.Cos(lambda))
		y = append(y, 6371*math.Cos(phi)*math.Sin(lambda))
		z = append(z, 6371*math.Sin(phi))
	}
	return [][]float64{x, y, z}
}

func uniform(rng *rand.Rand, n int, from, to float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = from + (to-from)*rng.Float64()
	}
	return x
}

func axis(from, step float64, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = from + step*float64(i)
	}
	return x
}

func product(t *testing.T, c operators.Operator, x []float64) []float64 {
	t.Helper()
	dst, before := slices.Repeat([]float64{math.NaN()}, len(x)), slices.Clone(x)
	report, err := c.Apply(t.Context(), dst, x, operators.Accuracy{Omega: 0.1})
	if want := (operators.Report{Cost: operators.Cost{Products: 1}}); err != nil || report != want {
		t.Fatalf("Apply returned %+v, %v", report, err)
	}
	if !slices.Equal(x, before) {
		t.Fatal("Apply changed x")
	}
	return dst
}

// compare checks everything that c promises against the matrix want.
func compare(t *testing.T, c operators.Structured, want *mat.SymDense, nugget, tolerance float64) {
	t.Helper()
	n := want.SymmetricDim()
	if rows, cols := c.Dims(); rows != n || cols != n || c.(interface{ SymmetricDim() int }).SymmetricDim() != n {
		t.Fatalf("the covariance is %d×%d, want %d×%[3]d", rows, cols, n)
	}
	rng := rand.New(rand.NewPCG(7, 7))
	x, y := uniform(rng, n, -1, 1), uniform(rng, n, -1, 1)
	cx, cy, norm := product(t, c, x), product(t, c, y), mat.Norm(want, 1)
	var wantY mat.VecDense
	wantY.MulVec(want, mat.NewVecDense(n, y))
	if d := floats.Distance(cy, wantY.RawVector().Data, 2); !(d <= tolerance*norm*floats.Norm(y, 2)) {
		t.Errorf("the product is off by %g, for a matrix of norm %g", d, norm)
	}
	if d := floats.Dot(y, cx) - floats.Dot(x, cy); !(math.Abs(d) <= 1e-15*norm*floats.Norm(x, 2)*floats.Norm(y, 2)) {
		t.Errorf("yᵀCx − xᵀCy = %g", d)
	}
	diagonal, floor := c.Diagonal()
	for i := range n {
		if v := want.At(i, i); math.Abs(diagonal[i]-v) > 1e-15*v || math.Abs(floor[i]-nugget*v) > 1e-15*v {
			t.Fatalf("point %d has diagonal %g and floor %g, want %g and %g", i, diagonal[i], floor[i], v, nugget*v)
		}
	}
	checkManners(t, c)
}

var built = testkit.Must[operators.Structured]

func columnOf(t *testing.T, c operators.Operator, j int) []float64 {
	t.Helper()
	n, _ := c.Dims()
	x := make([]float64, n)
	x[j] = 1
	return product(t, c, x)
}

// formed returns the matrix of c, from the upper triangle of its columns.
func formed(t *testing.T, c operators.Operator) *mat.SymDense {
	t.Helper()
	n, _ := c.Dims()
	var entries []float64
	for j := range n {
		entries = append(entries, columnOf(t, c, j)...)
	}
	return mat.NewSymDense(n, entries)
}

// checkManners checks that a product allocates nothing, and refuses a short vector.
func checkManners(t *testing.T, c operators.Structured) {
	t.Helper()
	n, _ := c.Dims()
	dst, x := make([]float64, n), make([]float64, n)
	ctx := t.Context()
	if allocations := testing.AllocsPerRun(2, func() { _, _ = c.Apply(ctx, dst, x, operators.Accuracy{}) }); allocations > 0 {
		t.Errorf("a product allocates %v times", allocations)
	}
	if _, err := c.Apply(ctx, dst, x[1:], operators.Accuracy{}); !errors.Is(err, operators.ErrSize) {
		t.Errorf("a short vector gave %v", err)
	}
}
