package kernels

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Format is a type to round entries to.
type Format int

// The formats are IEEE 754's.
const (
	Binary32 Format = iota
	Binary16
)

// formats has the bits after the point, and the least positive number.
var formats = [...]struct {
	bits  int
	least float64
}{Binary32: {23, 0x1p-149}, Binary16: {10, 0x1p-24}}

// Bytes returns the size of an entry.
func (f Format) Bytes() float64 { return [...]float64{Binary32: 4, Binary16: 2}[f] }

// survey is what every rounding of a matrix needs to know.
type survey struct {
	scales
	weight []float64 // D^(-1/2), or nil unless the matrix is symmetric and its diagonal D is positive
	size   Bounds    // of the matrix of magnitudes
}

func (m *Matrix) newSurvey() (s survey) {
	var diagonal []float64
	if m.symmetric {
		diagonal = make([]float64, m.rows)
		for i := range diagonal {
			diagonal[i] = m.At(i, i)
		}
		if slices.Min(diagonal) > 0 {
			s.weight = numeric.Map(diagonal, func(d float64) float64 { return 1 / math.Sqrt(d) })
		}
	}
	row := func(i int) []float64 {
		from, to := m.row(i)
		return m.values[from:to]
	}
	var largest []float64
	s.size, largest = m.measure(s.weight, func() func(int) []float64 { return row })
	switch {
	case s.weight != nil && slices.Max(largest) < 1.5: // it is 1 if the matrix is definite
		s.scales = symmetricScales(diagonal)
	case m.symmetric:
		s.scales = symmetricScales(m.rowMaxima())
	default:
		s.scales = m.generalScales(largest)
	}
	return s
}

// to returns the survey with the scales that suit a format.
func (s survey) to(f Format) survey {
	if f == Binary32 {
		s.scales = s.relaxed()
	}
	return s
}

// Forecast bounds the error of [Matrix.Round] without rounding, from
//
//	|Eᵢⱼ| ≤ u·|aᵢⱼ| + η·rᵢcⱼ ,
//
// where u is the unit roundoff, and η the error of a scaled entry that underflows.
func (m *Matrix) Forecast(f Format) Bounds {
	s := m.survey().to(f)
	u := math.Ldexp(1+0x1p-10, -formats[f].bits-1) // binary16 is reached by way of binary32
	if m.fits(f) {
		u = 0
	}
	eta := formats[f].least + math.SmallestNonzeroFloat64/slices.Min(s.c)
	bound := func(size float64, r, c []float64) float64 {
		b := eta*norm(r)*norm(c) + float64(m.rows+m.cols+16)*math.SmallestNonzeroFloat64
		if u > 0 {
			b += u * size
		}
		return b
	}
	b := Bounds{Norm: bound(s.size.Norm, s.r, s.c), Scaled: math.Inf(1)}
	if s.weight != nil {
		weighted := func(x []float64) []float64 { return floats.MulTo(make([]float64, len(x)), x, s.weight) }
		b.Scaled = bound(s.size.Scaled, weighted(s.r), weighted(s.c)) + float64(m.rows+16)*0x1p-528
	}
	return b
}

// fits reports whether no entry has more bits than f. Most matrices fail at once.
func (m *Matrix) fits(f Format) bool {
	return !slices.ContainsFunc(m.values, func(v float64) bool {
		b := math.Float64bits(v)
		return b<<(12+formats[f].bits) != 0
	})
}

// Round returns Ã, the matrix with its scaled entries rounded to f, and bounds on
// Ã − A from the errors that were made. Ã is symmetric if A is.
func (m *Matrix) Round(f Format) (*Product, Bounds) {
	if f == Binary16 {
		return round(m, m.survey().to(f), &active.half)
	}
	return round(m, m.survey().to(f), &active.single)
}

// round measures the errors unscaled, so that those from underflow count. They
// are exact: rounding only drops low bits, so scaling back can lose none.
func round[T entry](m *Matrix, s survey, loops *entryLoops[T]) (*Product, Bounds) {
	l := *m.layout
	if l.triangle {
		l.stride = 0
	}
	_, count := l.row(l.rows - 1)
	values, inverse := memory.Make[T](count), numeric.Reciprocals(s.c)

	bounds, _ := l.measure(s.weight, func() func(int) []float64 {
		var e, picked, pickedInverse []float64
		return func(i int) []float64 {
			from, to := m.row(i)
			c, cInverse := s.c, inverse
			if m.Sparse() {
				picked, pickedInverse = picked[:0], pickedInverse[:0]
				for _, j := range m.column[from:to] {
					picked, pickedInverse = append(picked, c[j]), append(pickedInverse, inverse[j])
				}
				c, cInverse = picked, pickedInverse
			}
			at, _ := l.row(i)
			e = resize(e, to-from)
			loops.round(values[at:at+len(e)], e, m.values[from:to], c, cInverse, s.r[i])
			return e
		}
	})
	a := &Product{layout: &l, entries: stored[T]{values, loops}}
	s.applyTo(a)
	return a, bounds
}
