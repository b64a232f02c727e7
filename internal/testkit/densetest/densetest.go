// Package densetest gives tests seeded matrices, and answers by dense algebra to
// compare the iterative methods with.
package densetest

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/testkit"
)

// Rand is a seeded source of vectors and matrices.
type Rand struct{ *rand.Rand }

// NewRand returns the source for a seed.
func NewRand(seed int) Rand { return Rand{rand.New(rand.NewPCG(uint64(seed), 7))} }

// Vector returns n normal deviates.
func (r Rand) Vector(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = r.NormFloat64()
	}
	return v
}

// Matrix returns a matrix of normal deviates.
func (r Rand) Matrix(rows, cols int) *mat.Dense { return mat.NewDense(rows, cols, r.Vector(rows*cols)) }

// Symmetric returns a matrix with the given eigenvalues and random eigenvectors.
func (r Rand) Symmetric(eigenvalues []float64) *mat.SymDense {
	n := len(eigenvalues)
	var qr mat.QR
	var q, a mat.Dense
	qr.Factorize(r.Matrix(n, n))
	qr.QTo(&q)
	a.Product(&q, mat.NewDiagDense(n, eigenvalues), q.T())
	return Symmetrized(&a)
}

// SPD returns a matrix whose eigenvalues are spaced geometrically from 1 to kappa.
func (r Rand) SPD(n int, kappa float64) *mat.SymDense {
	return r.Symmetric(floats.LogSpan(make([]float64, n), 1, kappa))
}

// Symmetrized returns (A + Aᵀ)/2.
func Symmetrized(a mat.Matrix) *mat.SymDense {
	n, _ := a.Dims()
	s := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			s.SetSym(i, j, (a.At(i, j)+a.At(j, i))/2)
		}
	}
	return s
}

// Mul returns A·x.
func Mul(a mat.Matrix, x []float64) []float64 {
	var y mat.VecDense
	y.MulVec(a, mat.NewVecDense(len(x), x))
	return y.RawVector().Data
}

// Sub returns x − y.
func Sub(x, y []float64) []float64 { return floats.SubTo(make([]float64, len(x)), x, y) }

// LargestDifference returns the largest |xᵢ − yᵢ|, or NaN if any of them is NaN.
// [floats.Distance] in the maximum norm skips NaN, so a check that used it would pass.
func LargestDifference(x, y []float64) float64 { return floats.Norm(Sub(x, y), math.Inf(1)) }

// Definite is a positive definite matrix with its Cholesky factor.
type Definite struct {
	*mat.SymDense
	factor mat.Cholesky
}

// Factor factorises a, and panics if it is not positive definite.
func Factor(a mat.Matrix) *Definite {
	d := &Definite{SymDense: Symmetrized(a)}
	if !d.factor.Factorize(d.SymDense) {
		panic("densetest: the matrix is not positive definite")
	}
	return d
}

// Solve returns A⁻¹b.
func (d *Definite) Solve(b []float64) []float64 {
	var x mat.VecDense
	_ = d.factor.SolveVecTo(&x, mat.NewVecDense(len(b), b)) // it only warns of the condition number
	return x.RawVector().Data
}

// Inverse returns A⁻¹.
func (d *Definite) Inverse() *mat.SymDense {
	var inverse mat.SymDense
	_ = d.factor.InverseTo(&inverse) // as in Solve
	return &inverse
}

// Normal returns JᵀA⁻¹J.
func (d *Definite) Normal(j mat.Matrix) *mat.SymDense {
	var a mat.Dense
	a.Product(j.T(), d.Inverse(), j)
	return Symmetrized(&a)
}

// Norm returns ‖x‖_A.
func (d *Definite) Norm(x []float64) float64 { return math.Sqrt(floats.Dot(x, Mul(d.SymDense, x))) }

// DualNorm returns ‖r‖_{A⁻¹}.
func (d *Definite) DualNorm(r []float64) float64 { return math.Sqrt(floats.Dot(r, d.Solve(r))) }

// Residual returns Ax − b, summed in twice the working precision so that it can
// measure errors at rounding level.
func (d *Definite) Residual(x, b []float64) []float64 {
	r := make([]float64, len(b))
	for i := range r {
		sum, lost := -b[i], 0.0
		for j, xj := range x {
			term := float64(d.At(i, j) * xj)
			next := sum + term
			part := next - sum
			lost += math.FMA(d.At(i, j), xj, -term) + (sum - (next - part)) + (term - part)
			sum = next
		}
		r[i] = sum + lost
	}
	return r
}

// Quadratic returns ½xᵀAx − bᵀx.
func (d *Definite) Quadratic(x, b []float64) float64 {
	return (floats.Dot(x, d.Residual(x, b)) - floats.Dot(x, b)) / 2
}

// Must is [testkit.Must].
func Must[T any](v T, err error) T { return testkit.Must(v, err) }
