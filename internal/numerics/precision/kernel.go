package precision

import (
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// Entries returns a stored matrix in double precision, or nil for any other operator.
func Entries(op operators.Operator) *kernels.Matrix {
	if roundable, ok := op.(operators.Roundable); ok {
		whole, _ := roundable.Rounded(operators.Double)
		if stored, ok := whole.(kernels.Stored); ok {
			return stored.Kernel()
		}
	}
	return nil
}
