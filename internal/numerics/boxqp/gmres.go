package boxqp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// gmres is the restarted generalised minimal residual method. Its vectors pass from one
// solve to the next.
//
// Reference: Saad, Iterative Methods for Sparse Linear Systems (2003), section 6.5.
type gmres struct{ basis [][]float64 }

// stagnation is the factor by which a cycle must lower the residual, for another to follow.
const stagnation = 0.9

// solve overwrites b with an x for which ‖b − Ax‖ ≤ target, and reports whether it found one
// within the limit on products.
func (g *gmres) solve(b []float64, target float64, cycle, limit int, multiply func(dst, x []float64) error) (bool, error) {
	x, r := b, slices.Clone(b)
	clear(x)
	norm := floats.Norm(r, 2)
	for before := math.Inf(1); norm > target && norm < stagnation*before && limit > 0; limit -= cycle {
		estimate, err := g.cycle(x, r, target, min(cycle, limit), multiply)
		if err != nil {
			return false, err
		}
		before, norm = norm, estimate
	}
	return norm <= target, nil
}

func (g *gmres) vector(k, n int) []float64 {
	if k == len(g.basis) {
		g.basis = append(g.basis, make([]float64, n))
	}
	return g.basis[k]
}

// rotation is a Givens rotation.
type rotation struct{ c, s float64 }

func (r rotation) apply(v []float64) { v[0], v[1] = r.c*v[0]+r.s*v[1], r.c*v[1]-r.s*v[0] }

// cycle improves x and its residual r by up to so many steps, and returns ‖r‖.
func (g *gmres) cycle(x, r []float64, target float64, steps int, multiply func(dst, x []float64) error) (float64, error) {
	var columns [][]float64 // of the Hessenberg matrix, rotated into a triangle
	var rotations []rotation
	y := []float64{floats.Norm(r, 2)} // the first residual in the basis, rotated likewise
	floats.ScaleTo(g.vector(0, len(r)), 1/y[0], r)
	for k := 0; k < steps && math.Abs(y[k]) > target; k++ {
		next := g.vector(k+1, len(r))
		if err := multiply(next, g.basis[k]); err != nil {
			return 0, err
		}
		h := g.orthonormalize(next, k+1)
		for i, earlier := range rotations {
			earlier.apply(h[i:])
		}
		length := math.Hypot(h[k], h[k+1])
		if !(length > 0 && length < huge) {
			return 0, errBreakdown
		}
		rotations, columns, y = append(rotations, rotation{h[k] / length, h[k+1] / length}), append(columns, h), append(y, 0)
		rotations[k].apply(h[k:])
		rotations[k].apply(y[k:])
	}

	k := len(columns)
	left := make([]float64, k+1) // minus the residual, in the basis
	left[k] = -y[k]
	for i, column := range slices.Backward(columns) {
		y[i] /= column[i]
		floats.AddScaled(y[:i], -y[i], column[:i])
		rotation{rotations[i].c, -rotations[i].s}.apply(left[i:])
	}
	floats.Scale(-1, y)
	kernels.Subtract(y[:k], g.basis[:k], x)
	clear(r)
	kernels.Subtract(left, g.basis[:k+1], r)
	return math.Abs(y[k]), nil
}

// cancelled is the fraction of a vector's length below which rounding may have left it short
// of orthogonal, so that the classical Gram–Schmidt step is repeated.
const cancelled = 0.01

// orthonormalize makes v the next after k vectors of the basis, and returns its coordinates.
func (g *gmres) orthonormalize(v []float64, k int) []float64 {
	h, part := make([]float64, k+1), make([]float64, k)
	for range 2 {
		kernels.Dots(part, g.basis[:k], v)
		kernels.Subtract(part, g.basis[:k], v)
		floats.Add(h[:k], part)
		if h[k] = math.Sqrt(kernels.Dot(v, v)); h[k] > cancelled*floats.Norm(part, 2) {
			break
		}
	}
	if h[k] > 0 {
		floats.Scale(1/h[k], v)
	}
	return h
}
