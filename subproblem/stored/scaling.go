package stored

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// scaling turns Ax = b into (SAS)y = Sb/2ᵉ, with a diagonal S. That keeps every
// square in range, and with S = D^(-1/2) it is Jacobi's preconditioner. The rest
// of the package works on the scaled problem, and calls it Ax = b.
type scaling struct {
	s        []float64
	identity bool
	exponent int
}

func newScaling(diagonal []float64, jacobi bool) scaling {
	if jacobi {
		return scaling{s: numeric.Map(diagonal, func(d float64) float64 { return 1 / math.Sqrt(d) })}
	}
	e := math.Ilogb(slices.Max(diagonal))
	if -64 < e && e < 64 { // no square can overflow, and S = I saves each product two scalings
		e = 0
	}
	return scaling{s: slices.Repeat([]float64{math.Ldexp(1, -e/2)}, len(diagonal)), identity: e == 0}
}

// rightHandSide sets the exponent, and returns the scaled b.
func (c *scaling) rightHandSide(b []float64) ([]float64, error) {
	if len(b) != len(c.s) {
		return nil, fmt.Errorf("%w: the matrix is %d×%[2]d, but b has %d values", operators.ErrSize, len(c.s), len(b))
	}
	if i := kernels.FirstNotFinite(b); i >= 0 {
		return nil, fmt.Errorf("value %d of b (counting from 0) is %v", i, b[i])
	}
	// b is normalised both before and after the product with S, since Sb itself may
	// overflow or underflow.
	scaled := slices.Clone(b)
	c.exponent = normalize(scaled)
	floats.Mul(scaled, c.s)
	c.exponent += normalize(scaled)
	return scaled, nil
}

// normalize divides x by the power of two that brings it near 1, and returns the exponent.
func normalize(x []float64) int {
	_, e := math.Frexp(floats.Norm(x, math.Inf(1)))
	shift(x, -e)
	return e
}

// shift multiplies x by 2ᵉ, even if 2ᵉ itself would overflow or underflow.
func shift(x []float64, e int) {
	for e != 0 {
		part := min(max(e, -1000), 1000)
		floats.Scale(math.Ldexp(1, part), x)
		e -= part
	}
}

var errRange = errors.New("the solution is too large or too small for double precision: rescale the matrix or b")

// solution returns x for the scaled y.
func (c *scaling) solution(y []float64) ([]float64, error) {
	x := floats.MulTo(make([]float64, len(y)), y, c.s)
	shift(x, c.exponent)
	back := slices.Clone(x)
	shift(back, -c.exponent)
	floats.Div(back, c.s)
	if !(floats.Distance(back, y, 1) <= 4*numeric.Epsilon*floats.Norm(y, 1)) {
		return nil, errRange
	}
	return x, nil
}

// of returns SAS.
func (c *scaling) of(a operators.Operator) operators.Operator {
	if c.identity {
		return a
	}
	return &scaled{Operator: a, s: c.s, work: make([]float64, len(c.s))}
}

// diagonalOf returns the diagonal of S·diag(d)·S.
func (c *scaling) diagonalOf(d []float64) []float64 {
	scaled := floats.MulTo(make([]float64, len(d)), d, c.s)
	floats.Mul(scaled, c.s)
	return scaled
}

type scaled struct {
	operators.Operator
	s, work []float64
}

// Apply implements [operators.Operator]. Scaling does not change ω.
func (a *scaled) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := a.Operator.Apply(ctx, dst, floats.MulTo(a.work, x, a.s), acc)
	floats.Mul(dst, a.s)
	return report, err
}
