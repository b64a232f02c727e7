package operators

import (
	"cmp"
	"context"

	"gonum.org/v1/gonum/floats"
)

// Covariance returns W itself.
func (inv *Inverse) Covariance() Operator { return inv.w }

// Settings returns the settings that the Inverse was made with.
func (inv *Inverse) Settings() InverseSettings { return inv.settings }

// Preconditioner returns a symmetric positive definite approximation of W⁻¹ that takes no
// product with W. It is W⁻¹ itself if W is diagonal or factorised.
func (inv *Inverse) Preconditioner() Operator {
	if inv.direct != nil {
		return approximateInverse{inv.n, inv.direct}
	}
	m, size := inv.m, cmp.Or(inv.m.largest, 1) // inner CG works with any multiple of M, so M may not have the size of W
	return approximateInverse{inv.n, func(z, r []float64) {
		if m.apply == nil {
			copy(z, r)
		} else {
			m.apply(z, r)
		}
		floats.Scale(1/size, z)
	}}
}

type approximateInverse struct {
	n     int
	apply func(z, r []float64)
}

func (a approximateInverse) Dims() (rows, cols int) { return a.n, a.n }

func (a approximateInverse) Apply(_ context.Context, dst, x []float64, _ Accuracy) (Report, error) {
	err := checkLengths(a.n, a.n, dst, x)
	if err == nil {
		a.apply(dst, x)
	}
	return Report{}, err
}
