package operators_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

func matrixNoise(rng *rand.Rand, n int) []float64 { return numeric.Randomize(rng, make([]float64, n)) }

// matrixCheckProducts compares both products of got with those of want.
func matrixCheckProducts(t *testing.T, got operators.Linear, want mat.Matrix, products int) {
	t.Helper()
	rows, cols := want.Dims()
	if r, c := got.Dims(); r != rows || c != cols {
		t.Fatalf("the operator is %d×%d, want %d×%d", r, c, rows, cols)
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for _, side := range []mat.Matrix{want, mat.Transpose{Matrix: want}} {
		apply := got.ApplyTranspose
		if side == want {
			apply = got.Apply
		}
		r, c := side.Dims()
		dst, x := slices.Repeat([]float64{math.NaN()}, r), matrixNoise(rng, c)
		report, err := apply(t.Context(), dst, x, operators.Accuracy{})
		if err != nil || report != (operators.Report{Cost: operators.Cost{Products: products}}) {
			t.Fatalf("got %+v, %v; want an exact report of %d products", report, err, products)
		}
		var product mat.VecDense
		product.MulVec(mat.DenseCopyOf(side), mat.NewVecDense(c, x))
		if !floats.EqualApprox(dst, product.RawVector().Data, 1e-13) {
			t.Errorf("got the product %v, want %v", dst, product.RawVector().Data)
		}
		if _, err := apply(t.Context(), dst[1:], x, operators.Accuracy{}); !errors.Is(err, operators.ErrSize) {
			t.Errorf("a short dst gave %v", err)
		}
		if _, err := apply(t.Context(), dst, x[1:], operators.Accuracy{}); !errors.Is(err, operators.ErrSize) {
			t.Errorf("a short x gave %v", err)
		}
	}
}

func matrixCheck(t *testing.T, got operators.Matrix, want mat.Matrix) {
	t.Helper()
	matrixCheckProducts(t, got, want, 1)
	rows, cols := want.Dims()
	visited := mat.NewDense(rows, cols, nil)
	got.DoNonZero(func(i, j int, v float64) {
		if v == 0 || visited.At(i, j) != 0 {
			t.Errorf("DoNonZero gave %v at (%d, %d), which is zero or a repeat", v, i, j)
		}
		visited.Set(i, j, v)
	})
	if !mat.Equal(got, want) || !mat.Equal(got.T(), want.T()) || !mat.Equal(visited, want) {
		t.Errorf("At, T or DoNonZero disagrees with\n%v", mat.Formatted(want))
	}
	first, unit := make([]float64, rows), make([]float64, cols)
	unit[0] = 1
	if err := got.Evaluate(t.Context(), first, unit); err != nil || !slices.Equal(first, mat.Col(nil, 0, want)) {
		t.Errorf("Evaluate gave %v, %v for the first column", first, err)
	}
	if jacobian, err := got.Linearize(t.Context(), unit); err != nil || jacobian != operators.Linear(got) {
		t.Errorf("the Jacobian is not the matrix itself: %v", err)
	}
}

func TestMatrixFromGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	wide := mat.NewDense(4, 7, matrixNoise(rng, 28))
	for _, c := range []struct {
		name   string
		m      mat.Matrix
		stored string
	}{
		{"dense", wide, "Dense"},
		{"view", wide.Slice(1, 3, 2, 6), "Dense"},
		{"transpose", wide.T(), "Dense"},
		{"vector", wide.ColView(2), "Dense"},
		{"with zeros", mat.NewDense(2, 2, []float64{0, 1, 0, 0}), "Dense"},
		{"symmetric", mat.NewSymDense(3, matrixNoise(rng, 9)), "Dense"},
		{"diagonal", mat.NewDiagDense(3, []float64{2, 0, -1}), "Diagonal"},
		{"band", mat.NewBandDense(5, 6, 1, 2, matrixNoise(rng, 20)), "Sparse"},
		{"tall band", mat.NewBandDense(6, 3, 1, 0, matrixNoise(rng, 8)), "Sparse"},
		{"symmetric band", mat.NewSymBandDense(5, 1, matrixNoise(rng, 10)), "Sparse"},
		{"triangular", mat.NewTriDense(4, mat.Lower, matrixNoise(rng, 16)), "Sparse"},
		{"tridiagonal", mat.NewTridiag(4, matrixNoise(rng, 3), matrixNoise(rng, 4), matrixNoise(rng, 3)), "Sparse"},
		{"identity", operators.Identity(3), "Diagonal"},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, err := operators.FromMatrix(c.m)
			if err != nil {
				t.Fatal(err)
			}
			if stored := fmt.Sprintf("%T", got); stored != "*operators."+c.stored {
				t.Errorf("stored as %s, want %s", stored, c.stored)
			}
			matrixCheck(t, got, mat.DenseCopyOf(c.m))
		})
	}
	matrixCheck(t, operators.Identity(2), mat.NewDense(2, 2, []float64{1, 0, 0, 1}))
}

func TestMatrixFromTriplets(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, c := range []struct{ rows, cols, entries int }{{1, 1, 0}, {1, 1, 3}, {9, 4, 5}, {4, 9, 200}, {30, 30, 100}} {
		want := mat.NewDense(c.rows, c.cols, nil)
		var is, js []int
		var vs []float64
		for range c.entries {
			// Small integers, so that some repeated entries cancel.
			i, j, v := rng.IntN(c.rows), rng.IntN(c.cols), float64(rng.IntN(5)-2)
			is, js, vs = append(is, i), append(js, j), append(vs, v)
			want.Set(i, j, want.At(i, j)+v)
		}
		got, err := operators.NewSparse(c.rows, c.cols, is, js, vs)
		if err != nil {
			t.Fatal(err)
		}
		matrixCheck(t, got, want)
	}
}

func TestMatrixGershgorinFloor(t *testing.T) {
	band := mat.NewSymBandDense(3, 1, []float64{4, -1, 5, 2, 0, 0})
	for _, c := range []struct {
		m               mat.Matrix
		diagonal, floor []float64
	}{
		{band, []float64{4, 5, 0}, []float64{3, 2, -2}},
		{mat.DenseCopyOf(band), []float64{4, 5, 0}, []float64{3, 2, -2}},
		{mat.NewDiagDense(2, []float64{1, 7}), []float64{1, 7}, []float64{1, 7}},
	} {
		m, err := operators.FromMatrix(c.m)
		if err != nil {
			t.Fatal(err)
		}
		if diagonal, floor := m.Diagonal(); !slices.Equal(diagonal, c.diagonal) || !slices.Equal(floor, c.floor) {
			t.Errorf("%T has diagonal %v and floor %v, want %v and %v", m, diagonal, floor, c.diagonal, c.floor)
		}
	}
}

func TestMatrixBadInput(t *testing.T) {
	failure := func(_ any, err error) error { return err }
	for _, c := range []struct {
		err  error
		want string
		size bool
	}{
		{failure(operators.NewDense(0, 2, nil)), "0×2", true},
		{failure(operators.NewDense(2, 2, make([]float64, 5))), "5 entries", true},
		{failure(operators.NewDense(2, 2, []float64{0, 0, math.NaN(), 0})), "(1, 0)", false},
		{failure(operators.NewDiagonal(nil)), "0×0", true},
		{failure(operators.NewDiagonal([]float64{1, math.Inf(1)})), "(1, 1)", false},
		{failure(operators.NewSparse(2, -1, nil, nil, nil)), "2×-1", true},
		{failure(operators.NewSparse(2, 2, []int{0}, nil, []float64{1})), "0 column indices", true},
		{failure(operators.NewSparse(2, 2, []int{0}, []int{2}, []float64{1})), "(0, 2)", true},
		{failure(operators.NewSparse(2, 2, []int{-1}, []int{0}, []float64{1})), "(-1, 0)", true},
		{failure(operators.NewSparse(2, 2, []int{0}, []int{1}, []float64{math.NaN()})), "(0, 1)", false},
		{failure(operators.NewSparse(2, 2, []int{1, 1}, []int{0, 0}, []float64{1e308, 1e308})), "(1, 0)", false},
		{failure(operators.FromMatrix(&mat.Dense{})), "0×0", true},
		{failure(operators.FromMatrix(mat.NewDense(1, 1, []float64{math.NaN()}))), "NaN", false},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) || errors.Is(c.err, operators.ErrSize) != c.size {
			t.Errorf("got %v, want an error with %q (ErrSize: %v)", c.err, c.want, c.size)
		}
	}
	if m, _ := operators.FromMatrix(&mat.DiagDense{}); m != nil {
		t.Errorf("a refused matrix came back as a %T", m)
	}
}

func TestSymmetricRefusesBadInput(t *testing.T) {
	dense := func(n int, lower ...float64) error {
		_, err := operators.NewSymmetric(n, lower)
		return err
	}
	sparse := func(start, column []int32, lower ...float64) error {
		_, err := operators.NewSparseSymmetric(start, column, lower)
		return err
	}
	for _, c := range []struct {
		err  error
		want string
	}{
		{dense(0), "0×0"},
		{dense(2, 1, 2), "2 entries"},
		{dense(3, 1, 2, 3, 4, math.NaN(), 6), "(2, 1)"},
		{sparse(nil, nil), "0×0"},
		{sparse([]int32{0, 2}, []int32{0}, 1), "from 0 to 2"},
		{sparse([]int32{0, 1, 2}, []int32{0, 0}, 1, 1), "row 1"},
		{sparse([]int32{0, 9, 2}, []int32{0, 1}, 1, 1), "row 0"},
		{sparse([]int32{0, 1, 3}, []int32{0, -1, 1}, 1, 1, 1), "do not increase"},
		{sparse([]int32{0, 1, 3}, []int32{0, 7, 1}, 1, 1, 1), "do not increase"},
		{sparse([]int32{0, 1, 3}, []int32{0, 0, 1}, 1, math.Inf(1), 1), "(1, 0)"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", c.err, c.want)
		}
	}
}
