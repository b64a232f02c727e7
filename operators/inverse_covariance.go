package operators

import (
	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/private"
)

// Covariance returns W itself.
func (inv *Inverse) Covariance() Operator { return inv.w }

type inversePart = private.Part[inverseAccess]

// inverseAccess is what our other packages need of an Inverse.
type inverseAccess struct {
	Settings      InverseSettings // those that it was made with
	Approximation func() func(z, r []float64)
}

// approximation returns the product with a symmetric positive definite approximation of W⁻¹, which
// takes no product with W. It is W⁻¹ itself if W is diagonal or factorised.
func (inv *Inverse) approximation() func(z, r []float64) {
	if inv.direct != nil {
		return inv.direct
	}
	m := inv.m
	return func(z, r []float64) {
		if m.apply == nil {
			copy(z, r)
		} else {
			m.apply(z, r)
		}
		floats.Scale(1/inv.size, z)
	}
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
