package operators

import (
	"context"
	"fmt"
	"sync"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// Precision is a format that the entries of a matrix are stored in.
type Precision int

// The precisions, from the most accurate to the cheapest.
const (
	Double Precision = iota // IEEE 754 binary64
	Single                  // binary32
	Half                    // binary16
)

// String returns "double", "single" or "half".
func (p Precision) String() string {
	if p < Double || p > Half {
		return fmt.Sprintf("Precision(%d)", int(p))
	}
	return [...]string{"double", "single", "half"}[p]
}

// Rounding bounds the error E = Ã − A of a rounded matrix Ã.
//
// If A is positive definite with diagonal D, a product with Ã has the accuracy
// ω = Norm/λmin(A), and also ω = Scaled/λmin(D^(-1/2)·A·D^(-1/2)), which is far
// smaller when A is badly scaled.
type Rounding struct {
	// Norm is at least ‖E‖₂.
	Norm float64

	// Scaled is at least ‖D^(-1/2)·E·D^(-1/2)‖₂. It is +Inf for a rounded
	// matrix unless A is exactly symmetric and D is positive.
	Scaled float64
}

// Roundable is a stored matrix that can keep copies of itself in lower precisions,
// which take less time to read: a [Dense], a [Sparse], a [Symmetric], or a
// covariance on points. Its own products are always in double precision.
//
// The methods, and the products of the copies, are safe for concurrent use. Any
// Precision but Single and Half gives the matrix itself, with no error.
type Roundable interface {
	Linear

	// Rounded returns the copy Ã, which it builds on the first call, and bounds computed
	// from the actual rounding errors; they are zero if the copy is exact. When memory is
	// too short for a copy, it returns the matrix itself.
	//
	// Rows and columns are scaled by powers of two before rounding, so no entry
	// overflows, and the few that still underflow count in the bounds. Ã is
	// exactly symmetric if A is. Vectors and sums stay in double precision.
	//
	// Ã reports ω = 0, as if it were the matrix wanted. The caller must allow for E.
	Rounded(p Precision) (Linear, Rounding)

	// Forecast returns a priori bounds, no smaller than those of Rounded, without building
	// the copy. The first call reads the matrix; Rounded then need not repeat that
	// reading.
	Forecast(p Precision) Rounding
}

// storage gives a stored matrix its products and its lower precisions.
type storage struct {
	product
	matrix  *kernels.Matrix
	rounded [Half - Double]roundedCopy // Single, then Half
}

// roundedCopy is built when it is first asked for.
type roundedCopy struct {
	once   sync.Once
	op     Linear
	bounds Rounding
}

var formats = map[Precision]kernels.Format{Single: kernels.Binary32, Half: kernels.Binary16}

var roundedCosts = map[Precision]Cost{Single: {Products: 1, Single: 1}, Half: {Products: 1, Half: 1}}

func newStorage(m *kernels.Matrix) storage {
	return storage{product: product{&m.Product, exact}, matrix: m}
}

// Rounded implements [Roundable].
func (s *storage) Rounded(p Precision) (Linear, Rounding) {
	format, ok := formats[p]
	if !ok {
		return unrounded{&s.product, s.matrix}, Rounding{}
	}
	c := &s.rounded[p-Single]
	c.once.Do(func() {
		if c.op = &s.product; memory.SpareFor("a copy in lower precision", format.Bytes()*float64(s.matrix.Entries())) {
			a, bounds := s.matrix.Round(format)
			c.op, c.bounds = &product{a, Report{Cost: roundedCosts[p]}}, Rounding(bounds)
		}
	})
	return c.op, c.bounds
}

// Forecast implements [Roundable].
func (s *storage) Forecast(p Precision) Rounding {
	if format, ok := formats[p]; ok {
		return Rounding(s.matrix.Forecast(format))
	}
	return Rounding{}
}

// At returns the entry in row i and column j.
func (s *storage) At(i, j int) float64 { return s.matrix.At(i, j) }

// unrounded is a stored matrix in double precision. It gives the other packages of this module the
// entries, by a method that no exported type has.
type unrounded struct {
	*product
	matrix *kernels.Matrix
}

// Kernel implements [kernels.Stored].
func (u unrounded) Kernel() *kernels.Matrix { return u.matrix }

// product is a stored matrix at one precision.
type product struct {
	kernel *kernels.Product
	report Report
}

// Dims returns the numbers of rows and columns.
func (p *product) Dims() (rows, cols int) { return p.kernel.Dims() }

// Apply implements [Operator].
func (p *product) Apply(_ context.Context, dst, x []float64, _ Accuracy) (Report, error) {
	rows, cols := p.Dims()
	if err := checkLengths(rows, cols, dst, x); err != nil {
		return Report{}, err
	}
	p.kernel.Apply(dst, x)
	return p.report, nil
}

// ApplyTranspose implements [Linear].
func (p *product) ApplyTranspose(_ context.Context, dst, y []float64, _ Accuracy) (Report, error) {
	rows, cols := p.Dims()
	if err := checkLengths(cols, rows, dst, y); err != nil {
		return Report{}, err
	}
	p.kernel.ApplyTranspose(dst, y)
	return p.report, nil
}
