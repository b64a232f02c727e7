package convolution

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// Shape is a smooth correlation function of the chord, and the settings of the quadrature that
// resolves it. All its distances are in lengths.
type Shape struct {
	Correlation func(s float64) float64
	Reach       float64 // from which the correlation is negligible
	Radius      float64 // at which its convolution root is cut off
	Spacing     float64 // of the lattice
}

// kernel is the function u on the unit sphere whose convolution with itself is a correlation,
// up to a factor.
type kernel struct {
	spacing float64   // of the lattice, as an angle
	angle   float64   // from which u is zero
	scale   float64   // of the haversine, to give an index of values
	values  []float64 // at evenly spaced haversines of the angle
}

// newKernel takes the length in radii of the sphere.
func newKernel(s Shape, length float64) *kernel {
	const (
		flat     = 1.0 / 32 // a length below which the sphere's curvature no longer changes the root
		coarsest = 0.4      // radians
		entries  = 1024
	)
	k := &kernel{spacing: min(s.Spacing*length, coarsest), angle: rootAngle(s.Radius * length)}
	k.scale = entries / haversine(k.angle)
	model := max(length, flat)
	series := rootSeries(s, model, min(s.Spacing*model, coarsest))
	last := haversine(rootAngle(s.Radius * model))
	k.values = make([]float64, entries+2)
	for i := range entries + 1 {
		legendre(1-2*last*float64(i)/entries, len(series), func(l int, p float64) { k.values[i] += series[l] * p })
	}
	return k
}

// rootAngle returns the radius of two caps that touch when their centres are 2·radius apart
// along the chord. Once a correlation reaches far round the sphere, its root covers it all.
func rootAngle(radius float64) float64 {
	if radius > 0.9 {
		return math.Pi
	}
	return math.Asin(radius)
}

// rootSeries returns the Legendre series of the root, whose coefficients are the square roots
// of the correlation's. It tapers off the degrees that the lattice would alias.
func rootSeries(s Shape, length, spacing float64) []float64 {
	const nodes, taperAt, taperPower = 400, 1.1, 8
	angles, weights := make([]float64, nodes), make([]float64, nodes)
	quad.Legendre{}.FixedLocations(angles, weights, 0, 2*math.Asin(min(s.Reach*length/2, 1)))
	cut := taperAt * math.Pi / spacing
	series := make([]float64, int(2*cut))
	for i, angle := range angles {
		w := weights[i] * math.Sin(angle) * s.Correlation(2*math.Sin(angle/2)/length)
		legendre(math.Cos(angle), len(series), func(l int, p float64) { series[l] += w * p })
	}
	for l, c := range series {
		series[l] = float64(2*l+1) * math.Sqrt(max(c, 0)) / length * math.Exp(-math.Pow(float64(l)/cut, taperPower))
	}
	return series
}

// legendre visits the first count Legendre polynomials at x.
func legendre(x float64, count int, visit func(degree int, value float64)) {
	previous, p := 0.0, 1.0
	for l := range count {
		visit(l, p)
		previous, p = p, (float64(2*l+1)*x*p-float64(l)*previous)/float64(l+1)
	}
}

// haversine returns sin²(angle/2).
func haversine(angle float64) float64 {
	s := math.Sin(angle / 2)
	return s * s
}

// at takes the haversine of an angle.
func (k *kernel) at(hav float64) float64 {
	u := min(hav*k.scale, float64(len(k.values)-2))
	i := int(u)
	return k.values[i] + (u-float64(i))*(k.values[i+1]-k.values[i])
}
