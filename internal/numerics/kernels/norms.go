package kernels

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// gauge bounds the 2-norm of diag(weight)·X·diag(weight), from the rows of an X
// that has the layout of a matrix. Parts may add their rows side by side.
type gauge struct {
	*layout
	weight   []float64 // of the columns
	weighted bool      // and of the rows; otherwise they are ones

	rowSums, columnSums []float64
	rowNorms            []float64 // their 2-norm is the Frobenius norm
	rowLargest          []float64
}

// newGauge takes nil for no weights.
func newGauge(l *layout, weight []float64) *gauge {
	g := &gauge{
		layout: l, weight: weight, weighted: weight != nil, columnSums: make([]float64, l.room),
		rowSums: make([]float64, l.rows), rowNorms: make([]float64, l.rows), rowLargest: make([]float64, l.rows),
	}
	if weight == nil {
		g.weight = filled(l.cols, 1.0)
	}
	return g
}

// add takes in row i, which belongs to p.
func (g *gauge) add(p part, i int, columns []int32, x []float64) {
	factor, diagonal := 1.0, 0.0
	if g.weighted {
		factor = g.weight[i]
	}
	if g.triangle {
		x, diagonal = x[:len(x)-1], math.Abs(x[len(x)-1])*factor*factor
	}
	var sum, squares, largest float64
	if sums := p.in(g.columnSums); g.Sparse() {
		for k, v := range x {
			v = math.Abs(v) * g.weight[columns[k]] * factor
			sums[int(columns[k])-p.lo] += v
			sum, squares, largest = sum+v, squares+v*v, max(largest, v)
		}
	} else {
		sum, squares, largest = active.tally(x, g.weight, factor, sums)
	}

	norm := math.Sqrt(squares)
	if largest > 0 && (largest < 0x1p-450 || largest > 0x1p450) { // the squares are out of range
		squares = 0
		for k, v := range x {
			v = v * g.weight[columnAt(columns, k)] * factor / largest
			squares += v * v
		}
		norm = largest * math.Sqrt(squares)
	}
	if g.triangle {
		norm = math.Hypot(math.Sqrt2*norm, diagonal)
	}
	g.rowSums[i], g.rowNorms[i], g.rowLargest[i] = sum+diagonal, norm, max(largest, diagonal)
}

// bound returns the lesser of ‖·‖_F and √(‖·‖₁‖·‖∞), raised by what rounding may
// have taken from it. Without weights it is zero only for zeros.
func (g *gauge) bound() float64 {
	sums := make([]float64, g.cols)
	g.collect(sums, g.columnSums, 0, g.cols)
	var bound float64
	if g.triangle {
		floats.Add(sums, g.rowSums)
		bound = slices.Max(sums)
	} else {
		bound = math.Sqrt(slices.Max(sums)) * math.Sqrt(slices.Max(g.rowSums))
	}
	if frobenius := norm(g.rowNorms); frobenius < bound { // not if it is NaN, from overflow
		bound = frobenius
	}
	terms := float64(g.rows + g.cols + 16)
	switch {
	case g.weighted: // an entry times one weight may underflow, and the other is below 2⁵³⁸
		bound += terms * 0x1p-530
	case bound > 0:
		bound += terms * math.SmallestNonzeroFloat64
	}
	return bound * (1 + terms*0x1p-50)
}

// norm returns ‖x‖₂ for x ≥ 0, without overflow or underflow in the squares.
func norm(x []float64) float64 {
	largest, squares := slices.Max(x), 0.0
	if largest == 0 {
		return 0
	}
	for _, v := range x {
		v /= largest
		squares += v * v
	}
	return largest * math.Sqrt(squares)
}

// Bounds are upper bounds on the size of a matrix E.
type Bounds struct {
	// Norm is at least ‖E‖₂.
	Norm float64

	// Scaled is at least ‖D^(-1/2)·E·D^(-1/2)‖₂, where D is the diagonal of the
	// matrix that E belongs to. It is +Inf unless that is symmetric and D > 0.
	Scaled float64
}

// measure bounds a matrix that has layout l, and returns the largest weighted
// entry of each row too. rows returns, for one part, a function that gives the entries
// of a row.
func (l *layout) measure(weight []float64, rows func() func(i int) []float64) (b Bounds, largest []float64) {
	gauges := []*gauge{newGauge(l, nil)}
	if weight != nil {
		gauges = append(gauges, newGauge(l, weight))
	}
	inParallel(len(l.scattering), func(k int) {
		p, row := l.scattering[k], rows()
		for i := p.from; i < p.to; i++ {
			columns, x := l.columns(l.row(i)), row(i)
			for _, g := range gauges {
				g.add(p, i, columns, x)
			}
		}
	})
	b = Bounds{Norm: gauges[0].bound(), Scaled: math.Inf(1)}
	if weight != nil && b.Norm == 0 {
		b.Scaled = 0
	} else if weight != nil {
		b.Scaled = gauges[1].bound()
	}
	return b, gauges[len(gauges)-1].rowLargest
}
