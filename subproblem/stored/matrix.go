package stored

import (
	"errors"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// matrix is a symmetric matrix with a positive diagonal.
type matrix struct {
	roundable
	diagonal []float64
	entries  float64 // how many are stored, in both triangles
	dense    bool
}

type roundable interface {
	operators.Matrix
	operators.Roundable
	ExactlySymmetric() bool
}

func newMatrix(a operators.Matrix) (m matrix, err error) {
	if a == nil {
		return m, errors.New("there is no matrix")
	}
	n, cols := a.Dims()
	if n != cols || n < 1 {
		return m, fmt.Errorf("%w: the matrix is %d×%d, but must be square", operators.ErrSize, n, cols)
	}
	m.diagonal = make([]float64, n)
	for i := range m.diagonal {
		if m.diagonal[i] = a.At(i, i); !(m.diagonal[i] > 0) {
			return m, fmt.Errorf("the matrix is %w: diagonal entry %d (counting from 0) is %g", operators.ErrNotPositiveDefinite, i, m.diagonal[i])
		}
	}
	_, m.dense = a.(*operators.Dense)
	if r, ok := a.(roundable); ok && r.ExactlySymmetric() {
		m.roundable = r
	} else if m.roundable, err = m.symmetricPart(a); err != nil {
		return m, err
	}
	m.entries = m.count(m.roundable)
	return m, nil
}

func (m matrix) count(a operators.Matrix) (entries float64) {
	if n := float64(len(m.diagonal)); m.dense {
		return n * n
	}
	a.DoNonZero(func(int, int, float64) { entries++ })
	return entries
}

// symmetricPart returns (A + Aᵀ)/2, which has the same q, if the two triangles
// differ by no more than rounding.
func (m matrix) symmetricPart(a operators.Matrix) (roundable, error) {
	bytesEach := 8.0
	if !m.dense {
		bytesEach = 48 // first as triplets, and then in compressed rows
	}
	if err := memory.Check("the symmetric part of the matrix", bytesEach*m.count(a)); err != nil {
		return nil, fmt.Errorf("%w: a matrix that is exactly symmetric needs no such copy", err)
	}
	n, root := len(m.diagonal), numeric.Map(m.diagonal, math.Sqrt)
	var sparse linalg.Triplets
	var values []float64
	var err error
	if m.dense {
		values = make([]float64, n*n)
	}
	a.DoNonZero(func(i, j int, v float64) {
		mirror := a.At(j, i)
		if err == nil && math.Abs(v-mirror) > 1e-12*root[i]*root[j] {
			err = fmt.Errorf("the matrix is %w: entry (%d, %d) is %v but entry (%d, %d) is %v (counting from 0); "+
				"if it stands for a symmetric one, store both triangles, or (A + Aᵀ)/2", operators.ErrNotSymmetric, i, j, v, j, i, mirror)
		}
		if j > i && mirror != 0 {
			return // this pair is handled when its entry in the lower triangle is visited
		}
		switch mean := v + (mirror-v)/2; {
		case m.dense:
			values[i*n+j], values[j*n+i] = mean, mean
		case i == j:
			sparse.Add(i, i, v)
		default:
			sparse.Add(i, j, mean)
			sparse.Add(j, i, mean)
		}
	})
	switch {
	case err != nil:
		return nil, err
	case m.dense:
		return operators.NewDense(n, n, values)
	}
	return operators.NewSparse(n, n, sparse.I, sparse.J, sparse.V)
}
