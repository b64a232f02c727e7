package ranktest

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
)

// Dense is a random system. Observation i is OutputUnits[i]·(a + Bend·sin a), for a = (Hx)ᵢ.
type Dense struct {
	Xb, OutputUnits []float64
	H, Root         *mat.Dense // B is Root·Rootᵀ
	Bend            float64
}

// NewDense returns one of n variables and m observations, with a B of the given rank. Each variable
// and each observation has a unit of its own, of up to that many decades from 1.
func NewDense(rng dt.Rand, n, m, rank int, bend, decades float64) *Dense {
	d := &Dense{Xb: rng.Vector(n), H: rng.Matrix(m, n), Root: rng.Matrix(n, rank), Bend: bend}
	d.H.Scale(1/math.Sqrt(float64(n)), d.H)
	d.Root.Scale(1/math.Sqrt(float64(rank)), d.Root)
	unit := func() float64 { return math.Pow(10, decades*(2*rng.Float64()-1)) }
	for j := range n {
		u := unit()
		d.Xb[j] *= u
		floats.Scale(u, d.Root.RawRowView(j))
		for i := range m {
			d.H.Set(i, j, d.H.At(i, j)/u)
		}
	}
	for range m {
		d.OutputUnits = append(d.OutputUnits, unit())
	}
	return d
}

// Apply returns the simulated observations.
func (d *Dense) Apply(x []float64) []float64 {
	h := dt.Mul(d.H, x)
	for i, a := range h {
		h[i] = d.OutputUnits[i] * (a + d.Bend*math.Sin(a))
	}
	return h
}

// Jacobian returns the derivative of Apply.
func (d *Dense) Jacobian(x []float64) *mat.Dense {
	j := mat.DenseCopyOf(d.H)
	for i, a := range dt.Mul(d.H, x) {
		floats.Scale(d.OutputUnits[i]*(1+d.Bend*math.Cos(a)), j.RawRowView(i))
	}
	return j
}

// Link returns the system on some ranks.
func (d *Dense) Link(ranks int) *Link {
	return &Link{Ranks: ranks, Whole: Whole{
		Background: d.Xb, Apply: d.Apply,
		Covariance: func(v []float64) []float64 { return dt.Mul(d.Root, dt.Mul(d.Root.T(), v)) },
		Tangent:    func(x, dx []float64) []float64 { return dt.Mul(d.Jacobian(x), dx) },
		Adjoint:    func(x, dy []float64) []float64 { return dt.Mul(d.Jacobian(x).T(), dy) },
	}}
}
