package experiment

import (
	"context"

	"github.com/trustvar/trustvar/operators"
)

// Principal returns the rows and columns in keep of an operator known only by its products.
func Principal(w operators.Operator, keep []int) operators.Operator {
	n, _ := w.Dims()
	if len(keep) == n {
		return w
	}
	return &submatrix{whole: w, keep: keep, x: make([]float64, n), y: make([]float64, n)}
}

// submatrix is S·W·Sᵀ, where S picks some rows.
type submatrix struct {
	whole operators.Operator
	keep  []int
	x, y  []float64 // x stays zero outside keep
}

func (s *submatrix) Dims() (rows, cols int) { return len(s.keep), len(s.keep) }

// Apply passes the accuracy on unchanged, since ‖Sᵀx‖_W = ‖x‖_{SWSᵀ} and
// ‖Se‖_{(SWSᵀ)⁻¹} ≤ ‖e‖_{W⁻¹}.
func (s *submatrix) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	if len(dst) != len(s.keep) || len(x) != len(s.keep) {
		return operators.Report{}, operators.ErrSize
	}
	for k, i := range s.keep {
		s.x[i] = x[k]
	}
	report, err := s.whole.Apply(ctx, s.y, s.x, acc)
	for k, i := range s.keep {
		dst[k] = s.y[i]
	}
	return report, err
}
