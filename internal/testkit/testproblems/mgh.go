package testproblems

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// MGH is one problem of Moré, Garbow and Hillstrom at one size.
type MGH struct {
	Number int // in the paper, 1 to 35
	Name   string
	M      int // residuals
	Start  []float64
	// Minima holds the known sums of squares (without a factor ½): the least
	// first, then those of local minima, some of which lie at infinity.
	Minima []float64

	residuals definition
}

// definition computes residuals r, which arrive as zeros, in complex arithmetic.
type definition func(r, x []complex128)

// MGHProblems returns the 35 problems in order. One that MINPACK's test of lmder
// runs at several sizes appears once for each.
func MGHProblems() []MGH {
	all := slices.Concat(fixedSize(), dataFits(), variableSize())
	slices.SortStableFunc(all, func(a, b MGH) int { return a.Number - b.Number })
	return all
}

// ScaledStart returns the standard start times factor. As in MINPACK's tests, a
// start of all zeros becomes factor in every component, unless factor is 1.
func (p MGH) ScaledStart(factor float64) []float64 {
	if factor != 1 && floats.Norm(p.Start, 1) == 0 {
		return repeat(len(p.Start), factor)
	}
	return floats.ScaleTo(make([]float64, len(p.Start)), factor, p.Start)
}

// Residuals writes the M residuals at x to dst.
func (p MGH) Residuals(dst, x []float64) {
	r := make([]complex128, p.M)
	p.residuals(r, toComplex(x))
	for i := range r {
		dst[i] = real(r[i])
	}
}

// Jacobian writes the derivative of residual i by x[j] to dst[i*len(x)+j]. A
// complex step subtracts nothing, so the result is exact to rounding.
func (p MGH) Jacobian(dst, x []float64) {
	const step = 0x1p-200
	r, z := make([]complex128, p.M), toComplex(x)
	for j := range x {
		clear(r)
		z[j] = complex(x[j], step)
		p.residuals(r, z)
		z[j] = re(x[j])
		for i := range r {
			dst[i*len(x)+j] = imag(r[i]) / step
		}
	}
}

// SumOfSquares returns the sum of the squared residuals at x.
func (p MGH) SumOfSquares(x []float64) float64 {
	r := make([]float64, p.M)
	p.Residuals(r, x)
	return floats.Dot(r, r)
}

// Reached is the one criterion by which solvers are counted. It reports whether
// the sum of squares at x is a known minimum, and whether it is the least one.
// It must agree to a relative 1e-5, since minima are published to six digits, or
// be at most 1e-16 where the minimum is zero. The start plays no part, so a far
// one earns no slack.
func (p MGH) Reached(x []float64) (known, least bool) {
	sum := p.SumOfSquares(x)
	k := slices.IndexFunc(p.Minima, func(minimum float64) bool {
		return math.Abs(sum-minimum) <= max(1e-5*minimum, 1e-16)
	})
	return k >= 0, k == 0
}

func toComplex(x []float64) []complex128 {
	z := make([]complex128, len(x))
	for j := range x {
		z[j] = re(x[j])
	}
	return z
}

func re[T int | float64](v T) complex128 { return complex(float64(v), 0) }

func square(z complex128) complex128 { return z * z }

func vector(v ...float64) []float64 { return v }

func repeat(times int, v ...float64) []float64 { return slices.Repeat(v, times) }

// sequence returns f(1), …, f(n).
func sequence(n int, f func(j float64) float64) []float64 {
	v := make([]float64, n)
	for j := range v {
		v[j] = f(float64(j + 1))
	}
	return v
}

// each builds a definition from the formula for residual i, which counts from 1 as in the paper.
func each(f func(i int, x []complex128) complex128) definition {
	return func(r, x []complex128) {
		for i := range r {
			r[i] = f(i+1, x)
		}
	}
}
