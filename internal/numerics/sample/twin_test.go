package sample

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
)

// kernel returns the n×n matrix whose entries depend on the distance from the diagonal.
func kernel(n int, c func(distance float64) float64) *mat.SymDense {
	w := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			w.SetSym(i, j, c(float64(j-i)))
		}
	}
	return w
}

func stored(t *testing.T, m mat.Matrix) operators.Matrix {
	t.Helper()
	op, err := operators.FromMatrix(m)
	if err != nil {
		t.Fatal(err)
	}
	return op
}

// denseRoot returns W^(1/2)·ξ by the singular value decomposition.
func denseRoot(t *testing.T, w mat.Matrix, xi []float64) []float64 {
	t.Helper()
	var svd mat.SVD
	if !svd.Factorize(w, mat.SVDThinU) {
		t.Fatal("no SVD")
	}
	var u mat.Dense
	svd.UTo(&u)
	var c, y mat.VecDense
	c.MulVec(u.T(), mat.NewVecDense(len(xi), xi))
	for i, s := range svd.Values(nil) {
		c.SetVec(i, math.Sqrt(s)*c.AtVec(i))
	}
	y.MulVec(&u, &c)
	return y.RawVector().Data
}

func soar(length float64) func(float64) float64 {
	return func(d float64) float64 { return (1 + d/length) * math.Exp(-d/length) }
}

func TestDrawIsTheDenseSquareRoot(t *testing.T) {
	for name, w := range map[string]mat.Matrix{
		"one value":         kernel(1, func(float64) float64 { return 9 }),
		"diagonal":          mat.NewDiagDense(3, []float64{4, 0, 1e-12}),
		"small":             kernel(7, soar(2)),
		"well conditioned":  kernel(300, func(d float64) float64 { return math.Exp(-d) }),
		"badly conditioned": kernel(300, soar(30)),
		"tiny":              kernel(100, func(d float64) float64 { return 1e-24 * soar(3)(d) }),
		"singular":          kernel(300, func(d float64) float64 { return math.Exp(-d * d / 200) }),
		"rank one":          kernel(50, func(float64) float64 { return 2 }),
		"zero":              kernel(50, func(float64) float64 { return 0 }),
	} {
		t.Run(name, func(t *testing.T) {
			n, _ := w.Dims()
			ops := []operators.Operator{productsOnly{stored(t, w)}}
			if n <= maxEigen {
				ops = append(ops, stored(t, w))
			}
			want := denseRoot(t, w, NewStream(1, name).Normal(n))
			for _, op := range ops {
				got := make([]float64, n)
				if err := NewStream(1, name).Perturb(t.Context(), got, op); err != nil {
					t.Fatal(err)
				}
				if miss, size := floats.Distance(got, want, 2), floats.Norm(want, 2); !(miss <= tolerance*size) {
					t.Errorf("%T: the draw is off by %g of %g", op, miss, size)
				}
			}
		})
	}
}

// productsOnly hides all that an operator offers besides.
type productsOnly struct{ operators.Operator }

func TestDrawsHaveTheirMeanAndCovariance(t *testing.T) {
	const n, draws = 4, 5000
	w := kernel(n, soar(1))
	stream, op := NewStream(2, "term"), stored(t, w)
	moment := mat.NewSymDense(n, nil)
	for range draws {
		x := slices.Repeat([]float64{10}, n)
		if err := stream.Perturb(t.Context(), x, op); err != nil {
			t.Fatal(err)
		}
		floats.AddConst(-10, x)
		moment.SymRankOne(moment, 1.0/draws, mat.NewVecDense(n, x))
	}
	if fourSigma := 4 * math.Sqrt(2.0/draws); !mat.EqualApprox(moment, w, fourSigma) {
		t.Errorf("the second moment is\n%.3f\nwant\n%.3f", mat.Formatted(moment), mat.Formatted(w))
	}
}

func TestStreamsDependOnSeedAndTerm(t *testing.T) {
	first := NewStream(1, "a").Normal(5)
	for _, c := range []struct {
		seed uint64
		term string
		same bool
	}{{1, "a", true}, {2, "a", false}, {1, "b", false}} {
		if same := slices.Equal(first, NewStream(c.seed, c.term).Normal(5)); same != c.same {
			t.Errorf("seed %d, term %s: same = %v", c.seed, c.term, same)
		}
	}
}

func TestFaults(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, c := range map[string]struct {
		ctx  context.Context
		w    mat.Matrix
		want error
	}{
		"indefinite":        {t.Context(), mat.NewSymDense(2, []float64{1, 2, 2, 1}), operators.ErrNotPositiveDefinite},
		"negative variance": {t.Context(), mat.NewDiagDense(2, []float64{1, -1}), operators.ErrNotPositiveDefinite},
		"size":              {t.Context(), kernel(3, soar(1)), operators.ErrSize},
		"cancelled":         {cancelled, kernel(2, soar(1)), context.Canceled},
	} {
		if err := NewStream(1, "").Perturb(c.ctx, make([]float64, 2), stored(t, c.w)); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestUnsettledDrawIsAnError(t *testing.T) {
	_, err := lanczosRoot(t.Context(), stored(t, kernel(300, soar(30))), NewStream(1, "").Normal(300), 32)
	if err == nil || !strings.Contains(err.Error(), "did not settle") {
		t.Errorf("got %v", err)
	}
}
