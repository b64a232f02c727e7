package operators

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/equilibrate"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// standardized is D^(-1/2)·W·D^(-1/2), for the variances D of a square W. The tests of a
// covariance are made on it, so that they do not depend on the variables' units.
type standardized struct {
	Operator
	variances    []float64 // estimated, unless W is Structured
	cost         Cost      // of that estimate
	weight, work []float64
}

func standardize(ctx context.Context, w Operator) (s *standardized, err error) {
	n, _ := w.Dims()
	s = &standardized{Operator: w, weight: make([]float64, n), work: make([]float64, n)}
	if known, ok := w.(Structured); ok {
		s.variances, _ = known.Diagonal()
	} else if s.variances, err = equilibrate.Variances(n, func(dst, x []float64) error {
		report, err := w.Apply(ctx, dst, x, Accuracy{})
		report.Cost.Inner++
		s.cost = s.cost.Add(report.Cost)
		return err
	}); err != nil {
		return nil, err
	}
	// A variance of zero has no units to go by. It counts as the largest, which keeps any
	// rounding noise in its row small.
	largest := floats.Norm(s.variances, math.Inf(1))
	for i, variance := range s.variances {
		s.weight[i] = 1
		for _, v := range []float64{largest, math.Abs(variance)} {
			if numeric.Finite(1 / v) {
				s.weight[i] = 1 / math.Sqrt(v)
			}
		}
	}
	return s, nil
}

func (s *standardized) Apply(ctx context.Context, dst, x []float64, acc Accuracy) (Report, error) {
	report, err := s.Operator.Apply(ctx, dst, floats.MulTo(s.work, x, s.weight), acc)
	floats.Mul(dst, s.weight)
	return report, err
}
