package operators

import (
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
	m := inv.m
	return approximateInverse{inv.n, func(z, r []float64) {
		if m.apply == nil {
			copy(z, r)
		} else {
			m.apply(z, r)
		}
		floats.Scale(1/inv.size, z)
	}}
}

// measureSize finds the factor that gives M the size of W, since inner CG works with any multiple of M.
// It uses only the trials of [NewInverse]. Later solves know more, but a resumed run has not made them.
func (inv *Inverse) measureSize() {
	switch {
	case inv.m.largest > 0:
		inv.size = inv.m.largest
	case inv.m.apply == nil: // M = I; and no trial was needed, so the variances are known
		inv.size = floats.Max(inv.variances)
	default:
		inv.size = 1
	}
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
