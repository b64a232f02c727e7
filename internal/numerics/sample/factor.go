package sample

import (
	"reflect"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
)

const (
	// Up to these sizes a factorisation takes less than about a second.
	maxEigen, maxCholesky = 256, 2048

	// maxKept is the most numbers in the factors that a stream keeps: 128 MB.
	maxKept = 1 << 24
)

// entries is a stored covariance.
type entries interface{ At(i, j int) float64 }

// factor returns an F with FFᵀ = W if w is small and stored, and otherwise nil.
func (s *Stream) factor(w operators.Operator, n int) (*mat.Dense, error) {
	stored, ok := w.(entries)
	if !ok || n > maxCholesky {
		return nil, nil
	}
	if !reflect.ValueOf(w).Comparable() {
		return factorise(stored, n)
	}
	f, known := s.factors[w]
	if known {
		return f, nil
	}
	f, err := factorise(stored, n)
	if err != nil {
		return nil, err
	}
	// A cycled twin may bring a new covariance to every draw.
	if s.kept += n*n + 1024; s.kept > maxKept {
		clear(s.factors)
		s.kept = n * n
	}
	s.factors[w] = f
	return f, nil
}

// factorise prefers the symmetric square root, which allows a singular matrix and is the root that
// Lanczos' method converges to. It returns nil for a large singular matrix.
func factorise(w entries, n int) (*mat.Dense, error) {
	a := mat.NewSymDense(n, nil)
	variances := make([]float64, n)
	for i := range n {
		for j := range i + 1 {
			a.SetSym(i, j, w.At(i, j))
		}
		variances[i] = a.At(i, i)
	}
	if n > maxEigen {
		var cholesky mat.Cholesky
		if cholesky.Factorize(a) {
			return mat.DenseCopyOf(cholesky.RawU().T()), nil
		}
		return nil, nil
	}
	sigma := deviations(variances)
	for i := range sigma {
		for j := range i + 1 {
			a.SetSym(i, j, a.At(i, j)/sigma[i]/sigma[j])
		}
	}
	e, err := decompose(a)
	if err != nil {
		return nil, err
	}
	root := e.Root()
	for i := range sigma {
		floats.Scale(sigma[i], root.RawRowView(i))
	}
	return root, nil
}
