package kernels

import (
	"math"
	"slices"
)

// Scaled entries are below 2^headroom, or less than twice that when the diagonal
// sets the scale. That is the top of binary16, and leaves it 29 binades of
// normal numbers below.
const headroom = 15

// The exponents of the scales stay where a scaled entry times one scale is finite
// and, for binary16, exact.
const (
	leastExponent    = -1020
	greatestExponent = 1006
)

// none is the exponent of a row or column of zeros.
const none = math.MinInt32

// scales are the powers of two r and c in A = diag(r)·M·diag(c), where M is what
// gets rounded.
type scales struct{ r, c []float64 }

// exponent returns the least e with |v| < 2^e, for a v that is not zero.
func exponent(v float64) int {
	_, e := math.Frexp(v)
	return e
}

// symmetricScales returns scales near the square roots of size, for a matrix with
// |aᵢⱼ| ≤ √(sizeᵢ·sizeⱼ). They differ by a constant factor, so M is symmetric.
func symmetricScales(size []float64) scales {
	e := filled(len(size), none)
	for i, v := range size {
		if v != 0 {
			e[i] = (exponent(v) + 1) >> 1
		}
	}
	level(e)
	return scales{r: powers(e, -headroom/2), c: powers(e, headroom/2-headroom)}
}

// rowMaxima returns the largest magnitude in each row of a symmetric matrix.
func (m *Matrix) rowMaxima() []float64 {
	size := make([]float64, m.rows)
	m.each(func(i, j int, v float64) {
		size[i], size[j] = max(size[i], math.Abs(v)), max(size[j], math.Abs(v))
	})
	return size
}

// generalScales equilibrates the rows and then the columns. It works on exponents,
// since the ratio of two entries may be out of range.
func (m *Matrix) generalScales() scales {
	r, c := filled(m.rows, none), filled(m.cols, none)
	m.each(func(i, _ int, v float64) { r[i] = max(r[i], exponent(v)) })
	level(r)
	m.each(func(i, j int, v float64) { c[j] = max(c[j], exponent(v)-r[i]) })
	level(c)

	// A factor can move from r to c. Keeping both near 1 keeps a scaled vector
	// in range whenever the vector and the product are.
	rLow, rHigh, cLow, cHigh := slices.Min(r)-headroom, slices.Max(r)-headroom, slices.Min(c), slices.Max(c)
	shift := (max(rHigh, -cLow) - max(cHigh, -rLow)) / 2
	shift = min(max(shift, rHigh-greatestExponent), greatestExponent-cHigh)
	return scales{r: powers(r, -headroom-shift), c: powers(c, shift)}
}

// level gives the greatest exponent to the empty rows, and to all if they differ
// little, since a product need not scale its vector by a constant.
func level(e []int) {
	const little = 3
	high := slices.Max(e)
	if high == none {
		high = 0
	}
	even := !slices.ContainsFunc(e, func(v int) bool { return v != none && v < high-little })
	for i, v := range e {
		if even || v == none {
			e[i] = high
		}
	}
}

func powers(e []int, shift int) []float64 {
	p := make([]float64, len(e))
	for i, v := range e {
		p[i] = math.Float64frombits(uint64(max(v+shift, leastExponent)+1023) << 52)
	}
	return p
}

func filled[T any](n int, v T) []T { return slices.Repeat([]T{v}, n) }

// applyTo makes a multiply by the scales, as one factor if they are constant.
func (s scales) applyTo(a *Product) {
	constant := func(x []float64) bool { return slices.Min(x) == slices.Max(x) }
	if f := s.r[0] * s.c[0]; constant(s.r) && constant(s.c) && f > 0x1p-100 && f < 0x1p100 {
		a.factor = f
		return
	}
	a.factor, a.left, a.right = 1, s.r, s.c
}
