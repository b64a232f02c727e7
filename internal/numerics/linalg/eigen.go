package linalg

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Eigen is the eigendecomposition A = VΛVᵀ of a symmetric matrix.
//
// Its square roots take a negative eigenvalue as zero. The caller decides from
// Values[0] whether that is rounding error or an indefinite matrix.
type Eigen struct {
	Values  []float64  // in increasing order
	Vectors *mat.Dense // V, with an eigenvector in each column
}

// NewEigen decomposes a. It reports false if the QR iteration does not converge.
func NewEigen(a mat.Symmetric) (e Eigen, ok bool) {
	var eigen mat.EigenSym
	if !eigen.Factorize(a, true) {
		return Eigen{}, false
	}
	e = Eigen{Values: eigen.Values(nil), Vectors: new(mat.Dense)}
	eigen.VectorsTo(e.Vectors)
	return e, true
}

// roots returns the diagonal of Λ^(1/2).
func (e Eigen) roots() []float64 {
	return numeric.Map(e.Values, func(v float64) float64 { return math.Sqrt(max(v, 0)) })
}

// Factor returns F = S·V·Λ^(1/2), for which FFᵀ = SAS. The diagonal of S is scale, and
// nil stands for the identity. With a correlation matrix as A and standard deviations
// as scale, F is a factor of the covariance in which small variances keep their digits.
func (e Eigen) Factor(scale []float64) *mat.Dense {
	f, roots := mat.DenseCopyOf(e.Vectors), e.roots()
	for i := range roots {
		if scale != nil {
			floats.Scale(scale[i], f.RawRowView(i))
		}
		floats.Mul(f.RawRowView(i), roots)
	}
	return f
}

// Root returns the symmetric square root V·Λ^(1/2)·Vᵀ.
func (e Eigen) Root() *mat.Dense {
	var root mat.Dense
	root.Mul(e.Factor(nil), e.Vectors.T())
	return &root
}

// FirstColumnOfRoot returns the first column of [Eigen.Root], in O(n²) operations.
func (e Eigen) FirstColumnOfRoot() []float64 {
	weights := e.roots()
	floats.Mul(weights, e.Vectors.RawRowView(0))
	column := make([]float64, len(weights))
	for i := range column {
		column[i] = floats.Dot(e.Vectors.RawRowView(i), weights)
	}
	return column
}
