package covariance

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/operators"
)

// maxLevels limits the eigendecomposition of a vertical covariance to a few seconds.
const maxLevels = 1000

// Separable returns the covariance of a state that holds one level after the
// other. The entry for point i of level k and point j of level l is
//
//	σ(k,i)·σ(l,j)·vertical(k,l)·horizontal(i,j) .
//
// sigma has one value for all, one for each level, or one for each value of the
// state. It is the standard deviation if both factors are correlations. The levels
// may as well be variables. There may be up to 1000 of them.
//
// The result keeps horizontal, and must not be used by two goroutines at once.
func Separable(sigma []float64, vertical, horizontal operators.Structured) (operators.Structured, error) {
	levels, err := sizeOfPart(vertical, "the vertical covariance")
	if err != nil {
		return nil, err
	}
	points, err := sizeOfPart(horizontal, "the horizontal covariance")
	if err != nil {
		return nil, err
	}
	n := levels * points
	switch {
	case levels > maxLevels:
		return nil, fmt.Errorf("%w: the vertical covariance has %d levels, and the limit is %d", operators.ErrSize, levels, maxLevels)
	case len(sigma) != 1 && len(sigma) != levels && len(sigma) != n:
		return nil, fmt.Errorf("%w: %d values of sigma for %d levels of %d points: give 1, %[3]d or %[5]d",
			operators.ErrSize, len(sigma), levels, points, n)
	}
	if err := checkStorage(32*float64(n), fmt.Sprintf("%d levels of %d points", levels, points), "use fewer of either"); err != nil {
		return nil, err
	}
	given, err := newVariances(Model{}, sigma, len(sigma))
	if err != nil {
		return nil, err
	}
	s := &separable{horizontal: horizontal, work: make([]float64, points)}
	smallest, err := s.formVertical(vertical, levels)
	if err != nil {
		return nil, err
	}
	s.variances = variances{sigma: make([]float64, n), diagonal: make([]float64, n), floor: make([]float64, n)}
	diagonal, floor := usableFloor(horizontal)
	for k := range levels {
		s.fields = append(s.fields, make([]float64, points))
		for i := range points {
			at := k*points + i
			sd := given.sigma[at/(n/len(sigma))]
			s.sigma[at], s.diagonal[at], s.floor[at] = sd, sd*sd*s.vertical.At(k, k)*diagonal[i], sd*sd*smallest*floor[i]
		}
	}
	return s, nil
}

type separable struct {
	variances      // its sigma is the argument of Separable, which need not be the root of the diagonal
	vertical, root *mat.Dense
	horizontal     operators.Structured
	fields         [][]float64
	work           []float64
}

// formVertical stores the matrix and a square root, and returns a lower bound on
// its eigenvalues.
func (s *separable) formVertical(vertical operators.Operator, levels int) (float64, error) {
	s.vertical = mat.NewDense(levels, levels, nil)
	unit := make([]float64, levels)
	for k := range levels {
		unit[k] = 1
		if _, err := vertical.Apply(context.Background(), s.vertical.RawRowView(k), unit, operators.Accuracy{}); err != nil {
			return 0, fmt.Errorf("the vertical covariance: %w", err)
		}
		unit[k] = 0
		for l := range k {
			s.vertical.Set(k, l, s.vertical.At(l, k))
		}
	}
	eigen, ok := linalg.NewEigen(mat.NewSymDense(levels, s.vertical.RawMatrix().Data))
	if !ok {
		return 0, errors.New("the eigenvalues of the vertical covariance could not be computed")
	}
	values := eigen.Values
	rounding := 1e-12 * values[levels-1]
	if values[0] < -rounding {
		return 0, fmt.Errorf("the vertical covariance is %w: it has an eigenvalue of %.3g", operators.ErrNotPositiveDefinite, values[0])
	}
	s.root = eigen.Factor(nil)
	return max(values[0]-rounding, 0), nil
}

func (s *separable) level(x []float64, k int) []float64 { return x[k*len(s.work):][:len(s.work)] }

// Apply implements [operators.Operator].
func (s *separable) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := s.ready(ctx, dst, x); err != nil {
		return operators.Report{}, err
	}
	report := oneProduct
	for k, field := range s.fields {
		floats.MulTo(s.work, s.level(s.sigma, k), s.level(x, k))
		if err := applyPart(ctx, s.horizontal, field, s.work, &report); err != nil {
			return report, err
		}
	}
	s.mixLevels(dst, s.vertical)
	return report, nil
}

// Sample implements [Sampler].
func (s *separable) Sample(ctx context.Context, dst []float64, source Source) error {
	if err := s.ready(ctx, dst, dst); err != nil {
		return err
	}
	for _, field := range s.fields {
		if err := source.Draw(ctx, field, s.horizontal); err != nil {
			return err
		}
	}
	s.mixLevels(dst, s.root)
	return nil
}

func (s *separable) mixLevels(dst []float64, weights *mat.Dense) {
	for k := range s.fields {
		mix(s.level(dst, k), weights.RawRowView(k), s.fields)
	}
	floats.Mul(dst, s.sigma)
}
