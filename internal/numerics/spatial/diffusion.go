package spatial

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/frontal"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// diffusion returns the Matérn covariance of one level, with no flux through its coasts.
func (g Geometry) diffusion(m covariance.Matern, wet []int, sigma []float64) (operators.Structured, error) {
	f, err := g.matern(m, wet)
	if err != nil {
		return nil, err
	}
	l, err := g.laplacian(wet)
	if err != nil {
		return nil, err
	}
	d, err := newDiffusion(m, l, frontal.Dissect(&l.Graph), l.node)
	if err != nil {
		return nil, err
	}
	w, err := newFactored(d, sigma, m.Nugget)
	if err != nil {
		return nil, err
	}
	return &approximation{factored: w, function: f, coasts: len(wet) < g.Mesh.Len()}, nil
}

// diffusion is a root of the correlation (K⁻¹A)^(order−1)·K⁻¹, normalised. A holds the areas
// of the cells in square lengths, and K is A plus the Laplacian. With K = UᵀU the root is
// (K⁻¹A)^⌊order/2⌋ times A^(−1/2) or, for an odd order, U⁻¹.
type diffusion struct {
	factor     *frontal.Factor
	order      int
	node       []int32   // of each value
	norm       []float64 // for each value
	area, work []float64 // for each node
}

// newDiffusion takes the node of each value. All other nodes are land.
func newDiffusion(m covariance.Matern, l *laplacian, order *frontal.Dissection, node []int32) (*diffusion, error) {
	active := make([]bool, l.Len())
	for _, i := range node {
		active[i] = true
	}
	d := &diffusion{factor: frontal.Analyse(&l.Graph, order, active), order: orderOf(m), node: node, norm: make([]float64, len(node))}
	if err := checkStorage(len(node), 1.5*d.factor.Bytes()); err != nil { // with the fronts
		return nil, err
	}
	d.area, d.work = make([]float64, l.Len()), make([]float64, l.Len())
	floats.ScaleTo(d.area, globe.EarthRadius/m.Length*globe.EarthRadius/m.Length, l.area)
	variance := d.factorise()
	for k, i := range node {
		d.norm[k] = 1 / math.Sqrt(variance[i])
	}
	if !d.normalised() {
		return nil, fmt.Errorf("a length of %g km is out of all proportion to the spacing of the grid, for a Matérn correlation of order %d", m.Length, d.order)
	}
	return d, nil
}

// factorise factorises K, and returns the variances before they are normalised. They are the
// coefficient of t^(order−1) in the diagonal of (K − t·A)⁻¹, found as a divided difference
// over order values of t.
func (d *diffusion) factorise() []float64 {
	p := float64(d.order)
	// A wider step has less rounding error and more bias. For order 2, t ends at 0.
	step, first := 0.006*p, -0.006*p*(p-1)/2
	if d.order == 2 {
		step, first = 1e-3, -1e-3
	}
	// The bias is Σt²/2 times the mean of λ⁻² over the eigenvalues of A⁻¹K, by their share
	// of the variance. That mean is (p − 1)/(p + 1) far from coasts, and 1 in a basin much smaller than
	// the length.
	bias := 1 + step*step*p*(p*p-1)/24*p/(p+1)
	weight := math.Pow(-step, 1-p) / math.Gamma(p) / bias
	variance, mass := make([]float64, len(d.area)), make([]float64, len(d.area))
	for j := range d.order {
		d.factor.Factorise(floats.ScaleTo(mass, 1-(first+float64(j)*step), d.area))
		d.factor.InverseDiagonal(d.work)
		floats.AddScaled(variance, weight, d.work)
		weight *= -(p - 1 - float64(j)) / float64(j+1)
	}
	if d.order > 2 {
		d.factor.Factorise(d.area)
	}
	return variance
}

// normalised tests the variance of the smallest cell, where rounding does most harm.
func (d *diffusion) normalised() bool {
	const tolerance = 0.02
	smallest := 0
	for k, i := range d.node {
		if !(d.norm[k] > 0) || math.IsInf(d.norm[k], 0) {
			return false
		}
		if d.area[i] < d.area[d.node[smallest]] {
			smallest = k
		}
	}
	unit, xi := make([]float64, len(d.node)), make([]float64, d.Rank())
	unit[smallest] = 1
	d.Transpose(xi, unit)
	return math.Abs(floats.Dot(xi, xi)-1) <= tolerance
}

func (d *diffusion) Rank() int { return len(d.area) }

func (d *diffusion) Apply(dst, xi []float64) {
	x := d.work
	if copy(x, xi); d.order%2 == 1 {
		d.factor.Backward(x)
	} else {
		d.divideByRootArea(x)
	}
	for range d.order / 2 {
		floats.Mul(x, d.area)
		d.factor.Forward(x)
		d.factor.Backward(x)
	}
	for k, i := range d.node {
		dst[k] = d.norm[k] * x[i]
	}
}

func (d *diffusion) Transpose(xi, v []float64) {
	clear(xi)
	for k, i := range d.node {
		xi[i] += d.norm[k] * v[k]
	}
	for range d.order / 2 {
		d.factor.Forward(xi)
		d.factor.Backward(xi)
		floats.Mul(xi, d.area)
	}
	if d.order%2 == 1 {
		d.factor.Forward(xi)
	} else {
		d.divideByRootArea(xi)
	}
}

func (d *diffusion) divideByRootArea(x []float64) {
	for i, area := range d.area {
		x[i] /= math.Sqrt(area)
	}
}
