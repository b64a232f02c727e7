package trustregion

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

const (
	// gradientRounding is the relative error of a gradient from exact derivatives.
	gradientRounding = 100 * epsilon

	// leastDifference is the least relative step, of which x keeps three digits.
	leastDifference = 1e3 * epsilon

	// A step is cut by the factor differenceCut, at most maxDifferenceCuts times, while it changes
	// the Jacobian by that factor more than was meant, or by over largeChange of itself.
	differenceCut, maxDifferenceCuts, largeChange = 1000, 8, 0.1

	// maxAsymmetry is the relative asymmetry at which the differences are mostly error.
	maxAsymmetry = 0.1
)

// secondOrder returns S by forward differences of the gradient, or nil if they are unusable.
func (q *quadratic) secondOrder(ctx context.Context, scale *scaling) (operators.Operator, error) {
	if q.f.secant != nil { // it would take a Jacobian for each variable
		return nil, nil
	}
	n := len(q.b)
	base, s := make([]float64, n), make([]float64, n*n)
	report, err := q.normal.Gradient(ctx, base, q.at.solve, operators.Accuracy{})
	if q.f.account(report); err != nil {
		return nil, err
	}
	accuracy := math.Sqrt(max(q.err, report.Omega, gradientRounding))
	for j := range n {
		if scale.metric[j] == 0 {
			continue
		}
		if usable, err := q.secondOrderRow(ctx, s[j*n:(j+1)*n], j, base, accuracy, scale.d[j]); !usable {
			return nil, err
		}
	}
	if !symmetrize(s, scale.d) {
		return nil, nil
	}
	return operators.NewDense(n, n, s)
}

// secondOrderRow differences the gradient in variable j, whose scale is given. It looks for
// a step over which the Jacobian changes by about the given fraction, and reports whether it
// found one. The first guess is right when S is about as large as JᵀW⁻¹J.
func (q *quadratic) secondOrderRow(ctx context.Context, row []float64, j int, base []float64, fraction, scale float64) (bool, error) {
	pt, box, norm := q.at, q.f.box, math.Sqrt(2*q.cost)
	down, up := box.Room(j, pt.x[j])
	if max(down, up) == 0 {
		return true, nil
	}
	least := leastDifference * math.Abs(pt.x[j])
	t, x := fraction*norm/scale, slices.Clone(pt.x)
	for range maxDifferenceCuts {
		if t = min(max(t, least), max(down, up)); t <= up {
			x[j] = pt.x[j] + t
		} else {
			x[j] = pt.x[j] - t
		}
		box.Clip(x)
		change := math.Inf(1)
		if err := q.gradientAt(ctx, row, x); err == nil {
			floats.Sub(row, base)
			change = math.Abs(row[j]) / scale / norm
			floats.Scale(-1/(x[j]-pt.x[j]), row)
		} else if !undefined(err) && !errors.Is(err, operators.ErrNotFinite) {
			return false, err
		}
		if change < min(differenceCut*fraction, largeChange) {
			return kernels.FirstNotFinite(row) < 0, nil
		}
		t /= differenceCut
	}
	return false, nil
}

// symmetrize averages s with its transpose. Their difference shows its error, which
// is added to the diagonal so that it cannot pass for negative curvature. It reports
// whether that error is small.
func symmetrize(s, scale []float64) bool {
	n := len(scale)
	size, asymmetry := make([]float64, n), make([]float64, n) // of each row
	for i := range n {
		size[i] = math.Sqrt(scale[i]*scale[i] + math.Abs(s[i*n+i]))
	}
	for i := range n {
		for j := range i {
			a, b := s[i*n+j], s[j*n+i]
			if a == 0 || b == 0 { // a variable that cannot move has no row
				s[i*n+j], s[j*n+i] = 0, 0
				continue
			}
			s[i*n+j], s[j*n+i] = (a+b)/2, (a+b)/2
			relative := math.Abs(a-b) / size[i] / size[j]
			asymmetry[i], asymmetry[j] = asymmetry[i]+relative, asymmetry[j]+relative
		}
	}
	for i := range n {
		s[i*n+i] += asymmetry[i] * size[i] * size[i]
	}
	return floats.Max(asymmetry) < maxAsymmetry
}

// gradientAt sets dst to J(x)ᵀY, for the Y = W⁻¹d of the quadratic's own point.
func (q *quadratic) gradientAt(ctx context.Context, dst, x []float64) error {
	ctx, release := context.WithCancel(ctx)
	defer release()
	f := q.f
	pt, err := f.sample(ctx, x)
	if err != nil {
		return err
	}
	var j jacobian
	if q.differenced {
		var data []float64
		if data, err = f.function().Repeat(ctx, x, slices.Clone(pt.stacked), f.differences); err == nil {
			j, err = f.problem.fromDifferences(data)
		}
	} else {
		j, err = f.problem.linearize(ctx, pt)
	}
	if err != nil {
		return err
	}
	normal, err := operators.NewNormal(j.model, j.weighted(q.at)...)
	if err != nil {
		return err
	}
	report, err := normal.Gradient(ctx, dst, q.at.solve, operators.Accuracy{})
	f.account(report)
	return err
}
