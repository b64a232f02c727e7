package kernels

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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

// exponent returns the least e with |v| < 2^e, but no less than −1022.
func exponent(v float64) int { return int(math.Float64bits(v)<<1>>53) - 1022 }

// exponents returns the exponent of each size that is not zero, as adjusted by [level].
func exponents(size []float64, of func(float64) int) []int {
	e := filled(len(size), none)
	for i, v := range size {
		if v != 0 {
			e[i] = of(v)
		}
	}
	level(e)
	return e
}

// symmetricScales returns scales near the square roots of size, for a matrix with
// |aᵢⱼ| ≤ √(sizeᵢ·sizeⱼ). They differ by a constant factor, so M is symmetric.
func symmetricScales(size []float64) scales {
	e := exponents(size, func(v float64) int {
		_, e := math.Frexp(v)
		return (e + 1) >> 1
	})
	return scales{r: powers(e, -headroom/2), c: powers(e, headroom/2-headroom)}
}

// rowMaxima returns the largest magnitude in each row of a symmetric matrix.
func (m *Matrix) rowMaxima() []float64 {
	size := make([]float64, m.rows)
	for i := range m.rows {
		from, to := m.row(i)
		columns := m.columns(from, to)
		for k, v := range m.values[from:to] {
			j := columnAt(columns, k)
			size[i], size[j] = max(size[i], math.Abs(v)), max(size[j], math.Abs(v))
		}
	}
	return size
}

// columnExponents returns the greatest exponent in each column, once row i is
// divided by 2^r[i]. The quotients themselves may be out of range.
func (m *Matrix) columnExponents(r []int) []int {
	found := filled(m.room, none)
	inParallel(len(m.scattering), func(k int) {
		p := m.scattering[k]
		for i := p.from; i < p.to; i++ {
			from, to := m.row(i)
			raise(found[p.offset:], m.values[from:to], m.columns(from, to), p.lo, r[i])
		}
	})
	c := filled(m.cols, none)
	for _, p := range m.scattering {
		for j := p.lo; j < p.hi; j++ {
			c[j] = max(c[j], found[p.offset+j-p.lo])
		}
	}
	level(c)
	return c
}

// raise brings c[j−lo] up to the exponent of a row's entry in column j, less r.
func raise(c []int, row []float64, columns []int32, lo, r int) {
	for k, v := range row {
		if j, e := columnAt(columns, k)-lo, exponent(v)-r; e > c[j] && v != 0 {
			c[j] = e
		}
	}
}

// rowExponents does for rows what columnExponents does for columns.
func (m *Matrix) rowExponents(c []int) []int {
	r := filled(m.rows, none)
	m.eachNonZero(func(i, j int, v float64) { r[i] = max(r[i], exponent(v)-c[j]) })
	level(r)
	return r
}

// eachNonZero visits the stored entries, in parts that run side by side.
func (m *Matrix) eachNonZero(visit func(i, j int, v float64)) {
	inParallel(len(m.gathering), func(part int) {
		for i := m.gathering[part].from; i < m.gathering[part].to; i++ {
			from, to := m.row(i)
			columns := m.columns(from, to)
			for k, v := range m.values[from:to] {
				if v != 0 {
					visit(i, columnAt(columns, k), v)
				}
			}
		}
	})
}

// generalScales equilibrates the rows, whose largest magnitudes are given, and
// then the columns. If it is the columns that differ in size and there are zeros,
// that pushes entries far down, so a graded matrix is tried the other way too.
func (m *Matrix) generalScales(rowLargest []float64) scales {
	r := exponents(rowLargest, exponent)
	c := m.columnExponents(r)
	if slices.Max(r)-slices.Min(r) > headroom {
		c2 := m.columnExponents(make([]int, m.rows))
		r2, gain := m.rowExponents(c2), make([]float64, m.rows)
		m.eachNonZero(func(i, j int, _ float64) { gain[i] += float64(r[i] + c[j] - r2[i] - c2[j]) })
		if floats.Sum(gain) > 0 {
			r, c = r2, c2
		}
	}

	// A factor can move from r to c. Keeping both near 1 keeps a scaled vector
	// in range whenever the vector and the product are.
	rLow, rHigh, cLow, cHigh := slices.Min(r)-headroom, slices.Max(r)-headroom, slices.Min(c), slices.Max(c)
	shift := (max(rHigh, -cLow) - max(cHigh, -rLow)) / 2
	shift = min(max(shift, rHigh-greatestExponent), greatestExponent-cHigh)
	return scales{r: powers(r, -headroom-shift), c: powers(c, shift)}
}

// level gives the greatest exponent to the empty rows. If the exponents differ little it gives that to
// all rows, since a constant scale costs a product no pass over its vector.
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

// relaxed returns constant scales, or ones, if the range of binary32 allows it. They save a sparse
// product two passes over its vectors.
func (s scales) relaxed() scales {
	r, c := slices.Max(s.r), slices.Max(s.c)
	if r > 0x1p40*slices.Min(s.r) || c > 0x1p40*slices.Min(s.c) {
		return s
	}
	if r*c > 0x1p-32 && r*c < 0x1p100 {
		r, c = 1, 1
	}
	return scales{r: filled(len(s.r), r), c: filled(len(s.c), c)}
}

// applyTo makes a multiply by the scales, as one factor if they are constant.
func (s scales) applyTo(a *Product) {
	constant := func(x []float64) bool { return slices.Min(x) == slices.Max(x) }
	wide := a.Sparse() && len(a.column) < a.cols/4
	if f := s.r[0] * s.c[0]; constant(s.r) && constant(s.c) && (f == 1 || !wide && f > 0x1p-100 && f < 0x1p100) {
		a.factor = f
		return
	}
	a.factor, a.left, a.right = 1, scale{by: s.r}, scale{by: s.c}
	if wide {
		a.right.only = slices.Compact(slices.Sorted(slices.Values(a.column)))
	}
}
